# SPDX-License-Identifier: GPL-3.0-or-later
"""The variance of noise whose level jumps, at each moment.

The estimator is the forward-backward algorithm on a hidden Markov model, whose state is the
variance. It averages for as long as the level is steady, and yet finds the edges of a short pulse.
"""

from ... import _core
from ..arrays import Floats

#: A level is estimated for each group of this many symbols.
GROUP_SYMBOLS = 2


def local_levels(powers: Floats, group_symbols: int = GROUP_SYMBOLS) -> Floats | float:
    """The variance behind each group's mean power, or one number if it is the same for all.

    A power of 0 means that the group is missing, and its level is then infinite.

    >>> import numpy as np
    >>> powers = np.random.default_rng(1).gamma(2, 0.5, 1000)
    >>> round(local_levels(powers), 1)
    1.0
    >>> powers[500:505] *= 100
    >>> np.flatnonzero(local_levels(powers) > 10).tolist()
    [500, 501, 502, 503, 504]
    """
    return _core.local_levels(powers, group_symbols)
