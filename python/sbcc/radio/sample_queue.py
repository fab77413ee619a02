# SPDX-License-Identifier: GPL-3.0-or-later
"""A bounded queue of samples between two threads."""

import threading
from collections import deque

import numpy as np

from .recordings.sample_types import Samples


class SampleQueue:
    """Holds about `capacity` samples, however they are cut into arrays.

    >>> queue = SampleQueue(capacity=4)
    >>> queue.put(np.ones(5, np.complex64), timeout_s=0), queue.put(np.ones(1, np.complex64), 0)
    (True, False)
    >>> len(queue.get(3, timeout_s=0)), len(queue.get(3, 0)), len(queue.get(3, 0))
    (3, 2, 0)
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._arrays: deque[Samples] = deque()
        self._size = 0
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return self._size

    def put(self, samples: Samples, timeout_s: float) -> bool:
        """Append the array itself, no copy; return False if there was no room in time."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._size < self._capacity, timeout_s):
                return False
            self._arrays.append(samples)
            self._size += len(samples)
            self._changed.notify_all()
        return True

    def get(self, limit: int, timeout_s: float) -> Samples:
        """Take up to `limit` samples; none if none came in time."""
        parts = [np.empty(0, np.complex64)]
        with self._changed:
            self._changed.wait_for(lambda: self._size, timeout_s)
            while self._arrays and limit:
                first = self._arrays.popleft()
                if len(first) > limit:
                    self._arrays.appendleft(first[limit:])
                parts.append(first[:limit])
                limit -= len(parts[-1])
                self._size -= len(parts[-1])
            self._changed.notify_all()
        return np.concatenate(parts)
