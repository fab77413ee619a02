# SPDX-License-Identifier: GPL-3.0-or-later
"""What the modulator sends."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pytest
from gnuradio.filter import firdes
from gnuradio.sbcc.modem import MODULATIONS, Modulator, Waveform
from modem_signals import FRAME_BITS, burst, demodulate


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("sps", [2, 4, 9.6])
def test_peak_level_and_spectrum(modulation, sps):
    wave = Waveform(FRAME_BITS, modulation, sps)
    samples = burst(wave, 4)[1]
    assert 0.75 < np.abs(samples).max() <= 0.8
    assert samples.std() == pytest.approx(wave.rms, rel=0.01)
    spectrum = np.abs(np.fft.fft(samples)) ** 2
    outside = np.abs(np.fft.fftfreq(len(samples)) * sps) > 0.75
    assert spectrum[outside].sum() / spectrum.sum() < 10 ** (-47 / 10)


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_samples_do_not_depend_on_chunks(chunk):
    wave = Waveform(1501, sps=2.4)
    bits, expected = burst(wave, 3)
    modulator = Modulator(wave)
    for _ in range(2):
        parts = [modulator.push(bits.ravel()[at : at + chunk]) for at in range(0, bits.size, chunk)]
        np.testing.assert_array_equal(np.concatenate([*parts, modulator.end_burst()]), expected)


def test_no_bits_make_no_burst():
    assert len(Modulator(Waveform(1000)).end_burst()) == 0


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((1000, "8psk"), "modulation must be 'bpsk' or 'qpsk', not '8psk'"),
        ((1000, "qpsk", 1.5), "sps must be a number from 2 to 1,000,000, not 1.5"),
        ((1000, "qpsk", 1e9), "sps must be"),
        ((1000, "qpsk", float("nan")), "sps must be"),
        ((1000, "qpsk", "4"), "sps must be"),
        ((0,), "frame_bits must be"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Waveform(*arguments)


def white(name, count):
    digest = hashlib.shake_128(b"sbcc waveform 1 " + name).digest(count)
    return [byte >> (7 - place) & 1 for byte in digest for place in range(8)][:count]


def specified_symbols(frames, m):
    """docs/waveform.md, line by line."""

    def symbols(bits):
        values = [2 * int(bit) - 1 for bit in bits]
        pairs = zip(values[::2], values[1::2], strict=False)
        return values if m == 1 else [complex(*pair) / math.sqrt(2) for pair in pairs]

    slots = math.ceil(len(frames[0]) / 32512)
    needed = math.ceil(len(frames[0]) / (slots * m))
    size = next((size for size in (128, 64, 32) if math.ceil(needed / (size - 1)) >= 48), 16)
    cells = math.ceil(needed / (size - 1))
    slot_bits = cells * (size - 1) * m
    copy = {1: "00100101111001110011010101011000", 2: "01111000010011100101011101101111"}[m]
    start = [sign * symbol for sign in (1, -1, 1, 1, 1, 1, -1, -1) for symbol in symbols(copy)]
    plain = symbols(white(b"marker", 256))

    sent = []
    for frame in frames:
        padded = [*frame] + [0] * (slots * slot_bits - len(frame))
        for slot in range(slots):
            sent += plain if slot else start
            scrambler = white(b"scrambler", slot_bits)
            data = symbols(padded[slot * slot_bits + n] ^ scrambler[n] for n in range(slot_bits))
            for cell, pilot in enumerate(symbols(white(b"pilots", cells * m))):
                own = data[cell * (size - 1) : (cell + 1) * (size - 1)]
                sent += [*own[: size // 2], pilot, *own[size // 2 :]]
    return np.array(sent + plain)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("frame_bits", [401, 6528, FRAME_BITS, 32513])
def test_the_modulator_follows_the_specification(modulation, frame_bits):
    wave = Waveform(frame_bits, modulation, sps=4)
    bits, samples = burst(wave, 2)
    symbols = specified_symbols(bits.tolist(), wave.bits_per_symbol)
    impulses = np.zeros(4 * (len(symbols) + 96 + 6), complex)
    impulses[: 4 * len(symbols) : 4] = symbols
    pulse = np.array(firdes.root_raised_cosine(1, 4, 1, 0.35, 47))
    pulse *= wave.rms * 2 / np.linalg.norm(pulse)

    expected = np.convolve(impulses, [0, *pulse])[: len(impulses)]

    np.testing.assert_allclose(samples, expected, atol=1e-4)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_pinned_sample(modulation):
    pinned = np.fromfile(
        Path(__file__).parents[1] / f"samples/waveform-v1-{modulation}.cf32", "<c8"
    )
    wave = Waveform(400, modulation, sps=2)
    bits = np.unpackbits(np.arange(100, dtype=np.uint8))
    modulator = Modulator(wave)

    samples = np.concatenate([modulator.push(bits), modulator.end_burst()])

    np.testing.assert_allclose(samples, pinned, atol=1e-5)
    np.testing.assert_array_equal(demodulate(wave, pinned)[0].ravel() > 0, bits)
