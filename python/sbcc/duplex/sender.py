# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending half of an end: packets and control messages to samples, with ARQ."""

import bisect
import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from .._core import FrameLayout, Receipt, Resync
from ..modem import Mode, Waveform
from ..modem.arrays import Complexes
from ..modem.constellation import CONSTELLATIONS
from ..phy import Transmitter
from .packet_queue import PacketQueue
from .status import Counts

HISTORY_BLOCKS = 4096
# The encoder's own part of a section, and the field that ARQ adds to a block.
_SECTION_HEAD_BYTES, _ARQ_BYTES = 2, 4
_OFFSET_MODULUS = 1 << 32


class _Block(NamedTuple):
    """One that has been sent, and is not yet confirmed."""

    end: int
    #: When its newest packet came.
    since_s: float
    sent_at_s: float


class Sender:
    """A transmitter with ARQ. Each burst has one mode, and begins with control messages.

    All modes are sent with the same mean power, so an Es/N0 that was measured in one holds for all.
    It is the highest at which none of `modes` passes the waveform's peak.
    """

    def __init__(
        self,
        waveform: Waveform,
        modes: tuple[Mode, ...],
        counts: Counts,
        sample_rate_hz: float,
        lead_in_s: float,
    ) -> None:
        assert waveform.code is not None
        self._waveform, self._counts = waveform, counts
        self._sample_rate_hz, self._lead_in_s = sample_rate_hz, lead_in_s
        self._highest_peak = max(CONSTELLATIONS[mode.modulation].peak for mode in modes)
        #: That of the samples in a burst.
        self.rms = waveform.rms * waveform.superframe.constellation.peak / self._highest_peak
        self.block_bytes = FrameLayout(waveform.code, 2).payload_bytes - _ARQ_BYTES
        self.most_section_bytes = self.block_bytes // 2 - _SECTION_HEAD_BYTES
        self.mode = modes[0]
        self._unconfirmed: deque[_Block] = deque(maxlen=HISTORY_BLOCKS)
        self._newest_packet_s = 0.0
        #: When an ACK last confirmed data.
        self.confirmed_at_s = -math.inf

    def start_stream(self, stream_id: int) -> None:
        """Give up all earlier data. Not within a burst."""
        self._counts.given_up_blocks += len(self._unconfirmed)
        self._unconfirmed.clear()
        self._offset = 0
        self._transmitter = Transmitter(
            self._waveform.code,
            sps=self._waveform.sps,
            offset=self._waveform.offset * self._sample_rate_hz,
            sample_rate=self._sample_rate_hz,
            roll_off=self._waveform.roll_off,
            lead_in_s=self._lead_in_s,
            format_version=2,
            low_latency=True,
            retransmit=True,
            history_blocks=HISTORY_BLOCKS,
            linger_blocks=0,
            stream_id=stream_id,
            # Packets wait in the queue instead. On this clock the encoder's wait is always over.
            max_latency_s=1,
            clock=itertools.count().__next__,
        )
        self._encoder = self._transmitter.encoder
        self._transmitter.set_mode(self.mode.modulation, self.mode.rate)

    @property
    def is_in_burst(self) -> bool:
        """More frames must follow at once."""
        return self._transmitter.is_in_burst

    @property
    def has_unsent_data(self) -> bool:
        """A part of a packet waits in the encoder, or a block is to be sent again."""
        return self._encoder.pending_bytes > 0 or self.has_requests

    @property
    def has_requests(self) -> bool:
        """A block is to be sent again."""
        return self._encoder.has_requests

    @property
    def has_unconfirmed_data(self) -> bool:
        """Something that was sent has drawn no ACK yet."""
        return bool(self._unconfirmed)

    @property
    def has_section(self) -> bool:
        """Control messages wait for the next block."""
        return self._encoder.has_feedback_section

    def holds_packet_from_before(self, time_s: float) -> bool:
        """Whether the unsent part of such an old packet waits in the encoder."""
        return self._encoder.pending_bytes > 0 and self._newest_packet_s < time_s

    def begin_burst(self, mode: Mode) -> None:
        """A section must be written next."""
        if mode != self.mode:
            self.mode = mode
            self._transmitter.set_mode(mode.modulation, mode.rate)

    def write_section(self, data: bytes) -> None:
        """Send these control messages with the next block."""
        self._encoder.write_feedback_section(data)

    def send_frame(self, queue: PacketQueue | None, now_s: float) -> Complexes:
        """Return the samples that the next frame completes. With no queue, the burst is ended."""
        self._encoder.set_paused(queue is None)
        while queue and self._encoder.pending_bytes <= self.block_bytes:
            packet, self._newest_packet_s = queue.take()
            self._encoder.write_packet(packet)
            self._counts.sent_packets += 1
            self._counts.sent_bytes += len(packet)
        frame = self._encoder.next_frame()
        assert frame is not None
        if frame.resent:
            self._counts.resent_blocks += 1
        elif frame.length:
            self._offset = frame.offset + frame.length
            self._unconfirmed.append(_Block(self._offset, self._newest_packet_s, now_s))
        level = CONSTELLATIONS[self.mode.modulation].peak / self._highest_peak
        return self._transmitter.modulate(frame) * np.float32(level)

    def is_possible(self, ack: Receipt) -> bool:
        """False if the ACK is for more than was sent. The receiver has then heard a forgery."""
        return self._bytes_since(ack.received) <= min(self._offset, _OFFSET_MODULUS // 2)

    def take_feedback(self, message: Resync | Receipt, now_s: float) -> None:
        """Act on what the other end's decoder says."""
        self._encoder.feedback(message)
        while self._unconfirmed and self._unconfirmed[0].end <= self._encoder.oldest_offset:
            self._unconfirmed.popleft()
            self.confirmed_at_s = now_s

    def time_of_newest_loss_s(self, ack: Receipt) -> float | None:
        """When the newest block that the ACK misses was first sent."""
        if not ack.missing:
            return None
        end = self._offset - self._bytes_since(ack.missing[-1][1])
        index = bisect.bisect_right(self._unconfirmed, end, key=lambda block: block.end) - 1
        return self._unconfirmed[index].sent_at_s if index >= 0 else None

    def give_up_before(self, time_s: float) -> bool:
        """Never repeat packets that came before this time. Returns whether there were any."""
        count = len(self._unconfirmed)
        while self._unconfirmed and self._unconfirmed[0].since_s < time_s:
            self._encoder.give_up_before(self._unconfirmed.popleft().end)
            self._counts.given_up_blocks += 1
        return len(self._unconfirmed) < count

    def _bytes_since(self, offset: int) -> int:
        """A receiver that was started late knows only the low bits of an offset."""
        return (self._offset - offset) % _OFFSET_MODULUS
