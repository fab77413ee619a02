# SPDX-License-Identifier: GPL-3.0-or-later
"""References for the AWGN channel."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..modem.constellation import CONSTELLATIONS, NoisySymbols

_QUADRATURE_NODES = 24


def uncoded_ber(ebn0_db: float) -> float:
    """Return Q(sqrt(2 Eb/N0)), the BER of BPSK.

    >>> f"{uncoded_ber(9.6):.1e}"
    '9.7e-06'
    """
    return math.erfc(10 ** (ebn0_db / 20)) / 2


@functools.cache
def shannon_limit_db(rate: float, modulation: str = "bpsk") -> float:
    """Return the least Eb/N0 at which a code of this rate can be reliable with this modulation.

    It is the limit for a decoder that is given the LLR of each bit: the capacity of BICM.

    >>> [round(shannon_limit_db(rate), 3) for rate in (1 / 3, 1 / 2, 3 / 4)]
    [-0.495, 0.187, 1.626]
    >>> round(shannon_limit_db(1 / 2, "qpsk"), 2), round(shannon_limit_db(1 / 2, "16qam"), 2)
    (0.19, 2.27)
    """
    from scipy.optimize import brentq

    constellation = CONSTELLATIONS[modulation]
    points, bits = constellation.points, constellation.bits_per_symbol
    nodes, weights = np.polynomial.hermite.hermgauss(_QUADRATURE_NODES)
    noise = np.add.outer(nodes, 1j * nodes).ravel()
    chances = np.outer(weights, weights).ravel() / math.pi
    signs = 2.0 * (np.arange(len(points))[:, None, None] >> np.arange(bits)[::-1] & 1) - 1
    ones = np.ones(len(points) * len(noise))

    def spare_capacity(ebn0_db: float) -> float:
        esn0 = rate * bits * 10 ** (ebn0_db / 10)
        symbols = np.add.outer(points, noise / math.sqrt(esn0)).ravel()
        llrs = constellation.llrs(NoisySymbols(symbols, ones + 0j, esn0 * ones))
        doubt = np.logaddexp(0, -signs * llrs.reshape(len(points), -1, bits)) / math.log(2)
        return 1 - float(doubt.mean(axis=(0, 2)) @ chances) - rate

    return float(brentq(spare_capacity, -2, 25, xtol=1e-5))
