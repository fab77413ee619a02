# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz the reader of the simulator's result files.

    tools/fuzz results

Any input must give a ValueError, or rows whose rates can be printed and to which a row can be
appended without losing one.
"""

import json
import sys
import tempfile
import zlib
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gnuradio.sbcc.simulation"]):
    from gnuradio.sbcc.simulation.point import Point
    from gnuradio.sbcc.simulation.rows import by_task, task_key
    from gnuradio.sbcc.simulation.store import total
    from gnuradio.sbcc.simulation.table import HEADER, parse_table

from gnuradio.sbcc.simulation.parameters import from_text

SAMPLE = (Path(__file__).parents[1] / "samples" / "results-v1.csv").read_bytes()
EXTRA_ROW = parse_table(SAMPLE, "sample").rows[0]


def with_checks(data):
    """Mutated rows would otherwise never get past their key and their check."""
    lines = [line.split(",") for line in data.decode("latin-1").split("\n")]
    for cells in lines[1:]:
        if len(cells) > 4:
            words = (word.partition("=") for word in [f"ebn0_db={cells[2]}", *cells[-2].split()])
            cells[1] = task_key({name: from_text(text) for name, _, text in words})
            cells[-1] = f"c{zlib.crc32(','.join(cells[:-1]).encode()):08x}"
    return "\n".join(map(",".join, lines)).encode("latin-1")


def check_file(data):
    try:
        table = parse_table(data, "x.csv")
    except ValueError as error:
        assert type(error) is ValueError
        assert str(error).startswith("x.csv")
        assert str(error).isprintable()
        return
    for rows in by_task(table.rows).values():
        point = Point(rows[0].parameters, total(rows))
        json.dumps(point.as_dict(), allow_nan=False)
        for rate in (point.ber, point.bler, point.fer):
            assert 0 <= rate.low <= rate.high <= 1
    continued = data[: table.intact_bytes] or HEADER
    if not table.ends_line:
        continued += table.newline.encode(table.encoding)
    continued += table.encode([EXTRA_ROW])
    assert parse_table(continued, "x.csv").rows == [*table.rows, EXTRA_ROW]


def check(data):
    check_file(data)
    check_file(with_checks(data))


def main():
    short = b"".join(SAMPLE.splitlines(keepends=True)[:2])
    german = short.replace(b",", b";").replace(b"\n", b"\r\n")
    seeds = [SAMPLE, short, b"\xef\xbb\xbf" + german, short.decode().encode("utf-16")]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, "-timeout=20", corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
