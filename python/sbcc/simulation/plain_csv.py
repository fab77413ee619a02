# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates as a plain CSV table: other people's curves in, and ours out."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..files import FileName, OutputFile
from .point import Point
from .store import read_results
from .table import DELIMITERS, NotResultFileError, decode_text

RATES = ("ber", "bler", "fer")
_MAX_BYTES = 2**24
_LEVEL = re.compile(r"eb[ /_-]*(over *)?n[ _]?[0o₀]|^channel.parameter$|^e_b/n_0", re.IGNORECASE)
_LABELS = ("curve", "label", "name", "code", "series")
_RATE = re.compile(
    r"(?<![a-z])(?:(?P<ber>ber|bit.error.rate)|(?P<bler>bler|block.error.rate)"
    r"|(?P<fer>fer|frame.error.rate))(?![a-z])",
    re.IGNORECASE,
)
_NO_VALUE = ("", "-", "–", "—", "n/a", "na", "nan", "#n/a", "null", "none")


@dataclass
class Curve:
    """Someone else's results: (level, value) pairs for each error rate that they give.

    The key None stands for an error rate that the file does not name.
    """

    label: str
    level_name: str = "ebn0_db"
    rates: dict[str | None, list[tuple[float, float]]] = field(default_factory=dict)


def read_points_and_curves(paths: Iterable[FileName]) -> tuple[list[Point], list[Curve]]:
    """Read result files as points, and all other files as curves."""
    results, curves = [], []
    for path in paths:
        if _is_result_file(path):
            results.append(path)
        else:
            curves += read_curves(path)
    return read_results(*results), curves


def _is_result_file(path: FileName) -> bool:
    try:
        read_results(path)
    except NotResultFileError:
        return False
    return True


def read_curves(path: FileName) -> list[Curve]:
    """Read a table that has a column Eb/N0, and columns of error rates; see docs/simulation.md."""
    if (size := Path(path).stat().st_size) > _MAX_BYTES:
        raise ValueError(f"{path} has {size} bytes, and a table of curves at most {_MAX_BYTES}")
    lines = io.StringIO(decode_text(Path(path).read_bytes(), str(path))[0], newline="").readlines()
    start, delimiter, header = _find_header(lines, path)
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    curves: dict[str, Curve] = {}
    try:
        columns = _Columns(header, Path(path).stem)
        for cells in map(_cleaned, reader):
            # "#DIV/0!" in a row of numbers is no comment.
            is_comment = re.fullmatch("# .*|#[^\n]*", "\n".join(cells).strip(), re.DOTALL)
            if any(cells) and cells != header and not is_comment:
                columns.add_row(cells, curves)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}, line {start + reader.line_num}: {error}") from None
    if not curves:
        raise ValueError(f"{path} has no error rate above 0 below its header")
    return list(curves.values())


def _cleaned(cells: Iterable[str]) -> list[str]:
    return [" ".join(re.sub("[\ufeff\u200b\x1a\x00]", "", cell).split()) for cell in cells]


def _find_header(lines: list[str], path: FileName) -> tuple[int, str, list[str]]:
    """Of the lines above the first numbers, take the last that has a column for the level."""
    found = None
    for number, line in enumerate(lines[:50], start=1):
        splits = {
            delimiter: _cleaned(
                next(csv.reader([line[:9999]], delimiter=delimiter, skipinitialspace=True), [])
            )
            for delimiter in DELIMITERS
        }
        delimiter = max(splits, key=lambda each: (len(splits[each]), each != ","))
        cells = splits[delimiter]
        if found and any(re.fullmatch(r"[-+−]?[\d.,]+", cell) for cell in cells):
            break
        if sum(map(bool, cells)) > 1 and any(map(_LEVEL.search, cells)):
            found = number, delimiter, cells
    if found is None:
        raise ValueError(
            f"{path} is not a result file of sbcc simulate, nor a table with a header such as "
            "'Eb/N0,BER'. If its levels are an SNR or an Es/N0, add a column with Eb/N0 in dB"
        )
    return found


class _Columns:
    """What the header says that each column holds."""

    def __init__(self, header: list[str], file_label: str) -> None:
        self._header, self._file_label = header, file_label
        self._row_label = ""
        self._levels = [index for index, name in enumerate(header) if _LEVEL.search(name)]
        self._label = next((i for i, name in enumerate(header) if name.lower() in _LABELS), None)
        others = [
            i for i, name in enumerate(header) if name and i not in (*self._levels, self._label)
        ]
        self._values: dict[int, tuple[str | None, str]] = {
            index: (match.lastgroup, _RATE.sub("", header[index]).strip(" _-,:()[]%"))
            for index in others
            if (match := _RATE.search(header[index]))
            and not header[index].endswith(("_low", "_high"))
        } or {index: (None, header[index]) for index in others}

    def add_row(self, cells: list[str], curves: dict[str, Curve]) -> None:
        if any(cells[len(self._header) :]):
            raise ValueError("it has more cells than the header: put decimal commas in quotes")
        cells = cells + [""] * len(self._header)
        if self._label is not None:  # a merged cell is saved only in its first row
            self._row_label = cells[self._label] or self._row_label
        for index, (rate, column_label) in self._values.items():
            if cells[index].lower() in _NO_VALUE:
                continue
            # Each curve may have its own column of levels, to its left.
            place = max((level for level in self._levels if level < index), default=self._levels[0])
            level, value = self._number(cells, place), self._number(cells, index)
            if not 0 <= value <= 1:
                raise ValueError(f"{self._header[index]} is {cells[index]!r}, not from 0 to 1")
            if value > 0:
                label = f"{self._row_label} {column_label}".strip() or self._file_label
                name = "channel_parameter" if "param" in self._header[place].lower() else "ebn0_db"
                curve = curves.setdefault(label, Curve(label, name))
                curve.rates.setdefault(rate, []).append((level, value))

    def _number(self, cells: list[str], index: int) -> float:
        # No level or error rate reaches 1000, so a comma can only be a decimal one.
        text = cells[index].lower().replace(",", ".").replace("−", "-").replace(" ", "")
        scale = 0.01 if "%" in text or "%" in self._header[index] else 1
        try:
            number = float(text.removesuffix("%").removesuffix("db")) * scale
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"{self._header[index]} is {cells[index][:40]!r}, not a number")
        return number


def write_rates(curves: Mapping[str, Sequence[Point]], against: str, path: FileName) -> None:
    """Write a row for each point, with its error rates and their 95% intervals."""
    if Path(path).is_file() and Path(path).stat().st_size and _is_result_file(path):
        raise ValueError(f"{path} holds results, which the table would replace: name another file")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    counts = ("frames", "frame_errors", "block_errors", "bit_errors")
    parts = [rate + part for rate in RATES for part in ("", "_low", "_high")]
    writer.writerow(["curve", against, *parts, *counts])
    for label, points in curves.items():
        for point in points:
            values = [f"{value:.6g}" for rate in RATES for value in getattr(point, rate)]
            totals = [getattr(point.counts, name) for name in counts]
            writer.writerow([label, point.parameters[against], *values, *totals])
    with OutputFile(path) as output:
        output.write(text.getvalue().encode())
