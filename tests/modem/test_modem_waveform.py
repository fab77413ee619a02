# SPDX-License-Identifier: GPL-3.0-or-later
"""What the modulator sends."""

import numpy as np
import pytest
from gnuradio.sbcc.modem import MODULATIONS, Modulator, Waveform
from modem_signals import FRAME_BITS, burst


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
        ((1000, "qpsk", 1.5), "sps must be a number from 2 to 256, not 1.5"),
        ((1000, "qpsk", 1e9), "sps must be"),
        ((1000, "qpsk", float("nan")), "sps must be"),
        ((1000, "qpsk", "4"), "sps must be"),
        ((0,), "frame_bits must be"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Waveform(*arguments)
