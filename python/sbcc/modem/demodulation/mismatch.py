# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices a signal of version 1 whose frames have another length than ours."""

import math
from collections import deque

from .timing import MAX_CLOCK_ERROR_PPM

# Lost samples also move markers, but not by the same amount three times running.
_MARKERS = 4


class MarkerSpacing:
    """Watches the start markers that are found while no slot ends where it should.

    >>> spacing = MarkerSpacing(frame_symbols=12416, sps=4)
    >>> [spacing.add(n * 4000.0) for n in range(4)]
    ['', '', '', "the signal's frames are 1000 symbols long, but this code's are 12416: ..."]
    """

    def __init__(self, frame_symbols: int, sps: float) -> None:
        self._frame_symbols, self._sps = frame_symbols, sps
        self._times: deque[float] = deque(maxlen=_MARKERS)

    def clear(self) -> None:
        """Forgets the markers so far, because a slot has had the right length."""
        self._times.clear()

    def add(self, time: float) -> str:
        """Takes a marker's time in samples. Says what is wrong, if the last few show it."""
        self._times.append(time / self._sps)
        if len(self._times) < _MARKERS:
            return ""
        lengths = [self._times[n + 1] - self._times[n] for n in range(_MARKERS - 1)]
        length, ours = sum(lengths) / len(lengths), self._frame_symbols
        # A weak signal's markers are missed now and then, which gives a multiple of our length.
        excess = math.remainder(length, ours) if length > ours else ours - length
        if max(lengths) - min(lengths) > 1 or abs(excess) < 1 + 1e-6 * MAX_CLOCK_ERROR_PPM * length:
            return ""
        return (
            f"the signal's frames are {length:.0f} symbols long, but this code's are {ours}: "
            "give both ends the same block_bits, rate and symbol rate"
        )
