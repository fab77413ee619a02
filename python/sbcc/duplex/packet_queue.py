# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that wait to be sent."""

from collections import deque
from typing import NamedTuple

from .status import Counts

# What a packet counts for at least, so that tiny ones cannot swamp the memory.
_LEAST_BYTES = 32


class Waiting(NamedTuple):
    """A packet, and when it came."""

    data: bytes
    since_s: float


class PacketQueue:
    """First in, first out. It drops from its head, which tells TCP of a full queue soonest.

    >>> queue = PacketQueue(Counts(), limit_bytes=250)
    >>> for byte in b"abc":
    ...     queue.put(bytes([byte]) * 100, now_s=0)
    >>> len(queue), queue.take().data[:1]
    (2, b'b')
    """

    def __init__(self, counts: Counts, limit_bytes: float) -> None:
        #: One packet may be larger. A lower limit takes effect with the next `put` or `trim`.
        self.limit_bytes = limit_bytes
        self.size_bytes = 0
        self._packets: deque[Waiting] = deque()
        self._counts = counts

    def __len__(self) -> int:
        return len(self._packets)

    def has_room_for(self, size_bytes: int) -> bool:
        """Whether such a packet would push none out."""
        return not self or self.size_bytes + max(size_bytes, _LEAST_BYTES) <= self.limit_bytes

    def put(self, data: bytes, now_s: float) -> None:
        """Append a packet."""
        while not self.has_room_for(len(data)):
            self._drop()
        self._packets.append(Waiting(data, now_s))
        self.size_bytes += max(len(data), _LEAST_BYTES)

    def take(self) -> Waiting:
        """Remove the oldest packet. The queue must not be empty."""
        packet = self._packets.popleft()
        self.size_bytes -= max(len(packet.data), _LEAST_BYTES)
        return packet

    def trim(self, oldest_s: float) -> None:
        """Drop what came before this time, and what is beyond the limit."""
        while self and (
            self._packets[0].since_s < oldest_s
            or (self.size_bytes > self.limit_bytes and len(self) > 1)
        ):
            self._drop()

    def _drop(self) -> None:
        self.take()
        self._counts.dropped_packets += 1
