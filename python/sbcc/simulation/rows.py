# SPDX-License-Identifier: GPL-3.0-or-later
"""One row of a result file, as docs/result-format.md specifies it."""

import bisect
import hashlib
import math
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from .counts import TOTALS, Counts, Failure
from .parameters import MAX_CHAIN_BITS, PARAMETERS, Value, describe, from_text, to_text

VERSION = 1
_WHOLE_NUMBERS = ("version", "first_frame", *TOTALS)
COLUMNS = (
    *("version", "task", "ebn0_db", "first_frame"),
    *TOTALS,
    *("failures", "per_block", "parameters", "check"),
)

_COUNT = "([0-9]{1,18})"
_FAILURE = re.compile(f"f{_COUNT}={_COUNT}/{_COUNT}/{_COUNT}")
_BLOCK_ERRORS = re.compile(f"b{_COUNT}={_COUNT}")
_PARAMETER = re.compile(r"([a-z][a-z0-9_]*)=([a-z0-9./+-]+)")
# Reading is lenient about the look of a number, because the check catches a wrong reading.
_GROUPED = re.compile(r"\+?([0-9]+(?:[.,' \u00a0\u202f\u2019][0-9]{3})*)(?:[.,]0{1,2})?")


def task_key(parameters: Mapping[str, Value]) -> str:
    """Name a task by its parameters. The letter keeps spreadsheets from seeing a number."""
    text = describe(dict(sorted(parameters.items())))
    return "t" + hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass
class Row:
    """The counts of consecutive chains of one task."""

    parameters: dict[str, Value]
    first_frame: int
    counts: Counts

    @property
    def end_chain(self) -> int:
        """The first chain after this row's."""
        return self.first_frame + self.counts.frames

    def cells(self) -> dict[str, str]:
        """Spell the row, column by column."""
        others = dict(self.parameters)
        cells = {
            "version": str(VERSION),
            "task": task_key(self.parameters),
            "ebn0_db": to_text(others.pop("ebn0_db")),
            "first_frame": str(self.first_frame),
            **{name: str(getattr(self.counts, name)) for name in TOTALS},
            "failures": " ".join("f{}={}/{}/{}".format(*item) for item in self.counts.failures),
            "per_block": " ".join(
                f"b{block}={errors}" for block, errors in sorted(self.counts.per_block.items())
            ),
            "parameters": describe(others),
        }
        return cells | {"check": f"c{zlib.crc32(','.join(cells.values()).encode()):08x}"}


def parse_row(cells: Mapping[str, str]) -> Row:
    """Read a row from its cells, or raise ValueError saying what is wrong with them."""
    version = _whole_number("version", cells["version"])
    if version != VERSION:
        raise ValueError(f"the row has format version {version}, and this gr-sbcc reads {VERSION}")
    numbers = {name: _whole_number(name, cells[name]) for name in _WHOLE_NUMBERS}
    failures = _entries("failures", cells, _FAILURE)
    per_block = _entries("per_block", cells, _BLOCK_ERRORS)
    counts = Counts(
        **{name: numbers[name] for name in TOTALS},
        failures=[Failure(*map(int, entry)) for entry in failures],
        per_block=Counter({int(block): int(errors) for block, errors in per_block}),
    )
    parameters = {"ebn0_db": _ebn0_db(cells["ebn0_db"])}
    for name, text in _entries("parameters", cells, _PARAMETER):
        parameters[name] = from_text(text)
    row = Row(parameters, numbers["first_frame"], counts)
    expected = row.cells()
    if cells["task"].lower() != expected["task"]:
        raise ValueError(
            f"task {_shown(cells['task'])} does not belong to ebn0_db {_shown(cells['ebn0_db'])} "
            "and the row's parameters: one of them was edited or rounded"
        )
    if cells["check"].lower() != expected["check"]:
        raise ValueError("the row does not match its check: a cell was edited, rounded or cut")
    if not _is_consistent(row):
        raise ValueError("the row's counts or parameters contradict each other")
    return row


def _shown(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")


def _whole_number(column: str, text: str) -> int:
    match = _GROUPED.fullmatch(text) if len(text) <= 24 else None
    if not match:
        raise ValueError(f"{column} is {_shown(text)}, not a whole number with all its digits")
    return int(re.sub("[^0-9]", "", match[1]))


def _ebn0_db(text: str) -> Value:
    return PARAMETERS["ebn0_db"].checked(
        from_text(text[:40].lower().replace(",", ".").replace("\u2212", "-"))
    )


def _entries(
    column: str, cells: Mapping[str, str], pattern: re.Pattern[str]
) -> list[tuple[str, ...]]:
    entries = []
    for word in cells[column].lower().split():
        match = pattern.fullmatch(word)
        if not match:
            raise ValueError(f"{column} holds {_shown(word)}, which is not one of its entries")
        entries.append(match.groups())
    return entries


def _is_consistent(row: Row) -> bool:
    """Whether rates can be taken from a row, which another program may have written."""
    counts, failures = row.counts, row.counts.failures
    failed_chains = [failure.frame for failure in failures]
    longest_chain = (PARAMETERS["frame_blocks"].limits or (0, 0))[1]
    return (
        0 < counts.frames <= counts.blocks <= counts.bits <= counts.frames * MAX_CHAIN_BITS
        and counts.blocks <= counts.frames * longest_chain
        and counts.bit_errors == sum(failure.bit_errors for failure in failures) <= counts.bits
        and counts.block_errors == sum(failure.block_errors for failure in failures)
        and counts.block_errors <= counts.blocks
        and counts.frame_errors == len(failures) == len(set(failed_chains))
        and all(row.first_frame <= index < row.end_chain for index in failed_chains)
        and isinstance(row.parameters["ebn0_db"], float)
        and all(math.isfinite(v) for v in row.parameters.values() if isinstance(v, float))
    )


def without_overlap(rows: Iterable[Row]) -> list[Row]:
    """Choose the rows of one task that cover the most chains and no chain twice, in order."""
    rows = sorted(rows, key=lambda row: row.end_chain)
    ends = [row.end_chain for row in rows]
    before = [bisect.bisect_right(ends, row.first_frame) for row in rows]
    covered = [0]  # covered[n]: the most chains that the first n rows can cover
    for row, earlier in zip(rows, before, strict=True):
        covered.append(max(covered[-1], covered[earlier] + row.counts.frames))
    chosen = []
    count = len(rows)
    while count:
        if covered[count] == covered[count - 1]:
            count -= 1
        else:
            chosen.append(rows[count - 1])
            count = before[count - 1]
    return chosen[::-1]


def by_task(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Group rows by their task's key, counting no chain twice."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(task_key(row.parameters), []).append(row)
    return {key: without_overlap(group) for key, group in groups.items()}
