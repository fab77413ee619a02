# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows GRC a copy of gr-sbcc that is in a virtual environment, a private prefix or a checkout."""

import shutil
from pathlib import Path

from . import PACKAGE_DIR, block_definitions
from .companion import Companion


def register(companion: Companion) -> list[Path]:
    """Put the blocks and the package into the user's folders, and return what was made.

    The definitions are copies, since GRC prints a traceback for each link whose target has gone.
    The package is a link, which brings in nothing else from its virtual environment.
    """
    blocks, link = _places(companion)
    lives_there = link.exists() and not link.is_symlink()
    if lives_there and link.resolve() != PACKAGE_DIR:
        raise ValueError(f"another copy of gr-sbcc is installed in {link}: uninstall it first")
    unregister(companion)
    blocks.mkdir(parents=True, exist_ok=True)
    for definition in block_definitions():
        shutil.copy(definition, blocks)
    if lives_there:
        return [blocks]
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(PACKAGE_DIR)
    return [blocks, link]


def unregister(companion: Companion) -> list[Path]:
    """Undo register(), whichever copy it was for, and return what was removed."""
    blocks, link = _places(companion)
    removed = []
    if blocks.is_dir():
        for definition in blocks.glob("*sbcc*.yml"):
            definition.unlink()
        if not any(blocks.iterdir()):
            blocks.rmdir()
        removed.append(blocks)
    if link.is_symlink():
        link.unlink()
        removed.append(link)
    return removed


def _places(companion: Companion) -> tuple[Path, Path]:
    return companion.user_block_dir / "gr-sbcc", companion.user_python_dir / "gnuradio" / "sbcc"
