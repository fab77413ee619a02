# SPDX-License-Identifier: GPL-3.0-or-later
"""What becomes of an output from which data is missing."""

import itertools
import os
from pathlib import Path

from ..files import STANDARD_STREAM, OutputFile


def spare_older_file(output: OutputFile) -> Path | None:
    """If `output` would replace a file that holds something, keep it beside that, and say where.

    >>> _ = Path("notes.txt").write_text("whole")
    >>> with OutputFile("notes.txt") as output:
    ...     output.write(b"wh")
    ...     spare_older_file(output).name
    'notes.txt.partial'
    >>> Path("notes.txt").read_text()
    'whole'
    """
    if output.name == STANDARD_STREAM:
        return None
    older = Path(os.path.realpath(output.name))
    if not older.is_file() or output.path.parent != older.parent or not older.stat().st_size:
        return None  # written directly, or nothing to lose
    names = (older.with_name(f"{older.name}.partial{n or ''}") for n in itertools.count())
    free = next(name for name in names if not os.path.lexists(name))
    output.stream.flush()
    output.path.rename(free)
    output.discard()
    return free
