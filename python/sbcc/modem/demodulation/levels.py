# SPDX-License-Identifier: GPL-3.0-or-later
"""The variance of noise whose level jumps, at each moment.

The estimator is the forward-backward algorithm on a hidden Markov model, whose state is the
variance. It averages for as long as the level is steady, and yet finds the edges of a short pulse.
"""

import math

import numpy as np

from ... import _core
from ..arrays import Floats, median, quantile

#: A level is estimated for each group of this many symbols.
GROUP_SYMBOLS = 2

_JUMP_PROBABILITY = 2e-3
_COARSE_GROUPS = 32
_STEADY_DEVIATIONS = 5.0
_HIGHEST_STATE = 2 ** ((_core.LEVEL_STATES - 1) / 2)
# The typical level is at most this state, which leaves 13 dB above it.
_MOST_STATES_BELOW = _core.LEVEL_STATES - 10


def local_levels(powers: Floats) -> Floats | float:
    """The variance behind each group's mean power, or one number if it is the same for all.

    A power of 0 means that the group is missing, and its level is then infinite.

    >>> powers = np.random.default_rng(1).gamma(2, 0.5, 1000)
    >>> round(local_levels(powers), 1)
    1.0
    >>> powers[500:505] *= 100
    >>> np.flatnonzero(local_levels(powers) > 10).tolist()
    [500, 501, 502, 503, 504]
    """
    if mean := _core.steady_mean(powers, GROUP_SYMBOLS, _STEADY_DEVIATIONS):
        return mean
    present = powers > 0
    observed = powers[present]
    if not len(observed):
        return math.inf

    coarse = _core.group_means(observed, min(_COARSE_GROUPS, 1 << len(observed).bit_length() - 1))
    typical = median(coarse)
    # The typical level is exactly one of the states, or the estimate would jump between two.
    states_below = min(
        round(2 * math.log2(typical / quantile(coarse, 0.1))) + 1, _MOST_STATES_BELOW
    )
    lowest = np.float32(typical * 2 ** (-states_below / 2))
    with np.errstate(over="ignore"):
        levels = lowest / _core.expected_precisions(
            powers / lowest, GROUP_SYMBOLS, _JUMP_PROBABILITY
        )
        levels = np.where(levels > lowest * _HIGHEST_STATE / 2, np.maximum(levels, powers), levels)
    levels[~present] = math.inf
    return levels
