# SPDX-License-Identifier: GPL-3.0-or-later
"""What becomes of an output from which data is missing."""

from ..files import OutputFile


def settle_incomplete(output: OutputFile, good_bytes: int) -> list[str]:
    """Discard it if it has nothing good, or else spare an older file. Return lines for the user."""
    if not good_bytes:
        output.discard()
    elif beside := output.spare_older_file():
        return [f"{output.name} is left as it was; what was decoded is in {beside}"]
    return []
