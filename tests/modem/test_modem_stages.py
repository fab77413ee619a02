# SPDX-License-Identifier: GPL-3.0-or-later
"""Each stage of the demodulator alone."""

import numpy as np
import pytest
from gnuradio.sbcc.modem import Impairments, Waveform, impair
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols
from gnuradio.sbcc.modem.demodulation.acquisition import Acquisition, Stretch
from gnuradio.sbcc.modem.demodulation.carrier import CarrierSearch, Trend
from gnuradio.sbcc.modem.demodulation.equalizer import Equalizer
from gnuradio.sbcc.modem.demodulation.front_end import FrontEnd
from gnuradio.sbcc.modem.demodulation.gain import Received, track_gain
from gnuradio.sbcc.modem.demodulation.history import SampleHistory
from gnuradio.sbcc.modem.demodulation.multipath import (
    MARGIN_SYMBOLS,
    Evidence,
    Multipath,
    estimate_multipath,
)
from gnuradio.sbcc.modem.demodulation.retuning import follow_jumps
from gnuradio.sbcc.modem.demodulation.spectrum import BINS, smooth_spectrum
from gnuradio.sbcc.modem.demodulation.synchronization import PASSBAND, STOPBAND, split_phases
from gnuradio.sbcc.modem.demodulation.timing import timing_slope
from gnuradio.sbcc.modem.demodulation.weighting import clean
from gnuradio.sbcc.modem.demodulation.whitening import whiten
from gnuradio.sbcc.modem.layout import Closing
from gnuradio.sbcc.modem.pulse import HALF_SPAN_SYMBOLS
from gnuradio.sbcc.modem.random_processes import ColouredNoise, Rayleigh, white_noise
from modem_signals import FRAME_BITS, SPECIFIED_DB, burst
from scipy import ndimage

DIRECT = Multipath.single(0.35)
WAVE = Waveform(FRAME_BITS)
LAYOUT = WAVE.superframe.slots[0]
KNOWN = LAYOUT.known(Closing.START).all
TIMES = np.arange(len(KNOWN))
QPSK = CONSTELLATIONS["qpsk"]


def noise(count, seed=1):
    return white_noise(count, np.random.default_rng(seed))


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def decimated(wave, samples, start):
    """A slot's samples and their margins, two a symbol. It begins at `start`, in symbols."""
    front_end = FrontEnd(wave, PASSBAND, STOPBAND)
    first, count = (start - MARGIN_SYMBOLS) * wave.sps, wave.slot_symbols + 2 * MARGIN_SYMBOLS
    return front_end.decimate(front_end.shift(samples, 0, 0), first, wave.sps, count)


def slot_symbols(gain, esn0_db):
    sent = np.r_[WAVE.frame(burst(WAVE, 1)[0][0]), KNOWN[LAYOUT.symbols :]]
    return (gain * sent + noise(len(sent)) * 10 ** (-esn0_db / 20)).astype(np.complex64)


def test_the_front_end_removes_dc_and_the_image():
    samples = noise(100_000)
    spoiled = (samples + (0.1 - 0.05j) * samples.conj() + 30j).astype(np.complex64)
    front_end = FrontEnd(WAVE, PASSBAND, STOPBAND)
    baseband, pure = (front_end.shift(each, 0, 0) for each in (spoiled, samples))
    assert baseband.quality.image == pytest.approx(0.1 - 0.05j, abs=0.01)
    output, wanted = (front_end.decimate(each, 100, 4, 20_000) for each in (baseband, pure))
    assert decibels(output - wanted) < decibels(wanted) - 33


def test_a_wandering_dc_does_not_hide_the_image():
    wander = 6 * Rayleigh(1e-4, np.random.default_rng(1))(np.arange(100_000))
    samples = noise(100_000)
    spoiled = (samples + 0.1j * samples.conj() + wander).astype(np.complex64)
    quality = FrontEnd(WAVE, PASSBAND, STOPBAND).shift(spoiled, 0, 0).quality
    assert quality.image == pytest.approx(0.1j, abs=0.01)


@pytest.mark.parametrize("level_db", [-10, 10, 50])
def test_a_tone_is_removed_and_little_else(level_db):
    samples = noise(25_000)
    tone = 10 ** (level_db / 20) * np.exp(0.5j * np.arange(len(samples)))
    cleaned = clean((samples + tone).astype(np.complex64))
    assert [tone.frequency for tone in cleaned.tones] == [pytest.approx(0.5 / np.pi, abs=1e-3)]
    assert decibels(cleaned.samples - samples) < -18


def test_white_noise_is_left_as_it_is():
    samples = noise(25_000)
    cleaned = clean(7 * samples)
    assert (cleaned.weights, cleaned.tones) == (None, ())
    assert decibels(cleaned.samples - samples) < -40
    assert whiten(samples).samples is samples


def test_an_impulse_is_weighed_by_its_inverse_power():
    samples = noise(25_000)
    samples[8000:8080] *= 10
    blanking = clean(samples).weights.blanking
    assert blanking[4002:4038] == pytest.approx(0.01, rel=0.5)
    assert np.median(np.delete(blanking, slice(3990, 4050))) > 0.95


def test_coloured_noise_is_whitened():
    samples = ColouredNoise(20, 0.02)(noise(25_000))
    before, after = (smooth_spectrum(each) for each in (samples, whiten(samples).samples))
    assert before.max() > 25 * np.median(before)
    assert after.max() < 3 * np.median(after)


@pytest.mark.parametrize("modulation", SPECIFIED_DB)
def test_acquisition_finds_the_marker_and_nothing_else(modulation):
    wave = Waveform(FRAME_BITS, modulation)
    acquisition, stretch = Acquisition(wave, [wave.superframe.marker]), Stretch(2000, 4096, 0)
    begin, end = acquisition.span(stretch)
    sent, generator = burst(wave, 1)[1][:end], np.random.default_rng(1)
    for seed in range(30):
        delay, frequency = generator.uniform(510, 4500), generator.uniform(-0.5, 0.5)
        swapped = modulation == "qpsk" and seed % 2 == 1
        impairments = Impairments(SPECIFIED_DB[modulation], delay, frequency_offset=frequency)
        samples = impair(sent.conj() if swapped else sent, wave, impairments, seed)

        [detection] = acquisition.find(samples[begin:end], stretch).detections

        at = detection.alignments[0]
        assert at.start / wave.sps == pytest.approx(delay + HALF_SPAN_SYMBOLS, abs=0.3)
        assert (at.frequency, at.swapped) == (pytest.approx(frequency, abs=2e-3), swapped)


@pytest.mark.parametrize("ppm", [0, 50, -280])
@pytest.mark.parametrize("paths", [(), ((0, 1), (2.5, 1j))])
def test_the_clock_error_is_measured_at_the_threshold(ppm, paths):
    wave = Waveform(FRAME_BITS, "bpsk")
    impairments = Impairments(-4.4 + 4 * bool(paths), 100, clock_error_ppm=-ppm, paths=paths)
    samples = decimated(wave, impair(burst(wave, 2)[1], wave, impairments), 106)
    assert timing_slope(samples, 0.35) * 1e6 == pytest.approx(ppm, abs=5)


@pytest.mark.parametrize("frequency, drift", [(0.0, 0.0), (0.0234, 0.0), (-0.011, 2e-6)])
def test_the_carrier_search_finds_frequency_and_drift(frequency, drift):
    centred = TIMES - TIMES.mean()
    cycles = centred * (frequency + drift / 2 * centred)
    carrier = CarrierSearch(LAYOUT).find(slot_symbols(np.exp(2j * np.pi * cycles), -1.4), None)
    assert carrier.closing is Closing.START
    assert carrier.proves_slot(is_closing_known=False)
    assert np.std(carrier.trend.cycles - cycles) < 0.05


def test_noise_proves_no_slot():
    search = CarrierSearch(LAYOUT)
    carriers = [search.find(noise(len(KNOWN), seed), None) for seed in range(20)]
    assert not any(carrier.proves_slot(is_closing_known=False) for carrier in carriers)


@pytest.mark.parametrize(
    "jump, place", [(0.0156, 5000), (0.0015, 7000), (-0.01, 12300), (0.02, 200)]
)
def test_a_jump_in_frequency_is_followed(jump, place):
    cycles = jump * np.maximum(TIMES - place, 0) + 1e-6 / 2 * TIMES**2
    symbols = slot_symbols(np.exp(2j * np.pi * cycles), 6)
    trend = follow_jumps(symbols, KNOWN, Trend(0.0 * TIMES, 0, 0), QPSK)
    agreement = np.exp(2j * np.pi * (trend.cycles - cycles)).real
    assert ndimage.uniform_filter1d(agreement, 128).min() > 0.8
    assert agreement.mean() > 0.99


def test_fading_is_not_taken_for_jumps():
    symbols = slot_symbols(Rayleigh(1e-3, np.random.default_rng(1))(TIMES), 11)
    assert follow_jumps(symbols, KNOWN, Trend(0.0 * TIMES, 0, 0), QPSK) is None


def test_paths_are_found_and_equalized_to_the_mmse_bound():
    bits, sent = burst(WAVE, 2)
    paths = (0, 0.5), (4.25, 1j), (18.5, -0.7)
    heard = impair(sent, WAVE, Impairments(10, 100, paths=paths))
    phases = split_phases(decimated(WAVE, heard, 100 + HALF_SPAN_SYMBOLS + 15 + 4.25 / 2), False)
    symbols = WAVE.frame(bits[0])

    evidence = Evidence.measure(phases, symbols, np.full(BINS, 0.2 * WAVE.rms**2), DIRECT)
    multipath, scale = estimate_multipath(evidence, DIRECT)
    equalizer = Equalizer(multipath, np.full(BINS, 0.2))

    expected = [(-4.25, -6.0), (0, 0), (14.25, -3.1)]
    np.testing.assert_allclose(multipath.echoes, expected, atol=0.25)
    errors = equalizer.apply(phases) / scale - symbols
    assert -decibels(errors) == pytest.approx(10 * np.log10(equalizer.sinr), abs=0.2)
    assert equalizer.sinr > 3 * equalizer._sinr_of(DIRECT.response(1024))


def test_an_equalizer_that_would_ring_too_long_keeps_the_sinr_that_it_states():
    taps = np.zeros_like(DIRECT.taps)
    taps[[160, 160 + 8 * 15]] = 0.5**0.5
    equalizer = Equalizer(Multipath(taps, 0.35), np.full(BINS, 2e-3))
    sent = QPSK.map(np.random.default_rng(1).integers(0, 2, 20_000))
    phases = noise(2 * (len(sent) + 2 * MARGIN_SYMBOLS)).reshape(2, -1) * 2e-3**0.5
    phases -= equalizer.residual(0 * phases, sent)

    errors = (equalizer.apply(phases) - sent)[300:-300]

    assert -decibels(errors) == pytest.approx(10 * np.log10(equalizer.sinr), abs=0.5)
    assert -decibels(errors) > 13


@pytest.mark.parametrize(
    "walk_deg, doppler, esn0_db, most_error_db",
    [(0.1, 0, -1.4, -21), (1, 0, 8, -23), (0, 1e-4, 3, -18), (0, 1e-3, 10, -17)],
)
def test_the_gain_is_tracked(walk_deg, doppler, esn0_db, most_error_db):
    generator = np.random.default_rng(3)
    walk = np.cumsum(generator.normal(0, np.radians(walk_deg), len(KNOWN)))
    gain = np.exp(1j * walk) * Rayleigh(doppler, generator)(TIMES)
    symbols = slot_symbols(gain, esn0_db)
    power = ndimage.uniform_filter1d(np.abs(symbols) ** 2, 64)

    received = track_gain(
        Received(symbols, power, LAYOUT.known(Closing.START)), QPSK, LAYOUT.cell_symbols, None
    ).received

    assert decibels(received.gain - gain) < most_error_db
    assert 10 * np.log10(np.median(received.precision)) == pytest.approx(esn0_db, abs=0.5)


@pytest.mark.parametrize(
    "name, esn0_db", [("bpsk", 0), ("qpsk", 0), ("8psk", 7), ("16qam", 9), ("256qam", 22)]
)
def test_extrinsic_symbols_know_the_symbol_but_not_its_noise(name, esn0_db):
    constellation, count = CONSTELLATIONS[name], 1 << 16
    sent = np.random.default_rng(2).choice(constellation.points, count)
    errors, ones = noise(count) * 10 ** (-esn0_db / 20), np.ones(count, np.float32)
    received = NoisySymbols(sent + errors, ones + 0j, ones * 10 ** (esn0_db / 10))

    extrinsic = constellation.extrinsic(received, 0 * sent)

    def correlation(other):
        return np.vdot(other, extrinsic).real / np.linalg.norm(other) / np.linalg.norm(extrinsic)

    assert correlation(sent) > 0.2
    assert abs(correlation(errors)) < 0.015


def test_extrinsic_symbols_stay_small_beside_impulses():
    constellation, count = CONSTELLATIONS["ps256qam-6.9"], 4096
    sent = np.random.default_rng(2).choice(
        constellation.points, count, p=constellation.probabilities
    )
    snr = np.where(np.arange(count) % 500 < 20, 0.01, 40).astype(np.float32)
    heard = (sent + noise(count) / np.sqrt(snr)).astype(np.complex64)
    received = NoisySymbols(heard, np.ones_like(heard), snr)
    extrinsic = constellation.extrinsic_with_priors(received, 0 * sent, np.zeros((count, 8)))
    assert np.mean(abs(extrinsic.means) ** 2) < 1


@pytest.mark.parametrize("most_kept", [3, 40, 90])
def test_the_history_gives_back_every_sample_that_it_had_to_keep(most_kept):
    generator, history, keep_from = np.random.default_rng(most_kept), SampleHistory(100), -5
    for _ in range(500):
        keep_from = max(keep_from, history.end - int(generator.integers(most_kept)))
        assert history.append(history.end + np.arange(generator.integers(1, 60)), keep_from)
        expected = np.maximum(np.arange(keep_from, history.end), 0)
        assert np.array_equal(history.get(keep_from, history.end), expected)
