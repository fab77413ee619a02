# SPDX-License-Identifier: GPL-3.0-or-later
"""The root-raised-cosine pulse, as a filter that can be evaluated between samples."""

import functools
import math

import numpy as np

from .. import _core
from .arrays import Complexes, Floats

ROLLOFF = 0.35
#: The pulse is zero from this many symbols either side of its centre.
HALF_SPAN_SYMBOLS = 6

_SHAPING_PHASES = 1024
# Rounding the time to 1/256 of a symbol leaves an error 50 dB below the signal.
_MATCHING_PHASES_PER_SYMBOL = 256


def root_raised_cosine(time_symbols: Floats) -> Floats:
    """The pulse, with an energy of 1.

    >>> root_raised_cosine(np.array([0.0, 1.0, 6.0])).round(3).tolist()
    [1.096, -0.085, 0.0]
    """
    # Written with sinc, the formula has no point where it divides by zero.
    scaled = ROLLOFF * time_symbols
    value = (1 - ROLLOFF) * np.sinc((1 - ROLLOFF) * time_symbols) + ROLLOFF * (
        np.cos(np.pi * (time_symbols + 0.25)) * np.sinc(scaled + 0.25)
        + np.cos(np.pi * (time_symbols - 0.25)) * np.sinc(scaled - 0.25)
    )
    return np.where(np.abs(time_symbols) < HALF_SPAN_SYMBOLS, value, 0.0)


@functools.cache
def worst_peak() -> float:
    """The greatest magnitude that symbols of magnitude 1 can add up to."""
    return float(np.abs(PulseFilter.shaping(1.0).bank).sum(axis=1).max())


class PulseFilter:
    """Filters with the pulse, giving the output at any evenly spaced times."""

    def __init__(self, inputs_per_symbol: float, phases: int, gain: float) -> None:
        span = 2 * HALF_SPAN_SYMBOLS * inputs_per_symbol
        taps = math.ceil(span / _core.TAP_MULTIPLE) * _core.TAP_MULTIPLE
        self._lead = taps // 2 - 1
        #: An output needs the input this far either side of its time.
        self.reach = taps // 2 + 2
        offsets = np.arange(taps) - self._lead - np.arange(phases)[:, None] / phases
        self.bank = (gain * root_raised_cosine(offsets / inputs_per_symbol)).astype(np.float32)

    @classmethod
    def shaping(cls, rms: float) -> "PulseFilter":
        """From symbols of magnitude 1 to samples of this RMS."""
        return cls(1, _SHAPING_PHASES, rms)

    @classmethod
    def matched(cls, sps: float) -> "PulseFilter":
        """From samples back to symbols."""
        return cls(sps, 1 << math.ceil(math.log2(_MATCHING_PHASES_PER_SYMBOL / sps)), 1 / sps)

    def at(self, planes: Floats, start: float, step: float, count: int) -> Complexes:
        """The output at `start + n * step`. `planes` is the real and the imaginary input."""
        return _core.resample(planes, self.bank, start - self._lead, step, count)
