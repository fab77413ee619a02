# SPDX-License-Identifier: GPL-3.0-or-later
"""The first stage: shifts the signal to the centre, and decimates to two samples a symbol.

On the way it removes what a radio's mixer adds: a DC offset, and the image from I/Q imbalance.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..arrays import Complexes, Floats, oscillator
from ..pulse import Mixing, ResamplingFilter
from ..waveform import Waveform
from .multipath import FINEST_BINS

# An estimate is the median over this many parts, so that a loud burst in a few cannot move it.
_PARTS = 15
_SIGNIFICANT_DEVIATIONS = 5.0
# An image of -14 dB. No working mixer is worse, so more than that is a property of the signal.
_LARGEST_IMAGE = 0.2
# The DC wanders if its changes from part to part hold this share of the power.
_WANDERING_SHARE = 0.02
_VALUES_FOR_CLIPPING, _MEASURED_SYMBOLS = 4096, 4096
# Against the variance of one estimate: how far the DC may walk between two, and what is a jump.
_DC_WALK, _DC_JUMP_SCORE = 0.004, 9.0
# Beside a DC, a smaller share of the power may be only the rounding of the sums.
_ROUNDING_SHARE = 1e-3
# In cycles a symbol.
_SWEEP_STEP, _NEAR_CENTRE = 0.02, 1e-3


class InputQuality(NamedTuple):
    """What the samples tell about the radio."""

    #: Without the DC.
    power: float
    #: The input is `x + image * conj(x)`. It is 0 if the image is too weak to be measured.
    image: complex
    clipped_share: float


class Baseband(NamedTuple):
    """A stretch of the input, and how it is to be mixed."""

    samples: Complexes
    mixing: Mixing
    #: The number of its first sample in the stream.
    origin: int
    quality: InputQuality
    #: In cycles a symbol squared. The mixer's frequency is then that at the middle sample.
    sweep: float


class FrontEnd:
    """Passes frequencies up to `passband`, and stops those from `stopband` on.

    A stretch's own mean is also that of its data, and to remove it harms dense constellations. With
    `remembers` the DC is followed from stretch to stretch instead, by a Kalman filter, and the
    image is averaged.
    """

    def __init__(
        self, waveform: Waveform, passband: float, stopband: float, remembers: bool = False
    ) -> None:
        self._remembers, self._dc, self._dc_variance = remembers, 0j, math.inf
        self._image = 0j
        self._offset, self.sps = waveform.offset, waveform.sps
        self._filter = ResamplingFilter.low_pass(waveform.sps, passband, stopband)

    @functools.cached_property
    def response(self) -> Floats:
        """The filter's, in the order of an FFT at two samples a symbol."""
        taps = self._filter.bank[0]
        times = (np.arange(len(taps)) - self._filter.lead) / self.sps
        turns = oscillator(np.outer(np.fft.fftfreq(FINEST_BINS, 0.5), times))
        return np.einsum("ij,j->i", turns.real, taps)

    def span(self, first_time: float, last_time: float) -> tuple[int, int]:
        """The first sample that output between these times needs, and the one after the last."""
        reach = self._filter.reach
        return math.floor(first_time - reach), math.ceil(last_time + reach)

    def tuning(self, frequency: float) -> float:
        """In cycles a sample, for a frequency that counts from the waveform's offset."""
        return self._offset + frequency / self.sps

    def shift(
        self,
        samples: Complexes,
        origin: int,
        frequency: float,
        sweep: float = 0.0,
        is_real: bool = False,
    ) -> Baseband:
        """Moves `frequency`, which counts from the waveform's offset, to the centre.

        A signal whose symbols are real looks like an image if it is at the centre of the band.
        """
        dc, dc_variance, power, image = _measure(samples, round(self.sps))
        dc = self._followed(dc, dc_variance) if self._remembers and dc_variance else dc
        if is_real and abs(self._offset * self.sps + frequency) < _NEAR_CENTRE:
            image = 0j
        if self._remembers:
            self._image = image = (self._image + image) / 2 if self._image and image else image
        mixing = Mixing(dc, image, self.tuning(frequency))
        quality = InputQuality(power, image, clipped_share(samples))
        return Baseband(samples, mixing, origin, quality, sweep)

    def shift_as_before(self, samples: Complexes, origin: int, frequency: float) -> Baseband:
        """The same with the last image, and with the DC and the level of the first samples."""
        first = samples[: round(_MEASURED_SYMBOLS * self.sps)]
        parts, dc, power, wander, _, _ = _core.measure_moments(first, _PARTS)
        dc = self._followed(dc, _dc_variance(parts, wander)) if wander else dc
        quality = InputQuality(power, self._image, clipped_share(first))
        return Baseband(
            samples, Mixing(dc, self._image, self.tuning(frequency)), origin, quality, 0
        )

    def decimate(self, baseband: Baseband, start: float, sps: float, symbols: int) -> Complexes:
        """Two samples for each of `symbols`. The first is at `start`, in samples of the stream."""
        samples, mixing, origin, _, sweep = baseband
        if not sweep:
            return self._filter.behind_mixer(samples, mixing, start - origin, sps / 2, 2 * symbols)
        # The mixer follows in steps, and what these leave is taken off behind the filter.
        times, pieces = start - origin + np.arange(2 * symbols) * (sps / 2), []
        rate, middle = sweep / self.sps**2, len(samples) / 2
        for part in np.array_split(times, math.ceil(abs(sweep) * symbols / _SWEEP_STEP)):
            step = rate * (part.mean() - middle)
            moved = mixing._replace(cycles_a_sample=mixing.cycles_a_sample + step)
            piece = self._filter.behind_mixer(samples, moved, part[0], sps / 2, len(part))
            pieces.append(piece * oscillator(step * part - rate / 2 * (part - middle) ** 2))
        return np.concatenate(pieces)

    def _followed(self, measured: complex, variance: float) -> complex:
        # The first guess is that there is none.
        doubt = min(self._dc_variance + _DC_WALK * variance, variance / 2)
        if abs(measured - self._dc) ** 2 > _DC_JUMP_SCORE * (doubt + variance):
            self._dc, self._dc_variance = measured, variance
        else:
            share = doubt / (doubt + variance)
            self._dc, self._dc_variance = self._dc + share * (measured - self._dc), share * variance
        return self._dc


def _measure(samples: Complexes, symbol_samples: int) -> tuple[complex, float, float, complex]:
    """The DC and the variance of that estimate, the power and the image.

    Signals and noise have no preferred direction in the complex plane, so the mean of their square
    is zero. An image makes it twice `image` times the power (the circularity method).
    """
    parts, dc, power, wander, circularity, scatter = _core.measure_moments(samples, _PARTS)
    if power <= _ROUNDING_SHARE * abs(dc) ** 2 and (samples == samples[0]).all():
        # Later stages would scale the error of the estimate up, and find tones and markers in it.
        return complex(samples[0]), 0.0, 0.0, 0j
    dc_variance = _dc_variance(parts, wander)
    if wander > _WANDERING_SHARE * power:
        # A wandering DC does have a direction. Differences lack it, and have the same image.
        with np.errstate(invalid="ignore", over="ignore"):
            differences = samples[symbol_samples:] - samples[:-symbol_samples]
        parts, _, _, _, circularity, scatter = _core.measure_moments(differences, _PARTS)
    if parts <= _PARTS // 2:
        return dc, dc_variance, power, 0j
    image, deviation = circularity / 2, 1.1 * scatter / 2 / math.sqrt(parts)
    is_real = _SIGNIFICANT_DEVIATIONS * deviation < abs(image) < _LARGEST_IMAGE
    return dc, dc_variance, power, image if is_real else 0j


def _dc_variance(parts: int, wander: float) -> float:
    return math.pi / 2 * wander / max(parts - 1, 1)  # that of a median


def clipped_share(samples: Complexes) -> float:
    """The share of I and Q values that equal the largest or the smallest, as clipped ones do."""
    values = samples.view(np.float32)
    return _core.share_at_limits(values, len(values) // _VALUES_FOR_CLIPPING | 1)
