# SPDX-License-Identifier: GPL-3.0-or-later
"""The random processes of the simulated channel. Each has a mean power of 1 where it is on."""

import math

import numpy as np

from .arrays import Complexes, Floats

_SINUSOIDS = 32
_POINTS_A_CYCLE = 64


def white_noise(count: int, generator: np.random.Generator) -> Complexes:
    """Complex Gaussian noise."""
    return (generator.standard_normal(2 * count, np.float32) * math.sqrt(0.5)).view(np.complex64)


class Rayleigh:
    """A gain that fades by Clarke's model, as a sum of sinusoids. With no spread it is steady."""

    def __init__(self, doppler_spread: float, generator: np.random.Generator) -> None:
        angles = 2 * math.pi * (np.arange(_SINUSOIDS) + generator.random(_SINUSOIDS)) / _SINUSOIDS
        self._spread = doppler_spread
        self._frequencies = doppler_spread * np.cos(angles)
        self._phases = generator.random(_SINUSOIDS)

    def __call__(self, times: Floats) -> Complexes:
        """The gain at these times, which must rise."""
        if not self._spread:
            return np.full(len(times), np.exp(2j * math.pi * self._phases[0]))
        step = 1 / (_POINTS_A_CYCLE * self._spread)
        grid = np.arange(math.floor(times[0] / step), math.ceil(times[-1] / step) + 1) * step
        waves = np.exp(2j * math.pi * (grid[:, None] * self._frequencies + self._phases))
        return np.interp(times, grid, waves.sum(axis=1) / math.sqrt(_SINUSOIDS))


class Impulses:
    """Pulses of noise. The stream is cut into pieces of `length` samples, and `share` are on."""

    def __init__(self, share: float, length: float, generator: np.random.Generator) -> None:
        self._share = share
        self._length = max(round(length), 1)
        self._generator = generator
        self._ahead = np.zeros(0, bool)

    def take(self, count: int) -> Complexes:
        """The next samples."""
        pieces = -(-max(count - len(self._ahead), 0) // self._length)
        more = np.repeat(self._generator.random(pieces) < self._share, self._length)
        is_on, self._ahead = np.split(np.concatenate([self._ahead, more]), [count])
        samples = np.zeros(count, np.complex64)
        samples[is_on] = white_noise(np.count_nonzero(is_on), self._generator)
        return samples


class ColouredNoise:
    """A shelving filter that lifts white noise around DC. `corner` is in cycles a sample."""

    def __init__(self, rise_db: float, corner: float) -> None:
        self._rise = 10 ** (rise_db / 20)
        self._pole = math.exp(-2 * math.pi * corner)
        self._state = np.zeros(1, complex)

    def __call__(self, white: Complexes) -> Complexes:
        if self._rise == 1:
            return white
        # It takes a second to load, which no receiver should wait for.
        from scipy import signal

        # By the bilinear transform, so that the gain far from DC is exactly 1.
        taps = (self._rise - 1) * (1 - self._pole) / 2 * np.ones(2)
        extra, self._state = signal.lfilter(taps, [1, -self._pole], white, zi=self._state)
        return white + extra.astype(np.complex64)
