# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and estimates narrowband interference: carriers, spurs and a wandering DC.

Our own signal's spectrum is smooth, with any echo that the equalizer can take. So whatever stands
out narrowly from its neighbourhood is interference, however strong the signal is. The estimate is a
Wiener filter that knows which samples are missing, so that it also holds at the ends of the window
and next to a blanked impulse.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.linalg import lapack

from ..arrays import TINY_POWER, Complexes, Floats, squared
from .partial_dft import fast_size, spectrum_at, sum_of_bins

_LONGEST_SEGMENT = 4096
_SHORTEST_SEGMENT = 128
_FEWEST_SEGMENTS = 6
_FLOOR_BANDS = 64
# Echoes lift parts of our own spectrum at most this far above their surroundings.
_ECHO_RIPPLE = 8.0
# A tone's peak is at least this far above the floor, and it reaches down to the second figure.
_PEAK_RATIO = 4.0
_SKIRT_RATIO = 1.7
_PEAK_DEVIATIONS = 5.5
# The exact solution takes the cube of this in time. Wider interference has short transients, and
# is simply filtered out.
_MOST_EXACT_BINS = 256


class Tone(NamedTuple):
    """A narrow peak in the spectrum."""

    frequency: float
    #: Its power, against that of all else in a band as wide as the symbol rate.
    level_db: float


def estimate_tones(
    samples: Complexes, trust: Floats | None
) -> tuple[Complexes | None, tuple[Tone, ...]]:
    """The sum of the tones in `samples`, or None if there is none, and a list of them.

    `trust` is each sample's weight, from 0 to 1. The strongest tone is listed first.
    """
    segment = min(_LONGEST_SEGMENT, 1 << (len(samples) // _FEWEST_SEGMENTS).bit_length() - 1)
    if segment < _SHORTEST_SEGMENT:
        return None, ()
    trusted = samples if trust is None else samples * trust
    spectrum, averaged = _welch(trusted, segment)
    ratios = spectrum / _floor(spectrum)
    peaks = _find_peaks(ratios, averaged)
    if not peaks:
        return None, ()

    # The padding is as long as a tone takes to change, so that its two ends are independent.
    size = fast_size(len(samples) + segment // 2)
    coarse_bins = _coarse_bins(size, segment)
    excess = np.maximum(ratios - 1, 0.1)[coarse_bins]
    exact, filtered = np.zeros(segment, bool), np.zeros(segment, bool)
    for peak in peaks:
        fits = (np.count_nonzero(exact) + len(peak)) * size / segment <= _MOST_EXACT_BINS
        (exact if fits else filtered)[peak] = True

    estimate = np.zeros_like(samples)
    if exact.any():
        estimate += _solve(trusted, trust, np.flatnonzero(exact[coarse_bins]), excess)
    if filtered.any():
        rest = trusted - (estimate if trust is None else estimate * trust)
        gains = (filtered[coarse_bins] * excess / (1 + excess)).astype(np.float32)
        estimate += fft.ifft(fft.fft(rest, size) * gains)[: len(samples)]
    return estimate, tuple(_describe(ratios, peak) for peak in peaks)


@functools.lru_cache(maxsize=4)
def _coarse_bins(size: int, segment: int) -> NDArray[np.intp]:
    """For each bin of the long transform, the nearest of a segment's."""
    return np.rint(np.arange(size) * (segment / size)).astype(int) % segment


def _welch(samples: Complexes, segment: int) -> tuple[Floats, int]:
    """The power spectrum by Welch's method, and the number of segments in it."""
    segments = np.lib.stride_tricks.sliding_window_view(samples, segment)[:: segment // 2]
    spectra = fft.fft(segments * _taper(segment), overwrite_x=True)
    return squared(spectra).sum(axis=0), len(segments)


@functools.cache
def _taper(length: int) -> Floats:
    # Its sidelobes are 90 dB down, so that a strong tone hides nothing but its own few bins.
    return np.kaiser(length, 12).astype(np.float32)


def _floor(spectrum: Floats) -> Floats:
    width = max(len(spectrum) // _FLOOR_BANDS, 4)
    bands = np.partition(spectrum.reshape(-1, width), width // 2)[:, width // 2]
    wider = ndimage.median_filter(bands, 5, mode="wrap")
    bands = np.clip(bands, wider, _ECHO_RIPPLE * wider)
    # With the highest neighbour, the steep edge of a strong signal is no peak.
    bands = np.maximum(bands, np.maximum(np.roll(bands, 1), np.roll(bands, -1)))
    # Nor is what leaks into the decimator's stopband.
    return np.repeat(np.maximum(bands, 0.2 * np.sort(bands)[len(bands) // 2] + TINY_POWER), width)


def _find_peaks(ratios: Floats, averaged: int) -> list[NDArray[np.intp]]:
    """The bins of each peak, the highest first."""
    threshold = max(_PEAK_RATIO, (1 + _PEAK_DEVIATIONS / (3 * math.sqrt(averaged))) ** 3)
    if ratios.max() < threshold:
        return []
    # Counted from the edge of the band, so that a peak at DC is one run of bins.
    half = len(ratios) // 2
    centred = np.roll(ratios, half)
    edges = np.flatnonzero(np.diff(centred > _SKIRT_RATIO, prepend=False, append=False))
    heights = np.maximum.reduceat(np.append(centred, 0), edges)[::2]
    return [
        (np.arange(edges[2 * run] - 1, edges[2 * run + 1] + 1) - half) % len(ratios)
        for run in np.argsort(-heights)[: np.count_nonzero(heights >= threshold)]
    ]


def _solve(
    trusted: Complexes, trust: Floats | None, bins: NDArray[np.intp], excess: Floats
) -> Complexes:
    """Weighted least squares on these Fourier `bins`, with the spectrum as their prior."""
    size = len(excess)
    # For a system in packed form OpenBLAS wakes no threads, which would then spin.
    columns, rows = np.tril_indices(len(bins))
    differences = (bins[rows] - bins[columns]) % size
    needed = np.flatnonzero(np.bincount(differences))
    weights = np.ones(len(trusted)) if trust is None else trust.astype(float)
    overlaps = np.zeros(size, complex)
    overlaps[needed] = spectrum_at(weights, needed, size)
    system = overlaps[differences]
    system[rows == columns] += size / excess[bins]
    amounts, error = lapack.zppsv(len(bins), system, spectrum_at(trusted, bins, size)[:, None])
    if error:
        return np.zeros_like(trusted)
    return sum_of_bins(amounts.ravel().astype(np.complex64), bins, size)[: len(trusted)]


def _describe(ratios: Floats, peak: NDArray[np.intp]) -> Tone:
    bins_a_symbol_rate = len(ratios) / 2
    excess = np.maximum(ratios[peak] - 1, 0)
    centre = peak[0] + float(excess @ np.arange(len(peak)) / excess.sum())
    return Tone(
        math.remainder(centre / bins_a_symbol_rate, 2),
        10 * math.log10(excess.sum() / bins_a_symbol_rate),
    )
