# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits how often a dear test may be run in vain, so that no input can slow the search much."""

import bisect
import math

# Noise that passes a threshold seldom passes the first of these multiples of it.
_STRENGTHS = 1.3, 1.8


class Budget:
    """A token bucket for weak candidates, one for middling ones and one for strong ones.

    So false alarms of one strength never crowd out a marker of another. Each bucket holds `tries`,
    and gains one in each `interval`. Time is the place in the stream, so the result does
    not depend on the machine. A strength is a score over its threshold.

    >>> budget = Budget(tries=1, interval=100)
    >>> budget.charge(1.1, time=0)
    >>> budget.allows(1.1, time=50), budget.allows(2, time=50), budget.allows(1.1, time=100)
    (False, True, True)
    """

    def __init__(self, tries: int, interval: float) -> None:
        self._tries, self._interval = tries, interval
        self.refill()

    def refill(self) -> None:
        """Forgets all tries so far."""
        self._full_at = [-math.inf] * (len(_STRENGTHS) + 1)

    def allows(self, strength: float, time: float) -> bool:
        """Whether such a candidate may be tried."""
        bucket = bisect.bisect(_STRENGTHS, strength)
        return self._full_at[bucket] - time <= (self._tries - 1) * self._interval

    def charge(self, strength: float, time: float) -> None:
        """Counts a try that has failed."""
        bucket = bisect.bisect(_STRENGTHS, strength)
        self._full_at[bucket] = max(self._full_at[bucket], time) + self._interval
