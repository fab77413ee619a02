# SPDX-License-Identifier: GPL-3.0-or-later
"""References for the simulated channels."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..modem.capacity import capacity, limit_esn0_db
from ..modem.constellation import CONSTELLATIONS

_TABULATED_ESN0_DB = np.arange(-40.0, 41.0)
_FADING_GAINS = 2000


def uncoded_ber(ebn0_db: float) -> float:
    """Return Q(sqrt(2 Eb/N0)), the BER of BPSK.

    >>> f"{uncoded_ber(9.6):.1e}"
    '9.7e-06'
    """
    return math.erfc(10 ** (ebn0_db / 20)) / 2


def shannon_limit_db(
    rate: float, modulation: str = "bpsk", rice_factor: float | None = None
) -> float:
    """Return the least Eb/N0 at which a code of this rate can be reliable with this modulation.

    It is the limit for a decoder that is given the LLR of each bit: the capacity of BICM. With
    fading it is the ergodic one, for a receiver that knows each gain.

    >>> [round(shannon_limit_db(rate), 3) for rate in (1 / 3, 1 / 2)]
    [-0.495, 0.187]
    >>> round(shannon_limit_db(1 / 2, "qpsk"), 2), round(shannon_limit_db(1 / 2, "16qam"), 2)
    (0.19, 2.27)
    >>> round(shannon_limit_db(1 / 2, rice_factor=0), 2)
    1.83
    """
    constellation = CONSTELLATIONS[modulation]
    bits_a_symbol = constellation.entropy - (1 - rate) * constellation.bits_per_symbol
    esn0_db = limit_esn0_db(modulation, rate)
    if rice_factor is not None:
        from scipy.optimize import brentq
        from scipy.special import i0e

        # Amplitudes in units of the scattered paths' RMS, and their Rice density.
        direct = math.sqrt(rice_factor)
        gains = np.linspace(max(direct - 6, 1e-3), direct + 6, _FADING_GAINS)
        density = gains * np.exp(-((gains - direct) ** 2)) * i0e(2 * gains * direct)
        gains_db, at = 10 * np.log10(gains**2 / (rice_factor + 1)), _capacity_curve(modulation)
        esn0_db = brentq(
            lambda db: np.average(at(db + gains_db), weights=density) - rate,
            esn0_db - 1,
            esn0_db + 60,
        )
    return esn0_db - 10 * math.log10(bits_a_symbol)


@functools.cache
def _capacity_curve(modulation: str) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    from scipy.interpolate import CubicSpline

    levels = _TABULATED_ESN0_DB
    spline = CubicSpline(levels, [capacity(modulation, db) for db in levels])
    return lambda esn0_db: spline(np.clip(esn0_db, levels[0], levels[-1]))
