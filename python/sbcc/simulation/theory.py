# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed-form references for BPSK on the AWGN channel."""

from __future__ import annotations

import math

import numpy as np


def uncoded_ber(ebn0_db: float) -> float:
    """Return Q(sqrt(2 Eb/N0)).

    >>> f"{uncoded_ber(9.6):.1e}"
    '9.7e-06'
    """
    return math.erfc(10 ** (ebn0_db / 20)) / 2


def shannon_limit_db(rate: float) -> float:
    """Return the least Eb/N0 at which a code of this rate can be reliable with BPSK.

    >>> [round(shannon_limit_db(rate), 3) for rate in (1 / 3, 1 / 2, 2 / 3)]
    [-0.495, 0.187, 1.059]
    """
    from scipy.optimize import brentq
    from scipy.special import roots_hermitenorm

    noise, weights = roots_hermitenorm(100)

    def spare_capacity(ebn0_db: float) -> float:
        mean_llr = 4 * rate * 10 ** (ebn0_db / 10)
        doubt = np.logaddexp(0, -mean_llr - math.sqrt(2 * mean_llr) * noise) / math.log(2)
        return 1 - float(np.average(doubt, weights=weights)) - rate

    return float(brentq(spare_capacity, -2, 15))
