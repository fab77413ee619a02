# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands from version 2 on: every mode with no option, the margin, and sbcc modes."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.cli import main
from gnuradio.sbcc.cli.terms import Options
from gnuradio.sbcc.modem import MODES
from gnuradio.sbcc.modem.modes import mode_of
from gnuradio.sbcc.phy.margin import about_margin
from gnuradio.sbcc.phy.tally import Levels
from receptions import DATA, folder, heard, noise, store  # noqa: F401


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("--format-version 2", "QPSK 1/3"),
        ("--modulation bpsk --rate 1/7 --preset low-latency", "BPSK 1/7"),
        ("--modulation 8psk --rate 9/10 --interleave-frames 3", "8PSK 9/10"),
        ("--modulation 16qam --rate 1/2 --preset deep-space", "16QAM 1/2"),
        ("--modulation 256qam --rate 4/5", "256QAM 4/5"),
    ],
)
def test_rx_needs_only_the_symbol_rate(run, options, name):
    store(heard(run, 26, sps=2, options=options))
    status, text = run("rx x.cf32 --out out --sps 2")
    assert (status, Path("out").read_bytes()) == (0, DATA)
    assert re.search(f"version 2\nmargin: .* for {name}", text)


def test_options_of_another_mode_do_no_harm(run):
    store(heard(run, 15, options="--modulation 16qam"))
    told = "--modulation 64qam --rate 3/4 --preset low-latency"
    assert run(f"rx x.cf32 --out out -q {told}") == (0, "")
    assert Path("out").read_bytes() == DATA


def test_a_signal_of_version_1_is_found_with_the_options_of_version_2(run):
    store(heard(run, 15))
    assert run("rx x.cf32 --out out -q --modulation 64qam --rate 3/4") == (0, "")


@pytest.mark.parametrize("name", ["x.cs8", "x.sigmf-meta"])
def test_the_iterations_follow_the_preset_that_the_signal_has(run, monkeypatch, name):
    taken = []
    monkeypatch.setattr(sbcc.FramedDecoder, "set_settings", lambda _, new: taken.append(new))
    Path("in").write_bytes(bytes(9000))
    run(f"tx in --out {name} --sps 2 --preset deep-space --modulation 64qam")
    for told in "", "--iterations 7":
        assert run(f"rx {name} --sps 2 --out out {told}")[0] == 0
    deep_space = sbcc.preset("deep-space").settings
    assert [settings.iterations for settings in taken] == [deep_space.iterations, 7]


def test_sigmf_of_version_2_tells_the_whole_code(run):
    run("tx in --out x.sigmf-meta --modulation 16qam --rate 3/5 --block-bits 1500 --seed 9")
    assert run("rx x.sigmf-meta --out out --record copy.sigmf")[0] == 0
    assert run("rx copy.sigmf --out out")[0] == 0
    assert Path("out").read_bytes() == DATA
    assert run("rx x.sigmf-meta --out out --seed 8")[0] == 1


def test_sigmf_of_a_later_version_is_named(run):
    run("tx in --out x.sigmf-meta --format-version 2")
    meta = Path("x.sigmf-meta")
    meta.write_text(meta.read_text().replace('format_version": 2', 'format_version": 4'))
    assert "version 4; update" in run("rx x.sigmf-meta --out out -q")[1]


def test_sigmf_of_version_1_has_no_new_field(run):
    run("tx in --out x.sigmf-meta")
    fields = json.loads(Path("x.sigmf-meta").read_text())["global"]
    assert [key for key in fields if key.startswith("sbcc:")] == ["sbcc:modulation", "sbcc:sps"]
    assert fields["core:extensions"][0]["version"] == "1.0.0"


@pytest.mark.parametrize("option", ["--modulation 16qam", "--rate 3/4", "--interleave-frames 2"])
def test_version_1_refuses_what_it_lacks(run, option):
    status, text = run(f"tx in --out x.cf32 --format-version 1 {option}")
    assert (status, "version" in text, Path("x.cf32").exists()) == (2, True, False)


def test_a_signal_of_version_2_elsewhere_in_the_band_is_named(run):
    store(heard(run, 9, sps=5, options="--modulation 16qam --offset 500k"))
    text = run("rx x.cf32 --out out --sample-rate 2M")[1]
    assert text.endswith("elsewhere in the band; try --sps 5 --offset=500k\n")


def test_a_block_size_that_is_no_presets_is_named_and_nothing_else_is_blamed(run):
    Path("in").write_bytes(np.random.default_rng(1).bytes(700))
    run("tx in --out x.cf32 --block-bits 3000 --modulation 16qam --stream-id 1")
    status, text = run("rx x.cf32 --out out")
    assert (status, "same block_bits" in text, "; try" in text) == (1, True, False)


@pytest.mark.parametrize("psk_esn0_db", [-2.5, 9, 20])
def test_the_mode_that_rx_suggests_works_at_the_same_gain_and_noise(run, psk_esn0_db):
    def through_the_air(options):
        run(f"{options} in --out sent.cf32 --sps 2")
        samples = np.fromfile("sent.cf32", np.complex64)
        through_the_air.rms = getattr(through_the_air, "rms", samples.std())
        noise_rms = through_the_air.rms * np.sqrt(2 / 10 ** (psk_esn0_db / 10))
        store(samples + noise_rms * noise(len(samples)))
        return run("rx x.cf32 --out out --sps 2")

    text = through_the_air("tx")[1]
    margin_db = float(re.search(r"margin: (\S+) dB for QPSK 1/3", text)[1])
    # Below the threshold, the Es/N0 of a few slots is uncertain.
    assert margin_db == pytest.approx(psk_esn0_db + 1.4, abs=0.5 if psk_esn0_db > 0 else 1)
    status, text = through_the_air(re.search(r"tx --for-peak-esn0.\S+", text)[0])
    assert (status, Path("out").read_bytes()) == (0, DATA)
    assert 0.5 < float(re.search(r"margin: (\S+) dB", text)[1]) < 4


@pytest.mark.parametrize("for_esn0", [5, 8, 17])
def test_a_shaped_mode_gets_the_advice_for_its_true_peak(run, for_esn0):
    Path("in").write_bytes(np.random.default_rng(1).bytes(60_000))
    run(f"tx in --out sent.cf32 --sps 2 --for-esn0 {for_esn0}")
    samples = np.fromfile("sent.cf32", np.complex64)
    noise_power = samples.var() / 10 ** ((for_esn0 + 3) / 10)
    store(samples + np.sqrt(2 * noise_power) * noise(len(samples)))
    text = run("rx x.cf32 --out out --sps 2")[1]
    advice_db = float(re.search(r"for PS.*tx --for-peak-esn0.(\S+)", text)[1])
    assert advice_db == pytest.approx(10 * np.log10(0.8**2 / noise_power) - 1, abs=0.6)


@pytest.mark.parametrize("level", ["--for-esn0", "--for-peak-esn0"])
def test_even_the_default_modulation_is_refused_beside_a_level(run, level):
    status, text = run(f"tx in --out x.cf32 {level} 0 --modulation qpsk")
    assert (status, f"either --modulation or {level}," in text) == (2, True)


def test_in_version_3_only_the_seed_can_be_wrong(run):
    Path("in").write_bytes(bytes(35_000))
    run("tx in --out x.cf32 --for-esn0 8 --seed 5")
    status, text = run("rx x.cf32 --out out")
    assert (status, "another seed" in text, "has rate" in text) == (1, True, False)


@pytest.mark.parametrize(
    ("mean_db", "lowest_db", "advice"),
    [
        (-0.3, -0.3, "; tx --for-peak-esn0 2."),
        (
            5,
            -3,
            "-1.6 dB in the worst block; tx --for-peak-esn0",
        ),
        (45, 35, "+46.4 dB for QPSK 1/3; tx --for-peak-esn0 3"),
        (5, -12, "would bridge it"),
        (-11, -11.2, "lower the symbol rate"),
    ],
)
def test_the_advice_suits_the_lowest_level(mean_db, lowest_db, advice):
    levels = Levels(9, mean_db, lowest_db, mean_db)
    assert advice in about_margin(mode_of("qpsk", "1/3"), levels, Options())


def test_sbcc_modes_lists_the_same_as_a_table_and_as_json(capsys):
    assert main(["modes", "--json", "--symbol-rate", "500k"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["modulation"], row["rate"], row["esn0_db"]) for row in rows] == [
        (mode.modulation, mode.rate, mode.esn0_db) for mode in MODES
    ]
    assert rows[-1]["net_bits_a_second"] == pytest.approx(5e5 * rows[-1]["net_bits_a_symbol"], 1e-3)
    assert main(["modes", "--format-version", "2"]) == 0
    heading, *lines = capsys.readouterr().out.splitlines()
    assert {len(line) for line in lines} == {len(heading)}
    for line, row in zip(lines, rows, strict=True):
        assert float(line.split()[3]) == pytest.approx(row["net_bits_a_symbol"], abs=0.006)


@pytest.mark.parametrize("option", ["for_esn0", "for_peak_esn0"])
def test_tx_takes_the_mode_that_sbcc_modes_lists_and_rx_needs_no_option(run, capsys, option):
    assert main(["modes", "--json", "--block-bits", "2048", *["--peak"] * ("peak" in option)]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert np.diff([row["net_bits_a_symbol"] for row in rows]).min() > 0
    (row,) = (row for row in rows if row[option] == 14)
    text = run(f"tx in --out x.sigmf-meta --{option.replace('_', '-')} 14 --preset low-latency")[1]
    assert f"{row['modulation'].upper()} {row['rate']} in version 3" in text
    fields = json.loads(Path("x.sigmf-meta").read_text())["global"]
    assert (fields["sbcc:modulation"], fields["sbcc:rate"]) == (row["modulation"], row["rate"])
    store(np.fromfile("x.sigmf-data", np.complex64))
    for recording in (
        "x.sigmf-meta",
        f"x.cf32 --modulation {row['modulation']} --rate 131/240",
        "x.cf32",
    ):
        assert run(f"rx {recording} --out out -q") == (0, "")
        assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ("", 1),
        ("--roll-off 0.35 --lead-in-s 0", 1),
        ("--modulation 16qam", 2),
        ("--roll-off 0.2 --format-version 2", 2),
        ("--roll-off 0.2 --block-bits 3000", 2),
        ("--roll-off 0.2", 3),
        ("--lead-in-s 0.001", 3),
        ("--rate 131/240", 3),
        ("--modulation 1024qam --rate 2/3", 3),
        ("--back-off-db 3", 3),
        ("--for-esn0=-1", 3),
    ],
)
def test_only_what_is_new_takes_a_newer_version(run, options, version):
    assert f"in version {version}," in run(f"tx in --out x.cs8 --sps 2 {options}")[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--for-esn0=-20", r"--for-esn0 must be from -9.\d to 100 dB"),
        ("--for-esn0 nan", "--for-esn0 must be from"),
        ("--for-peak-esn0 101", r"--for-peak-esn0 must be from -6.\d to 100 dB"),
        ("--for-esn0 3 --for-peak-esn0 3", "either --for-esn0 or --for-peak-esn0"),
        ("--for-esn0 3 --rate 1/2", "either --rate or --for-esn0"),
        ("--for-esn0 3 --format-version 2", "--for-esn0 needs --format-version 3"),
        ("--for-esn0 3 --block-bits 3000", "must be 1024, 2048"),
        ("--back-off-db=-1", "--back-off-db must be from 0 to 40 dB"),
        ("--rate 19/20", "from 1/7 to 9/10 in steps of 1/240"),
        ("--modulation ps64qam-5.0", "rate must be from .* to 9/10, not 1/3"),
    ],
)
def test_a_mode_that_does_not_exist_gets_the_range(run, options, words):
    status, text = run(f"tx in --out x.cf32 {options}")
    assert (status, bool(re.search(words, text))) == (2, True), text


def test_the_net_bits_are_those_of_a_real_transmission(run):
    size = 100 * sbcc.FrameLayout(sbcc.Code(rate="2/3"), 2).payload_bytes
    Path("in").write_bytes(bytes(size))
    run("tx in --out x.cs8 --sps 2 --modulation 64qam --rate 2/3")
    symbols = Path("x.cs8").stat().st_size / 4
    assert 8 * size / symbols == pytest.approx(mode_of("64qam", "2/3").net_bits_a_symbol, rel=0.01)
