# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent samples of a stream, by their number."""

import numpy as np

from ..arrays import Complexes


class SampleHistory:
    """A ring buffer of `capacity` samples. Those before the stream began are zeros.

    >>> history = SampleHistory(capacity=4)
    >>> history.append(np.array([1, 2, 3, 4]), keep_from=-1)
    3
    >>> history.get(-1, 2).real.tolist(), history.get(2, 4)
    ([0.0, 1.0, 2.0], None)
    """

    def __init__(self, capacity: int) -> None:
        self._ring = np.zeros(capacity, np.complex64)
        #: The number of the next sample to come.
        self.end = 0

    def append(self, samples: Complexes, keep_from: int) -> int:
        """Takes as many samples as fit, and says how many. Those before `keep_from` may go."""
        capacity = len(self._ring)
        place = self.end % capacity
        count = min(len(samples), capacity - place, keep_from + capacity - self.end)
        self._ring[place : place + count] = samples[:count]
        self.end += count
        return count

    def get(self, begin: int, end: int) -> Complexes | None:
        """These samples, until the next `append`, or None if some are still to come."""
        if end > self.end:
            return None
        samples = self._ring[begin % len(self._ring) :][: end - begin]
        missing = end - begin - len(samples)
        return np.concatenate([samples, self._ring[:missing]]) if missing else samples
