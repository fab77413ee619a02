# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sbcc bench` reports. No test here looks at how fast anything is."""

import json
import os

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import cli
from gnuradio.sbcc.benchmark import probe
from gnuradio.sbcc.benchmark.air import AIRS
from gnuradio.sbcc.benchmark.real_time import Limit, verdicts

QUICK = ["bench", "--blocks", "4", "--repeats", "1", "--ebn0", "0.8"]
BEST = sbcc.instruction_sets()[0]


def rows_of(capsys, *options):
    assert cli.main([*QUICK, "--json", *options]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def pretend_aff3ct(tmp_path, monkeypatch, output, decodes="*"):
    """`$ber` in the output is low if the options match the shell pattern `decodes`."""
    program = tmp_path / "aff3ct"
    choice = f'case "$*" in {decodes}) ber=2.03e-07;; *) ber=2e-05;; esac'
    program.write_text(f"#!/bin/sh\n{choice}\ncat <<END\n{output}\nEND\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")


def test_each_decoder_is_related_to_the_reference_on_each_instruction_set(capsys):
    reference, *rows = rows_of(capsys, "--only", "decoder")
    assert (reference["name"], reference["ratio"]) == ("cc_decoder", 1)
    for name in ("decoder", "decoder block"):
        mine = [(row["instruction_set"], row["ber"]) for row in rows if row["name"] == name]
        assert mine == [(kernel, 0) for kernel in sbcc.instruction_sets()]
    for row in rows:
        assert row["ratio"] == pytest.approx(row["mbps"] / reference["mbps"])
    assert sbcc.instruction_set() == BEST


def test_the_table_has_the_other_parts(capsys):
    parts = ["--only", "encoder", "receiver", "memory"]
    assert cli.main([*QUICK, "--instruction-sets", BEST, *parts]) == 0
    table = capsys.readouterr().out
    for start in ("encoder block", "receiver", "decoder's peak memory after 40 blocks"):
        assert f"\n{start}" in table


def test_it_ends_with_the_sample_rates_of_real_time(capsys):
    assert cli.main([*QUICK, "--only", "real-time"]) == 0
    *lines, _, _, _, rtl_sdr, hackrf = capsys.readouterr().out.splitlines()
    table = {line[:24].strip(): list(map(float, line[24:].split())) for line in lines[3:]}
    sure, stock = table.pop("sure to hold"), table.pop("stock chain")
    assert list(table) == [air.name for air in AIRS]
    assert sure == pytest.approx(0.8 * np.min(list(table.values()), axis=0), abs=0.1)
    assert len(stock) == 3 and 0 < max(stock) < 1e4
    assert rtl_sdr.startswith("An RTL-SDR at 2.4 MS/s")
    assert hackrf.startswith("A HackRF at 8 MS/s")


@pytest.mark.parametrize(
    ("decodes", "form", "ber"),
    [
        ("*ite?[3-8]*", "8 bits, iterations: 3", 2.03e-7),
        ("*qnt-dec?1*", "8 bits, iterations: 1", 2.03e-7),
        ("*prec?16*ite?[78]*", "16 bits, iterations: 7", 2.03e-7),
        ("never", "16 bits, iterations: 8", 2e-5),
    ],
)
def test_aff3ct_gets_a_row_in_its_fastest_form(capsys, tmp_path, monkeypatch, decodes, form, ber):
    output = """# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || SIM_THR | ET/RT
        -3.97 | 0.80 || 16000 | 20 | 2 | $ber | 1.25e-04 || 30.0 | 00h00'03
        # Decoder | decode_siho | * || 500 | 2.00 | 60.0 || 49.1 | 40.0 | 50.0"""
    pretend_aff3ct(tmp_path, monkeypatch, output, decodes)
    (row,) = rows_of(capsys, "--only", "peers")
    assert (row["mbps"], row["latency_bits"]) == (49.152, 32 * 6144)
    assert (row["form"], row["ber"]) == (form, ber)


def test_an_aff3ct_that_is_not_understood_is_named(capsys, tmp_path, monkeypatch):
    pretend_aff3ct(tmp_path, monkeypatch, "unknown argument")
    assert cli.main([*QUICK, "--only", "peers"]) == 2
    assert "it said: unknown argument" in capsys.readouterr().err


@pytest.mark.parametrize("option", [["--blocks", "0"], ["--repeats", "0"], ["--ebn0", "nan"]])
def test_bad_options_are_named(capsys, option):
    assert cli.main([*QUICK, *option]) == 2
    assert f"{option[0]} must be from" in capsys.readouterr().err


def test_the_probe_counts_the_samples_in_its_time_and_leaves_a_reserve(monkeypatch):
    monkeypatch.setattr(probe.time, "thread_time", iter([5, 6]).__next__)
    assert probe.sure_rate_hz(4) == pytest.approx(0.8 * 4 * 140_000, rel=0.1)


def test_a_signal_that_was_not_decoded_is_never_fast_enough():
    rtl_sdr, _ = verdicts([Limit("QPSK 1/3", 4, 30, is_exact=False)])
    assert rtl_sdr.endswith(": fails to decode QPSK 1/3.")
