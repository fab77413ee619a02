# SPDX-License-Identifier: GPL-3.0-or-later
"""References for the AWGN channel."""

from __future__ import annotations

import math

from ..modem.capacity import limit_esn0_db
from ..modem.constellation import CONSTELLATIONS


def uncoded_ber(ebn0_db: float) -> float:
    """Return Q(sqrt(2 Eb/N0)), the BER of BPSK.

    >>> f"{uncoded_ber(9.6):.1e}"
    '9.7e-06'
    """
    return math.erfc(10 ** (ebn0_db / 20)) / 2


def shannon_limit_db(rate: float, modulation: str = "bpsk") -> float:
    """Return the least Eb/N0 at which a code of this rate can be reliable with this modulation.

    It is the limit for a decoder that is given the LLR of each bit: the capacity of BICM.

    >>> [round(shannon_limit_db(rate), 3) for rate in (1 / 3, 1 / 2)]
    [-0.495, 0.187]
    >>> round(shannon_limit_db(1 / 2, "qpsk"), 2), round(shannon_limit_db(1 / 2, "16qam"), 2)
    (0.19, 2.27)
    """
    bits_a_symbol = rate * CONSTELLATIONS[modulation].bits_per_symbol
    return limit_esn0_db(modulation, rate) - 10 * math.log10(bits_a_symbol)
