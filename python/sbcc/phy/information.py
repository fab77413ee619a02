# SPDX-License-Identifier: GPL-3.0-or-later
"""The mutual information in a block's LLRs, and the Es/N0 at which white noise leaves as much.

This effective Es/N0 tells whether a block decodes, also through fades, echoes and gaps.
"""

import functools
import itertools
import math
from collections import deque

import numpy as np

from .._core import mean_information
from ..modem.constellation import CONSTELLATIONS, NoisySymbols
from ..modem.demodulation.output import ReceivedFrame
from ..modem.version_2 import PREAMBLE_BITS

# Beyond this the information no longer tells the Es/N0.
_SATURATED = 0.995
_TABLE_DB, _TABLE_SYMBOLS = np.arange(-20.0, 32), 8192
_MOST_FRAMES = 1024


def effective_esn0_db(modulation: str, information: float) -> float:
    """Return infinity if the information is all but complete.

    >>> round(effective_esn0_db("qpsk", 0.5)), effective_esn0_db("qpsk", 1)
    (0, inf)
    """
    if information >= _SATURATED:
        return math.inf
    return float(np.interp(information, _table(modulation), _TABLE_DB))


@functools.cache
def _table(modulation: str) -> list[float]:
    constellation, random = CONSTELLATIONS[modulation], np.random.default_rng(0)
    shares = (np.arange(_TABLE_SYMBOLS) + 0.5) / _TABLE_SYMBOLS
    sent = constellation.points[np.searchsorted(constellation.probabilities.cumsum(), shares)]
    noise = random.standard_normal(2 * _TABLE_SYMBOLS).view(complex) / math.sqrt(2)
    ones, table = np.ones(_TABLE_SYMBOLS), []
    for esn0 in 10 ** (_TABLE_DB / 10):
        heard = NoisySymbols(sent + noise / math.sqrt(esn0), ones + 0j, esn0 * ones)
        table.append(mean_information(constellation.llrs(heard)))
    return table


class BlockInformation:
    """The newest, the mean and the lowest information of blocks. They are 1 until one is heard."""

    def __init__(self) -> None:
        self.newest = self.mean = self.lowest = 1.0
        self._frames: deque[float] = deque(maxlen=_MOST_FRAMES)
        # Frames count once a later one is heard, since the signal may simply have ended in them.
        self._uncounted: deque[float] = deque(maxlen=_MOST_FRAMES)
        self._blocks = 0

    def add(self, frame: ReceivedFrame, interleave_frames: int) -> None:
        """Take the next frame. A block is spread over `interleave_frames` of them."""
        information = mean_information(frame.llrs[min(2 * PREAMBLE_BITS, len(frame.llrs) // 2) :])
        while frame.status and self._uncounted:
            self._frames.append(self._uncounted.popleft())
            spread = min(interleave_frames, len(self._frames))
            self._note(sum(itertools.islice(reversed(self._frames), spread)) / spread)
            self._blocks += spread == interleave_frames
        if not (self._frames or self._uncounted):
            self._note(information)
        self._uncounted.append(information)

    def _note(self, information: float) -> None:
        self.newest = information
        self.mean += (information - self.mean) / (self._blocks + 1)
        self.lowest = min(self.lowest, information) if self._blocks else information
