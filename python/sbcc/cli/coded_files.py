# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of coded bits, as `sbcc encode` writes and `sbcc decode` reads them.

They are specified in docs/command-line.md.
"""

import io
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

FORMATS = ("packed", "unpacked", "f32")

_FLOAT = np.dtype("<f4")
_CHUNK_BYTES = 1 << 16
# Enough to tell the formats apart, and less than the shortest stream.
_TELLING_BYTES = 256


def chunks_of(stream: BinaryIO) -> Iterator[bytes]:
    """Yield what can be read, without waiting for a slow pipe to fill a buffer.

    >>> list(chunks_of(io.BytesIO(b"abc")))
    [b'abc']
    """
    read = stream.read1 if isinstance(stream, io.BufferedIOBase) else stream.read
    while chunk := read(_CHUNK_BYTES):
        yield chunk


class BitWriter:
    """Turns bits into a file's bytes. Frames need not end on a byte.

    >>> writer = BitWriter("packed")
    >>> writer.convert(np.ones(11, np.uint8)), writer.finish()
    (b'\\xff', b'\\xe0')
    """

    def __init__(self, file_format: str) -> None:
        self._format = file_format
        self._loose: NDArray[np.uint8] = np.empty(0, np.uint8)

    def convert(self, bits: NDArray[np.uint8]) -> bytes:
        if self._format == "unpacked":
            return bits.tobytes()
        if self._format == "f32":
            return (2 * bits.astype(_FLOAT) - 1).astype(_FLOAT, copy=False).tobytes()
        bits = np.concatenate([self._loose, bits])
        whole, self._loose = np.split(bits, [len(bits) // 8 * 8])
        return np.packbits(whole).tobytes()

    def finish(self) -> bytes:
        return np.packbits(self._loose).tobytes()


class SoftBitReader:
    """Iterates over a file as arrays of soft bits. With no format given, the content tells it.

    >>> reader = SoftBitReader(io.BytesIO(bytes([1, 0, 1, 1])))
    >>> [soft.tolist() for soft in reader], reader.format
    ([[1.0, -1.0, 1.0, 1.0]], 'unpacked')
    """

    def __init__(self, stream: BinaryIO, file_format: str | None = None) -> None:
        self.format = file_format
        self.bytes_read = 0
        self._stream = stream

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        held = b""
        for chunk in chunks_of(self._stream):
            self.bytes_read += len(chunk)
            held += chunk
            if self.format is None:
                held = _without_leading_zeros(held)
                if len(held) < 2 * _TELLING_BYTES and len(held.lstrip(b"\0")) < _TELLING_BYTES:
                    continue
                self.format = _format_of(held)
            whole = len(held) - (len(held) % _FLOAT.itemsize if self.format == "f32" else 0)
            yield self._soft_bits(held[:whole])
            held = held[whole:]
        if self.format is None and any(held):
            self.format = _format_of(held)
            yield self._soft_bits(held)

    def _soft_bits(self, data: bytes) -> NDArray[np.float32]:
        if self.format == "f32":
            return _floats(data).astype(np.float32)
        items = np.frombuffer(data, np.uint8)
        bits = np.unpackbits(items) if self.format == "packed" else items != 0
        return (2 * bits.astype(np.float32) - 1).astype(np.float32, copy=False)


def _floats(data: bytes) -> NDArray[np.float32]:
    return np.frombuffer(data, _FLOAT, len(data) // _FLOAT.itemsize)


def _without_leading_zeros(data: bytes) -> bytes:
    """They tell nothing in any format. A few stay, since a marker may begin with zeros."""
    spare = max(0, len(data) - len(data.lstrip(b"\0")) - _TELLING_BYTES)
    return data[spare - spare % _FLOAT.itemsize :]


def _format_of(data: bytes) -> str:
    if max(data) <= 1:
        return "unpacked"
    # Packed frames are white: read as floats, only a third of them are of a sensible size.
    exponents = _floats(data).view("<u4") >> 23 & 0xFF
    exponents = exponents[(exponents != 0) & (exponents != 0xFF)]
    sensible = np.count_nonzero((exponents > 127 - 40) & (exponents < 127 + 40))
    return "f32" if sensible > 0.8 * len(exponents) else "packed"
