# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file descriptor to samples, for `sbcc tx`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._core import Frame, FramedEncoder
from ..modem import Modulator
from ..radio.feedback import FeedbackListener
from ..radio.recordings.sample_types import Samples
from .encoder_input import EncoderInput


@dataclass(frozen=True)
class Outlet:
    """Where the samples go."""

    write: Callable[[Samples], None]
    #: The longest wait before the input and the feedback are looked at again.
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
        source = EncoderInput(descriptor, self.encoder)
        while not self.encoder.done:
            after_step()
            for message in self.feedback.receive() if self.feedback else ():
                self.encoder.feedback(message)
            # A radio is waiting for samples, so it cannot wait for input.
            if frame := source.next_frame(0 if outlet.write_silence else outlet.patience_s):
                self._send(frame, outlet)
            elif outlet.write_silence is None:
                continue
            elif self._in_burst:
                self.encoder.flush()  # or the radio would run dry within the burst
            else:
                outlet.write_silence(min(outlet.patience_s, self.encoder.due_in_s or math.inf))
        self._end_burst(outlet)

    def _send(self, frame: Frame, outlet: Outlet) -> None:
        self._write(outlet, self._modulator.push(frame.bits))
        self._in_burst = True
        self.frames += 1
        self.resent_frames += frame.resent
        self.sent_bytes += 0 if frame.resent else frame.length
        if frame.ends_burst:
            self._end_burst(outlet)

    def _end_burst(self, outlet: Outlet) -> None:
        self._write(outlet, self._modulator.end_burst())
        self._in_burst = False

    def _write(self, outlet: Outlet, samples: Samples) -> None:
        outlet.write(samples)
        self.samples += len(samples)
