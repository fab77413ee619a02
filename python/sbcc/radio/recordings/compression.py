# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a file that may be compressed with gzip or xz, in a bounded amount of memory."""

import gzip
import io
import lzma
import os
import zlib
from typing import Any, BinaryIO, cast

#: Twice what `xz -9` needs. A file can ask for up to 4 GiB.
MAX_XZ_MEMORY_BYTES = 128 << 20
#: What reading can raise if the file is cut short or damaged.
DECOMPRESSION_ERRORS = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile)

_GZIP_MAGIC = b"\x1f\x8b"
_XZ_MAGIC = b"\xfd7zXZ\x00"
_STEP_BYTES = 1 << 16


class MemoryLimitError(lzma.LZMAError):
    """The file needs more than `MAX_XZ_MEMORY_BYTES`."""


def decompressed(file: BinaryIO) -> BinaryIO:
    """Return the contents of a seekable file, from their start."""
    file.seek(0)
    magic = file.read(len(_XZ_MAGIC))
    file.seek(0)
    if magic.startswith(_GZIP_MAGIC):
        return cast(BinaryIO, gzip.GzipFile(fileobj=file))
    if magic == _XZ_MAGIC:
        return io.BufferedReader(_XzStream(file))
    return file


class _XzStream(io.RawIOBase):
    """Does the work of `lzma.LZMAFile`, which takes no limit on memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._rewind()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        target = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position}[whence]
        if target < self._position:
            self._rewind()
        while self._position < target and self._next(min(target - self._position, _STEP_BYTES)):
            pass
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _rewind(self) -> None:
        self._file.seek(0)
        self._position = 0
        self._start_stream()

    def _start_stream(self) -> None:
        self._decompressor = lzma.LZMADecompressor(lzma.FORMAT_XZ, MAX_XZ_MEMORY_BYTES)

    def _next(self, size: int) -> bytes:
        data = b""
        while size and not data and (packed := self._next_input()) is not None:
            try:
                data = self._decompressor.decompress(packed, size)
            except lzma.LZMAError as error:
                if "limit" not in str(error):
                    raise
                raise MemoryLimitError(
                    f"xz would need more than {MAX_XZ_MEMORY_BYTES >> 20} MiB of memory; "
                    "decompress it first"
                ) from None
        self._position += len(data)
        return data

    def _next_input(self) -> bytes | None:
        """Return what the decompressor needs next; None at the end of the last stream."""
        if self._decompressor.eof:
            # Zeros and another stream may follow.
            packed = self._decompressor.unused_data.lstrip(b"\0")
            while not packed and (more := self._file.read(_STEP_BYTES)):
                packed = more.lstrip(b"\0")
            if packed:
                self._start_stream()
            return packed or None
        if not self._decompressor.needs_input:
            return b""
        if packed := self._file.read(_STEP_BYTES):
            return packed
        raise EOFError("the compressed data stops before its end")
