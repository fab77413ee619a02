# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to bytes, for `sbcc rx`."""

import math
from collections.abc import Callable

import numpy as np

from ..._core import FramedDecoder
from ...modem import Demodulator, SignalStatus, Waveform
from ...modem.arrays import Floats
from ...radio.feedback import FeedbackSender
from ...radio.feedback.wire import Feedback
from ...radio.recordings import Description
from ...radio.recordings.sample_types import Samples
from ..losses import Losses
from .diagnosis import Diagnosis

# A short transmission can be over before the feedback's connection is up.
_LAST_RECEIPT_S = 1.0
# Longer than `sbcc tx` goes on by default while it waits for a receipt.
_SIGNAL_GONE_S = 10.0


def has_other_frames(status: SignalStatus) -> bool:
    """Tell whether the signal's frames seem not to be of the length that we expect."""
    return bool(status.mismatch) or status.lock_losses > status.frames / 2


class Receiver:
    """Runs a demodulator and a decoder, and passes on what they give."""

    def __init__(
        self,
        waveform: Waveform,
        known: Description,
        decoder: FramedDecoder,
        write: Callable[[bytes], None],
        notify: Callable[[str], None],
        feedback: FeedbackSender | None,
    ) -> None:
        self.waveform = waveform
        self.sample_rate_hz = known.sample_rate_hz or math.nan
        self.demodulator = Demodulator(waveform)
        self.diagnosis = Diagnosis(waveform, known.sample_type)
        self.decoder = decoder
        self.feedback = feedback
        self.losses = Losses()
        self._write = write
        self._notify = notify
        self._next_offset = 0
        self._samples = self._samples_at_signal = self._silent_frames = 0
        self._last_notice = ""
        self._unsent: Feedback | None = None

    @property
    def heard_s(self) -> float:
        """How long the input has been so far; NaN if its rate is not known."""
        return self._samples / self.sample_rate_hz

    @property
    def without_signal_s(self) -> float:
        """How much of that came after the last frame."""
        return (self._samples - self._samples_at_signal) / self.sample_rate_hz

    def push(self, samples: Samples) -> None:
        """Take any number of samples."""
        self._samples += len(samples)
        self._decode(self.demodulator.push(samples))
        if self.without_signal_s > _SIGNAL_GONE_S:
            self._decode_silence()
        if not self.decoder.summary.good_bytes:
            self.diagnosis.watch(samples)

    def finish(self) -> None:
        """Deliver all that is still under way."""
        self._decode(self.demodulator.finish())
        self.decoder.finish()
        self._deliver()
        if self.feedback and self._unsent is not None and self.decoder.summary.ended:
            self.feedback.send(self._unsent, _LAST_RECEIPT_S)

    def _decode(self, soft: Floats) -> None:
        if len(soft):
            self._samples_at_signal, self._silent_frames = self._samples, 0
            self.decoder.push(soft)
            self._deliver()

    def _decode_silence(self) -> None:
        """The decoder tells time by its input, and without any would wait for a repeat for ever."""
        wave = self.waveform
        frame_s = wave.frame_symbols * wave.sps / self.sample_rate_hz
        while self._silent_frames < (self.without_signal_s - _SIGNAL_GONE_S) // frame_s:
            self.decoder.push(np.zeros(wave.frame_bits, np.float32))
            self._silent_frames += 1
        self._deliver()

    def _deliver(self) -> None:
        taken = self.decoder.take()
        if self.feedback:
            for message in taken.feedback:
                self._unsent = None if self.feedback.send(message) else message
        self._pass_on(taken.notices)
        for piece in taken.pieces:
            if piece.offset == 0 and self._next_offset:
                self._notify(f"another transmission follows, after {self._next_offset:,} bytes")
            self._next_offset = piece.offset + piece.size
            self.losses.add(piece)
            self._write(piece.data)
        for packet in taken.packets:
            self._write(packet)

    def _pass_on(self, notices: list[str]) -> None:
        status = self.demodulator.status
        # The decoder gets frames of its own length whatever was sent, and would guess wrongly.
        if has_other_frames(status):
            notices = [status.mismatch]
        for notice in filter(None, notices):
            if notice != self._last_notice:
                self._notify(notice)
            self._last_notice = notice
