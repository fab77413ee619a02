# SPDX-License-Identifier: GPL-3.0-or-later
"""sbcc rx finds the modulation and the rate of version 1 by itself."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.modem import Demodulator, SignalStatus, Waveform
from gnuradio.sbcc.modem.demodulation.screening import HeardMarker
from gnuradio.sbcc.phy.mode_search import ModeSearch
from gnuradio.sbcc.phy.setup import Setup
from receptions import DATA, folder, heard, noisy, sent, store  # noqa: F401


@pytest.mark.parametrize(
    ("modulation", "rate", "esn0_db", "told"),
    [
        ("bpsk", "1/3", -4.0, ""),
        ("bpsk", "2/3", 0.7, ""),
        ("qpsk", "1/2", 1.5, ""),
        ("qpsk", "2/3", 3.7, "--rate 1/2"),
        ("qpsk", "1/3", -1.0, "--rate 2/3"),
        ("qpsk", "1/3", -1.0, "--modulation bpsk"),
    ],
)
def test_another_mode_is_used_with_no_warning(run, modulation, rate, esn0_db, told):
    store(heard(run, esn0_db, options=f"--modulation {modulation} --rate {rate}"))
    assert run(f"rx x.cf32 --out out -q {told}") == (0, "")
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("options", ["--modulation bpsk --rate 1/2", "--rate 2/3"])
@pytest.mark.parametrize("after", [0, 700_000])
def test_one_short_message_is_found_after_a_long_wait(run, options, after):
    Path("in").write_bytes(b"short")
    code = "--preset low-latency"
    store(noisy(np.r_[np.zeros(700_000), sent(run, 4, f"{options} {code}"), np.zeros(after)], 6))
    status, text = run(f"rx x.cf32 --out out --sample-rate 100k {code}")
    assert (status, Path("out").read_bytes()) == (0, b"short")
    assert f"at rate {options.split()[-1]}\n" in text


def test_the_time_limit_counts_the_input_before_the_mode_was_found(run):
    samples = sent(run, options="--rate 2/3 --preset low-latency")
    store(noisy(np.r_[np.zeros(600_000), samples], 6))
    limit_s = (600_000 + len(samples) / 3) / 50e3
    line = f"rx x.cf32 --out out --sample-rate 50k --preset low-latency --duration {limit_s}"
    assert "the stream is cut short" in run(line)[1]


def test_a_pipe_that_stays_open_is_followed(run, start):
    rx = start("rx - --out -", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with open(rx.stdin.fileno(), "wb", closefd=False) as stream:
        stream.write(sent(run, options="--modulation bpsk").tobytes())
    with open(rx.stdout.fileno(), "rb", closefd=False) as stream:
        assert stream.read(len(DATA)) == DATA


@pytest.mark.parametrize(("markers", "least", "most"), [(0, 0, 0), (1, 5, 9)])
def test_a_long_wait_takes_bounded_memory_and_few_trials(markers, least, most):
    code = sbcc.Code()
    search = ModeSearch(Setup(code, Waveform.for_code(code), 2e6, None))
    silence, trials, own = np.zeros(100_000, np.complex64), 0, Demodulator(Waveform.for_code(code))
    for piece in range(200):
        own.version_1_markers.extend([HeardMarker(2, piece * len(silence), "qpsk")] * markers)
        search.add(silence, own)
        if search.is_due(SignalStatus()):
            assert search.find(SignalStatus(), has_ended=False) is None
            trials += 1
        assert sum(map(len, search.kept)) < (5e6 if markers else 1e6)
    assert search.first_sample + sum(map(len, search.kept)) == 20e6
    assert least <= trials <= most
