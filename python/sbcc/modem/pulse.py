# SPDX-License-Identifier: GPL-3.0-or-later
"""The root-raised-cosine pulse, and filters that can be evaluated between samples."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .arrays import Complexes, Floats

DEFAULT_ROLL_OFF = 0.35
MIN_ROLL_OFF, MAX_ROLL_OFF = 0.1, 0.5
#: With the default roll-off, the pulse is zero from this many symbols either side of its centre.
HALF_SPAN_SYMBOLS = 6

# Every other pulse is longer and fades out, which keeps its spectrum's skirts low.
_LONG_HALF_SPAN_SYMBOLS, _TAPER_SYMBOLS = 24, 16
_SHAPING_PHASES = 1024
# Rounding the time to 1/256 of a symbol leaves an error 50 dB below the signal.
_PHASES_A_SYMBOL = 256
_STOPBAND_DB = 60


def half_span_symbols(roll_off: float) -> int:
    """The pulse that is sent is zero from this many symbols either side of its centre."""
    return HALF_SPAN_SYMBOLS if roll_off == DEFAULT_ROLL_OFF else _LONG_HALF_SPAN_SYMBOLS


def root_raised_cosine(
    time_symbols: Floats, roll_off: float = DEFAULT_ROLL_OFF, half_span: int = 0
) -> Floats:
    """The pulse that is sent, with an energy of 1. `half_span` gives it another length.

    >>> root_raised_cosine(np.array([0.0, 1.0, 6.0])).round(3).tolist()
    [1.096, -0.085, 0.0]
    """
    # Written with sinc, the formula has no point where it divides by zero.
    scaled = roll_off * time_symbols
    value = (1 - roll_off) * np.sinc((1 - roll_off) * time_symbols) + roll_off * (
        np.cos(np.pi * (time_symbols + 0.25)) * np.sinc(scaled + 0.25)
        + np.cos(np.pi * (time_symbols - 0.25)) * np.sinc(scaled - 0.25)
    )
    left = (half_span or half_span_symbols(roll_off)) - np.abs(time_symbols)
    if roll_off != DEFAULT_ROLL_OFF:
        value *= np.sin(np.pi / 2 * np.minimum(left / _TAPER_SYMBOLS, 1))
    return np.where(left > 0, value, 0.0)


def frequency_response(cycles_a_symbol: Floats, roll_off: float) -> Floats:
    """The pulse's spectrum.

    >>> (frequency_response(np.array([0.0, 0.5, 0.7]), 0.35) ** 2).round(3).tolist()
    [1.0, 0.5, 0.0]
    """
    left = np.clip(((1 + roll_off) / 2 - np.abs(cycles_a_symbol)) / roll_off, 0, 1)
    return np.sin(np.pi / 2 * left)


@functools.cache
def worst_peak(roll_off: float) -> float:
    """The greatest magnitude that symbols of magnitude 1 can add up to."""
    return float(np.abs(ResamplingFilter.shaping(1.0, roll_off).bank).sum(axis=1).max())


class Mixing(NamedTuple):
    """What is taken off the samples, and the frequency that is moved to the centre."""

    dc: complex
    #: The samples are `x + image * conj(x)`.
    image: complex
    cycles_a_sample: float


class ResamplingFilter:
    """A polyphase filter that gives its output at any evenly spaced times."""

    def __init__(self, response: Callable[[Floats], Floats], span: float, phases: int) -> None:
        """`response` takes times in input samples, and is zero outside a `span` around 0."""
        taps = math.ceil(span / _core.TAP_MULTIPLE) * _core.TAP_MULTIPLE
        #: The first tap is so many samples before the time of the output.
        self.lead = taps // 2 - 1
        #: An output needs the input this far either side of its time.
        self.reach = taps // 2 + 2
        offsets = np.arange(taps) - self.lead - np.arange(phases)[:, None] / phases
        self.bank = response(offsets).astype(np.float32)

    @classmethod
    def shaping(cls, rms: float, roll_off: float = DEFAULT_ROLL_OFF) -> ResamplingFilter:
        """From symbols of magnitude 1 to samples of this RMS."""
        span = 2 * half_span_symbols(roll_off)
        return cls(lambda times: rms * root_raised_cosine(times, roll_off), span, _SHAPING_PHASES)

    @classmethod
    @functools.lru_cache(maxsize=16)
    def low_pass(
        cls, sps: float, passband: float, stopband: float, phases: int = 0
    ) -> ResamplingFilter:
        """By Kaiser's window method. The edges of the bands are in cycles a symbol."""
        span = (_STOPBAND_DB - 8) / (2.285 * 2 * math.pi * (stopband - passband)) * sps
        span = math.ceil(span * 0.95 / _core.TAP_MULTIPLE) * _core.TAP_MULTIPLE
        width, beta = min((passband + stopband) / sps, 1), 0.1102 * (_STOPBAND_DB - 8.7)

        def response(times: Floats) -> Floats:
            window = np.i0(beta * np.sqrt(1 - (2 * times / span) ** 2)) / np.i0(beta)
            return width * np.sinc(width * times) * window

        phases = phases or 1 << max(math.ceil(math.log2(_PHASES_A_SYMBOL / sps)), 0)
        return cls(response, span, phases)

    def at(self, planes: Floats, start: float, step: float, count: int) -> Complexes:
        """The output at `start + n * step`. `planes` is the real and the imaginary input."""
        return _core.resample(planes, self.bank, start - self.lead, step, count)

    def behind_mixer(
        self, samples: Complexes, mixing: Mixing, start: float, step: float, count: int
    ) -> Complexes:
        """The same for complex samples that are mixed first."""
        return _core.downconvert(samples, *mixing, self.bank, start - self.lead, step, count)


class Resampler:
    """Filters a stream that `delay` zeros begin, and gives `ratio` outputs for each input."""

    def __init__(self, response: ResamplingFilter, ratio: float, delay: int = 0) -> None:
        self._filter, self._ratio, self._given = response, ratio, 0
        self._held = np.zeros((2, response.reach + delay), np.float32)
        self._held_from = -response.reach

    def push(self, items: Complexes) -> Complexes:
        """Return the outputs that these inputs complete."""
        planes, reach = np.hstack([self._held, [items.real, items.imag]]), self._filter.reach
        end = self._held_from + planes.shape[1]
        count = max(math.ceil((end - reach) * self._ratio) - self._given, 0)
        start = self._given / self._ratio - self._held_from
        self._given += count
        self._held = planes[:, -2 * reach :]
        self._held_from = end - self._held.shape[1]
        return self._filter.at(planes, start, 1 / self._ratio, count)

    def finish(self) -> Complexes:
        """Return the rest, up to the time of the last input."""
        return self.push(np.zeros(self._filter.reach, np.complex64))
