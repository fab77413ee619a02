# SPDX-License-Identifier: GPL-3.0-or-later
"""The CSV around the rows: reading it as a spreadsheet may have saved it, and adding to it."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from .rows import COLUMNS, Row, parse_row

DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark starts alike
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CHECK = r"\bc[0-9a-f]{8}\b"
_HEADER_WITHIN_LINES = 50
_MAX_CELL_CHARACTERS = 2**26
HEADER = (",".join(COLUMNS) + "\n").encode()


class NotResultFileError(ValueError):
    """A file has nothing like the header of a result file."""


@dataclass
class Table:
    """A result file's rows, and the style in which more can be appended to it."""

    rows: list[Row] = field(default_factory=list)
    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"
    decimal_comma: bool = False
    intact_bytes: int = 0  # what follows is a row that was cut off as it was written
    ends_line: bool = True

    def encode(self, rows: Iterable[Row]) -> bytes:
        """Spell rows in this table's style."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        for row in rows:
            cells = row.cells()
            if self.decimal_comma:
                cells["ebn0_db"] = cells["ebn0_db"].replace(".", ",")
            writer.writerow(cells.get(column, "") for column in self.columns)
        return text.getvalue().encode(self.encoding)


def parse_table(data: bytes, name: str) -> Table:
    """Read the bytes of a result file; `name` is for messages. Raises only ValueError."""
    if len(data) < len(HEADER) and HEADER.startswith(data):
        return Table()
    text, encoding = decode_text(data, name)
    lines = io.StringIO(text, newline="").readlines()
    start, table = _find_header(lines, name)
    table.encoding = encoding
    table.intact_bytes = len(data)
    table.ends_line = text.endswith(("\n", "\r"))
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_CHARACTERS))
    reader = csv.reader([*lines[start:], "\n"], delimiter=table.delimiter, skipinitialspace=True)
    try:
        while True:
            number = start + reader.line_num + 1
            if (cells := next(reader, None)) is None:
                return table
            ran_to_the_end = number <= len(lines) < start + reader.line_num
            if ran_to_the_end or any(map(_holds_a_row, cells)):
                raise ValueError("a quote is not closed, which would hide the rows after it")
            _add_row(table, cells)
    except (ValueError, csv.Error) as error:
        if number == len(lines) and not table.ends_line and _is_cut_off(lines[-1], table):
            table.intact_bytes -= len(lines[-1].encode(encoding))
            table.ends_line = True
            return table
        raise ValueError(
            f"{name}, line {number}: {error}. Restore the line, or delete it and run the "
            "simulation again to fill the gap"
        ) from None


def _holds_a_row(cell: str) -> bool:
    return ("\n" in cell or "\r" in cell) and re.search(_CHECK, cell) is not None


def _is_cut_off(line: str, table: Table) -> bool:
    """Whether a last line that cannot be read lacks its end, as after a kill or a full disk."""
    return line.count(table.delimiter) < len(table.columns) - 1 or not re.search(_CHECK, line)


def decode_text(data: bytes, name: str) -> tuple[str, str]:
    """Return the text of a CSV file as a spreadsheet has saved it, and its encoding."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{name} is a spreadsheet's own format or an archive: save it as CSV")
    encoding = next(
        (value for mark, value in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeDecodeError as error:
        if encoding is None:  # only a user's notes can be other than ASCII, and they are not read
            return data.decode("latin-1"), "latin-1"
        raise ValueError(
            f"{name} is not valid {encoding} at byte {error.start}: save it as UTF-8"
        ) from None


def _trimmed(cell: str) -> str:
    return cell.replace("\ufeff", "").strip().strip("\"'\u200b\x1a").strip()


def _column_name(cell: str) -> str:
    return re.sub("[ -]", "_", _trimmed(cell).lower())


def _find_header(lines: list[str], name: str) -> tuple[int, Table]:
    for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], start=1):
        for delimiter in DELIMITERS:
            columns = tuple(map(_column_name, line.split(delimiter)))
            if len(set(columns) & set(COLUMNS)) < len(COLUMNS) // 2:
                continue
            for column in COLUMNS:
                if columns.count(column) != 1:
                    raise ValueError(
                        f"{name}, line {number}: the header has {columns.count(column)} columns "
                        f"named {column!r}, and needs one. Restore the column, or update gr-sbcc "
                        "if a newer one wrote the file"
                    )
            if re.search(_CHECK, "".join(lines[: number - 1])):
                raise ValueError(f"{name}, line {number}: move the header above the first row")
            newline = line[len(line.rstrip("\r\n")) :] or "\n"
            return number, Table(columns=columns, delimiter=delimiter, newline=newline)
    raise NotResultFileError(
        f"{name} is not a result file of sbcc simulate: it has no header "
        f"'{','.join(COLUMNS[:4])},...'. Name another file"
    )


def _add_row(table: Table, line: list[str]) -> None:
    cells = dict.fromkeys(table.columns, "")
    cells.update(zip(table.columns, map(_trimmed, line), strict=False))
    is_blank = not any(cells[column] for column in COLUMNS)
    is_header = _column_name(cells["task"]) == "task"  # of a second file, joined with cat
    if is_blank or is_header or _trimmed(line[0]).startswith("#"):
        return
    table.rows.append(parse_row(cells))
    table.decimal_comma |= "," in cells["ebn0_db"]
