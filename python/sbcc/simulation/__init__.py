# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo simulation of the codec; see docs/simulation.md."""

from .api import replay, simulate
from .counts import Counts
from .intervals import Estimate
from .point import Point
from .runner import Status
from .store import merge_results, read_results

__all__ = [
    "Counts",
    "Estimate",
    "Point",
    "Status",
    "merge_results",
    "read_results",
    "replay",
    "simulate",
]
