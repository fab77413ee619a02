# SPDX-License-Identifier: GPL-3.0-or-later
"""The first stage: shifts the signal to the centre, and decimates to two samples a symbol.

On the way it removes what a radio's mixer adds: a DC offset, and the image from I/Q imbalance.
"""

import math
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, median
from ..pulse import ResamplingFilter
from ..waveform import Waveform

# An estimate is the median over this many parts, so that a loud burst in a few cannot move it.
_PARTS = 15
_SIGNIFICANT_DEVIATIONS = 5.0
# An image of -14 dB. No working mixer is worse, so more than that is a property of the signal.
_LARGEST_IMAGE = 0.2
_CLIPPING_STRIDE = 13


@dataclass(frozen=True)
class InputQuality:
    """What the samples tell about the radio."""

    #: Without the DC.
    power: float
    #: The input is `x + image * conj(x)`. It is 0 if the image is too weak to be measured.
    image: complex
    clipped_share: float


@dataclass(frozen=True)
class Baseband:
    """A stretch of the input after the mixer, still at the radio's rate."""

    planes: Floats
    #: The number of its first sample in the stream.
    origin: int
    quality: InputQuality


class FrontEnd:
    """Passes frequencies up to `passband`, and stops those from `stopband` on."""

    def __init__(self, waveform: Waveform, passband: float, stopband: float) -> None:
        self._waveform = waveform
        self._filter = ResamplingFilter.low_pass(waveform.sps, passband, stopband)

    def span(self, first_time: float, last_time: float) -> tuple[int, int]:
        """The first sample that output between these times needs, and the one after the last."""
        reach = self._filter.reach
        return math.floor(first_time - reach), math.ceil(last_time + reach)

    def shift(self, samples: Complexes, origin: int, frequency: float) -> Baseband:
        """Moves `frequency`, which counts from the waveform's offset, to the centre."""
        dc, power, image = _measure(samples)
        cycles_a_sample = self._waveform.offset + frequency / self._waveform.sps
        planes = _core.downconvert(samples, dc, image, cycles_a_sample)
        return Baseband(planes, origin, InputQuality(power, image, _clipped_share(samples)))

    def decimate(self, baseband: Baseband, start: float, sps: float, symbols: int) -> Complexes:
        """Two samples for each of `symbols`. The first is at `start`, in samples of the stream."""
        return self._filter.at(baseband.planes, start - baseband.origin, sps / 2, 2 * symbols)


def _measure(samples: Complexes) -> tuple[complex, float, complex]:
    """The DC, the power and the image, from the first two moments.

    Signals and noise have no preferred direction in the complex plane, so the mean of their square
    is zero. An image makes it twice `image` times the power (the circularity method).
    """
    moments = _core.measure_moments(samples, _PARTS)
    moments = moments[moments[:, 0] > 0]
    if not len(moments):
        return 0j, 0.0, 0j
    real, imag, real_squared, imag_squared, product = (moments[:, 1:] / moments[:, :1]).T
    means = real + 1j * imag
    dc = complex(median(real), median(imag))
    powers = np.maximum(real_squared + imag_squared - np.abs(means) ** 2, 0)
    power = float((powers + np.abs(means - dc) ** 2) @ moments[:, 0]) / len(samples)

    images = (real_squared - imag_squared + 2j * product - means**2) / (2 * powers + TINY_POWER)
    image = complex(median(images.real), median(images.imag))
    deviation = 1.1 * median(np.abs(images - image)) / math.sqrt(len(images))
    is_real = _SIGNIFICANT_DEVIATIONS * deviation < abs(image) < _LARGEST_IMAGE
    return dc, power, image if is_real and len(images) > _PARTS // 2 else 0j


def _clipped_share(samples: Complexes) -> float:
    """The share of I and Q values that equal the largest or the smallest, as clipped ones do."""
    values = samples.view(np.float32)[::_CLIPPING_STRIDE].copy()
    highest, lowest = values.max(), values.min()
    if not lowest < 0 < highest:
        return 0.0
    return (np.count_nonzero((values == highest) | (values == lowest)) - 2) / len(values)
