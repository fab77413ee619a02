# SPDX-License-Identifier: GPL-3.0-or-later
"""What sbcc rx says about its input, and that its advice works."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.sbcc.cli import main
from gnuradio.sbcc.cli.radio_values import sample_type
from receptions import DATA, folder, heard, noise, store  # noqa: F401


@pytest.fixture
def run(capsys):
    """With short blocks, unless the line says otherwise, since they are quicker to try."""
    Path("in").write_bytes(DATA[:700])

    def run_line(line):
        command, *words = line.split()
        return main([command, "--block-bits", "2048", *words]), capsys.readouterr().err

    return run_line


def follow_advice(run, line):
    """Return what rx says, having checked that its advice gives the data."""
    status, text = run(f"{line} --out out")
    assert (status, Path("out").exists()) == (1, False)
    assert run(f"{line} --out out {re.search(r'; try (.*)', text)[1]}")[0] == 0
    assert Path("out").read_bytes() == Path("in").read_bytes()
    return text


@pytest.mark.parametrize(
    ("make", "hint"),
    [
        (noise, "check that --sps 4 and"),
        (lambda n: np.exp(0.05j * np.arange(n)), "check that --sps 4 and"),
        (lambda n: noise(9), "check that --sps 4 and"),
        (np.zeros, "empty or constant"),
        (lambda n: np.zeros(0), "empty or constant"),
    ],
    ids=["noise", "tone", "nine samples", "zeros", "empty"],
)
def test_no_signal_gives_no_file_and_a_hint(run, make, hint):
    store(make(15_000))
    status, text = run("rx x.cf32 --out out -q")
    assert status == 1
    assert "no signal found" in text
    assert hint in text
    assert sorted(os.listdir()) == ["in", "x.cf32"]


@pytest.mark.parametrize(
    ("factor", "hint"),
    [(np.nan, "NaN or infinite"), (1e20, "e+19, too large"), (1e-20, "e-21, too small")],
)
def test_samples_that_cannot_be_computed_with_are_named(run, factor, hint):
    store(factor * heard(run, 10)[:200_000])
    assert hint in run("rx x.cf32 --out out")[1]


def test_long_audio_with_no_carrier_is_told_at_once_and_not_searched(run):
    run("tx in --out x.wav --format s16 --sample-rate 11025 --symbol-rate 1500 --offset 1700")
    soundfile.write("x.flac", np.r_[np.zeros(1_200_000), soundfile.read("x.wav")[0]], 11025)
    first, *_, last = run("rx x.flac --out out -q")[1].splitlines()
    assert first.startswith("the input is mono audio; give its carrier as --offset")
    assert last.startswith("no signal found in 262,144 samples")
    assert last.endswith("--sps 7.35 --offset=1700")


def test_audio_with_no_signal_gets_a_hint_of_its_own(run):
    soundfile.write("x.wav", 0.1 * noise(50_000).real, 48_000, "PCM_24")
    assert "mono audio; give its carrier as --offset" in run("rx x.wav --out out")[1]


@pytest.mark.parametrize(
    ("sent", "mistake", "hint"),
    [
        ("--sps 5 --modulation bpsk", "", "try --modulation bpsk --sps 5"),
        ("--sps 8", "", "another symbol rate; try --sps 8"),
        ("--sps 3 --rate 2/3", "", "--sps 3"),
        ("--block-bits 8000", "", "another block size; try --block-bits 8000"),
        ("--sps 4.8", "--sample-rate 2.4M --symbol-rate 600k", "--symbol-rate 500k"),
        ("", "--format cf32", "are cs16, not cf32; try --format cs16"),
        ("", "--format cs8", "try --format cs16"),
    ],
)
def test_a_wrong_option_is_named(run, sent, mistake, hint):
    run(f"tx in --out x.cf32 {sent}")
    samples = np.fromfile("x.cf32", np.complex64)
    Path("x.cs16").write_bytes(sample_type("cs16").encode(samples + 0.1 * noise(len(samples))))
    assert hint in follow_advice(run, f"rx x.cs16 {mistake}")


@pytest.mark.parametrize(
    ("sent", "mistake", "hint"),
    [("--seed 2", "", "another seed"), ("--block-bits 1500", "", "block.bits")],
)
def test_another_code_is_named(run, sent, mistake, hint):
    store(heard(run, 5, options=sent))
    status, text = run(f"rx x.cf32 --out out {mistake}")
    assert (status, Path("out").exists()) == (1, False)
    assert re.search(hint, text)


@pytest.mark.parametrize(
    ("real", "stated"),
    [("cf32", "cf64_le"), ("cs16", "cf32_le"), ("cu8", "ci16_le"), ("ci16_be", "ci16_le")],
)
def test_metadata_with_the_wrong_sample_type_is_named(run, real, stated):
    store(0.1 * heard(run, 3))
    Path("x.sigmf-data").write_bytes(sample_type(real).encode(np.fromfile("x.cf32", np.complex64)))
    Path("x.sigmf-meta").write_text(f'{{"global": {{"core:datatype": "{stated}"}}}}')
    assert follow_advice(run, "rx x.sigmf-meta").endswith(f"try --format {real}\n")


@pytest.mark.parametrize("offset_hz", [-830_000, 150_000, 310_000])
def test_a_weak_signal_elsewhere_in_the_band_is_found_and_not_locked_to(run, offset_hz):
    samples = heard(run, 0, sps=10, options=f"--offset {offset_hz}")
    store(samples + 10 * np.exp(2.1j * np.arange(len(samples))))
    text = follow_advice(run, "rx x.cf32 --sps 10")
    assert text.startswith("no signal found")
    assert text.endswith(f"in the band; try --sample-rate 2M --offset={offset_hz // 1000}k\n")


def test_audio_needs_no_option_to_be_told_its_carrier_and_symbol_rate(run):
    run("tx in --out x.wav --format s16 --sample-rate 11025 --symbol-rate 1500 --offset 1700")
    assert follow_advice(run, "rx x.wav").endswith("--sps 7.35 --offset=1700\n")


def test_a_signal_is_called_weak_only_if_it_is(run):
    Path("in").write_bytes(DATA)
    store(heard(run, -3.5))
    advice = re.search(
        r"too weak: Es/N0 is -3.\d dB, and QPSK 1/3 needs about -1.4 dB.*peak-esn0=(\S+)",
        run("rx x.cf32 -o out")[1],
    )
    assert -2.5 < float(advice[1]) < 0
    store(heard(run, 20)[:3000])
    assert run("rx x.cf32 -o out")[1].endswith("the signal is cut short\n")


@pytest.mark.parametrize("offset_hz", [130_000, 200_000])
def test_a_strong_signal_that_is_off_frequency_is_not_locked_to(run, offset_hz):
    store(heard(run, 40, sps=10, options=f"--offset {offset_hz}"))
    text = follow_advice(run, "rx x.cf32 --sps 10 -q")
    assert re.match("no signal found.*elsewhere in the band", text)


def test_clipping_is_named_when_it_has_destroyed_the_signal(run):
    samples = heard(run, 0)
    jammed = samples + 100 * np.exp(2.1j * np.arange(len(samples)))
    store(jammed.view(float).clip(-1, 1).view(complex))
    assert "the input is clipped; lower" in run("rx x.cf32 -o out")[1]


def test_bursts_are_named_when_they_have_destroyed_the_signal(run):
    samples = heard(run, -1)
    is_hit = np.arange(len(samples)) % 5000 > 3000
    store(samples + 100 * is_hit * noise(len(samples), seed=2))
    assert re.search("bursts or gaps take [34].% of the time", run("rx x.cf32 -o out")[1])
