# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator on arrays, judged by its soft bits."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from gnuradio.sbcc.modem import MODULATIONS, Demodulator, Impairments, Waveform, impair
from modem_signals import (
    FRAME_BITS,
    LONG_FRAME_BITS,
    SHORT_FRAME_BITS,
    SPECIFIED_DB,
    burst,
    demodulate,
    effective_esn0_db,
    frames_heard,
)

WAVE = Waveform(FRAME_BITS)
FRAME_SAMPLES = 4 * WAVE.frame_symbols


def heard(wave=WAVE, frames=6, seed=0, **changes):
    bits, samples = burst(wave, frames, seed)
    impairments = Impairments.drawn(SPECIFIED_DB[wave.modulation], seed)
    impairments = dataclasses.replace(impairments, **{"delay_symbols": 3.3, **changes})
    return bits, impair(samples, wave, impairments, seed)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize(
    "frame_bits, frames, sps",
    [
        (FRAME_BITS, 12, 4),
        (FRAME_BITS, 12, 2),
        (FRAME_BITS, 12, 6.144),
        (SHORT_FRAME_BITS, 40, 4),
        (LONG_FRAME_BITS, 2, 2.4),
    ],
)
def test_loses_under_a_tenth_of_a_decibel_with_every_impairment(
    modulation, frame_bits, frames, sps
):
    wave = Waveform(frame_bits, modulation, sps)
    impairments = Impairments.drawn(SPECIFIED_DB[modulation], seed=int(sps))
    bits, samples = burst(wave, frames)

    soft, status = demodulate(wave, impair(samples, wave, impairments))

    assert effective_esn0_db(wave, soft, bits) == pytest.approx(impairments.esn0_db, abs=0.1)
    assert status.esn0_db == pytest.approx(impairments.esn0_db, abs=0.6)
    drifted = impairments.frequency_drift * frames * wave.frame_symbols
    assert status.frequency_offset == pytest.approx(
        impairments.frequency_offset + drifted, abs=1e-4
    )
    assert status.clock_error_ppm == pytest.approx(impairments.clock_error_ppm, abs=40)
    assert (status.frames, status.lock_losses, status.cut_short) == (frames, 0, False)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("frame_bits", [1, 769, 32513])
@pytest.mark.parametrize("sps", [2, 31.25])
def test_a_burst_comes_out_with_no_sample_after_it(modulation, frame_bits, sps):
    wave = Waveform(frame_bits, modulation, sps)
    bits, samples = burst(wave, 1)
    demodulator = Demodulator(wave)
    for _ in range(3):
        # A filter on the way keeps a few samples back.
        soft = demodulator.push(samples[: -int(32 * sps)])
        np.testing.assert_array_equal(soft > 0, bits[0])
    assert demodulator.status.lock_losses == 0


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_soft_bits_do_not_depend_on_chunks(chunk):
    wave = Waveform(1152, sps=2.5)
    samples = np.delete(heard(wave, 12, esn0_db=3)[1], slice(6000, 6500))
    expected, status = demodulate(wave, samples)
    assert len(expected) >= 10

    demodulator = Demodulator(wave)
    parts = [demodulator.push(samples[at : at + chunk]) for at in range(0, len(samples), chunk)]

    np.testing.assert_array_equal(np.concatenate([*parts, demodulator.finish()]), expected.ravel())
    assert demodulator.status == status


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("swap", [np.conj, lambda samples: 1j * samples.conj()])
def test_swapped_i_and_q_under_a_dc_spike(modulation, swap):
    wave = Waveform(FRAME_BITS, modulation)
    bits, samples = heard(wave, gain_db=0, frequency_offset=0.05)
    samples = swap(samples) + wave.rms * 10 ** (30 / 20) * np.exp(1j)
    samples[100_000:100_050] = np.nan

    soft, status = demodulate(wave, samples)

    assert effective_esn0_db(wave, soft, bits) > SPECIFIED_DB[modulation] - 0.12
    assert status.swapped == (modulation == "qpsk")
    assert status.frequency_offset == pytest.approx(-0.05, abs=1e-3)


@pytest.mark.parametrize("gain_db", [-160, 200])
def test_any_level(gain_db):
    bits, samples = heard(frames=2, gain_db=gain_db, esn0_db=20)
    soft, status = demodulate(WAVE, samples)
    np.testing.assert_array_equal(soft > 0, bits)
    assert np.abs(soft).mean() == pytest.approx(2 * 10 ** (20 / 10), rel=0.05)
    assert status.level_db == pytest.approx(gain_db + 20 * np.log10(WAVE.rms), abs=0.4)


@pytest.mark.parametrize("filler", [None, 0, np.nan, np.inf, 3e38, 1e9])
@pytest.mark.parametrize("at, spoiled", [(2.5, {2}), (2.9, {2, 3})])
def test_10000_bad_samples_spoil_only_their_frames(filler, at, spoiled):
    bits, samples = heard()
    bad = slice(int(at * FRAME_SAMPLES), int(at * FRAME_SAMPLES) + 10_000)
    if filler is None:
        samples = np.delete(samples, bad)
    else:
        samples[bad] = filler

    soft, _ = demodulate(WAVE, samples)

    assert np.isfinite(soft).all()
    assert [n for n in frames_heard(soft, bits) if n not in spoiled] == sorted(
        {*range(6)} - spoiled
    )


@pytest.mark.parametrize("lost", [1, 2, 4, 8, 64, 128, 512, FRAME_SAMPLES - 64])
def test_a_strong_signal_does_not_hold_lock_on_a_sidelobe(lost):
    bits, samples = heard(frames=7, esn0_db=30)
    soft, _ = demodulate(WAVE, np.delete(samples, slice(70_000, 70_000 + lost)))
    assert frames_heard(soft, bits, agreement=1)[-4:] == [3, 4, 5, 6]


def test_a_frame_whose_marker_is_wiped_out_is_still_heard():
    bits, samples = heard()
    samples[2 * FRAME_SAMPLES : 2 * FRAME_SAMPLES + 560] = 0
    soft, status = demodulate(WAVE, samples)
    assert frames_heard(soft, bits) == list(range(6))
    assert status.lock_losses == 0


def test_a_long_frame_keeps_its_place_through_a_fade():
    wave = Waveform(LONG_FRAME_BITS, sps=2)
    bits, samples = heard(wave, frames=2, esn0_db=20)
    samples[2 * wave.slot_symbols : 7 * wave.slot_symbols] = 0

    soft, status = demodulate(wave, samples)

    after = 4 * wave.slot_bits
    np.testing.assert_array_equal(soft.ravel()[after:] > 0, bits.ravel()[after:])
    assert not soft[0, wave.slot_bits : 3 * wave.slot_bits].any()
    assert status.lock_losses == 1


@pytest.mark.parametrize("filler", [0, np.nan, np.inf])
def test_a_second_burst_owes_nothing_to_the_first(filler):
    first, second = heard(frames=2, seed=1, gain_db=30), heard(frames=2, seed=2, gain_db=-30)
    gap = np.full(123_456, filler, np.complex64)

    soft, status = demodulate(WAVE, np.concatenate([gap, first[1], gap, second[1].conj()]))

    assert frames_heard(soft, np.vstack([first[0], second[0]])) == [0, 1, 2, 3]
    assert (status.frames, status.lock_losses) == (4, 0)


def test_starts_anywhere_and_gives_what_it_has_of_a_cut_frame():
    bits, samples = heard(esn0_db=15)
    soft, status = demodulate(WAVE, samples[12345 : int(4.6 * FRAME_SAMPLES)])

    np.testing.assert_array_equal(soft[:3] > 0, bits[1:4])
    half = FRAME_BITS // 2
    np.testing.assert_array_equal(soft[3, :half] > 0, bits[4, :half])
    assert not soft[3, -half // 2 :].any()
    assert status.cut_short
    assert (status.lock_losses, status.samples) == (0, int(4.6 * FRAME_SAMPLES) - 12345)


def test_follows_doppler():
    bits, samples = heard(frames=12, frequency_drift=1.5e-8)
    soft, _ = demodulate(WAVE, samples)
    assert effective_esn0_db(WAVE, soft[6:], bits[6:]) > SPECIFIED_DB["qpsk"] - 0.1


def test_locks_again_after_a_step_in_frequency():
    bits, samples = heard(frames=8, esn0_db=10, frequency_offset=0)
    for step in 2e-4, 1e-3, 0.004, 0.0078, 0.05:
        stepped = samples.copy()
        stepped[120_000:] *= np.exp(2j * np.pi * step / 4 * np.arange(len(samples) - 120_000))
        soft, _ = demodulate(WAVE, stepped)
        assert frames_heard(soft, bits, agreement=0.99)[-4:] == [4, 5, 6, 7], step


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("kind", ["noise", "tone", "constant", "other modulation"])
def test_gives_nothing_without_its_signal(modulation, kind):
    wave, count = Waveform(FRAME_BITS, modulation), 1_000_000
    other = Waveform(FRAME_BITS, "bpsk" if modulation == "qpsk" else "qpsk")
    samples = {
        "noise": lambda: impair(np.zeros(count, np.complex64), wave, Impairments(0)),
        "tone": lambda: np.exp(0.05j * np.arange(count)),
        "constant": lambda: np.full(count, 0.3 + 0.1j),
        "other modulation": lambda: burst(other, 5)[1],
    }[kind]()
    reports = []
    demodulator = Demodulator(wave, lambda status, symbols: reports.append(status))

    assert len(demodulator.push(samples)) + len(demodulator.finish()) == 0
    assert reports and not any(status.locked for status in reports)


def test_memory_is_flat():
    samples = heard(frames=3)[1]
    demodulator = Demodulator(WAVE)
    tracemalloc.start()
    peaks = []
    for repeats in 2, 20:
        for _ in range(repeats):
            demodulator.push(samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert demodulator.status.frames == 66
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("step_db", [-30, 10])
@pytest.mark.parametrize("at", [1.3, 1.7])
def test_follows_a_step_in_gain(step_db, at):
    bits, samples = heard(frames=3)
    samples[int(at * FRAME_SAMPLES) :] *= 10 ** (step_db / 20)
    soft, _ = demodulate(WAVE, samples)
    assert effective_esn0_db(WAVE, soft[1], bits[1]) > SPECIFIED_DB["qpsk"] - 0.3


@pytest.mark.parametrize("noise_db", [-20, 15])
def test_a_fade_or_interference_is_erased(noise_db):
    bits, samples = heard(frames=3, esn0_db=15, gain_db=0)
    noise = impair(np.zeros(20_000, np.complex64), WAVE, Impairments(-noise_db))
    samples[60_000:80_000] = noise[:20_000]

    soft, _ = demodulate(WAVE, samples)

    assert soft[1, 5500:14500].std() < 0.2 * soft[0].std()
    heard_part = np.r_[:4500, 15500:FRAME_BITS]
    assert effective_esn0_db(WAVE, soft[1, heard_part], bits[1, heard_part]) > 14


@pytest.mark.parametrize(
    "sent_bits, our_bits", [(FRAME_BITS, 16384), (SHORT_FRAME_BITS, FRAME_BITS), (FRAME_BITS, 6528)]
)
def test_names_a_signal_with_other_frames_until_the_right_one_comes(sent_bits, our_bits):
    sent, ours = Waveform(sent_bits), Waveform(our_bits)
    demodulator = Demodulator(ours)
    demodulator.push(heard(sent, frames=10)[1])
    length = int(demodulator.status.mismatch.split()[4])
    assert length == pytest.approx(sent.frame_symbols, abs=1)
    demodulator.push(heard(ours, frames=3)[1])
    assert demodulator.status.mismatch == ""


def test_a_beacon_is_no_mismatch():
    reports = []
    Demodulator(WAVE, lambda status, symbols: reports.append(status)).push(
        np.tile(heard(frames=1)[1], 6)
    )
    assert reports[-1].frames == 6
    assert not any(status.mismatch for status in reports)


@pytest.mark.parametrize("offset", [0, 0.23125])
@pytest.mark.parametrize("value", [0.6 / 128 * (1 + 1j), 0.3 + 0.1j])
def test_a_constant_input_holds_no_tones(value, offset):
    """Such is the silence of a file of unsigned bytes."""
    demodulator = Demodulator(Waveform(FRAME_BITS, "qpsk", 4, offset))
    demodulator.push(np.full(300_000, value, np.complex64))
    assert (demodulator.status.tones, demodulator.status.mismatch) == ((), "")
