# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes the decoder's data to the output, its feedback to the sender, its notices to the user."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ...modem import SignalStatus
from ...radio.feedback import FeedbackSender
from ...radio.feedback.wire import Feedback
from ..losses import Losses

if TYPE_CHECKING:
    from ..._core import FramedOutput

# A short transmission can be over before the return channel's connection is up.
_LAST_ACK_S = 1.0


def has_other_frames(status: SignalStatus) -> bool:
    """Tell whether the signal's frames seem not to be of the length that we expect."""
    # Version 2 states the length.
    is_misfit = status.format_version == 1 and status.lock_losses > status.frames / 2
    return is_misfit or bool(status.mismatch)


class Delivery:
    """Also keeps the places of the bytes that are lost."""

    def __init__(
        self,
        write: Callable[[bytes], None],
        notify: Callable[[str], None],
        feedback: FeedbackSender | None,
    ) -> None:
        self.feedback = feedback
        self.losses = Losses()
        self._write = write
        self._notify = notify
        self._next_offset = 0
        self._last_notice = ""
        self._unsent: Feedback | None = None

    def pass_on(self, output: FramedOutput, status: SignalStatus) -> None:
        """Take the decoder's latest output, and the demodulator's status at that time."""
        if self.feedback:
            for message in output.feedback:
                self._unsent = None if self.feedback.send(message) else message
        # The decoder gets frames of its own length whatever was sent, and would guess wrongly.
        for notice in filter(
            None, [status.mismatch] if has_other_frames(status) else output.notices
        ):
            if notice != self._last_notice:
                self._notify(notice)
            self._last_notice = notice
        for piece in output.pieces:
            if piece.offset == 0 and self._next_offset:
                self._notify(f"another transmission follows, after {self._next_offset:,} bytes")
            self._next_offset = piece.offset + piece.size
            self.losses.add(piece)
            self._write(piece.data)
        for packet in output.packets:
            self._write(packet)

    def send_last_ack(self) -> None:
        """If the last feedback found no connection, wait a moment for one."""
        if self.feedback and self._unsent is not None:
            self.feedback.send(self._unsent, _LAST_ACK_S)
