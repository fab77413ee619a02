# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file descriptor, or packets, to samples, as fast as an outlet takes them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..phy import Transmitter
from .encoder_input import EncoderInput
from .feedback import FeedbackListener
from .kiss import KissServer
from .recordings.sample_types import Samples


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


def send(
    origin: int | KissServer,
    transmitter: Transmitter,
    outlet: Outlet,
    feedback: FeedbackListener | None,
    after_step: Callable[[], None],
) -> None:
    """Send all that can be read, and with ARQ wait for the last ACK."""
    encoder = transmitter.encoder
    source = EncoderInput(origin, encoder)
    while not encoder.done:
        after_step()
        for message in feedback.receive() if feedback else ():
            transmitter.feedback(message)
        # A radio is waiting for samples, so it cannot wait for input.
        if frame := source.next_frame(0 if outlet.write_silence else outlet.patience_s):
            for samples in transmitter.modulate_in_pieces(frame):
                outlet.write(samples)
        elif outlet.write_silence and transmitter.is_in_burst:
            transmitter.flush()  # or the radio would run dry within the burst
        elif outlet.write_silence:
            outlet.write_silence(min(outlet.patience_s, encoder.due_in_s or math.inf))
