# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbered fragments of a coded stream, for links that drop whole packets.

A *group* of coded bits is interleaved over several fragments, so that a lost fragment erases
scattered bits. docs/other-blocks.md specifies the format.
"""

import functools
import secrets
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import whole

# The stock OFDM transmitter with its default settings stops at packets of 360 bytes.
FRAGMENT_BYTES = 256
INTERLEAVE_FRAGMENTS = 32
FRAGMENT_BYTES_LIMITS = (32, 16384)
INTERLEAVE_FRAGMENTS_LIMITS = (1, 256)
#: A longer gap is not filled. The framed decoder then finds the frames again by itself.
MAX_GAP_BITS = 2**22
#: The soft bit of a 1 that has passed its fragment's CRC.
CERTAIN_LLR = 14.0

_VERSION_1 = 0xB1
_HEADER = struct.Struct(">BHIIB")
_CRC_BYTES = 4
_POSITIONS = 2**32
_STREAM_IDS = 2**16
_HOPELESS_FRAGMENTS = 8


class _Header(NamedTuple):
    version: int
    stream_id: int
    position: int  # of the group's first bit in the stream
    group_bits: int
    number: int  # of the fragment in its group


def _payload_bytes(fragment_bytes: int) -> int:
    size = whole("fragment_bytes", fragment_bytes, *FRAGMENT_BYTES_LIMITS)
    return size - _HEADER.size - _CRC_BYTES


def _crc(data: bytes | bytearray) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "big")


@functools.lru_cache(maxsize=4)
def _places(fragments: int, rows: int) -> NDArray[np.uint32]:
    """Return which bit of the group each bit of each fragment is."""
    row = np.arange(rows, dtype=np.uint64)
    rotation = row * row * 0x9E3779B1 % 2**32 * fragments // 2**32
    column = (np.arange(fragments, dtype=np.uint64)[:, None] + rotation) % fragments
    return (row * fragments + column).astype(np.uint32)


def _places_of_group(group_bits: int, payload_bytes: int) -> NDArray[np.uint32]:
    fragments = -(-group_bits // (8 * payload_bytes))
    return _places(fragments, -(-group_bits // fragments))


class Fragmenter:
    """Turns coded bits into the bytes of fragments."""

    def __init__(
        self, fragment_bytes: int, interleave_fragments: int, stream_id: int | None
    ) -> None:
        """Take the arguments of `sbcc.fragmenter`."""
        self._payload_bytes = _payload_bytes(fragment_bytes)
        self.fragment_bytes = int(fragment_bytes)
        depth = whole("interleave_fragments", interleave_fragments, *INTERLEAVE_FRAGMENTS_LIMITS)
        self._group_bits = 8 * self._payload_bytes * depth
        if stream_id is None:
            stream_id = secrets.randbelow(_STREAM_IDS)
        self._begin_stream(whole("stream_id", stream_id, 0, _STREAM_IDS - 1))

    def restart(self) -> None:
        """Drop what waits, and begin a stream with the next ID."""
        self._begin_stream((self._stream_id + 1) % _STREAM_IDS)

    def _begin_stream(self, stream_id: int) -> None:
        self._stream_id = stream_id
        self._position = 0
        self._waiting = np.zeros(0, np.uint8)

    def push(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the fragments of the groups that are full, except a group that may be the last."""
        self._waiting = np.concatenate([self._waiting, bits & 1])
        fragments: list[bytes] = []
        while len(self._waiting) > self._group_bits:
            fragments += self._take_group()
        return np.frombuffer(b"".join(fragments), np.uint8)

    def end(self) -> NDArray[np.uint8]:
        """Return the fragments of all that waits."""
        fragments = self._take_group() if len(self._waiting) else []
        # The receiver waits for a group's last fragment, and no later group may follow.
        return np.frombuffer(b"".join(fragments + fragments[-1:]), np.uint8)

    def _take_group(self) -> list[bytes]:
        bits, self._waiting = np.split(self._waiting, [self._group_bits])
        places = _places_of_group(len(bits), self._payload_bytes)
        payloads = np.packbits(np.pad(bits, (0, places.size - len(bits)))[places], axis=1)
        fragments = []
        for number, payload in enumerate(payloads):
            header = _HEADER.pack(_VERSION_1, self._stream_id, self._position, len(bits), number)
            body = header + payload.tobytes().ljust(self._payload_bytes, b"\0")
            fragments.append(body + _crc(body))
        self._position = (self._position + len(bits)) % _POSITIONS
        return fragments


@dataclass
class _Group:
    header: _Header
    places: NDArray[np.uint32]
    payloads: dict[int, bytearray] = field(default_factory=dict)

    def is_home_of(self, header: _Header) -> bool:
        return self.header[:-1] == header[:-1]

    def soft_bits(self) -> NDArray[np.float32]:
        soft = np.zeros(self.places.size, np.float32)
        for number, payload in self.payloads.items():
            bits = np.unpackbits(np.frombuffer(payload, np.uint8), count=self.places.shape[1])
            soft[self.places[number]] = np.where(bits, CERTAIN_LLR, -CERTAIN_LLR)
        return soft[: self.header.group_bits]


class Defragmenter:
    """Turns the bytes of the fragments that arrived into soft bits, with zeros for the others."""

    def __init__(self, fragment_bytes: int) -> None:
        """Take the arguments of `sbcc.defragmenter`."""
        self._payload_bytes = _payload_bytes(fragment_bytes)
        self.restart()

    def restart(self) -> None:
        """Forget all that has arrived, and the counts."""
        self._bytes = bytearray()
        self._group: _Group | None = None
        self._stream_id: int | None = None
        self._position = 0  # at which the newest group ends
        self.fragments = 0
        self.erased_bits = 0
        #: Bytes that belong to no valid fragment.
        self.skipped_bytes = 0

    @property
    def finds_no_fragments(self) -> bool:
        """Whether many bytes have arrived, and none of them was part of a valid fragment."""
        return (
            self.fragments == 0 and self.skipped_bytes > _HOPELESS_FRAGMENTS * self._payload_bytes
        )

    def push(self, data: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Return the soft bits of the groups that are over."""
        self._bytes += data.tobytes()
        parts = [np.zeros(0, np.float32)]
        for header, payload in self._find_fragments():
            parts += self._add(header, payload)
        return np.concatenate(parts)

    def end(self) -> NDArray[np.float32]:
        """Return the soft bits of a group whose last fragment has not arrived."""
        self._bytes.clear()
        return self._close_group()

    def _find_fragments(self) -> Iterator[tuple[_Header, bytearray]]:
        body_bytes = _HEADER.size + self._payload_bytes
        size = body_bytes + _CRC_BYTES
        while len(self._bytes) >= size:
            header = _Header(*_HEADER.unpack_from(self._bytes))
            body = self._bytes[:body_bytes]
            if self._is_possible(header) and _crc(body) == self._bytes[body_bytes:size]:
                del self._bytes[:size]
                yield header, body[_HEADER.size :]
            else:
                start = self._bytes.find(_VERSION_1, 1)
                skipped = start if start > 0 else len(self._bytes)
                self.skipped_bytes += skipped
                del self._bytes[:skipped]

    def _is_possible(self, header: _Header) -> bool:
        fragments = -(-header.group_bits // (8 * self._payload_bytes))
        return (
            header.version == _VERSION_1
            and header.number < fragments <= INTERLEAVE_FRAGMENTS_LIMITS[1]
        )

    def _add(self, header: _Header, payload: bytearray) -> Iterator[NDArray[np.float32]]:
        self.fragments += 1
        if not (self._group and self._group.is_home_of(header)):
            if self._is_late(header):
                return
            yield self._close_group()
            yield self._gap_before(header)
            self._group = _Group(header, _places_of_group(header.group_bits, self._payload_bytes))
        self._group.payloads[header.number] = payload
        if header.number == len(self._group.places) - 1:
            yield self._close_group()

    def _is_late(self, header: _Header) -> bool:
        behind = (self._position - header.position) % _POSITIONS
        return header.stream_id == self._stream_id and 0 < behind <= max(
            MAX_GAP_BITS, header.group_bits
        )

    def _gap_before(self, header: _Header) -> NDArray[np.float32]:
        expected = self._position if header.stream_id == self._stream_id else 0
        gap = (header.position - expected) % _POSITIONS
        erasures = np.zeros(gap if gap <= MAX_GAP_BITS else 0, np.float32)
        self.erased_bits += len(erasures)
        self._stream_id = header.stream_id
        self._position = (header.position + header.group_bits) % _POSITIONS
        return erasures

    def _close_group(self) -> NDArray[np.float32]:
        soft = self._group.soft_bits() if self._group else np.zeros(0, np.float32)
        self._group = None
        self.erased_bits += len(soft) - np.count_nonzero(soft)
        return soft
