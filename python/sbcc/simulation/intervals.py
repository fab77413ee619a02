# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals for error rates whose errors come in bursts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A measured value with its 95% confidence interval."""

    value: float
    low: float
    high: float

    def times(self, factor: float) -> Estimate:
        """Return the same estimate in another unit."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)


def proportion(hits: float, trials: float) -> Estimate:
    """Clopper and Pearson's interval for independent trials.

    >>> round(proportion(0, 100).high, 4)
    0.0362
    """
    from scipy.special import betaincinv  # slow to import, and workers never need it

    if trials == 0:
        return Estimate(math.nan, 0.0, 1.0)
    low = betaincinv(hits, trials - hits + 1, _TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return Estimate(hits / trials, float(low), float(high))


def bursty_rate(errors: Sequence[int], chains: int, units: int) -> Estimate:
    """Estimate errors / units from the error counts of those chains that had any.

    Only chains are independent. So this takes the number of independent trials that would
    scatter as much as the chains do, and gives their interval (Korn and Graubard's method).
    One burst is then as uncertain as one error, however many bits it holds:

    >>> [f"{value:.1e}" for value in bursty_rate([4000], chains=100, units=10**8)]
    ['4.0e-05', '9.4e-07', '2.3e-04']
    """
    from scipy.special import ndtri, stdtrit

    total = sum(errors)
    if chains == 0 or total in (0, units):
        # Nothing is known about the size of a burst: it may be a whole chain.
        return proportion(chains if total else 0, chains)
    rate = total / units
    trials = 1.0
    if chains > 1:
        scatter = (chains * sum(count * count for count in errors) - total**2) / (chains - 1)
        trials = min(total * (units - total) / scatter, units) if scatter else units
        trials *= float(ndtri(_TAIL) / stdtrit(chains - 1, _TAIL)) ** 2
    return proportion(rate * trials, trials)._replace(value=rate)


def ratio(above: Estimate, below: Estimate) -> Estimate:
    """Divide two rates, combining their intervals on a logarithmic scale.

    It treats the two as independent. Decoders that heard the same noise fail together, so for
    them the interval errs on the wide side.

    >>> [round(value, 1) for value in ratio(Estimate(10, 5, 20), Estimate(1, 1, 1))]
    [10.0, 5.0, 20.0]
    """
    if not (above.low > 0 and below.low > 0):
        value = math.inf if above.value > 0 else math.nan
        return Estimate(
            above.value / below.value if below.value > 0 else value,
            above.low / below.high,
            above.high / below.low if below.low > 0 else math.inf,
        )
    value = above.value / below.value
    down = math.hypot(math.log(above.value / above.low), math.log(below.high / below.value))
    up = math.hypot(math.log(above.high / above.value), math.log(below.value / below.low))
    return Estimate(value, value * math.exp(-down), value * math.exp(up))
