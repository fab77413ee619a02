# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides what an end sends, and when. All the link's timers are here."""

import enum
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._core import TAIL_BLOCKS, Code, DecoderSettings, Receipt
from ..modem import Mode, SignalStatus, Waveform
from ..modem.arrays import Complexes
from ..modem.modes import mode_of, nominal_bits_a_symbol
from ..modem.version_2 import LOW_LATENCY_SYMBOLS, MAX_SLOT_SYMBOLS
from .adaptation import ModeAdapter
from .control import Need
from .morse import MorseKeyer, morse_duration_s
from .options import LinkOptions
from .packet_queue import MOST_BYTES, PacketQueue
from .rate_adaptation import LEAST_SHORT_QPSK_RATE, RateAdapter
from .sender import Sender
from .session import PeerReport, Session, State
from .status import Counts

# The thresholds of the modes hold for the default block size.
_SHORT_BLOCK_DB = 0.5
# TCP needs room for a few packets, however slow the mode is.
_LEAST_QUEUE_BYTES = 8000
# An answer waits this long for data to go with, such as the reply to a ping.
_ANSWER_DELAY_S = 0.01
# Each burst costs its receiver an acquisition. So small packets are gathered into bursts that are
# this far apart on average. A few may come sooner.
_BURST_SPACING_S, _EARLY_BURSTS = 0.08, 3
# For the two computers to be late.
_SLACK_S = 0.15
_FRAMES_OF_DELAY = TAIL_BLOCKS + DecoderSettings().window
# In version 3: how much more a frame of control messages has to spare than one of data, and the
# superframes between two of them, while an answer is owed and otherwise.
_CONTROL_MARGIN_DB, _ANSWER_SUPERFRAMES, _POLL_SUPERFRAMES = 3.0, 0.5, 7
# Calls are at least this far apart.
_CALL_PERIOD_S = 0.5
# An end with nothing to send calls at least this many times less often.
_IDLE_CALLS = 10
_CALLS_OF_AN_OLD_STREAM, _CALLS_OF_A_NEW_STREAM = 6, 60
NO_SAMPLES = np.zeros(0, np.complex64)


class Activity(enum.Enum):
    """What an end is sending. A control burst leads to MORSE, and all else to SILENT."""

    SILENT = enum.auto()
    #: One section in the weakest mode: a call, the answer to one, or a call sign.
    CONTROL_BURST = enum.auto()
    #: In the adapted mode, with what data there is. It ends when anything else is due.
    DATA_BURST = enum.auto()
    #: The call sign, if one is due.
    MORSE = enum.auto()


class Stream(enum.IntEnum):
    """What this end's stream of data needs. A section leads from the second to the first."""

    IN_STEP = 0
    #: Data was given up, and the receiver may be waiting for it until a block says so.
    HAS_GIVEN_UP = 1
    #: Only a new stream, under a new ID, can go on.
    BROKEN = 2


class Scheduler:
    """Chooses between silence and the kinds of burst, in full duplex.

    `signal` tells what this end's demodulator hears.
    """

    # A call takes a tenth of this.
    _CALL_PERIOD_SYMBOLS = 125_000

    def __init__(
        self,
        waveform: Waveform,
        sample_rate_hz: float,
        options: LinkOptions,
        counts: Counts,
        signal: Callable[[], SignalStatus],
        seed: int | None,
    ) -> None:
        assert waveform.code is not None
        self._options, self._counts, self._signal = options, counts, signal
        self._sample_rate_hz = sample_rate_hz
        self._symbol_rate_hz = sample_rate_hz / waveform.sps
        self._block_bits = waveform.code.block_bits
        self._tx_offset = waveform.offset
        self._give_up_s = options.give_up_after_s(self._symbol_rate_hz)
        self._superframe_s = LOW_LATENCY_SYMBOLS / self._symbol_rate_hz
        self._call_period_s = max(_CALL_PERIOD_S, self._CALL_PERIOD_SYMBOLS / self._symbol_rate_hz)
        self._keeps_all = options.when_full == "keep" and not options.give_up_s
        self._random = random.Random(seed)
        self._check_call_sign_interval()

        #: The time of the next sample. Its owner keeps it.
        self.now_s = 0.0
        margin_db = options.margin_db + _SHORT_BLOCK_DB * (self._block_bits < Code().block_bits)
        self._sender = Sender(waveform, options, counts, sample_rate_hz)
        self._newest_version = self._peer_version = self._sender.version
        self._mode_adapter = ModeAdapter(margin_db, options.modes())
        self._rate_adapter = None
        if self._newest_version == 3 and not (options.mode or options.fastest_mode):
            roll_off = waveform.roll_off if options.peak_limited else None
            self._rate_adapter = RateAdapter(options.margin_db, self._block_bits, roll_off)
        self.session = Session(
            self._random.getrandbits(32), counts, self._call_period_s / 2, self._newest_version
        )
        self._sender.start_stream(self.session.stream_id)
        self.queue = PacketQueue(counts, self._queue_limit_bytes(), options.when_full)
        self.rms = self._sender.rms

        self._morse: Iterator[Complexes] = iter(())
        self._activity, self._stream = Activity.SILENT, Stream.IN_STEP
        self._section_at_s = self._burst_due_s = self._silent_from_s = -math.inf
        self._answered_at_s = self._call_sign_at_s = -math.inf
        self._calling_since_s = self._stream_since_s = 0.0
        self._peer_delay_s = self._peer_busy_until_s = 0.0
        #: Whether the burst has a chain of version 3, whose blocks can get increments.
        self._has_chain = False
        # The peer may accept no data before it has read the next section.
        self._must_prove = False

    def _check_call_sign_interval(self) -> None:
        """The Morse code may take half of the time, and a call's period is left beside it."""
        options = self._options
        if not options.call_sign:
            return
        morse_s = morse_duration_s(options.call_sign.upper()) if options.morse else 0
        least_s = math.ceil(max(2 * morse_s, morse_s + self._call_period_s))
        if options.call_sign_interval_s < least_s:
            raise ValueError(
                f"call_sign_interval_s must be at least {least_s} to leave time for data between "
                f"the call signs, not {options.call_sign_interval_s:g}"
            )

    @property
    def adapter(self) -> ModeAdapter | RateAdapter:
        """What chooses the modes for the present peer."""
        return (self._sender.version == 3 and self._rate_adapter) or self._mode_adapter

    @property
    def _common_version(self) -> int:
        return min(self._newest_version, self._peer_version)

    @property
    def _is_calling(self) -> bool:
        return self.session.state is State.CALLING

    @property
    def _has_data(self) -> bool:
        return bool(self.queue) or self._sender.has_unsent_data

    def take_report(self, report: PeerReport) -> None:
        """Act on what the other end has said."""
        if report.is_from_new_peer:  # the one before may have delivered what it had not confirmed
            self._sender.give_up_before(math.inf)
        self._peer_version = report.version or self._peer_version
        esn0_db = report.esn0_db
        if esn0_db is not None and not self._is_calling:
            self._mode_adapter.take_report(esn0_db, self.now_s)
            if self._rate_adapter:
                is_of_peak = self._options.peak_limited
                self._rate_adapter.take_report(
                    self._sender.peak_esn0_db(esn0_db) if is_of_peak else esn0_db
                )
            self.queue.limit_bytes = self._queue_limit_bytes()
            if self._common_version == 3 and report.is_from_new_peer:
                # It has just said how well it hears this end, so it needs no weakest mode.
                self.session.owed, self._must_prove = Need.ACK, True
        for message in report.feedback:
            if isinstance(message, Receipt):
                if not self._sender.is_possible(message):
                    self._counts.malformed_sections += 1
                    self._stream = Stream.BROKEN
                    return
                if (sent_at_s := self._sender.time_of_newest_loss_s(message)) is not None:
                    self._mode_adapter.take_loss(sent_at_s, self.now_s)
                if self._rate_adapter and message.shortfall and esn0_db is not None:
                    self._rate_adapter.take_shortfall(message.shortfall, esn0_db)
            self._sender.take_feedback(message, self.now_s)

    def _queue_limit_bytes(self) -> float:
        # Until a report tells, any mode may turn out to be the right one.
        mode = self.adapter.modes[-1] if self._is_calling else self.adapter.mode
        wanted = self._options.queue_s * self._sender.block_bytes / self._frame_s(mode)
        return min(max(wanted, _LEAST_QUEUE_BYTES), MOST_BYTES)

    def _frame_s(self, mode: Mode) -> float:
        return self._frame_symbols(mode.modulation, mode.rate) / self._symbol_rate_hz

    def _frame_symbols(self, modulation: str, rate: str) -> float:
        return self._block_bits / nominal_bits_a_symbol(modulation, rate)

    def _patience_s(self) -> float:
        """How long an answer can take.

        In each direction a section may wait for a superframe or the tails, travels in a superframe,
        and is decoded when the frames of the decoder's window have followed it. A burst of the
        other end counts once its first slot has been heard.
        """
        heard = self._signal()
        if self._sender.version == 3:  # within a chain sections are few, and fades hide some
            self._peer_delay_s = 2 * _POLL_SUPERFRAMES * self._superframe_s
            if heard.locked or (self._has_chain and self._sender.is_in_burst):
                self._peer_busy_until_s = self.now_s + 2 * self._peer_delay_s
        elif heard.locked and heard.rate:
            symbols = _FRAMES_OF_DELAY * self._frame_symbols(heard.modulation, heard.rate)
            self._peer_delay_s = symbols / self._symbol_rate_hz
            self._peer_busy_until_s = self.now_s + self._peer_delay_s
        peer_s = self._peer_delay_s if self.now_s < self._peer_busy_until_s else 0
        own_s = _FRAMES_OF_DELAY * self._frame_s(self._sender.mode)
        modem_s = 2 * self._superframe_s + MAX_SLOT_SYMBOLS / self._symbol_rate_hz
        path_s = self.session.round_trip_s
        return (
            (self._give_up_s if math.isnan(path_s) else path_s)
            + _SLACK_S
            + modem_s
            + own_s
            + peer_s
        )

    def next_signal(self) -> Complexes:
        """The samples that begin at `now_s`: a superframe, or none."""
        if self._activity is Activity.MORSE:
            if len(samples := next(self._morse, NO_SAMPLES)):
                return samples
            self._activity = Activity.SILENT
        self._watch_time()
        if self._activity is Activity.SILENT:
            self._begin_burst()
        samples = NO_SAMPLES
        while self._activity is not Activity.SILENT and not len(samples):
            samples = self._send_frame()
            self._silent_from_s = self.now_s + len(samples) / self._sample_rate_hz
        return samples

    def _send_frame(self) -> Complexes:
        goes_on = self._activity is Activity.DATA_BURST and not self._must_end_burst()
        if goes_on and self._sender.version == 3:
            self._follow_mode()
        if goes_on and self._is_section_due_in_burst():
            self._write_section(self._section_mode())
        samples = self._sender.send_frame(self.queue if goes_on else None, self.now_s)
        if not self._sender.is_in_burst:
            is_control = self._activity is Activity.CONTROL_BURST
            self._activity = Activity.MORSE if is_control else Activity.SILENT
        return samples

    def _follow_mode(self) -> None:
        self._has_chain |= self._sender.needs_chain(self.queue)
        if self._has_chain:
            self._sender.set_mode(self.adapter.mode)

    def _must_end_burst(self) -> bool:
        return (
            self._is_calling
            or self._is_control_burst_due()
            or self._is_renewal_due()
            or self._sender.version != self._common_version
            or (self._sender.version == 2 and self._sender.mode != self.adapter.mode)
        )

    def _watch_time(self) -> None:
        if not self._is_calling and self._is_answer_overdue():
            self.session.time_out()
            self._forget_channel()
            self._calling_since_s = self.now_s
        # While data is being confirmed, a packet is old only because the link is slow.
        oldest_s = self.now_s - self._give_up_s
        if self._sender.confirmed_at_s >= oldest_s or self._keeps_all:
            return
        if self._is_calling and self._sender.holds_packet_from_before(oldest_s):
            self._stream = Stream.BROKEN
        self.queue.drop_before(oldest_s)
        if self._sender.give_up_before(oldest_s):
            self._stream = max(self._stream, Stream.HAS_GIVEN_UP)

    def _forget_channel(self) -> None:
        self._mode_adapter.time_out()
        if self._rate_adapter:
            self._rate_adapter.time_out()

    def _is_answer_overdue(self) -> bool:
        session = self.session
        return session.awaits_answer and session.is_overdue(self.now_s - self._patience_s())

    def _is_renewal_due(self) -> bool:
        """A new stream ends any state of the other end that keeps it from hearing this one."""
        was_connected = self._stream_since_s < self._calling_since_s
        calls = _CALLS_OF_AN_OLD_STREAM if was_connected else _CALLS_OF_A_NEW_STREAM
        wait_s = max(self._give_up_s, calls * self._call_period_s)
        since_s = max(self._stream_since_s, self._calling_since_s)
        has_called_in_vain = self._is_calling and self.now_s > since_s + wait_s
        if self._keeps_all and (self._sender.has_unconfirmed_data or self._sender.has_unsent_data):
            has_called_in_vain = False  # a new stream would give that up
        is_broken = self._stream is Stream.BROKEN
        return has_called_in_vain or is_broken or self.session.has_exhausted_numbers

    def _renew(self) -> None:
        if not self._is_calling:
            self._calling_since_s = self.now_s
        stream_id = self._random.getrandbits(32)
        self.session.start_stream(stream_id)
        self._sender.start_stream(stream_id)
        self._forget_channel()
        self._stream_since_s, self._stream = self.now_s, Stream.IN_STEP

    def _is_call_sign_due(self) -> bool:
        """Only an end that has sent something since the last time needs to identify itself."""
        due_s = self._call_sign_at_s + self._options.call_sign_interval_s
        has_sent = self._section_at_s > self._call_sign_at_s or due_s == -math.inf
        return bool(self._options.call_sign) and self.now_s >= due_s and has_sent

    def _is_control_burst_due(self) -> bool:
        """Such a burst is in the weakest mode, and has no data."""
        now_s, session = self.now_s, self.session
        if self._is_call_sign_due():
            return True
        # Calls cannot take much of the air time from the data.
        if session.owed is Need.CALL and not self._is_calling:
            return not self._has_data or now_s >= self._answered_at_s + self._call_period_s / 2
        if not self._is_calling:
            return False
        is_urgent = self._has_data or now_s < self._calling_since_s + self._give_up_s
        idle_period_s = max(self._options.keepalive_period_s, _IDLE_CALLS * self._call_period_s)
        period_s = self._call_period_s if is_urgent else idle_period_s
        return session.owed > Need.NOTHING or now_s >= session.polled_at_s + period_s

    def _begin_burst(self) -> None:
        if self._is_renewal_due():
            self._renew()
        self._sender.version = self._common_version
        self._has_chain = self._sender.needs_chain(self.queue)
        if self._is_control_burst_due():
            self._activity = Activity.CONTROL_BURST
            self._sender.set_mode(self.adapter.modes[0])
            self._write_control_section()
        elif not self._is_calling and self._is_burst_due():
            self._activity = Activity.DATA_BURST
            self._sender.set_mode(self._burst_mode())
            self._write_section(self._section_mode())
        else:
            return
        latest_s = self.now_s + _EARLY_BURSTS * _BURST_SPACING_S
        self._burst_due_s = min(max(self._burst_due_s, self.now_s), latest_s) + _BURST_SPACING_S

    def _burst_mode(self) -> Mode:
        if self._has_chain or self._sender.version == 2:
            return self.adapter.mode
        return self.adapter.mode_with_margin(0 if self._has_data else _CONTROL_MARGIN_DB)

    def _section_mode(self) -> Mode | None:
        """That of its own frame, if it needs one: a chain may wait for what the section brings."""
        if self._sender.version == 2 or not (
            self._has_chain or self._sender.has_requests or self._must_prove
        ):
            return None
        mode = min(
            self.adapter.mode_with_margin(_CONTROL_MARGIN_DB),
            self._sender.mode,
            key=lambda each: each.esn0_db,
        )
        if self._sender.mode.modulation != "bpsk":  # whose marker would end the burst
            weakest = mode_of("qpsk", LEAST_SHORT_QPSK_RATE, self._block_bits, 3)
            mode = weakest if mode.modulation == "bpsk" or mode.esn0_db < weakest.esn0_db else mode
        return replace(mode, format_version=3)

    def _is_burst_due(self) -> bool:
        now_s, session = self.now_s, self.session
        if self._sender.has_unsent_data or self.queue.size_bytes >= self._sender.block_bytes:
            return True
        if now_s < self._burst_due_s - _EARLY_BURSTS * _BURST_SPACING_S:
            return False
        if self.queue or now_s >= session.owed_since_s + _ANSWER_DELAY_S:
            return True
        if session.awaits_answer:
            return False
        if self._sender.has_unconfirmed_data:  # the end of the burst, or its ACK, may be lost
            return now_s >= self._silent_from_s + session.round_trip_s + _SLACK_S
        is_quiet = now_s >= session.polled_at_s + self._options.keepalive_period_s
        return is_quiet or self._stream is Stream.HAS_GIVEN_UP

    def _is_section_due_in_burst(self) -> bool:
        """Once a superframe. A block that is sent again has no room for one, so that goes first."""
        if self._sender.has_section or not self._has_data:
            return False
        if self._sender.version == 3 and (self._has_chain or self._sender.has_requests):
            count = _ANSWER_SUPERFRAMES if self.session.owed else _POLL_SUPERFRAMES
            return self.now_s > self._section_at_s + count * self._superframe_s
        wait_s = 2 * max(self._superframe_s, self._frame_s(self._sender.mode))
        return self.now_s > self._section_at_s + wait_s * self._sender.has_requests

    def _need(self) -> Need:
        if self._is_calling:
            return Need.CALL
        if (
            self._has_data
            or self._sender.has_unconfirmed_data
            or self._stream is Stream.HAS_GIVEN_UP
        ):
            return Need.ACK
        return Need.REPORT if self.session.owed is Need.NOTHING else Need.NOTHING

    def _write_section(self, mode: Mode | None, call_sign: str | None = None) -> None:
        if self._rate_adapter and self.session.peer:
            self._rate_adapter.heard.add(self.session.peer.esn0_db)
        most_bytes = self._sender.most_section_bytes
        self._sender.write_section(
            self.session.write(self._need(), call_sign, most_bytes, self.now_s), mode
        )
        self._section_at_s, self._must_prove = self.now_s, False
        if self._stream is Stream.HAS_GIVEN_UP:
            self._stream = Stream.IN_STEP

    def _write_control_section(self) -> None:
        call_sign = (self._options.call_sign or "").upper()
        if self._is_call_sign_due():
            self._call_sign_at_s = self.now_s
            if self._options.morse:
                self._morse = MorseKeyer(
                    call_sign, self._sample_rate_hz, self._sender.rms, self._tx_offset
                )
        # In version 2, which any end can read.
        weakest = self._mode_adapter.modes[0]
        self._write_section(weakest if self._sender.version == 3 else None, call_sign)
        self.session.note_answer_sent()
        if not self._is_calling:
            self._answered_at_s = self.now_s
