# SPDX-License-Identifier: GPL-3.0-or-later
"""Collects the slots' LLRs, and gives them as a record for each frame or as one stream."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .candidate import Candidate
from .slot import Again, Slot
from .status import SignalStatus


@dataclass(eq=False)
class Burst:
    """Slots that followed each other without a break, and so have one sender."""

    #: At its newest slot. This goes on changing while the burst lasts.
    status: SignalStatus
    #: How many of its blocks have passed their CRC, as far as the demodulator has been told.
    good_blocks: int = 0


class ReceivedFrame(NamedTuple):
    """One frame, and what the demodulator knows of it."""

    #: With zeros for all that was not sent or not heard.
    llrs: Floats
    #: As the header of its superframe states it. Version 1 has no header, and gives 0.
    code_id: int
    modulation: str
    #: How many LLRs, and about how many samples, came before it.
    first_bit: int
    first_sample: float
    burst: Burst
    #: At the slot in which it begins, with the Es/N0 and the frequency. None if that was not heard.
    status: SignalStatus | None
    #: The slots that it lies in.
    parts: tuple[Part, ...] = ()


class Part(NamedTuple):
    """One slot's share of the output."""

    slot: Candidate
    llrs: Floats
    first_bit: int
    first_sample: float
    burst: Burst
    status: SignalStatus | None
    again: Again | None = None


class FrameOutput:
    """The LLRs that are waiting to be taken, and counts of all so far. They make whole frames."""

    def __init__(self, decimation: int = 1) -> None:
        self._decimation = decimation
        self.bits = 0
        #: The frames that began in a slot that was heard.
        self.heard_frames = 0
        #: The frames that have begun since the last slot that was heard.
        self.erased_frames = 0
        #: How far the demodulator's count of samples is ahead of the input's, before decimation.
        self.padding = 0
        self._parts: list[Part] = []
        self._last: Part | None = None
        self._rest_of_frame = 0
        self._unfinished: ReceivedFrame | None = None

    def input_sample(self, sample: float) -> float:
        """The number in the input of one of the demodulator's samples."""
        return sample * self._decimation - self.padding

    def add(self, slot: Slot, burst: Burst) -> None:
        """Takes the LLRs of the newest slot of a burst."""
        self._append(slot.found, slot.llrs, burst, burst.status, slot.again)
        self.heard_frames += frames_beginning_in(slot.found)
        self.erased_frames = 0

    def erase(self, slot: Candidate) -> None:
        """Puts zeros in the place of a slot that was not heard."""
        assert self._last is not None
        bits = slot.superframe.bit_range(slot.index)
        self._append(slot, np.zeros(bits.stop - bits.start, np.float32), self._last.burst, None)
        self.erased_frames += frames_beginning_in(slot)

    def end_frame(self) -> None:
        """Fills an unfinished frame up with zeros."""
        if self._last and self._rest_of_frame:
            zeros = np.zeros(self._rest_of_frame, np.float32)
            self._parts.append(
                self._last._replace(llrs=zeros, first_bit=self.bits, status=None, again=None)
            )
            self.bits += self._rest_of_frame
            self._rest_of_frame = 0

    def take_stream(self) -> Floats:
        """The LLRs since the last call, with the sync words by which a decoder finds frames."""
        parts, self._parts = self._parts, []
        for part in parts:
            if part.status and part.slot.superframe.code_id:
                part.llrs[:] += part.slot.superframe.implied_llrs(part.slot.index)
        return np.concatenate([np.zeros(0, np.float32), *(part.llrs for part in parts)])

    def take_frames(self) -> list[ReceivedFrame]:
        """The frames that have become whole since the last call."""
        parts, self._parts = self._parts, []
        frames = []
        for part in parts:
            size, done = part.slot.superframe.frame_bits, 0
            while done < len(part.llrs):
                if frame := self._unfinished:
                    more = part.llrs[: size - len(frame.llrs)]
                    frame = frame._replace(
                        llrs=np.concatenate([frame.llrs, more]), parts=(*frame.parts, part)
                    )
                else:
                    frame = _frame_at(part, done, self._decimation)
                    more = frame.llrs
                done += len(more)
                self._unfinished = frame if len(frame.llrs) < size else None
                if self._unfinished is None:
                    frames.append(frame)
        return frames

    def _append(
        self,
        slot: Candidate,
        llrs: Floats,
        burst: Burst,
        status: SignalStatus | None,
        again: Again | None = None,
    ) -> None:
        self._last = Part(
            slot, llrs, self.bits, self.input_sample(slot.at.start), burst, status, again
        )
        self._parts.append(self._last)
        self.bits += len(llrs)
        superframe = slot.superframe
        self._rest_of_frame = -superframe.bit_range(slot.index).stop % superframe.frame_bits


def frames_beginning_in(slot: Candidate) -> int:
    """How many frames begin in a slot."""
    bits, size = slot.superframe.bit_range(slot.index), slot.superframe.frame_bits
    return math.ceil(bits.stop / size) - math.ceil(bits.start / size)


def _frame_at(part: Part, bit: int, decimation: int) -> ReceivedFrame:
    superframe = part.slot.superframe
    samples_a_bit = part.slot.layout.symbols * part.slot.at.sps * decimation / len(part.llrs)
    return ReceivedFrame(
        part.llrs[bit : bit + superframe.frame_bits],
        superframe.code_id,
        superframe.modulation,
        part.first_bit + bit,
        part.first_sample + bit * samples_a_bit,
        part.burst,
        part.status,
        (part,),
    )
