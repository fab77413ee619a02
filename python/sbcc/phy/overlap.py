# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets the decoder work on the last frames, on a second core, while the next are demodulated."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from ..modem.demodulation.output import ReceivedFrame

Decode = Callable[[list[ReceivedFrame]], None]


class Overlap:
    """Holds frames back for the decoder. When each is due depends on the input, never on time.

    With `threads` of None it takes a second thread if the process may use a second core.
    """

    def __init__(self, threads: int | None) -> None:
        if threads is None:
            threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 2
        if not isinstance(threads, int) or threads < 1:
            raise ValueError(f"threads must be a whole number from 1 up, or None, not {threads!r}")
        self._pool = ThreadPoolExecutor(1, "sbcc_decoder") if threads > 1 else None
        self._job: Future[None] | None = None
        self._held: list[ReceivedFrame] = []
        #: Between `begin` and `exchange`, the decoder belongs to the other thread.
        self.has_begun = False

    def begin(self, decode: Decode) -> None:
        """Starts on the frames that are held, if there are any."""
        if self._held and not self.has_begun:
            self.has_begun = True
            with contextlib.suppress(RuntimeError):  # Python is shutting down, or has no thread
                self._job = self._pool.submit(decode, self._held) if self._pool else None

    def exchange(
        self, decode: Decode, frames: list[ReceivedFrame], may_wait: bool
    ) -> list[ReceivedFrame]:
        """Finishes the frames that were held, and holds or decodes these. Returns all now done."""
        due = self._held + ([] if may_wait else frames)
        begun = len(self._held) if self._job else 0
        if self._job:
            self._job.result()
        self._job, self._held, self.has_begun = None, frames if may_wait else [], False
        decode(due[begun:])
        return due
