# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes any noise look white and steady to the search, at a cost that does not depend on it.

Each cell of a spectrogram that stands clearly above the others is divided by its power, as in
maximum-ratio combining. That power is the product of a fine spectrum for all windows, which has
the tones, and of a coarse one for each window, which has what comes and goes. Impulses and bursts
are then weighed in time. This would distort data, which `weighting.clean` does not.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, median, quantile, scaled, squared
from .gain import BLANKED_WEIGHT
from .tones import overlap_taper
from .weighting import level_floor

#: The noise's bandwidth in symbol rates, if it is white before the search's front end.
WHITE_BANDWIDTH = 1.8

_BINS, _BANDS = 1024, 32
_GROUP_SYMBOLS = 4
# So many bins does white noise fill behind the front end.
_WHITE_BINS = 0.93 * _BINS
# Powers within so many standard deviations are steady, or at least gain nothing by weights.
_STEADY_DEVIATIONS, _HARMLESS_DEVIATIONS = 5.0, 7.0
# The gain on a tone that is as strong as all the noise, and the weight of a loud impulse.
_DEEP_NOTCH, _DEEP_BLANKING = 0.003, 0.1
# This quantile is the typical power, since a part of the band is the front end's stopband.
_TYPICAL = 0.625
# A signal at the code's threshold rises less than these above the noise, and is left as it is.
_FINE_WITHIN, _COARSE_WITHIN = 1.6, 2.2


class Whitened(NamedTuple):
    """Samples with a power within 40 dB of 1, and what was found in them."""

    samples: Complexes
    #: The power that they came with, if they were white and steady. Otherwise 0.
    white_power: float = 0.0
    #: The fine spectrum, if they were not white.
    spectrum: Floats | None = None
    #: That of white noise with as many independent values, in symbol rates.
    bandwidth: float = WHITE_BANDWIDTH
    blanked_share: float = 0.0


def whiten(samples: Complexes, white_power: float = 0.0) -> Whitened:
    """There are two samples a symbol. If they still have `white_power`, they are taken as white."""
    powers = _group_powers(samples)
    steady = _core.steady_mean(powers, _GROUP_SYMBOLS, _STEADY_DEVIATIONS)
    if steady and math.isclose(steady, white_power, rel_tol=0.04):
        return Whitened(_near_unit_power(samples, steady), white_power)
    is_present = powers > 0
    mean = steady or float(powers.sum(dtype=float)) / max(np.count_nonzero(is_present), 1)
    if not TINY_POWER < mean < math.inf:
        return Whitened(np.zeros_like(samples))
    samples, taper = _near_unit_power(samples, mean), overlap_taper(_BINS)

    cells = _core.spectrogram(samples, taper)
    spectrum = _fine_spectrum(cells)
    fine = _gains(spectrum, _FINE_WITHIN * quantile(spectrum, _TYPICAL))
    bands = np.einsum(
        "ijk,ij->ik", cells.reshape(_BANDS, _BINS // _BANDS, -1), (fine**2).reshape(_BANDS, -1)
    )
    coarse = _gains(bands, _COARSE_WITHIN * _typical(bands))
    if steady and fine.min() > 0.8 and coarse.min() > 0.6:
        return Whitened(samples, steady)
    filtered = _core.filter_windows(samples, taper, fine, coarse)
    left = (spectrum * fine**2).astype(float) + TINY_POWER
    bandwidth = WHITE_BANDWIDTH * min(1, float(left.sum() ** 2 / (left @ left)) / _WHITE_BINS)

    powers = _group_powers(filtered) * is_present
    harmless = _core.steady_mean(powers, _GROUP_SYMBOLS, _HARMLESS_DEVIATIONS)
    if isinstance(levels := harmless or _core.local_levels(powers, _GROUP_SYMBOLS), float):
        return Whitened(_near_unit_power(filtered, levels), 0, spectrum, bandwidth)
    floor = level_floor(levels, _GROUP_SYMBOLS)
    weights = blanking = floor / levels
    if fine.min() < _DEEP_NOTCH and blanking[is_present].min() < _DEEP_BLANKING:
        # An impulse rings in a narrow notch. So it is taken out, and the rest is filtered again.
        samples = samples - _weighted(filtered, np.where(is_present, 1 - blanking, 0))
        filtered, weights = _core.filter_windows(samples, taper, fine, coarse), blanking**0.5
    blanked = np.count_nonzero(blanking < BLANKED_WEIGHT) / len(blanking)
    return Whitened(_weighted(filtered, weights / np.sqrt(floor)), 0, spectrum, bandwidth, blanked)


def _weighted(samples: Complexes, weights: Floats) -> Complexes:
    return _core.scale_groups(samples, weights, 2 * _GROUP_SYMBOLS)


def _group_powers(samples: Complexes) -> Floats:
    return _core.group_means(squared(samples), 2 * _GROUP_SYMBOLS)


def _near_unit_power(samples: Complexes, power: float) -> Complexes:
    return samples if 1e-4 < power < 1e4 else scaled(samples, power**-0.5)


def _typical(bands: Floats) -> Floats:
    """For each window."""
    return np.partition(bands, int(_TYPICAL * _BANDS), axis=0)[int(_TYPICAL * _BANDS)]


def _fine_spectrum(cells: Floats) -> Floats:
    """The mean of the windows, in which loud ones count for no more than the others."""
    levels = _typical(cells[:: _BINS // _BANDS])
    weights = 1 / np.maximum(levels, median(levels) + 1e-9)
    if len(weights) > 6:
        weights[[0, -2, -1]] = 0  # these reach past the ends, which spreads a tone
    spectrum = np.einsum("ij,j->i", cells, weights)
    wrapped = np.concatenate([spectrum[-1:], spectrum, spectrum[:1]])
    return wrapped[:-2] + 2 * spectrum + wrapped[2:]


def _gains(powers: Floats, limit: Floats | float) -> Floats:
    return np.minimum(1, (limit + 1e-12) / (powers + 1e-12))
