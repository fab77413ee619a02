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
from ..modem.peaks import LEAST_BPSK_DB, peak_esn0_db
from ..modem.thresholds import BLOCK_SIZES
from ..modem.waveform import PEAK_LIMIT
from ..phy import Transmitter
from .options import LinkOptions
from .packet_queue import PacketQueue
from .rate_adaptation import shared_peak_level
from .status import Counts

HISTORY_BLOCKS = 4096
# The encoder's own part of a section, and the field that ARQ adds to a block.
_SECTION_HEAD_BYTES, _ARQ_BYTES = 2, 4
_OFFSET_MODULUS = 1 << 32
# In version 3, so many blocks or fewer go as short frames.
_MOST_SHORT_BLOCKS = 2


class _Block(NamedTuple):
    """One that has been sent, and is not yet confirmed."""

    end: int
    #: When its newest packet came.
    since_s: float
    sent_at_s: float


class Sender:
    """A transmitter with ARQ. Each burst begins with control messages.

    Unless a mode has a level of its own, all are sent with the same mean power, so an Es/N0
    of one holds for all. It is the highest at which no mode of version 2 passes the peak.
    """

    def __init__(
        self, waveform: Waveform, options: LinkOptions, counts: Counts, sample_rate_hz: float
    ) -> None:
        assert waveform.code is not None
        self._waveform, self._counts = waveform, counts
        self._sample_rate_hz, self._lead_in_s = sample_rate_hz, options.lead_in_s
        has_version_3 = waveform.code.block_bits in BLOCK_SIZES
        #: The format that is sent. It is the newest until the peer turns out to lack that.
        self.version = options.format_version or (3 if has_version_3 else 2)
        modes = options.modes()
        self._highest_peak = max(CONSTELLATIONS[mode.modulation].peak for mode in modes)
        #: That of the samples in a burst.
        self.rms = waveform.rms * waveform.superframe.constellation.peak / self._highest_peak
        self._back_off_db = 20 * math.log10(PEAK_LIMIT / self.rms)
        if options.peak_limited:
            self._back_off_db = max(
                shared_peak_level(modes[-1], waveform.roll_off).back_off_db or 0, LEAST_BPSK_DB
            )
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
        self._offset, self._whole_until, self._is_broken_off = 0, 0, False
        self._transmitter = Transmitter(
            self._waveform.code,
            sps=self._waveform.sps,
            offset=self._waveform.offset * self._sample_rate_hz,
            sample_rate=self._sample_rate_hz,
            roll_off=self._waveform.roll_off,
            lead_in_s=self._lead_in_s,
            format_version=self.version,
            chain_blocks=100 if self.version == 2 else 0,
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
        self._sent_as: tuple[Mode, int] | None = None
        self.set_mode(self.mode)

    @property
    def is_in_burst(self) -> bool:
        """More frames must follow at once."""
        return self._transmitter.is_in_burst

    @property
    def has_unsent_data(self) -> bool:
        """A part of a packet waits in the encoder, more is asked for, or a chain is still open."""
        return self._encoder.pending_bytes > 0 or self.has_requests or self._is_broken_off

    def needs_chain(self, queue: PacketQueue) -> bool:
        """Whether a chain is open, or so much waits that one will begin."""
        waiting = self._encoder.pending_bytes + queue.size_bytes
        return self._is_broken_off or waiting > _MOST_SHORT_BLOCKS * self.block_bytes

    @property
    def has_requests(self) -> bool:
        """A block is to be sent again, or an increment of one."""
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

    def set_mode(self, mode: Mode) -> None:
        """In version 2 only between bursts."""
        self.mode = mode
        if (mode, self.version) != self._sent_as:
            self._sent_as = mode, self.version
            self._transmitter.set_mode(
                mode.modulation,
                mode.rate,
                format_version=self.version,
                back_off_db=self._level_db() if self.version == 3 else None,
            )

    def peak_esn0_db(self, measured_db: float) -> float:
        """That of the peak, if the receiver measures this Es/N0 in the present mode."""
        constellation = CONSTELLATIONS[self.mode.modulation]
        return peak_esn0_db(constellation, self._level_db(), self._waveform.roll_off, measured_db)

    def write_section(self, data: bytes, mode: Mode | None = None) -> None:
        """Send these control messages with the next block, or before it in another mode."""
        if mode:
            self._transmitter.write_feedback_frame(data, mode)
        else:
            self._encoder.write_feedback_section(data)

    def send_frame(self, queue: PacketQueue | None, now_s: float) -> Complexes:
        """Return the samples that the next frame completes. With no queue, the burst is ended."""
        self._encoder.set_paused(queue is None)
        if queue is None and self.version == 3 and self.has_unsent_data and not self.has_section:
            self._is_broken_off = True
            return self._transmitter.break_off()
        self._is_broken_off &= self.has_section
        ahead_bytes = self.block_bytes * (_MOST_SHORT_BLOCKS if self.version == 3 else 1)
        while queue and self._encoder.pending_bytes <= ahead_bytes:
            packet, self._newest_packet_s = queue.take()
            self._encoder.write_packet(packet)
            self._counts.sent_packets += 1
            self._counts.sent_bytes += len(packet)
        frame = self._encoder.next_frame()
        assert frame is not None
        self._counts.increment_frames += frame.has_increments
        self._is_broken_off &= not frame.ends_burst
        if frame.resent:
            self._counts.resent_blocks += 1
        elif frame.length:
            self._offset = frame.offset + frame.length
            self._unconfirmed.append(_Block(self._offset, self._newest_packet_s, now_s))
        samples = self._transmitter.modulate(frame)
        if self.version == 2:
            samples *= np.float32(CONSTELLATIONS[self.mode.modulation].peak / self._highest_peak)
        return samples

    def is_possible(self, ack: Receipt) -> bool:
        """False if the ACK is for more than was sent. The receiver has then heard a forgery."""
        return self._bytes_since(ack.received) <= min(self._offset, _OFFSET_MODULUS // 2)

    def take_feedback(self, message: Resync | Receipt, now_s: float) -> None:
        """Act on what the other end's decoder says."""
        self._encoder.feedback(message)
        if isinstance(message, Receipt):  # a long packet is confirmed only at its end
            whole_until = message.missing[0][0] if message.missing else message.received
            if self._bytes_since(whole_until) < self._bytes_since(self._whole_until):
                self._whole_until, self.confirmed_at_s = whole_until, now_s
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

    def _level_db(self) -> float:
        return self._back_off_db if self.mode.back_off_db is None else self.mode.back_off_db

    def _bytes_since(self, offset: int) -> int:
        """A receiver that was started late knows only the low bits of an offset."""
        return (self._offset - offset) % _OFFSET_MODULUS
