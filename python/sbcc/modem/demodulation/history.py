# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent samples of a stream, by their number."""

import numpy as np

from ..arrays import Complexes


class SampleHistory:
    """Holds up to `capacity` samples. Those before the stream began, back to `first`, are zeros.

    >>> history = SampleHistory(capacity=4, first=-1)
    >>> history.append(np.array([1, 2, 3, 4]), keep_from=-1)
    3
    >>> history.get(-1, 2).real.tolist(), history.get(2, 4)
    ([0.0, 1.0, 2.0], None)
    """

    def __init__(self, capacity: int, first: int) -> None:
        self._samples = np.zeros(capacity, np.complex64)
        self._first = first
        #: The number of the next sample to come.
        self.end = 0

    def append(self, samples: Complexes, keep_from: int) -> int:
        """Takes as many samples as fit, and says how many. Those before `keep_from` may go."""
        held = self.end - self._first
        if held == len(self._samples):
            stale = min(keep_from - self._first, held)
            held -= stale
            self._samples[:held] = self._samples[stale:]
            self._first += stale
        count = min(len(samples), len(self._samples) - held)
        self._samples[held : held + count] = samples[:count]
        self.end += count
        return count

    def get(self, begin: int, end: int) -> Complexes | None:
        """A view of these samples until the next `append`, or None if some are still to come."""
        return self._samples[begin - self._first : end - self._first] if end <= self.end else None
