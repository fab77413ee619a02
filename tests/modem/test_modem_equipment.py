# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator with moving antennas and with the faults of real radios, in version 2."""

import dataclasses
import functools
import math

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.modem import Channel, Demodulator, Impairments, Modulator, Waveform, impair
from gnuradio.sbcc.modem.capacity import capacity
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols
from gnuradio.sbcc.modem.demodulation import slot
from gnuradio.sbcc.modem.demodulation.fading import track_paths
from gnuradio.sbcc.modem.equipment import amplified
from gnuradio.sbcc.modem.pulse import frequency_response
from gnuradio.sbcc.phy import Receiver
from modem_signals import information, qpsk_information

TOWN = (0, 1), (0.5, 0.9), (1.25, 0.6), (2.5, 0.45)


@functools.cache
def burst(modulation="qpsk", rate="1/3", size=2500, interleave_frames=1):
    code = sbcc.Code(rate=rate)
    wave = Waveform.for_code(code, modulation, format_version=2)
    encoder = sbcc.FramedEncoder(
        code, format_version=2, stream_id=1, interleave_frames=interleave_frames
    )
    modulator = Modulator(wave)
    encoder.write(np.random.default_rng(1).bytes(size))
    encoder.finish()
    bits = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    return wave, bits, np.r_[modulator.push(bits), modulator.end_burst(), np.zeros(4000, "c8")]


def impairments(esn0_db, seed=2, **changes):
    return dataclasses.replace(Impairments.drawn(esn0_db, seed), delay_symbols=900, **changes)


def demodulated(wave, samples):
    demodulator = Demodulator(wave)
    return np.r_[demodulator.push(samples), demodulator.finish()], demodulator.status


def heard(sent, esn0_db, seed=2, tolerance=0.002, **changes):
    """The information in the LLRs, which must be about true, and the status."""
    wave, bits, samples = sent
    llrs, status = demodulated(wave, impair(samples, wave, impairments(esn0_db, **changes), seed))
    rescaled = max(information(llrs * scale, bits) for scale in (0.7, 1.4))
    assert information(llrs, bits) > rescaled - tolerance
    return information(llrs, bits), status


def ideal_sinr(sent, esn0_db, seed=2, **changes):
    """That of a linear MMSE equalizer that is told the channel, along the burst."""
    wave, _, samples = sent
    channel = Channel(wave, impairments(esn0_db, **changes), seed)
    times, band = np.arange(900, len(samples) / wave.sps, 500), np.arange(-64, 64) / 64
    delays, sizes = np.array(changes["paths"]).T
    gains = (
        np.array([path(times) for path in channel.path_fading]).T * sizes / np.linalg.norm(sizes)
    )
    powers = np.abs(
        gains @ np.exp(-2j * np.pi * np.outer(delays, band)) * frequency_response(band, 0.35)
    )
    folded = (powers**2).reshape(len(times), 2, -1).sum(axis=1) * 10 ** (esn0_db / 10)
    return 1 / np.mean(1 / (1 + folded), axis=1) - 1


@pytest.mark.parametrize(
    "paths, spread, esn0_db, most_loss_db",
    [(TOWN, 1e-5, 3, 0.4), (TOWN, 8e-5, 2, 0.4), (((0, 1), (2.2, 1)), 3e-4, 3, 0.6)],
)
def test_each_path_is_followed(paths, spread, esn0_db, most_loss_db):
    changes = {"paths": paths, "path_doppler_spread": spread}
    found, status = heard(burst(), esn0_db, **changes)
    sinrs_db = 10 * np.log10(ideal_sinr(burst(), esn0_db, **changes))
    assert found > np.mean([qpsk_information(each - most_loss_db) for each in sinrs_db])
    assert status.slips == 0
    if spread > 1e-5:
        assert status.doppler_spread == pytest.approx(spread, rel=0.4)
        assert status.fading_db == pytest.approx(sinrs_db.std(), abs=1.2)


def test_each_path_is_followed_in_dense_qam_and_through_impulses():
    sent, changes = burst("64qam", "2/3", 12000), {"paths": TOWN, "path_doppler_spread": 8e-5}
    found, _ = heard(sent, 22, tolerance=0.012, impulse_db=20, impulse_share=0.01, **changes)
    sinrs_db = 10 * np.log10(ideal_sinr(sent, 22, **changes))
    assert found > np.mean([capacity("64qam", each - 1.5) for each in sinrs_db[::2]])


def test_a_steady_signal_is_said_to_have_no_fault():
    status = heard(burst("64qam", "2/3", 12000), 20)[1]
    assert (status.slips, status.fading_db, status.doppler_spread) == (0, 0, 0)
    assert status.distortion_db == status.transmitter_image_db == -math.inf


@pytest.mark.parametrize(
    "mode, esn0_db, lost",
    [
        ((), 3, 1),
        ((), 2, 4),
        ((), 0, 34),
        ((), 3, 128),
        ((), 3, 701),
        (("64qam", "2/3", 20000), 17, 1),
        (("16qam", "1/2", 12000), 9, 190),
    ],
)
def test_a_slip_costs_only_the_symbols_near_it(mode, esn0_db, lost):
    wave, bits, sent = burst(*mode)
    samples = impair(sent, wave, impairments(esn0_db))
    places = np.array([9000, 20_000, 41_000]) * 4
    whole = demodulated(wave, samples)[0]

    llrs, status = demodulated(wave, np.delete(samples, places[:, None] + np.arange(lost)))

    assert (status.slips, status.lock_losses) == (3, 0)
    assert status.slipped_samples == pytest.approx(3 * lost, abs=1)
    spoiled_symbols = (1 - information(llrs, bits) / information(whole, bits)) * len(sent) / 4
    assert spoiled_symbols < 3 * (900 + lost)


@pytest.mark.parametrize("esn0_db", [17, 30, 50])
def test_an_amplifier_is_undone(esn0_db):
    sent, changes = (
        burst("64qam", "2/3", 12000),
        {"amplifier_back_off_db": 4, "amplifier_phase_deg": 8},
    )
    wave, _, samples = sent
    output = amplified(samples, wave.rms, Impairments(**changes))
    kept_db = 20 * math.log10(np.linalg.norm(output) / np.linalg.norm(samples))
    added = output / (np.vdot(samples, output) / np.vdot(samples, samples)) - samples
    spectrum = np.fft.fft(added) * frequency_response(
        np.fft.fftfreq(len(added), 1 / wave.sps), 0.35
    )
    distortion_db = 10 * math.log10(np.var(np.fft.ifft(spectrum)) / np.var(samples))
    found, status = heard(sent, esn0_db, **changes)
    assert found > min(capacity("64qam", esn0_db + kept_db - 0.7), 0.999)
    assert status.distortion_db == pytest.approx(distortion_db, abs=4 if esn0_db < 20 else 1)


@pytest.mark.parametrize("esn0_db", [23, 40])
def test_a_transmitters_image_is_undone(esn0_db):
    found, status = heard(burst("256qam", "4/5", 16000), esn0_db, tx_image_db=-18, tx_image_deg=70)
    assert found > min(capacity("256qam", esn0_db - 0.6), 0.999)
    assert status.transmitter_image_db == pytest.approx(-18, abs=0.5)


@pytest.mark.parametrize("name", ["qpsk", "8psk", "64qam"])
def test_points_are_drawn_from_their_posterior(name):
    constellation, ones = CONSTELLATIONS[name], np.ones(1 << 14, np.float32)
    received = NoisySymbols(ones * np.complex64(0.3 - 0.5j), ones * np.complex64(1j), 3 * ones)
    drawn = constellation.draw(received, np.random.default_rng(1))
    means, variances = constellation.decide_softly(received, 0j * ones)
    assert (drawn.mean(), drawn.var()) == pytest.approx((means[0], variances[0]), abs=0.02)


def test_an_outlier_in_a_strong_signal_spoils_no_other_extrinsic_symbol():
    constellation = CONSTELLATIONS["64qam"]
    sent = np.random.default_rng(1).choice(constellation.points, 4096)
    symbols, ones = sent.copy(), np.ones(len(sent), np.float32)
    symbols[::100] += np.diff(np.unique(sent.real))[0] / 2
    precision = np.where(np.arange(len(sent)) < 64, 250, 2000).astype(np.float32)
    extrinsic = constellation.extrinsic(NoisySymbols(symbols, ones + 0j, precision), 0 * sent)
    assert np.abs(extrinsic - sent)[1:64].max() < 0.01


@pytest.mark.parametrize(
    "mode, esn0_db, ppm", [((), -1, 1000), ((), -1, -1000), (("bpsk", "1/5", 400), -6, 900)]
)
def test_clocks_may_be_far_apart(mode, esn0_db, ppm):
    found, status = heard(burst(*mode), esn0_db, clock_error_ppm=ppm)
    assert found > 0.96 * heard(burst(*mode), esn0_db)[0]
    assert (status.clock_error_ppm, status.slips) == (pytest.approx(ppm, abs=5), 0)


@pytest.mark.parametrize("seed", range(3))
def test_bpsk_follows_a_carrier_in_steps(seed):
    steps = {"frequency_step": 10 / 1600, "step_symbols": 11_000}
    assert heard(burst("bpsk", "1/3", 1500), 2, seed, **steps)[0] > capacity("bpsk", 1.7)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("hz_per_s, size", [(-5, 2000), (33, 200), (-112, 200)])
def test_a_fast_sweep_is_followed(hz_per_s, size, swapped):
    drift = hz_per_s / 1200**2
    sweep = {"frequency_drift": drift, "frequency_offset": -math.copysign(0.45, drift)}
    found, status = heard(burst("bpsk", "1/3", size), 2, iq_swapped=swapped, **sweep)
    assert found > capacity("bpsk", 1.6)
    assert status.frequency_drift == pytest.approx(-drift if swapped else drift, rel=0.02)


def test_weak_bpsk_at_the_centre_is_not_taken_for_an_image():
    wave, bits, sent = burst("bpsk", "1/5", 400)
    llrs, status = demodulated(wave, impair(sent, wave, Impairments(-3)))
    assert (status.esn0_db, status.iq_imbalance_db) == (pytest.approx(-3, abs=0.4), 0)
    assert information(llrs, bits) > capacity("bpsk", -3.2)


@pytest.mark.parametrize("frames, spread, esn0_db, seed", [(1, 6e-4, 2.5, 2), (4, 7.5e-4, 2.2, 1)])
def test_a_failed_block_is_saved_by_a_second_try(frames, spread, esn0_db, seed):
    wave, _, sent = burst("qpsk", "1/3", 2500, frames)
    fading = impairments(esn0_db, paths=((0, 1), (2.2, 1)), path_doppler_spread=spread)
    samples, data = impair(sent, wave, fading, seed), np.random.default_rng(1).bytes(2500)
    decoder = sbcc.FramedDecoder(sbcc.Code(), true_llrs=True)
    decoder.push(demodulated(wave, samples)[0])
    decoder.finish()
    assert decoder.summary.failed_blocks > 0

    receiver = Receiver()
    assert receiver.push(samples).data + receiver.finish().data == data


def test_a_second_try_that_misses_the_channel_costs_no_block(monkeypatch):
    wave, _, sent = burst(size=20_000)
    frames = np.arange(len(sent)) / (wave.sps * wave.frame_symbols)
    fade = 1 - 0.85 * np.exp(-(((frames - 10) / 4) ** 2))
    air = impairments(10, paths=((0, 1), (2.5, 0.5j), (6, 0.25)))
    samples, noise = impair(sent * fade, wave, air), np.random.default_rng(1)
    tries = []

    def failed_blocks(tracker):
        monkeypatch.setattr(slot, "track_paths", tracker)
        receiver = Receiver()
        receiver.push(samples)
        receiver.finish()
        return receiver.summary.failed_blocks

    def misses(phases, weights, known, constellation, roll_off, priors=None):
        if priors is None:
            return None
        tries.append(priors)
        lost = noise.permuted(phases, axis=1) + 0.3 * phases
        return track_paths(lost, weights, known, constellation, roll_off, 0 * priors)

    assert failed_blocks(misses) == failed_blocks(lambda *_: None) > 0
    assert tries


def test_fading_that_looks_like_a_sweep_costs_no_slot():
    wave, bits, sent = burst("16qam", "2/3", 4000)
    for seed in range(6):
        fading = impairments(18, doppler_spread=1e-3)
        assert information(demodulated(wave, impair(sent, wave, fading, seed))[0], bits) > 0.7
