# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins a demodulator and a decoder: frames go to the decoder, and its results come back."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import BlockReport, DecoderSettings, FramedDecoder, Piece, Receipt, Resync
from ..modem import Demodulator, Mode, SignalStatus
from ..modem.arrays import Complexes
from ..modem.demodulation.demodulator import Observer
from ..modem.demodulation.output import Burst, ReceivedFrame
from ..modem.demodulation.second_try import SecondTry
from ..modem.modes import mode_of
from .overlap import Overlap
from .setup import Setup
from .tally import REPORT_DELAY_SYMBOLS, Tally

if TYPE_CHECKING:
    from .._core import FeedbackSection

# Longer than `sbcc tx` goes on by default while it waits for the last ACK.
_SENDER_GONE_S = 10.0
# With the default limits the decoder holds a block back for fewer frames than this.
_REMEMBERED_FRAMES = 4096
_NO_LLRS = np.zeros(0, np.float32)


@dataclass
class Output:
    """What some samples have brought."""

    #: Runs of the sender's stream of bytes, each with its `offset` and whether it is `ok`.
    pieces: list[Piece] = field(default_factory=list)
    packets: list[bytes] = field(default_factory=list)
    #: For the sender's `feedback`.
    feedback: list[Resync | Receipt] = field(default_factory=list)
    #: What the user should read.
    notices: list[str] = field(default_factory=list)
    #: The frame in which each packet ended. These records no longer have their LLRs.
    packet_frames: list[ReceivedFrame] = field(default_factory=list)
    #: What became of each block, and the frame in which it began, if that was heard.
    blocks: list[tuple[BlockReport, ReceivedFrame | None]] = field(default_factory=list)
    feedback_sections: list[tuple[FeedbackSection, ReceivedFrame]] = field(default_factory=list)

    @property
    def data(self) -> bytes:
        """The pieces' bytes."""
        return b"".join(piece.data for piece in self.pieces)


class Decoding:
    """Decodes with one setup, from the input's sample number `first_sample` on."""

    def __init__(
        self,
        setup: Setup,
        settings_for: Callable[[int], DecoderSettings],
        decoder_options: dict[str, Any],
        observer: Observer | None = None,
        first_sample: int = 0,
        threads: int | None = 1,
    ) -> None:
        self.setup, self._settings_for, self._observer = setup, settings_for, observer
        settings, self._block_bits = settings_for(setup.code.block_bits), 0
        self.decoder = FramedDecoder(setup.code, settings, **decoder_options)
        self.demodulator = Demodulator(setup.waveform, self._observe, first_sample)
        self.demodulator.shows_symbols = observer is not None
        self.tally = Tally(setup, first_sample)
        #: The decoder's, as of the last `take`. Any thread may read it.
        self.summary = self.decoder.summary
        #: Whether any part of the input had frames of another code.
        self.has_met_other_code = False
        # Each with the place of its first LLR among all that the decoder was given.
        self._frames: deque[tuple[int, ReceivedFrame]] = deque(maxlen=_REMEMBERED_FRAMES)
        self.given_bits, self._has_output = 0, False
        self._second_try = SecondTry()
        self._overlap = Overlap(threads)
        # Since the demodulator last gave a frame, which through a fade it does by itself.
        self._idle_symbols = 0.0

    @property
    def status(self) -> SignalStatus:
        """The demodulator's."""
        return self.demodulator.status

    @property
    def mode(self) -> Mode:
        """That of the last data, or else the one that is expected."""
        status = self.tally.data_slot if self.tally.levels.slots else self.status
        return mode_of(
            status.modulation or self.setup.waveform.modulation,
            status.rate or self.setup.code.rate,
            self.summary.block_bits or self.setup.code.block_bits,
            max(status.format_version, 2),
        )

    @property
    def newest_burst(self) -> Burst | None:
        """That of the last frame that the decoder was given."""
        return self._frames[-1][1].burst if self._frames else None

    @property
    def has_other_frames(self) -> bool:
        """Whether the signal's frames seem not to be of the length that we expect."""
        status = self.status
        # Version 2 states the length.
        is_misfit = status.format_version == 1 and status.lock_losses > status.frames / 2
        return is_misfit or bool(status.mismatch)

    def push(self, samples: Complexes, more_follows: bool) -> None:
        """Decode the next samples. `more_follows` is as for the demodulator."""
        self._overlap.begin(self._decode)
        frames = self.demodulator.push_for_frames(samples, more_follows)
        self._pass_on(frames, may_wait=more_follows and self.demodulator.is_tracking)
        self.tally.samples += len(samples)
        symbols = len(samples) / self.setup.waveform.sps
        self._idle_symbols = 0 if frames else self._idle_symbols + symbols
        # Without a sample rate that time is NaN, and only the decoder's own patience is left.
        is_gone = not self.tally.without_signal_s <= _SENDER_GONE_S
        is_waiting = self._frames and not (self.summary.ended or self.demodulator.is_tracking)
        if is_waiting and is_gone and self._idle_symbols > REPORT_DELAY_SYMBOLS:
            # The decoder tells time by its input, and would wait for a repeat for ever.
            erasures = np.zeros(round(symbols * self.setup.waveform.bits_per_symbol), np.float32)
            self.decoder.push(erasures)
            self.given_bits, self._has_output = self.given_bits + len(erasures), True

    def finish(self) -> None:
        """Decode what is still held, at the end of the input."""
        self._pass_on(self.demodulator.finish_frames(), may_wait=False)
        self.decoder.finish()
        self._has_output = True

    def take(self) -> Output:
        """Return what has been decoded since the last call."""
        mismatch = self.status.mismatch
        self.has_met_other_code |= bool(mismatch)
        if not self._has_output:
            return Output(notices=[mismatch] if mismatch else [])
        if self._overlap.has_begun:
            self._pass_on([], may_wait=False)
        self._has_output = False
        decoded, self.summary = self.decoder.take(), self.decoder.summary
        self.has_met_other_code |= decoded.has_mismatch
        if self.summary.block_bits != self._block_bits:
            self._block_bits = self.summary.block_bits
            self.decoder.set_settings(self._settings_for(self._block_bits))
        blocks = [
            (report, self._frame_at(report.origin) if report.origin >= 0 else None)
            for report in decoded.reports
        ]
        for report, frame in blocks:
            if frame:
                self.demodulator.take_result(frame, report)
        # The decoder gets frames of its own length whatever was sent, and would guess wrongly.
        notices = [mismatch] if self.has_other_frames else decoded.notices
        return Output(
            decoded.pieces,
            decoded.packets,
            decoded.feedback,
            list(filter(None, notices)),
            [self._frame_at(origin) for origin in decoded.packet_origins],
            blocks,
            [(section, self._frame_at(section.origin)) for section in decoded.feedback_sections],
        )

    def _pass_on(self, frames: list[ReceivedFrame], may_wait: bool) -> None:
        """Frames that may wait are decoded while the next ones are demodulated."""
        # The search for the modes of version 1 asks the decoder after each step.
        may_wait = may_wait and all(frame.code_id for frame in frames)
        if may_wait and not frames:
            return
        if decoded := self._overlap.exchange(self._decode, frames, may_wait):
            self._has_output = True
            interleave_frames = self.decoder.summary.interleave_frames or 1
            for frame in decoded:
                if frame.modulation == self.tally.data_slot.modulation:
                    self.tally.information.add(frame, interleave_frames)

    def _decode(self, frames: list[ReceivedFrame]) -> None:
        """All go in one call, since the two threads would trade the GIL for each."""
        for is_stated, group in itertools.groupby(frames, lambda frame: frame.code_id > 0):
            self._second_try.settle(self.given_bits)
            given = [(frame.code_id, frame.llrs, self._remember(frame)) for frame in group]
            if is_stated:
                self.decoder.push_frames(given, self._second_try)
            else:  # version 1 carries any bits, so the link's frames must be found among them
                self.decoder.push(np.concatenate([llrs for _, llrs, _ in given]))

    def _remember(self, frame: ReceivedFrame) -> bool:
        """Notes the frame's place, and says whether it begins a burst."""
        begins_burst = self.newest_burst is not frame.burst
        if frame.code_id:
            self._second_try.add(frame, self.given_bits)
        self._frames.append((self.given_bits, ReceivedFrame(_NO_LLRS, *frame[1:-1])))
        self.given_bits += len(frame.llrs)
        return begins_burst

    def _frame_at(self, bit: int) -> ReceivedFrame:
        begun = (frame for first_bit, frame in reversed(self._frames) if first_bit <= bit)
        return next(begun, self._frames[0][1])

    def _observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        self.tally.observe(status, is_slot=symbols is not None)
        if self._observer:
            self._observer(status, symbols)
