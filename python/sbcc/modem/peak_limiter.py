# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols to samples whose envelope is limited, and which still stay in their band.

The method is peak cancellation: at 4 samples a symbol, a pulse that lies within the band is
subtracted at each peak above the limit. That can raise the peaks beside it, so there are several
rounds. The little that they leave is clipped, at the final sample rate.
"""

import functools
import math

import numpy as np

from .. import _core
from .arrays import Complexes, Floats
from .pulse import Resampler, ResamplingFilter, half_span_symbols, root_raised_cosine

_SPS = _core.PEAK_SPS
# The share of a peak's excess that each round takes off. Neighbours help each other at first.
_FACTORS = [0.9, 1.1, 1.2]
# What a pulse's energy costs, against its energy behind the matched filter. The cheaper it is, the
# more the pulses ring, which the rounds can follow only while the peaks are few, and differ
# in phase.
_BACK_OFFS_DB, _ENERGY_COSTS = (0, 1, 2, 3), (0.5, 0.3, 0.16, 0.08)
_OUT_OF_BAND_COST = 1000
_BAND_MARGIN = 0.02
_HELD_SYMBOLS = 120
_PHASES = 1024
# The usual 6 leave the spectrum's skirts only 37 dB down.
_LEAST_HALF_SPAN_SYMBOLS = 8


class PeakLimiter:
    """Takes one burst of symbols with a mean power of 1, and gives samples of at most `peak`.

    Its timing is that of a `Resampler` with the pulse, but it holds up to 120 symbols back.
    """

    def __init__(
        self, peak: float, sps: float, roll_off: float, back_off_db: float, is_real: bool = False
    ) -> None:
        self._peak, self._sps, self._roll_off = peak, sps, roll_off
        self.set_back_off(back_off_db, is_real)
        delay = half_span_symbols(roll_off)
        half = max(delay, _LEAST_HALF_SPAN_SYMBOLS)
        pulse = ResamplingFilter(
            lambda times: peak * root_raised_cosine(times, roll_off, half), 2 * half, _SPS
        )
        self._shaper = Resampler(pulse, _SPS, delay)
        self._resampler = Resampler(_resampling_filter(), sps / _SPS)
        self._before_burst = self._pulses.shape[1] // 2 + (len(_FACTORS) - 1) * _core.PEAK_BLOCK
        self._held = np.zeros(self._before_burst, np.complex64)
        self._symbols, self._samples = delay, 0

    def set_back_off(self, back_off_db: float, is_real: bool) -> None:
        """Put the mean power of the next symbols so far below the peak."""
        self._level = 10 ** (-float(back_off_db) / 20)
        cost = float(np.interp(0 if is_real else back_off_db, _BACK_OFFS_DB, _ENERGY_COSTS))
        self._pulses = _cancelling_pulses(self._roll_off, cost)

    def push(self, symbols: Complexes) -> Complexes:
        """Return the samples that are now final."""
        held = np.concatenate([self._held, self._shaper.push(symbols * self._level)])
        final = _core.cancel_peaks(held, self._pulses, _FACTORS, self._peak)
        samples, self._held = held[self._before_burst : final], held[final:].copy()
        self._before_burst = max(self._before_burst - final, 0)
        if self._sps != _SPS:
            samples = self._resampler.push(samples)
        _core.clip(samples, self._peak)
        self._symbols += len(symbols)
        self._samples += len(samples)
        return samples

    def finish(self) -> Complexes:
        """Return the rest, up to the time of the last symbol."""
        missing = math.ceil(self._symbols * self._sps) - self._samples
        return self.push(np.zeros(_HELD_SYMBOLS, np.complex64))[:missing]


@functools.cache
def _resampling_filter() -> ResamplingFilter:
    return ResamplingFilter.low_pass(_SPS, 1, _SPS - 1, _PHASES)


@functools.lru_cache(256)
def _cancelling_pulses(roll_off: float, energy_cost: float) -> Floats:
    """For each place in a symbol, the pulse of height 1 that costs least, by least squares.

    The band is wider than the symbol rate, so a part of it is unseen behind the matched filter at
    the symbols' times. The pulses put much of their energy there.
    """
    taps = _SPS * (24 if roll_off > 0.25 else 32)
    times = (np.arange(taps) - taps // 2) / _SPS
    width = 1 + roll_off + 2 * _BAND_MARGIN
    out_of_band = np.eye(taps) - width / _SPS * np.sinc(width * (times - times[:, None]))
    cost = energy_cost * np.eye(taps) + _OUT_OF_BAND_COST * out_of_band
    heights = np.sinc(_SPS * times[:, None] - np.linspace(-0.5, 0.5, _core.PEAK_FRACTIONS))
    rows = []
    for phase in np.arange(_SPS) / _SPS:
        matched = root_raised_cosine(times + phase - np.arange(-40, 41)[:, None], roll_off)
        pulses = np.linalg.solve(cost + matched.T @ matched / _SPS, heights)
        rows.append((pulses / (pulses * heights).sum(axis=0)).T)
    return np.pad(np.vstack(rows), [(0, 0), (_core.TAP_MULTIPLE,) * 2]).astype(np.float32, "C")
