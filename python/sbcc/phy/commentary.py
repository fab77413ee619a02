# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver that runs without end writes in its log, and when."""

import threading
import time
from collections.abc import Callable

from . import report
from .decoding import Output
from .diagnosis import Cause
from .receiver import Receiver
from .tally import REPORT_DELAY_SYMBOLS

# A diagnosis takes up to a second, so the pauses between them grow.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 30.0
# And none ends before the diagnoses have come down to this share of the time.
_SHARE_OF_TIME = 0.03
# Waiting mends none of these. A healthy signal gives the others too, until its first block is in.
_LASTING = Cause.WRONG_SETTING, Cause.OTHER_CODE, Cause.CLIPPED, Cause.TOO_WEAK, Cause.OUT_OF_RANGE
# Until so many frames of version 1 are in, the search for their rate may still mend another code.
_FRAMES_TO_FIND_A_RATE = 6
_PATIENCE_S, _PATIENCE_SYMBOLS = 10.0, 8 * REPORT_DELAY_SYMBOLS


class Commentary:
    """Tells of the first data and of each stream's end, and names each cause of silence once."""

    def __init__(
        self,
        receiver: Receiver,
        inform: Callable[[str], None],
        warn: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._receiver, self._inform, self._warn, self._clock = receiver, inform, warn, clock
        self._said: set[object] = set()
        self._told = receiver.summary
        self._since_s: float | None = None
        self._due_s, self._spent_s = _FIRST_PAUSE_S, 0.0
        #: A diagnosis runs beside the stream, so that a radio loses no samples.
        self.thread: threading.Thread | None = None

    def follow(self, output: Output) -> None:
        """To be called with each of the receiver's outputs."""
        receiver = self._receiver
        told, self._told = self._told, receiver.summary
        for notice in output.notices:
            self._warn(notice)
        if self._told.ended and not told.ended:
            self._sum_up()
        elif self._told.good_bytes and not told.good_bytes:
            burst = f"a burst in {receiver.decoding.mode.name}"  # a short one is over by now
            line = report.status_line(receiver) if receiver.status.locked else burst
            self._inform(f"receiving: {line}")
        self._since_s = self._clock() if self._since_s is None else self._since_s
        waited_s = self._clock() - self._since_s
        is_busy = self.thread and self.thread.is_alive()
        is_due = waited_s >= max(self._due_s, self._spent_s / _SHARE_OF_TIME)
        if is_due and not (receiver.has_data or is_busy):
            self._due_s = waited_s + min(waited_s, _LONGEST_PAUSE_S)
            symbols = receiver.status.samples / receiver.decoding.setup.waveform.sps
            is_overdue = waited_s >= _PATIENCE_S and symbols >= _PATIENCE_SYMBOLS
            self.thread = threading.Thread(target=self._diagnose, args=(is_overdue,), daemon=True)
            self.thread.start()

    def conclude(self) -> None:
        """To be called at the end of the input."""
        if self.thread:
            self.thread.join()
        if not self._receiver.has_data:
            self._diagnose(is_overdue=True)
        elif not (self._told.ended or self._told.packets):
            self._sum_up()

    def warn_once(self, text: str, key: object = None) -> None:
        """Warn, unless that has been done with this key or text."""
        if (key or text) not in self._said:
            self._said.add(key or text)
            self._warn(text)

    def _sum_up(self) -> None:
        for line in report.summary(self._receiver):
            self._inform(line)
        if text := self._receiver.diagnosis():
            self._warn(text)
        else:
            self._inform("the stream is complete: all of it has arrived")

    def _diagnose(self, is_overdue: bool) -> None:
        if Cause.WRONG_SETTING in self._said:
            return
        status = self._receiver.status
        if (
            not is_overdue
            and status.format_version == 1
            and 0 < status.frames < _FRAMES_TO_FIND_A_RATE
        ):
            return
        start_s = self._clock()
        problems = self._receiver.problems(thorough=False)
        self._spent_s += self._clock() - start_s
        for cause, text in problems:
            if (is_overdue or cause in _LASTING) and not self._receiver.has_data:
                self.warn_once(text, cause)
