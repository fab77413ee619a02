# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing, carrier and marker search, each alone."""

import numpy as np
import pytest
from gnuradio.sbcc.modem import Impairments, Waveform, impair
from gnuradio.sbcc.modem.carrier import smooth_phase, strip_modulation
from gnuradio.sbcc.modem.pulse import HALF_SPAN_SYMBOLS, PulseFilter
from gnuradio.sbcc.modem.search import MarkerSearch
from gnuradio.sbcc.modem.timing import timing_error
from modem_signals import FRAME_BITS, SPECIFIED_DB, burst


@pytest.mark.parametrize("late, ppm", [(0.0, 0), (0.3, 50), (-0.42, -200)])
def test_timing_error_is_measured_at_the_threshold(late, ppm):
    wave = Waveform(FRAME_BITS, "bpsk")
    impairments = Impairments(-4.7, delay_symbols=10, phase_rad=1, clock_error_ppm=-ppm)
    samples = impair(burst(wave, 2)[1], wave, impairments)
    planes, matched = np.array([samples.real, samples.imag]), PulseFilter.matched(4)
    start, count = (10 + HALF_SPAN_SYMBOLS - late) * 4, wave.slot_symbols

    offset, slope = timing_error(
        matched.at(planes, start, 4, count + 1), matched.at(planes, start + 2, 4, count), 128
    )

    assert offset == pytest.approx(late, abs=0.06)
    assert slope * 1e6 == pytest.approx(ppm, abs=4)


def phase_error_deg(esn0_db, walk_deg, data_counts):
    generator = np.random.default_rng(5)
    cells, size, esn0 = 2000, 128, 10 ** (esn0_db / 10)
    truth = np.cumsum(generator.normal(1e-5, np.radians(walk_deg), cells * size)).reshape(cells, -1)
    sent = np.exp(0.25j * np.pi * (1 + 2 * generator.integers(0, 4, truth.shape)))
    noise = generator.normal(size=(cells, 2 * size)).view(complex) / np.sqrt(2 * esn0)
    received = (sent * np.exp(1j * truth) + noise) / np.sqrt(1 + 1 / esn0)
    phase = smooth_phase(
        received[:, 64] * sent[:, 64].conj(),
        np.ones(cells),
        strip_modulation(received[:, :data_counts], 2),
        np.full(cells, data_counts),
        esn0=esn0,
        cell_symbols=size,
        bits_per_symbol=2,
    )
    return np.degrees(np.sqrt(np.mean(np.angle(np.exp(1j * (phase - truth.mean(axis=1)))) ** 2)))


def test_the_data_refines_the_phase_that_the_pilots_give():
    assert phase_error_deg(-1.4, 0.1, data_counts=128) < 3.3
    assert 4 < phase_error_deg(-1.4, 0.1, data_counts=0) < 7


def test_the_smoother_speeds_up_for_a_noisy_oscillator():
    assert phase_error_deg(8, 1.0, data_counts=128) < 3


@pytest.mark.parametrize("modulation", SPECIFIED_DB)
def test_search_finds_the_marker_and_nothing_else(modulation):
    wave = Waveform(FRAME_BITS, modulation)
    search = MarkerSearch(wave)
    begin, end = search.span(100)
    sent = burst(wave, 1)[1][:end]
    generator = np.random.default_rng(1)
    for seed in range(40):
        delay, frequency = generator.uniform(30, 4000), generator.uniform(-0.14, 0.14)
        swapped = modulation == "qpsk" and seed % 2 == 1
        impairments = Impairments(SPECIFIED_DB[modulation], delay, frequency_offset=frequency)
        samples = impair(sent.conj() if swapped else sent, wave, impairments, seed)

        [guess] = search.find(samples[begin:end], 100).guesses

        assert guess.start / wave.sps == pytest.approx(delay + HALF_SPAN_SYMBOLS, abs=0.3)
        assert guess.frequency == pytest.approx(frequency, abs=1.5e-3)
        assert guess.swapped == swapped
