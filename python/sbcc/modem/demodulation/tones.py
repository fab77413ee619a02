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
from scipy.linalg import lapack

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats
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
    # Welch's method, without the windows that reach past the ends.
    cells, averaged = _core.spectrogram(trusted, _taper(segment)), 2 * len(samples) // segment - 1
    spectrum = np.einsum("ij->i", cells[:, 1 : 1 + averaged])
    ratios = spectrum / _floor(spectrum)
    peaks = _find_peaks(ratios, averaged)
    if not peaks:
        return None, ()

    # The padding is as long as a tone takes to change, so that its two ends are independent.
    size = fast_size(len(samples) + segment // 2)
    excess = np.maximum(ratios - 1, 0.1)
    exact, filtered = np.zeros(segment, bool), np.zeros(segment, bool)
    for peak in peaks:
        fits = (np.count_nonzero(exact) + len(peak)) * size / segment <= _MOST_EXACT_BINS
        (exact if fits else filtered)[peak] = True

    estimate = None
    if exact.any():
        estimate = _solve(trusted, trust, exact, excess, size)
    if filtered.any():
        if estimate is not None:
            trusted = trusted - (estimate if trust is None else estimate * trust)
        gains = filtered * excess / (1 + excess), np.ones((1, cells.shape[1]), np.float32)
        wide = _core.filter_windows(trusted, overlap_taper(segment), *gains)
        estimate = wide if estimate is None else estimate + wide
    return estimate, tuple(_describe(ratios, peak) for peak in peaks)


def tones_in(spectrum: Floats, averaged: int) -> tuple[Tone, ...]:
    """Those of a power spectrum that is the mean of so many, the strongest first."""
    ratios = spectrum / _floor(spectrum)
    return tuple(_describe(ratios, peak) for peak in _find_peaks(ratios, averaged))


@functools.cache
def overlap_taper(length: int) -> Floats:
    """The power sine window. Its squares add up to 1, and its sidelobes fall by 18 dB an octave."""
    sine = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return np.sin(np.pi / 2 * sine**2).astype(np.float32)


@functools.cache
def _taper(length: int) -> Floats:
    # Its sidelobes are 90 dB down, so that a strong tone hides nothing but its own few bins.
    return np.kaiser(length, 12).astype(np.float32)


def _floor(spectrum: Floats) -> Floats:
    width = max(len(spectrum) // _FLOOR_BANDS, 4)
    bands = np.partition(spectrum.reshape(-1, width), width // 2)[:, width // 2]
    around = np.arange(len(bands)) + np.arange(-2, 3)[:, None]
    wider = np.sort(bands.take(around, mode="wrap"), axis=0)[2]
    bands = np.clip(bands, wider, _ECHO_RIPPLE * wider)
    # With the highest neighbour, the steep edge of a strong signal is no peak.
    bands = bands.take(around[1:4], mode="wrap").max(axis=0)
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
    trusted: Complexes, trust: Floats | None, chosen: NDArray[np.bool_], excess: Floats, size: int
) -> Complexes:
    """Weighted least squares on bins of a transform of `size`, with the spectrum as their prior.

    They are those that lie in the `chosen` bins of that spectrum.
    """
    coarse, step = np.flatnonzero(chosen), size / len(chosen)
    firsts, ends = (np.ceil((coarse + side) * step).astype(int) for side in (-0.5, 0.5))
    bins = np.concatenate(list(map(np.arange, firsts, ends))) % size
    # For a system in packed form OpenBLAS wakes no threads, which would then spin.
    columns, rows = np.tril_indices(len(bins))
    differences = (bins[rows] - bins[columns]) % size
    needed = np.flatnonzero(np.bincount(differences))
    weights = np.ones(len(trusted)) if trust is None else trust.astype(float)
    overlaps = np.zeros(size, complex)
    overlaps[needed] = spectrum_at(weights, needed, size)
    system = overlaps[differences]
    system[rows == columns] += size / np.repeat(excess[coarse], ends - firsts)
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
