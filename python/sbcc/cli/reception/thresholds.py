# SPDX-License-Identifier: GPL-3.0-or-later
"""How strong a signal must be."""

import math
from fractions import Fraction

from .setup import Setup

_GAP_TO_LIMIT_DB = 0.8  # with the default block size


def needed_esn0_db(setup: Setup) -> float:
    """Estimate the threshold from the Shannon limit, which every rate misses by about as much."""
    from ...simulation.theory import shannon_limit_db

    rate = float(Fraction(setup.code.rate))
    data_bits_a_symbol = rate * setup.waveform.bits_per_symbol
    return shannon_limit_db(rate) + _GAP_TO_LIMIT_DB + 10 * math.log10(data_bits_a_symbol)
