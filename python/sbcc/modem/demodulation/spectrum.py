# SPDX-License-Identifier: GPL-3.0-or-later
"""Smooth power spectra."""

import math

import numpy as np
from scipy import fft

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats

#: Smooth spectra have this many bins, in the order of an FFT, at these frequencies.
BINS = 256
FREQUENCIES = fft.fftfreq(BINS, 0.5)

_LAGS = 64


def _parzen(lags: int) -> Floats:
    position = np.arange(lags) / lags
    return np.where(position < 0.5, 1 - 6 * position**2 * (1 - position), 2 * (1 - position) ** 3)


_LAG_WINDOW = _parzen(_LAGS)


def autocorrelation(items: Complexes, lags: int) -> Complexes:
    """The sums of `items[n + lag] * conj(items[n])`, for each lag from 0."""
    return _core.correlate(np.concatenate([items, np.zeros(lags - 1, items.dtype)]), items)


def smooth_spectrum(samples: Complexes) -> Floats:
    """The power spectrum, by the Blackman-Tukey method. That of white noise is its variance."""
    return _transform(autocorrelation(samples, _LAGS) / len(samples)) + TINY_POWER


def smoothed(spectrum: Floats) -> Floats:
    """What `smooth_spectrum` gives for a process that has this spectrum."""
    return _transform(fft.ihfft(spectrum)[:_LAGS])


def relative_scatter(samples: int) -> float:
    """The standard deviation of a bin of `smooth_spectrum`, against its value."""
    return math.sqrt(0.54 * _LAGS / samples)


def _transform(correlations: Complexes) -> Floats:
    return np.maximum(fft.hfft(correlations * _LAG_WINDOW, BINS), 0)
