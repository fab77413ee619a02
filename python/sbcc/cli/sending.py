# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file descriptor to samples, for `sbcc tx`."""

import os
import select
from collections.abc import Callable
from dataclasses import dataclass

from .._core import FramedEncoder
from ..modem import Modulator
from ..radio.feedback import FeedbackListener
from ..radio.recordings.sample_types import Samples

_READ_BYTES = 1 << 16


@dataclass(frozen=True)
class Outlet:
    """Where the samples go."""

    write: Callable[[Samples], None]
    #: How long the input may pause before what has come so far is sent as a burst.
    patience_s: float
    #: For a radio: sends silence for a time. Anything else just waits between bursts.
    write_silence: Callable[[float], None] | None = None
    #: Pushes out what is still in a buffer.
    drain: Callable[[], None] = lambda: None


class Sender:
    """Runs an encoder and a modulator, and counts what they have sent."""

    def __init__(
        self, encoder: FramedEncoder, modulator: Modulator, feedback: FeedbackListener | None
    ) -> None:
        self.encoder = encoder
        self.feedback = feedback
        self._modulator = modulator
        self._in_burst = False
        self.sent_bytes = self.frames = self.resent_frames = self.samples = 0

    def run(self, descriptor: int, outlet: Outlet, after_step: Callable[[], None]) -> None:
        """Send all that can be read, and with ARQ wait for the last ACK."""
        unflushed = False
        while not self.encoder.done:
            after_step()
            for message in self.feedback.receive() if self.feedback else ():
                self.encoder.feedback(message)
            if self._send_frame(outlet):
                continue
            # A radio is waiting for samples, so only bytes that are still unsent justify a pause.
            is_urgent = not unflushed and (self._in_burst or outlet.write_silence)
            if select.select([descriptor], [], [], 0 if is_urgent else outlet.patience_s)[0]:
                if data := os.read(descriptor, _READ_BYTES):
                    self.encoder.write(data)
                    unflushed = True
                else:
                    self.encoder.finish()
            elif unflushed:
                self.encoder.flush()
                unflushed = False
            elif self._in_burst:
                self._end_burst(outlet)
            elif outlet.write_silence:
                outlet.write_silence(outlet.patience_s)
        self._end_burst(outlet)

    def _send_frame(self, outlet: Outlet) -> bool:
        frame = self.encoder.next_frame()
        if frame is None:
            return False
        self._write(outlet, self._modulator.push(frame.bits))
        self._in_burst = True
        self.frames += 1
        self.resent_frames += frame.resent
        self.sent_bytes += 0 if frame.resent else frame.length
        return True

    def _end_burst(self, outlet: Outlet) -> None:
        self._write(outlet, self._modulator.end_burst())
        self._in_burst = False

    def _write(self, outlet: Outlet, samples: Samples) -> None:
        outlet.write(samples)
        self.samples += len(samples)
