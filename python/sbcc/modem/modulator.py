# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded bits to samples."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complexes, oscillator
from .layout import GUARD_SYMBOLS
from .pulse import HALF_SPAN_SYMBOLS, ResamplingFilter
from .waveform import Waveform


class Modulator:
    """Turns bits into bursts of samples, a whole frame at a time.

    >>> modulator = Modulator(Waveform(2000))
    >>> samples = np.concatenate([modulator.push(np.ones(4000)), modulator.end_burst()])
    >>> len(samples), bool(np.abs(samples).max() <= 0.8)
    (10520, True)
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._filter = ResamplingFilter.shaping(waveform.rms)
        self._bits = np.zeros(0, np.uint8)
        self._start_burst()

    def push(self, bits: ArrayLike) -> Complexes:
        """Takes any number of bits, one an item (not 0 is 1), and gives the samples now due."""
        size = self._waveform.frame_bits
        self._bits = np.concatenate([self._bits, np.ravel(bits) != 0])
        whole = len(self._bits) // size * size
        frames, self._bits = self._bits[:whole].reshape(-1, size), self._bits[whole:]
        samples = [self._shape(self._waveform.frame(frame)) for frame in frames]
        return np.concatenate(samples) if samples else np.zeros(0, np.complex64)

    def end_burst(self) -> Complexes:
        """Gives the rest of the burst, from which a receiver can demodulate its last frame.

        Silence of any length may follow. An unfinished frame is filled up with zeros.
        """
        samples = self.push(np.zeros(-len(self._bits) % self._waveform.frame_bits, np.uint8))
        if not self._samples_sent:
            return samples
        silence = np.zeros(GUARD_SYMBOLS + self._filter.reach, np.complex64)
        ending = self._shape(np.concatenate([self._waveform.superframe.end_marker, silence]))
        self._start_burst()
        return np.concatenate([samples, ending])

    def _start_burst(self) -> None:
        self._samples_sent = 0
        # Times count symbols from the burst's first sample, where the first pulse begins.
        self._held_from = -self._filter.reach
        self._held = np.zeros((2, self._filter.reach + HALF_SPAN_SYMBOLS), np.float32)

    def _shape(self, symbols: Complexes) -> Complexes:
        sps, reach = self._waveform.sps, self._filter.reach
        planes = np.hstack([self._held, [symbols.real, symbols.imag]])
        end = self._held_from + planes.shape[1]
        count = math.ceil((end - reach) * sps) - self._samples_sent
        samples = self._filter.at(
            planes, self._samples_sent / sps - self._held_from, 1 / sps, count
        )
        if offset := self._waveform.offset:
            samples *= oscillator(
                offset * np.arange(self._samples_sent, self._samples_sent + count)
            )
        self._samples_sent += count
        self._held, self._held_from = planes[:, -2 * reach :], end - 2 * reach
        return samples
