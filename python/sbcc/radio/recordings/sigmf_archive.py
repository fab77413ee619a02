# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF archive: metadata and samples in one tar file. Nothing is ever unpacked to disk."""

import gzip
import itertools
import lzma
import tarfile
import time
import zlib
from pathlib import PurePosixPath
from typing import BinaryIO, cast

from . import sigmf_metadata
from .sigmf_metadata import DATA_SUFFIX, MAX_METADATA_BYTES, META_SUFFIX, Metadata

SUFFIX = ".sigmf"
COMPRESSED_SUFFIXES = (SUFFIX + ".gz", SUFFIX + ".xz")
READABLE_SUFFIXES = (SUFFIX, *COMPRESSED_SUFFIXES)
MAX_MEMBERS = 1000
DECOMPRESSION_ERRORS = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile)

_MAX_TAR_HEADER_BYTES = 8192
_MAX_ARCHIVE_BYTES = 1 << 43  # ext4 refuses to seek much further


class _HeaderStream:
    """The stream as `tarfile` gets it, which believes any size that a header states."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.tell = stream.tell

    def seek(self, position: int) -> int:
        if not self.tell() <= position <= _MAX_ARCHIVE_BYTES:
            raise tarfile.ReadError("impossible size")
        return self._stream.seek(position)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_TAR_HEADER_BYTES:
            raise tarfile.ReadError("oversized header")
        return self._stream.read(size)


def open_dataset(file: BinaryIO) -> tuple[BinaryIO, Metadata | None, int]:
    """Return a stream at the dataset's start, its metadata (None if cut off) and its size."""
    members = _members(_decompressed(file))
    stream = _decompressed(file)  # a decompressor that has met a cut cannot seek back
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


def _decompressed(stream: BinaryIO) -> BinaryIO:
    """Return the tar file within `stream`, which may be compressed with gzip or xz."""
    stream.seek(0)
    magic = stream.read(6)
    stream.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(BinaryIO, gzip.GzipFile(fileobj=stream))
    if magic == b"\xfd7zXZ\x00":
        return cast(BinaryIO, lzma.LZMAFile(stream))
    return stream


def _members(stream: BinaryIO) -> list[tarfile.TarInfo]:
    members = []
    try:
        with tarfile.TarFile(fileobj=cast(BinaryIO, _HeaderStream(stream))) as archive:
            for member in itertools.islice(archive, MAX_MEMBERS + 1):
                members.append(member)
    except (tarfile.TarError, ValueError, IndexError, RecursionError, *DECOMPRESSION_ERRORS):
        pass  # the members before the damage are still worth decoding
    if len(members) > MAX_MEMBERS:
        raise ValueError(f"the archive holds more than {MAX_MEMBERS} files; unpack it first")
    # macOS puts a "._" file of its own beside each file that it packs.
    members = [m for m in members if not PurePosixPath(m.name).name.startswith("._")]
    return [m for m in members if m.isfile() and not m.issparse() and m.size >= 0]


def _read_metadata(stream: BinaryIO, member: tarfile.TarInfo) -> Metadata | None:
    stream.seek(member.offset_data)
    size = min(member.size, MAX_METADATA_BYTES + 1)
    text = stream.read(size)
    return sigmf_metadata.parse(text) if len(text) == size else None
