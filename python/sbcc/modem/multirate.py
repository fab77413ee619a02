# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages between a radio's sample rate and the modem's, for signals that are very narrow.

With them, the memory and all work but one short filter count in symbols, whatever the sample rate.
Up to `MOST_DIRECT_SPS` they pass the samples on as they are.
"""

import copy
import math

import numpy as np

from .. import _core
from .arrays import Complexes, oscillator
from .pulse import Mixing, ResamplingFilter
from .waveform import PEAK_LIMIT, Waveform

MOST_DIRECT_SPS = 256

_LEAST_INNER_SPS = 32
# In cycles a symbol. The passband leaves room for a carrier that drifts far.
_PASSBAND, _STOPBAND = 8.0, 24.0
# A signal this near the centre is not moved, so that the front end still finds the DC and image.
_NEAR_CENTRE = 4.0
_PIECE_SAMPLES = 1 << 17
_INTERPOLATOR_PHASES = 1024
_NO_SAMPLES = np.zeros(0, np.complex64)


class _Stage:
    """`inner` is the waveform at the modem's rate, which is `factor` times lower."""

    def __init__(self, waveform: Waveform, near_centre: float) -> None:
        is_direct = waveform.sps <= MOST_DIRECT_SPS
        self.factor = 1 if is_direct else int(waveform.sps // _LEAST_INNER_SPS)
        is_moved = not is_direct and abs(waveform.offset) * waveform.sps >= near_centre
        #: The part of the waveform's offset that this stage makes or removes.
        self.offset = waveform.offset if is_moved else 0.0
        self.inner = copy.copy(waveform)
        self.inner.sps /= self.factor
        self.inner.offset = (waveform.offset - self.offset) * self.factor
        self._cycles = 0.0


class Interpolator(_Stage):
    """A sender's last stage. It keeps the modulator's samples, and raises their rate as asked.

    >>> stage = Interpolator(Waveform(2000, sps=16_000))
    >>> stage.write(np.ones(10, np.complex64))
    >>> stage.inner.sps, len(stage.read(1200)), stage.waiting
    (32.0, 1200, 3800)
    """

    def __init__(self, waveform: Waveform) -> None:
        super().__init__(waveform, 0)
        #: How many samples can be read.
        self.waiting = 0
        self._held, self._history = _NO_SAMPLES, 0
        if self.factor > 1:
            self._filter = ResamplingFilter.low_pass(
                _LEAST_INNER_SPS, _PASSBAND, _STOPBAND, _INTERPOLATOR_PHASES
            )
            self._history = 2 * self._filter.reach
            self._held = np.zeros(self._history, np.complex64)

    def write(self, samples: Complexes) -> None:
        """Takes samples of the inner waveform. Its delay is less than the zeros after a burst."""
        if len(samples):
            self._held = np.concatenate([self._held, samples]) if len(self._held) else samples
            self.waiting += self.factor * len(samples)

    def read(self, most: int | None = None) -> Complexes:
        """Gives up to `most` samples, or else a piece of a size that takes little memory."""
        count = min(self.waiting, most or (_PIECE_SAMPLES if self.factor > 1 else self.waiting))
        place, step = -self.waiting % self.factor, 1 / self.factor
        used, self.waiting = (place + count) // self.factor, self.waiting - count
        samples, self._held = self._held[: used + self._history + 1], self._held[used:]
        if self.factor == 1 or not count:
            return samples[:count]
        planes, start = np.array([samples.real, samples.imag]), self._filter.reach + place * step
        samples, offset = self._filter.at(planes, start, step, count), self.offset
        _core.clip(samples, PEAK_LIMIT)  # the filter overshoots a limited signal slightly
        if offset or self._cycles:
            samples *= oscillator(self._cycles + offset * np.arange(count))
            self._cycles = (self._cycles + offset * count) % 1
        return samples


class Decimator(_Stage):
    """A receiver's first stage. Output `n` is the input's band at sample `n * factor`."""

    def __init__(self, waveform: Waveform) -> None:
        super().__init__(waveform, _NEAR_CENTRE)
        self._held = [_NO_SAMPLES]
        if self.factor > 1:
            self._filter = ResamplingFilter.low_pass(waveform.sps, _PASSBAND, _STOPBAND)
            self._held = [np.zeros(self._filter.reach, np.complex64)]

    def push(self, samples: Complexes) -> Complexes:
        """Takes any number of samples, and gives those of the inner waveform that they complete."""
        if self.factor == 1:
            return samples
        reach, self._held = self._filter.reach, [*self._held, samples]
        count = math.ceil((sum(map(len, self._held)) - 2 * reach) / self.factor)
        if count < 1:
            self._held[-1] = np.array(samples, np.complex64)
            return _NO_SAMPLES
        held, mixing = np.concatenate(self._held, dtype=np.complex64), Mixing(0, 0, self.offset)
        inner = self._filter.behind_mixer(held, mixing, reach, self.factor, count)
        # The filter's mixer starts at a phase of zero in each call.
        inner *= np.exp(2j * math.pi * self._cycles)
        self._cycles = (self._cycles - self.offset * count * self.factor) % 1
        self._held = [held[count * self.factor :].copy()]
        return inner
