# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent samples of a stream, by their number."""

import numpy as np

from ..arrays import Complexes

# The kept samples move to the ring's start once it is filled to so many times their number.
_REWIND_RATIO = 4


class SampleHistory:
    """A ring buffer of `capacity` samples. Those before the stream began are zeros.

    While few samples must be kept it uses only the ring's start, which then stays in the cache.

    >>> history = SampleHistory(capacity=4)
    >>> history.append(np.array([1, 2, 3, 4, 5]), keep_from=0)
    4
    >>> history.get(-1, 2).real.tolist(), history.get(2, 5)
    ([0.0, 1.0, 2.0], None)
    """

    def __init__(self, capacity: int) -> None:
        self._ring = np.empty(capacity, np.complex64)
        # The number of a sample whose place is the ring's start.
        self._origin = 0
        #: The number of the next sample to come.
        self.end = 0

    def append(self, samples: Complexes, keep_from: int) -> int:
        """Takes as many samples as fit, and says how many. Those before `keep_from` may go."""
        capacity, kept = len(self._ring), self.end - min(max(keep_from, 0), self.end)
        place = self._place(self.end)
        if _REWIND_RATIO * kept <= place:
            self._ring[:kept] = self._ring[place - kept : place]
            self._origin, place = self.end - kept, kept
        count = min(len(samples), capacity - place, capacity - kept)
        self._ring[place : place + count] = samples[:count]
        self.end += count
        return count

    def get(self, begin: int, end: int) -> Complexes | None:
        """These samples, until the next `append`, or None if some are still to come."""
        if end > self.end:
            return None
        zeros = min(max(-begin, 0), end - begin)
        samples = self._ring[self._place(begin + zeros) :][: end - begin - zeros]
        wrapped = self._ring[: end - begin - zeros - len(samples)]
        if not (zeros or len(wrapped)):
            return samples
        return np.concatenate([np.zeros(zeros, np.complex64), samples, wrapped])

    def _place(self, number: int) -> int:
        return (number - self._origin) % len(self._ring)
