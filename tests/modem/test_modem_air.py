# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole demodulator in each kind of bad channel: its LLRs, and what it says that it sees."""

import dataclasses
import math

import numpy as np
import pytest
from gnuradio.sbcc.modem import Channel, Demodulator, Impairments, Waveform, impair
from modem_signals import FRAME_BITS, burst, demodulate, information, qpsk_information

WAVE = Waveform(FRAME_BITS)
BITS, SENT = burst(WAVE, 4)
FIVE_PATHS = (0, 0.5), (1.3, 0.9j), (2.6, -1), (5.2, 0.4 + 0.4j), (11, 0.4)


def received(esn0_db, wave=WAVE, sent=SENT, **changes):
    impairments = dataclasses.replace(Impairments.drawn(esn0_db, 2), delay_symbols=900, **changes)
    return demodulate(wave, impair(sent, wave, impairments))


@pytest.mark.parametrize(
    "esn0_db, most_loss_db, changes",
    [
        (-1.4, 0.1, {}),
        (-1.4, 0.1, {"frequency_offset": -0.5}),
        (-1.4, 0.15, {"frequency_offset": 0.45, "frequency_drift": 2e-6}),
        (6, 0.4, {"frequency_drift": -2e-6, "retune_symbols": 7000}),
        (-1.4, 0.15, {"tone_db": 30, "tone_frequency": -0.17}),
        (-1.4, 0.2, {"tone_db": 10, "tone_frequency": 0.3, "tone_drift": 5e-8}),
        (-1.4, 0.2, {"dc_db": 12, "dc_wander": 7e-4}),
        (-1.4, 0.7, {"noise_rise_db": 20, "noise_corner": 0.003}),
        (-1.4, 0.3, {"impulse_db": 30, "impulse_share": 0.02}),
        (-1.4, 0.8, {"impulse_db": 20, "impulse_share": 0.1, "impulse_symbols": 200}),
        (3, 0.1, {"iq_imbalance_db": 2, "iq_skew_deg": -10}),
        (-1.4, 0.9, {"paths": ((0, 1), (16, 0.5j))}),
        (-1.4, 0.9, {"paths": ((0, 0.5), (16, 1))}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else None,
)
def test_the_llrs_are_true_and_nearly_as_good_as_in_white_noise(esn0_db, most_loss_db, changes):
    llrs, status = received(esn0_db, **changes)
    assert information(llrs, BITS) > qpsk_information(esn0_db - most_loss_db)
    assert information(llrs, BITS) > max(information(llrs * scale, BITS) for scale in (0.8, 1.25))
    assert status.lock_losses == 0


@pytest.mark.parametrize("doppler_spread, most_loss_db", [(1e-4, 0.4), (1e-3, 1.8)])
def test_fading_is_followed(doppler_spread, most_loss_db):
    impairments = Impairments(5, doppler_spread=doppler_spread)
    gains = Channel(WAVE, impairments).fading(np.arange(0, 4 * WAVE.frame_symbols, 50))
    ideal = [qpsk_information(5 - most_loss_db + 20 * np.log10(abs(gain))) for gain in gains]
    llrs, _ = demodulate(WAVE, impair(SENT, WAVE, impairments))
    assert information(llrs, BITS) > np.mean(ideal)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_all_at_once_costs_little_more_than_the_echoes_alone(modulation):
    wave = Waveform(FRAME_BITS, modulation)
    bits, sent = burst(wave, 3)
    others = {"tone_db": 10, "tone_frequency": 0.2, "impulse_db": 25, "impulse_share": 0.02}
    alone, together = (
        information(received(esn0_db, wave, sent, paths=FIVE_PATHS, **changes)[0], bits)
        for esn0_db, changes in ((2, {}), (2.7, others))
    )
    assert together > alone > 0.4


@pytest.mark.parametrize("esn0_db", [20, 30, 45, 60, math.inf])
@pytest.mark.parametrize("paths", [(), FIVE_PATHS])
def test_a_strong_signal_is_not_taken_for_interference(esn0_db, paths):
    llrs, status = received(esn0_db, paths=paths)
    np.testing.assert_array_equal(llrs > 0, BITS)
    assert (status.tones, status.blanked_share) == ((), pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("ppm", [50, -280])
def test_the_clock_is_found_where_an_echo_cancels_the_edges_of_the_band(ppm):
    def first_frame(clock_error_ppm):
        llrs = received(2, paths=((0, 1), (1, 1)), clock_error_ppm=clock_error_ppm)[0]
        return information(llrs[0], BITS[0])

    assert first_frame(ppm) > 0.96 * first_frame(0) > 0.4


def test_the_status_tells_what_was_removed():
    changes = {"tone_db": 20, "tone_frequency": 0.31, "impulse_db": 30, "impulse_share": 0.05}
    status = received(10, paths=((0, 1), (6, 0.5)), frequency_drift=1e-6, **changes)[1]
    assert [frequency for frequency, _ in status.tones] == [pytest.approx(0.31, abs=1e-3)]
    assert received(10, tone_db=20, tone_frequency=0.31)[1].tones[0][1] == pytest.approx(20, abs=1)
    assert status.blanked_share == pytest.approx(0.06, abs=0.025)
    assert status.frequency_drift == pytest.approx(1e-6, rel=0.02)
    np.testing.assert_allclose(status.echoes, [(0, 0), (6, -6)], atol=0.3)
    assert status.delay_spread_symbols == pytest.approx(2.4, abs=0.1)


def test_the_status_tells_of_the_radio():
    samples = impair(
        SENT, WAVE, Impairments(10, iq_imbalance_db=1, iq_skew_deg=5, frequency_offset=0.1)
    )
    status = demodulate(WAVE, samples)[1]
    assert (status.iq_imbalance_db, status.iq_skew_deg) == pytest.approx((1, 5), rel=0.25)
    assert status.clipped_share == 0

    clipped = np.clip(samples.view(np.float32), -0.6, 0.6)
    share = np.mean(np.abs(clipped) == np.float32(0.6))
    assert demodulate(WAVE, clipped.view(np.complex64))[1].clipped_share == pytest.approx(
        share, rel=0.2
    )


@pytest.mark.parametrize("esn0_db", [5, 40])
@pytest.mark.parametrize("frequency", [0.6, -0.75, 1.0, -1.2, 1.7])
def test_a_signal_that_is_off_frequency_gives_no_lock(frequency, esn0_db):
    llrs, status = received(esn0_db, frequency_offset=frequency)
    assert (llrs.size, status.frames) == (0, 0)


@pytest.mark.parametrize(
    "changes",
    [{"impulse_db": 30}, {"tone_db": 40, "tone_drift": 1e-6}, {"dc_db": 20, "dc_wander": 1e-2}],
    ids="-".join,
)
def test_interference_alone_gives_no_lock(changes):
    samples = impair(np.zeros(1_000_000, np.complex64), WAVE, Impairments(0, **changes))
    reports = []
    demodulator = Demodulator(WAVE, lambda status, symbols: reports.append(status))
    assert len(demodulator.push(samples)) + len(demodulator.finish()) == 0
    assert reports and not any(status.locked for status in reports)


def test_frames_before_the_first_marker_that_is_found_are_recovered():
    samples = impair(SENT, WAVE, Impairments(0, delay_symbols=100))
    for frame in range(2):
        samples[frame * 4 * WAVE.frame_symbols :][:1000] = 0
    assert information(demodulate(WAVE, samples)[0], BITS) > qpsk_information(-0.2)


def test_time_is_kept_through_a_blackout():
    bits, sent = burst(WAVE, 8)
    sent[int(1.99 * 4 * WAVE.frame_symbols) : int(5.99 * 4 * WAVE.frame_symbols)] = 0
    llrs, status = demodulate(WAVE, impair(sent, WAVE, Impairments.drawn(20, 1)))
    assert not llrs[2:5].any()
    np.testing.assert_array_equal(llrs[6:] > 0, bits[6:])
    assert status.lock_losses == 1


@pytest.mark.parametrize(
    "changes",
    [{"impulse_share": 2}, {"doppler_spread": -1}, {"paths": ((0, 0),)}, {"noise_corner": 0}],
)
def test_an_impossible_impairment_is_named(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        Impairments(**changes)


def test_a_signal_that_comes_back_at_the_other_end_of_the_range_is_found():
    wave = Waveform(2000)
    first, second = (
        impair(burst(wave, 30)[1], wave, Impairments(10, frequency_offset=offset))
        for offset in (-0.45, 0.45)
    )
    status = demodulate(wave, np.r_[first[: len(first) // 2], second, second])[1]
    assert status.frequency_offset == pytest.approx(0.45, abs=0.001)
    assert status.frames > 44
