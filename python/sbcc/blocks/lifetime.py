# SPDX-License-Identifier: GPL-3.0-or-later
"""The life cycle of blocks that are written in Python."""

import atexit
from collections.abc import Callable

from gnuradio import gr

_blocks: list[object] = []


def keep_alive(block: object, at_exit: Callable[[], None] | None = None) -> None:
    """Hold `block` until the program ends.

    A flowgraph holds only the C++ half of such a block, and crashes if the Python half is gone.
    """
    _blocks.append(block)
    if at_exit:
        atexit.register(at_exit)


class RunWatch:
    """`start()` is called both when a flowgraph is run and when it is unlocked.

    Only the first gives a block a new record in the scheduler, which GNU Radio calls its detail.
    """

    def __init__(self) -> None:
        self._detail: object = None

    def is_new_run(self, block: gr.basic_block) -> bool:
        """To be called once in each `start()`."""
        before, self._detail = self._detail, block.detail()
        return before is not self._detail
