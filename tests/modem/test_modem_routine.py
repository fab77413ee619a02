# SPDX-License-Identifier: GPL-3.0-or-later
"""Routine slots, against the same slots when each is estimated in full."""

import dataclasses
import functools
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import _core
from gnuradio.sbcc.modem import Demodulator, Impairments, Modulator, Waveform, impair
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols
from gnuradio.sbcc.modem.demodulation import learning, routine, slot
from gnuradio.sbcc.modem.demodulation.equalizer import Equalizer
from gnuradio.sbcc.modem.demodulation.front_end import FrontEnd
from gnuradio.sbcc.modem.demodulation.multipath import Multipath
from modem_signals import information


@functools.cache
def burst(modulation, rate, sps=4, slots=12):
    """Its slots have about 12,000 symbols."""
    code = sbcc.Code(4096, rate)
    wave = Waveform.for_code(code, modulation, sps, format_version=2)
    encoder, modulator = (
        sbcc.FramedEncoder(code, format_version=2, stream_id=1),
        Modulator(wave, low_latency=True),
    )
    encoder.write(
        np.random.default_rng(1).bytes(
            int(slots * 12_000 * wave.bits_per_symbol * Fraction(rate) / 8)
        )
    )
    encoder.finish()
    bits = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    return wave, bits, np.r_[modulator.push(bits), modulator.end_burst(), np.zeros(4000, "c8")]


def impaired(sent, esn0_db, **changes):
    impairments = dataclasses.replace(Impairments.drawn(esn0_db, 2), **changes)
    return impair(sent[2], sent[0], impairments, 2)


@pytest.fixture
def hear(monkeypatch):
    """Gives the information, the last status, and for each slot whether it was routine."""
    quick, demodulate, kinds = slot.SlotDemodulator._routine, slot.SlotDemodulator.demodulate, []

    def counted(*arguments):
        kinds.append(False)
        return demodulate(*arguments)

    def noted(*arguments):
        kinds[-1] = bool(result := quick(*arguments))
        return result

    monkeypatch.setattr(slot.SlotDemodulator, "demodulate", counted)
    monkeypatch.setattr(slot.SlotDemodulator, "_routine", noted)

    def run(sent, samples, in_full=False):
        kinds.clear()
        with monkeypatch.context() as patch:
            if in_full:
                patch.setattr(learning, "_LONGEST_ESTIMATE_SYMBOLS", 0)
                patch.setattr(learning, "design_filter", lambda *_: None)
            demodulator = Demodulator(sent[0])
            llrs = np.r_[demodulator.push(samples), demodulator.finish()]
        return information(llrs, sent[1]), demodulator.status, list(kinds)

    return run


@pytest.mark.parametrize(
    "mode, esn0_db, changes",
    [
        (("qpsk", "1/3"), -1.3, {}),
        (("qpsk", "1/3", 16), -1.3, {}),
        (("bpsk", "1/2", 2.3), -2, {}),
        (("64qam", "2/3"), 14.5, {"phase_noise_deg": 0.03}),
        (("qpsk", "1/2"), 3, {"paths": ((0, 1), (1.4, 0.5j)), "iq_swapped": True}),
    ],
)
def test_routine_slots_lose_nothing(hear, mode, esn0_db, changes):
    sent = burst(*mode)
    samples = impaired(sent, esn0_db, **changes)
    (found, status, kinds), (best, expected, _) = hear(sent, samples), hear(sent, samples, True)
    assert np.mean(kinds) >= 0.5
    assert found > best - 0.002
    assert status.esn0_db == pytest.approx(expected.esn0_db, abs=0.2)


@pytest.mark.parametrize("esn0_db, is_routine", [(6, True), (-0.5, False)])
def test_bursts_of_noise_are_routine_only_with_information_to_spare(hear, esn0_db, is_routine):
    sent = burst("qpsk", "1/3")
    samples = impaired(sent, esn0_db, impulse_db=15, impulse_share=0.1, impulse_symbols=100)
    (found, status, kinds), (best, expected, _) = hear(sent, samples), hear(sent, samples, True)
    assert np.mean(kinds) >= 0.5 if is_routine else not any(kinds)
    assert found > best - 0.01
    assert status.blanked_share == pytest.approx(expected.blanked_share, abs=0.03)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + np.abs(x).mean() * np.exp(0.2j * np.arange(len(x))),
        lambda x: x + 0.5 * np.roll(x, 9),
        lambda x: x * np.exp(2j * np.sin(np.arange(len(x)) / 3000)),
        lambda x: np.roll(x, -1),
        lambda x: np.where(np.arange(len(x)) // 3000 == 2, np.nan, x),
    ],
    ids=["tone", "echo", "fading", "slip", "gap"],
)
def test_a_change_between_two_estimates_is_noticed(hear, change):
    sent = burst("qpsk", "2/3")
    samples = impaired(sent, 4)
    kinds = hear(sent, samples)[2]
    assert kinds[8]
    first = round(8.2 / len(kinds) * len(samples))
    samples[first:] = change(samples[first:])
    assert hear(sent, samples)[0] > hear(sent, samples, True)[0] - 0.003


@pytest.mark.parametrize("mode, esn0_db", [(("qpsk", "1/3"), 0), (("64qam", "2/3"), 15)])
@pytest.mark.parametrize("delay, echo", [(-0.03, 0), (0.05, 0), (0, 0.2j)])
def test_a_check_measures_the_delay_and_notices_an_echo(mode, esn0_db, delay, echo):
    generator, constellation = np.random.default_rng(1), CONSTELLATIONS[mode[0]]
    count, noise = 1 << 15, 10 ** (-esn0_db / 10)
    equalizer = Equalizer(Multipath.single(0.35), np.full(256, 2 * noise))
    times = np.arange(-20, 21) - delay
    pulse = np.sinc(times) * np.cos(0.35 * np.pi * times) / (1 - (0.7 * times) ** 2)
    symbols = np.convolve(generator.choice(constellation.points, count), pulse, "same")
    symbols += echo * np.roll(symbols, 5)
    symbols += generator.normal(0, (noise / 2) ** 0.5, 2 * count).view(complex)
    ones = np.ones(count, np.complex64)
    received = NoisySymbols(symbols.astype(np.complex64), ones, ones.real / noise)
    measured = routine.measure_delay(received, 0 * ones, constellation, equalizer)
    assert measured == (None if echo else pytest.approx(delay, abs=0.015))


def test_a_steady_channel_needs_only_two_full_estimates(hear):
    sent = burst("qpsk", "1/2", slots=40)
    samples = impaired(sent, 1.5)
    (found, _, kinds), (best, _, _) = hear(sent, samples), hear(sent, samples, True)
    assert kinds.count(False) <= 3  # the last slot is shorter
    assert found > best - 0.002


def test_the_mean_of_a_short_slot_s_data_is_not_taken_for_dc():
    generator, front_end = np.random.default_rng(1), FrontEnd(Waveform(2000), 0.66, 0.95, True)
    slots = generator.choice([1, 1j, -1, -1j], (60, 500)).repeat(4, axis=1).astype(np.complex64)
    dcs = np.repeat([0.02, 0.5j], 30).astype(np.complex64)
    errors = [
        front_end.shift(x + dc, 0, 0).mixing.dc - dc for x, dc in zip(slots, dcs, strict=True)
    ]
    assert np.abs(errors[30]) < 0.1
    assert np.mean(np.abs(errors[15:30] + errors[45:]) ** 2) < 0.15 / 500


def test_llrs_go_from_the_data_symbols_to_the_bits_that_are_sent():
    known, implied = [1, 0, 0, 1j, 0, 0, 0, 1], [8, 0, 0, 0, -8, 0, 0, 0, 0]
    llr_map = _core.LlrMap(known, 2, [0, 1, 0, 0, 1, 0, 0, 0, 0, 0], implied)
    llrs = llr_map.to_frames(np.arange(16))
    assert llrs.tolist() == [0, 2, -3, 4, 0, 5, -8, 9, 10]
    assert llr_map.to_symbols(llrs).tolist() == [0, 0, 2, 3, 4, 5, 0, 0, 8, 9, 10, 0, 0, 0, 0, 0]
    with pytest.raises(ValueError, match="need"):
        llr_map.to_frames(np.arange(15))


def test_distortion_that_qpsk_has_ignored_is_cancelled_for_a_denser_mode():
    data, parts = np.random.default_rng(1).bytes(24_000), []
    sender = sbcc.phy.Transmitter(format_version=3, back_off_db=9, low_latency=True, stream_id=1)
    sender.write(data[:9000])
    parts.append(sender.take())
    sender.set_mode("256qam", "4/5")
    sender.write(data[9000:])
    sender.finish()
    samples = np.concatenate([*parts, sender.take()])
    seen = {}
    receiver = sbcc.phy.Receiver(
        observer=lambda status, _: seen.update({status.modulation: status})
    )
    amplified = samples / (1 + np.abs(samples / 0.45) ** 4) ** 0.25
    assert receiver.push(amplified).data + receiver.finish().data == data
    assert seen["qpsk"].distortion_db == -np.inf < seen["256qam"].distortion_db
