# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files on disk: reading, appending and merging."""

import fcntl
import math
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from ..files import FileName
from .counts import Counts
from .point import Point
from .rows import Row, by_task
from .table import HEADER, Table, parse_table

MAX_FILE_BYTES = 2**30
# A joined row must survive a spreadsheet, which keeps 11 digits and 32,767 characters of a cell.
_MAX_JOINED_BITS = 10**10
_MAX_JOINED_ENTRIES = 1000


class ResultFile:
    """A result file that one run has to itself and adds rows to."""

    def __init__(self, file: FileIO) -> None:
        """Read what an open and locked file holds, and get it ready for more."""
        self._file = file
        self._table = _read_table(file)
        self.rows = self._table.rows
        file.truncate(self._table.intact_bytes)
        if self._table.intact_bytes == 0:
            self._write(HEADER)
        elif not self._table.ends_line:
            self._write(self._table.newline.encode(self._table.encoding))

    def append(self, rows: Iterable[Row]) -> None:
        """Add rows at the end."""
        if not _is_at_its_path(self._file):
            raise OSError(
                f"{self._file.name} was moved or saved over during the run: "
                "start the run again to continue in it"
            )
        self._write(self._table.encode(rows))

    def _write(self, data: bytes) -> None:
        size = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._file.truncate(size)
            raise OSError(error.errno, error.strerror, self._file.name) from None


def _is_at_its_path(file: FileIO) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), Path(str(file.name)).stat())
    except FileNotFoundError:
        return False


def _read_table(file: FileIO) -> Table:
    status = os.fstat(file.fileno())
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{file.name} is not a regular file: results are kept in one")
    if status.st_size > MAX_FILE_BYTES:
        raise ValueError(
            f"{file.name} has {status.st_size} bytes, and a result file at most {MAX_FILE_BYTES}"
        )
    file.seek(0)
    return parse_table(file.readall(), str(file.name))


@contextmanager
def open_results(path: FileName) -> Iterator[ResultFile]:
    """Open or create a result file for appending."""
    with FileIO(os.fspath(path), "a+") as file:
        try:
            # Unlike flock, this lock does not live on in forked workers after a kill.
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise OSError(
                f"{path} is being written by another run: wait for it, or use a file of your own "
                "and merge them later"
            ) from None
        yield ResultFile(file)


def read_rows(paths: Iterable[FileName]) -> list[Row]:
    """Read all rows of these files."""
    rows = []
    for path in paths:
        # Without O_NONBLOCK a named pipe would hang here instead of being refused.
        with FileIO(os.fspath(path), opener=lambda p, f: os.open(p, f | os.O_NONBLOCK)) as file:
            rows += _read_table(file).rows
    return rows


def total(rows: Iterable[Row]) -> Counts:
    """Add up the counts of rows."""
    counts = Counts()
    for row in rows:
        counts += row.counts
    return counts


def read_results(*paths: FileName) -> list[Point]:
    """Read result files, and return a point for each task. No chain counts twice.

    >>> _ = sbcc.simulate(4.0, scheme="uncoded", frame_blocks=1, frames=2, out="a.csv")
    >>> [point.counts.frames for point in read_results("a.csv", "a.csv")]
    [2]
    """
    groups = by_task(read_rows(paths)).values()
    return sorted((Point(rows[0].parameters, total(rows)) for rows in groups), key=_by_curve)


def _by_curve(point: Point) -> list[tuple[str, float, str]]:
    """Order points by their parameters: the order of the rows depends on the workers' timing."""
    values = sorted(
        point.parameters.items(), key=lambda item: item[0] in ("ebn0_db", "channel_parameter")
    )
    return [
        (name, value, "") if isinstance(value, int | float) else (name, math.inf, str(value))
        for name, value in values
    ]


def merge_results(sources: Iterable[FileName], out: FileName) -> None:
    """Add to `out` what the sources hold and it lacks, in as few rows as possible.

    >>> _ = sbcc.simulate([3, 4], scheme="uncoded", frame_blocks=1, frames=2, out="a.csv")
    >>> _ = sbcc.simulate(4, scheme="uncoded", frame_blocks=1, frames=5, out="b.csv")
    >>> merge_results(["a.csv", "b.csv"], "both.csv")
    >>> [point.counts.frames for point in read_results("both.csv")]
    [2, 5]
    """
    incoming = read_rows(sources)
    with open_results(out) as file:
        present = {id(row) for row in file.rows}
        stored = by_task(file.rows)
        for key, rows in by_task(file.rows + incoming).items():
            if total(rows).frames > total(stored.get(key, [])).frames:
                file.append(_joined(row for row in rows if id(row) not in present))


def _joined(rows: Iterable[Row]) -> list[Row]:
    joined: list[Row] = []
    for row in rows:
        if joined and joined[-1].end_chain == row.first_frame:
            counts = total([joined[-1], row])
            entries = max(len(counts.failures), len(counts.per_block))
            if counts.channel_bits <= _MAX_JOINED_BITS and entries <= _MAX_JOINED_ENTRIES:
                joined[-1] = Row(row.parameters, joined[-1].first_frame, counts)
                continue
        joined.append(row)
    return joined
