# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF archive: metadata and samples in one tar file. Nothing is ever unpacked to disk."""

import tarfile
import time
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import BinaryIO, cast

from . import sigmf_metadata
from .compression import DECOMPRESSION_ERRORS, MemoryLimitError, decompressed
from .sigmf_metadata import DATA_SUFFIX, META_SUFFIX, Metadata

SUFFIX = ".sigmf"
COMPRESSED_SUFFIXES = (SUFFIX + ".gz", SUFFIX + ".xz")
READABLE_SUFFIXES = (SUFFIX, *COMPRESSED_SUFFIXES)
MAX_MEMBERS = 1000

_MAX_TAR_HEADER_BYTES = 8192
# The list of holes in a sparse file can be any number of headers long.
_MAX_BYTES_OF_ALL_HEADERS = 4 << 20
_MAX_ARCHIVE_BYTES = 1 << 43  # ext4 refuses to seek much further


class _HeaderStream:
    """The stream as `tarfile` gets it, which believes any size that a header states."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._left_bytes = _MAX_BYTES_OF_ALL_HEADERS
        self.tell = stream.tell

    def seek(self, position: int) -> int:
        if not self.tell() <= position <= _MAX_ARCHIVE_BYTES:
            raise tarfile.ReadError("impossible size")
        return self._stream.seek(position)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= min(_MAX_TAR_HEADER_BYTES, self._left_bytes):
            raise tarfile.ReadError("oversized header")
        self._left_bytes -= size
        return self._stream.read(size)


def open_dataset(file: BinaryIO) -> tuple[BinaryIO, Metadata | None, int]:
    """Return a stream at the dataset's start, its metadata (None if cut off) and its size."""
    members = _members(decompressed(file))
    stream = decompressed(file)  # a decompressor that has met a cut cannot seek back
    metas = [member for member in members if member.name.endswith(META_SUFFIX)]
    if len(metas) > 1:
        raise ValueError(f"the archive holds {len(metas)} recordings; unpack it and name one")
    try:
        metadata = _read_metadata(stream, metas[0]) if metas else None
        wanted = metadata.dataset if metadata else None
        for member in members:
            name = PurePosixPath(member.name).name
            if name == wanted or (wanted is None and name.endswith(DATA_SUFFIX)):
                stream.seek(member.offset_data)
                return stream, metadata, member.size
    except DECOMPRESSION_ERRORS as error:
        raise ValueError(f"the archive is damaged: {error}") from None
    raise ValueError(f"no {DATA_SUFFIX} file inside: it is cut short, or is no SigMF archive")


def header(stem: str, metadata: bytes, size_bytes: int) -> bytes:
    """Make all that precedes the samples; its length does not depend on `size_bytes`.

    The metadata comes first, so that an archive that is cut short can still be read.
    """
    return b"".join(
        [
            _member_header(f"{stem}/{stem}{META_SUFFIX}", len(metadata)),
            metadata,
            bytes(-len(metadata) % tarfile.BLOCKSIZE),
            _member_header(f"{stem}/{stem}{DATA_SUFFIX}", size_bytes),
        ]
    )


def trailer(size_bytes: int) -> bytes:
    """Make all that follows the samples."""
    return bytes(-size_bytes % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE)


def _member_header(name: str, size_bytes: int) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = size_bytes, int(time.time())
    member.pax_headers = {"size": f"{size_bytes:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT)


def _members(stream: BinaryIO) -> list[tarfile.TarInfo]:
    """Return the files that can be a part of a recording."""
    members = []
    for count, member in enumerate(_headers(stream), 1):
        if count > MAX_MEMBERS:
            raise ValueError(f"the archive holds more than {MAX_MEMBERS} files; unpack it first")
        # macOS puts a "._" file of its own beside each file that it packs.
        is_companion = PurePosixPath(member.name).name.startswith("._")
        if is_companion or not member.isfile() or member.issparse() or member.size < 0:
            continue
        # Now, because to reach the next header all of this file would be decompressed.
        if member.name.endswith(META_SUFFIX):
            sigmf_metadata.check_size(member.size)
        members.append(member)
    return members


def _headers(stream: BinaryIO) -> Iterator[tarfile.TarInfo]:
    try:
        with tarfile.TarFile(fileobj=cast(BinaryIO, _HeaderStream(stream))) as archive:
            yield from archive
    except MemoryLimitError as error:
        raise ValueError(str(error)) from None
    except (tarfile.TarError, ValueError, IndexError, RecursionError, *DECOMPRESSION_ERRORS):
        pass  # the members before the damage are still worth decoding


def _read_metadata(stream: BinaryIO, member: tarfile.TarInfo) -> Metadata | None:
    stream.seek(member.offset_data)
    text = stream.read(member.size)
    return sigmf_metadata.parse(text) if len(text) == member.size else None
