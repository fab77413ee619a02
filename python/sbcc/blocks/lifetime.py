# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps blocks that are written in Python from being collected."""

import atexit
from collections.abc import Callable

_blocks: list[object] = []


def keep_alive(block: object, at_exit: Callable[[], None] | None = None) -> None:
    """Hold `block` until the program ends.

    A flowgraph holds only the C++ half of such a block, and crashes if the Python half is gone.
    """
    _blocks.append(block)
    if at_exit:
        atexit.register(at_exit)
