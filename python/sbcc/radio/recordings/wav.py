# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files, with I and Q as two channels or with mono audio.

The standard library's `wave` knows neither floats nor RF64, and libsndfile hides that a file is
shorter than its header says. Both stop where the header says, though recorders write more.
"""

import io
import re
import struct
from dataclasses import replace
from typing import BinaryIO, cast

from .description import Contents, Description
from .sample_types import CF32, CS16, CU8, F32, S16, SampleType

MAGIC_BYTES = 12
MAX_HEADER_BYTES = 1 << 20
WRITABLE_TYPES = (CS16, CF32, CU8, S16, F32)

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
_SIZE_NOT_YET_WRITTEN = int.from_bytes(b"----", "little")  # SatDump's, until it closes the file
_SIZE_WRAP_BYTES = 1 << 32
_CHUNK_NAME = re.compile(rb"\w[\w ]{3}")
_MAX_SKIPPED_CHUNK_BYTES = (1 << 24) - 1
_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")  # encoding, channels, rate, bytes a second, a sample, bits
_LARGE_SIZES = struct.Struct("<QQQI")  # file, data, samples, length of a table
_SUBFORMAT = slice(24, 26)
_TYPES = {
    (_PCM, 8): CU8,
    **{(_PCM, bits): SampleType("i", bits) for bits in (16, 24, 32)},
    **{(_FLOAT, bits): SampleType("f", bits) for bits in (32, 64)},
}


def is_wav(magic: bytes) -> bool:
    """Tell from a file's first `MAGIC_BYTES` whether it is a WAV file."""
    return magic[:4] in (b"RIFF", b"RF64") and magic[8:] == b"WAVE"


def read_header(stream: BinaryIO) -> Contents:
    """Read from behind the magic up to the first sample, without seeking."""
    description, large_size, header_bytes = None, None, MAGIC_BYTES
    while True:
        name, size = _CHUNK.unpack(_read(stream, _CHUNK.size))
        if name == b"data":
            break
        header_bytes += _CHUNK.size + size
        if header_bytes > MAX_HEADER_BYTES:
            raise ValueError(f"no samples in the first {MAX_HEADER_BYTES} bytes of the WAV file")
        body = _read(stream, size + size % 2)
        if name == b"fmt " and size >= _FORMAT.size:
            description = _describe(body)
        elif name == b"ds64" and size >= _LARGE_SIZES.size:
            large_size = _LARGE_SIZES.unpack_from(body)[1]
    if description is None:
        raise ValueError("the WAV header is damaged: it has no format chunk before the samples")
    if size in (_UNKNOWN_SIZE, _SIZE_NOT_YET_WRITTEN):
        return Contents(description, large_size)
    return Contents(description, size)


class SampleStream(io.BufferedIOBase):
    """The bytes of all samples, from a stream that `read_header` has left at the first one.

    Where a data chunk ends, other chunks and more data chunks may follow, as from a KiwiSDR. If
    what follows is no chunk, it is more samples: the recorder was stopped before it could update
    the size, or let the size wrap at 4 GiB.
    """

    def __init__(self, stream: BinaryIO, size_bytes: int) -> None:
        self._stream = cast(io.BufferedIOBase, stream)
        self._stated_bytes = self._left_bytes = size_bytes
        self._is_past_stated_size = False

    def read1(self, size: int = -1, /) -> bytes:
        """Return some bytes; none at the end. Raise EOFError if the file ends within a chunk."""
        while not self._left_bytes:
            if (start := self._pass_to_next_samples()) is None:
                return b""
            if start:
                return start
        data = self._stream.read1(self._left_bytes if size < 0 else min(size, self._left_bytes))
        if not data and not self._is_past_stated_size:
            raise EOFError(f"its last {self._left_bytes:,} bytes are missing")
        self._left_bytes -= len(data)
        return data

    def _pass_to_next_samples(self) -> bytes | None:
        """Return the bytes that were read in the search and are samples; None at the end."""
        padding = self._stated_bytes % 2
        ahead = self._stream.read(padding + _CHUNK.size)
        if len(ahead) < padding + _CHUNK.size:
            return None
        name, size = _CHUNK.unpack_from(ahead, padding)
        if name == b"data":
            self._stated_bytes = self._left_bytes = size
            self._is_past_stated_size = False
        elif _CHUNK_NAME.fullmatch(name) and size <= _MAX_SKIPPED_CHUNK_BYTES:
            self._stated_bytes = size
            self._stream.read(size)
        else:
            self._left_bytes = _SIZE_WRAP_BYTES - len(ahead)
            self._is_past_stated_size = True
            return ahead
        return b""


def header(sample_type: SampleType, sample_rate_hz: float, size_bytes: int | None) -> bytes:
    """Make a header whose length does not depend on `size_bytes`, so that it can be replaced."""
    rate, sample_bytes = round(sample_rate_hz), sample_type.sample_bytes
    if sample_type not in WRITABLE_TYPES:
        choices = ", ".join(map(str, WRITABLE_TYPES))
        raise ValueError(f"a WAV file cannot hold {sample_type} samples; use one of {choices}")
    if not 0 < rate * sample_bytes < _UNKNOWN_SIZE:
        raise ValueError(f"a WAV file cannot hold a sample rate of {sample_rate_hz:g}; use SigMF")
    encoding = _FLOAT if sample_type.kind == "f" else _PCM
    channels = 1 if sample_type.is_real else 2
    body = _FORMAT.pack(
        encoding, channels, rate, rate * sample_bytes, sample_bytes, sample_type.bits
    )
    format_chunk = _chunk(b"fmt ", body + bytes(0 if encoding == _PCM else 2))
    magic, sizes_chunk = b"RIFF", _chunk(b"JUNK", bytes(_LARGE_SIZES.size))
    riff_size = data_size = _UNKNOWN_SIZE
    if size_bytes is not None:
        total = len(b"WAVE" + sizes_chunk + format_chunk) + _CHUNK.size + size_bytes
        if total < _UNKNOWN_SIZE:
            riff_size, data_size = total, size_bytes
        else:
            sizes = _LARGE_SIZES.pack(total, size_bytes, size_bytes // sample_bytes, 0)
            magic, sizes_chunk = b"RF64", _chunk(b"ds64", sizes)
    start = _CHUNK.pack(magic, riff_size) + b"WAVE"
    return start + sizes_chunk + format_chunk + _CHUNK.pack(b"data", data_size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return _CHUNK.pack(name, len(body)) + body


def _read(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise ValueError("the WAV file is cut short before its first sample")
    return data


def _describe(body: bytes) -> Description:
    encoding, channels, rate, _, _, bits = _FORMAT.unpack_from(body)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(body[_SUBFORMAT], "little")
    if channels not in (1, 2):
        raise ValueError(
            f"the WAV file has {channels} channels, but must have 2 for I and Q, or 1 for audio"
        )
    if (encoding, bits) not in _TYPES:
        raise ValueError(
            f"the WAV file has encoding {encoding} with {bits} bits; convert it to PCM or float"
        )
    return Description(replace(_TYPES[encoding, bits], is_real=channels == 1), float(rate) or None)
