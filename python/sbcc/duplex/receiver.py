# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of an end: samples to packets and control messages."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from .._core import DecoderSettings, FramedDecoder, Receipt, Resync, Summary
from ..modem import Demodulator, SignalStatus, Waveform
from ..modem.arrays import Complexes
from .sender import HISTORY_BLOCKS

# A block is decoded long before so many more bursts have begun.
_KEPT_BURSTS = 256
_MUCH_WEAKER_DB = 2.0


@dataclass
class Burst:
    """Slots that followed each other without a break, and so have one sender.

    The values are those of the newest slot. They go on changing while the burst lasts, also when
    its blocks can no longer be decoded.
    """

    first_bit: int
    esn0_db: float
    modulation: str
    rate: str


class HeardSection(NamedTuple):
    """Control messages that have passed a block's CRC, and have not yet been read."""

    stream_id: int
    data: bytes
    burst: Burst


class Reception(NamedTuple):
    """What some samples have brought."""

    packets: list[bytes]
    sections: list[HeardSection]
    #: From this end's decoder, for the other end's encoder.
    feedback: list[Resync | Receipt]


class Receiver:
    """A demodulator and a decoder. It delivers the packets of one stream, and at first of none."""

    def __init__(self, waveform: Waveform, settings: DecoderSettings | None) -> None:
        assert waveform.code is not None
        self._decoder = FramedDecoder(
            waveform.code,
            settings,
            on_failure="drop",
            retransmit=True,
            history_blocks=HISTORY_BLOCKS,
            true_llrs=True,
        )
        self._decoder.accept_only([])
        self._demodulator = Demodulator(waveform, self._observe)
        self._demodulator.looks_back = False  # ARQ is quicker
        self._demodulator.shows_symbols = False
        self._bursts: deque[Burst] = deque(maxlen=_KEPT_BURSTS)
        self._is_in_burst = False
        self.summary: Summary = self._decoder.summary

    @property
    def signal(self) -> SignalStatus:
        """What the demodulator knows, of whichever sender."""
        return self._demodulator.status

    def listen_to(self, stream_id: int, burst: Burst) -> None:
        """Deliver this stream's packets from now on.

        A signal that is weaker than its `burst`, as this end's own may be, no longer hides it.
        """
        self._decoder.accept_only([stream_id])
        self._demodulator.doubts_below_db = burst.esn0_db - _MUCH_WEAKER_DB

    def push(self, samples: Complexes) -> Reception:
        """Take any number of samples."""
        llrs = self._demodulator.push(samples)
        if not len(llrs):
            return Reception([], [], [])
        self._decoder.push(llrs)
        output, self.summary = self._decoder.take(), self._decoder.summary
        sections = [
            HeardSection(section.stream_id, section.data, self._burst_at(section.origin))
            for section in output.feedback_sections
        ]
        return Reception(output.packets, sections, output.feedback)

    def _burst_at(self, bit: int) -> Burst:
        begun = (burst for burst in reversed(self._bursts) if burst.first_bit <= bit)
        return next(begun, self._bursts[0])

    def _observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        if symbols is None:
            self._is_in_burst = self._is_in_burst and status.locked
        elif self._is_in_burst:
            burst = self._bursts[-1]
            burst.esn0_db = status.slot_esn0_db
            burst.modulation, burst.rate = status.modulation, status.rate
        else:
            self._is_in_burst = True
            self._bursts.append(
                Burst(status.slot_first_bit, status.slot_esn0_db, status.modulation, status.rate)
            )
