# SPDX-License-Identifier: GPL-3.0-or-later
"""How much each cell of a slot is trusted when the level changes within it."""

import numpy as np

from .arrays import Floats

#: Cells within this factor of the median power differ only by chance.
_USUAL_RANGE = 2.0
# The shares of the best group's amplitude at which pilots earn no trust, and full trust.
_PILOT_SHARES = (0.3, 0.65)


def cell_gains(powers: Floats, pilots: Floats) -> Floats:
    """The factor for each cell after it has been scaled to a power of 1.

    A quiet or loud stretch may be a step in gain, whose symbols are as good as any, or a fade or
    interference, whose symbols are noise. Its pilots tell which: `pilots` has each cell's, with
    the carrier and its own sign removed.

    >>> powers = np.array([1.0, 1.0, 1.0, 100.0, 0.01])
    >>> cell_gains(powers, np.array([0.7, 0.7, 0.7, 0.7, 0.0])).tolist()
    [1.0, 1.0, 1.0, 1.0, 0.0]
    """
    median = float(np.partition(powers, len(powers) // 2)[len(powers) // 2])
    quiet, loud = powers < median / _USUAL_RANGE, powers > median * _USUAL_RANGE
    unusual = quiet | loud
    # Chance differences go back in, since evening them out would only add noise.
    gains = np.sqrt(np.where(unusual, median, powers) / median)
    if unusual.any():
        groups = [group for group in (quiet, loud, ~unusual) if group.any()]
        # The most significant group, not the one whose few pilots happen to be largest.
        best = max(groups, key=lambda group: pilots[group].sum() / np.sqrt(group.sum()))
        shares = pilots[best].mean() * np.array(_PILOT_SHARES)
        for group in groups:
            gains[group] *= np.interp(pilots[group].mean(), shares, (0, 1))
    return gains
