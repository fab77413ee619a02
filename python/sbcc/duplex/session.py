# SPDX-License-Identifier: GPL-3.0-or-later
"""Who the other end is, whether it answers, and what it is owed.

docs/feedback-format.md gives the rules. Nothing here knows of samples or of data.
"""

import enum
import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from .._core import Receipt, Resync, Shortfall
from ..modem.demodulation.output import Burst
from . import control
from .control import CallSign, Message, Need, Poll, Report, Section, Version
from .status import Counts

_MOST_UNANSWERED = 1024
_KEPT_ROUND_TRIPS = 16
_MOST_NUMBER = (1 << 32) - 1


class State(enum.Enum):
    """Whether data may be sent.

    | from      | on                                     | to        |
    |-----------|----------------------------------------|-----------|
    | CALLING   | a report of a recent section           | CONNECTED |
    | CONNECTED | a poll whose answer is overdue         | CALLING   |
    | any       | the start of a new stream by this end  | CALLING   |
    """

    CALLING = "calling"
    CONNECTED = "connected"


@dataclass
class Station:
    """Another end, and the newest section that was heard from it."""

    stream_id: int
    number: int
    burst: Burst
    call_sign: str = ""

    @property
    def esn0_db(self) -> float:
        """That of the newest slot of its burst, also if no block of it can be decoded."""
        return self.burst.status.slot_esn0_db

    def report(self) -> Report:
        """What it is told."""
        return Report(self.stream_id, self.number, self.esn0_db)


@dataclass
class PeerReport:
    """What a section of the peer means for this end's sender."""

    esn0_db: float | None = None
    is_from_new_peer: bool = False
    #: It reports a newer section of this end than any before it.
    is_answer: bool = False
    #: The newest format that the peer receives. None if the section was not the peer's.
    version: int | None = None
    feedback: list[Resync | Receipt] = field(default_factory=list)


class _Sent(NamedTuple):
    number: int
    at_s: float


class Session:
    """Reads and writes the control messages of one end.

    The *peer* is the station whose data is accepted. A station becomes the peer by reporting a
    section of ours that is newer than any reported before, which a recording cannot do. The calls
    of all other stations get one answer in `stranger_spacing_s`.
    """

    def __init__(
        self, stream_id: int, counts: Counts, stranger_spacing_s: float = 0, version: int = 2
    ) -> None:
        self._counts, self._version = counts, version
        self._stranger_spacing_s, self._stranger_due_s = stranger_spacing_s, -math.inf
        self.peer: Station | None = None
        self._stranger: Station | None = None
        #: The answer that is owed to another station, and since when.
        self.owed = Need.NOTHING
        self.owed_since_s = math.inf
        #: When the newest section that asked for an answer was sent.
        self.polled_at_s = -math.inf
        self._ack: Receipt | None = None
        self._resync: Resync | None = None
        self._round_trips_s: deque[float] = deque(maxlen=_KEPT_ROUND_TRIPS)
        self.start_stream(stream_id)

    def start_stream(self, stream_id: int) -> None:
        """Speak under a new ID, so that the other end forgets all it has heard of the old one."""
        self.stream_id = stream_id
        self.state = State.CALLING
        self._number = self._reported_number = 0
        self._unanswered: deque[_Sent] = deque(maxlen=_MOST_UNANSWERED)
        self._is_known_to_peer = False

    @property
    def has_exhausted_numbers(self) -> bool:
        """The sections' numbers are nearly used up."""
        return self._number > _MOST_NUMBER // 2

    @property
    def round_trip_s(self) -> float:
        """The shortest of the recent ones. NaN if there is none."""
        return min(self._round_trips_s, default=math.nan)

    @property
    def awaits_answer(self) -> bool:
        """A poll is unanswered."""
        return bool(self._unanswered)

    def is_overdue(self, sent_before_s: float) -> bool:
        """Whether a poll from before this time is unanswered."""
        return self.awaits_answer and self._unanswered[0].at_s < sent_before_s

    def forget_polls(self) -> None:
        """Await no answer to those that have been sent."""
        self._unanswered.clear()

    def time_out(self) -> None:
        """Call until a section is reported that is not yet sent."""
        self.state = State.CALLING
        self.forget_polls()
        self._round_trips_s.clear()
        self._counts.timeouts += 1

    def take_feedback(
        self, message: Resync | Receipt, now_s: float, burst: Burst | None = None
    ) -> None:
        """Keep what this end's decoder says after a frame of `burst`, for the next section."""
        if self.peer is None:
            return
        if isinstance(message, Resync):
            self._resync = message
            self._owe(Need.REPORT, now_s)
        elif message.stream_id == self.peer.stream_id:
            before, self._ack = self._ack, message
            if _progress(message) != (_progress(before) if before else (0, 0, [], None)):
                self._owe(Need.ACK, now_s)
                if message.shortfall and burst:  # after a fade, its next section may be far off
                    self.peer.burst = burst

    def read(self, stream_id: int, data: bytes, burst: Burst, now_s: float) -> PeerReport:
        """Act on a section that has passed its block's CRC, or drop and count it."""
        if stream_id == self.stream_id:
            self._counts.own_sections += 1
        elif (section := control.unpack(data)) is None or self._is_premature(section):
            self._counts.malformed_sections += 1
        elif any(
            known and known.stream_id == stream_id and known.number >= section.poll.number
            for known in (self.peer, self._stranger)
        ):
            self._counts.replayed_sections += 1
        else:
            return self._read_new(Station(stream_id, section.poll.number, burst), section, now_s)
        return PeerReport()

    def write(self, need: Need, call_sign: str | None, most_bytes: int, now_s: float) -> bytes:
        """Return the next section. Only a call, or the answer to one, pays all that is owed."""
        self._number += 1
        if need > Need.NOTHING:
            self._unanswered.append(_Sent(self._number, now_s))
            self.polled_at_s = now_s
        poll = Poll(self._number, need)
        messages: list[Message] = [each.report() for each in (self.peer, self._stranger) if each]
        messages += [CallSign(call_sign)] if call_sign else []
        messages += [Version()] if self._version > 2 else []
        messages += [self._resync] if self._resync else []
        data = control.pack(poll, messages)
        if self._ack and (self.owed >= Need.ACK or need is Need.CALL):
            for limits in (8, 255), (2, 255), (1, 128), (1, 32), (1, 8):
                longer = control.pack(poll, [*messages, _shortened(self._ack, *limits)])
                if len(longer) <= most_bytes:
                    data = longer
                    break
        self._resync = None
        if self.owed < Need.CALL:
            self.note_answer_sent()
        return data

    def note_answer_sent(self) -> None:
        """The owed answer has been sent."""
        self.owed, self.owed_since_s = Need.NOTHING, math.inf
        if self.state is State.CONNECTED:
            self._stranger = None

    def _owe(self, need: Need, now_s: float) -> None:
        if need > Need.NOTHING:
            self.owed, self.owed_since_s = max(self.owed, need), min(self.owed_since_s, now_s)

    def _report_in(self, section: Section) -> Report | None:
        reports = (message for message in section.messages if isinstance(message, Report))
        return next((report for report in reports if report.stream_id == self.stream_id), None)

    def _is_premature(self, section: Section) -> bool:
        report = self._report_in(section)
        return report is not None and report.number > self._number

    def _read_new(self, station: Station, section: Section, now_s: float) -> PeerReport:
        report = self._report_in(section)
        is_fresh = report is not None and report.number > self._reported_number
        is_new_peer = not self.peer or self.peer.stream_id != station.stream_id
        known = self._stranger if is_new_peer else self.peer
        if known and known.stream_id == station.stream_id:
            station.call_sign = known.call_sign
        for message in section.messages:
            if isinstance(message, CallSign):
                station.call_sign = message.text
        if is_new_peer and is_fresh:
            self._stranger = self._ack = self._resync = None
            self._is_known_to_peer = False
        elif is_new_peer:
            self._counts.foreign_sections += 1
            self._stranger = station
            if section.poll.need is Need.CALL and now_s >= self._stranger_due_s:
                self._stranger_due_s = now_s + self._stranger_spacing_s
                self._owe(Need.CALL, now_s)
            return PeerReport()
        self.peer = station
        self._owe(section.poll.need, now_s)
        if report and is_fresh:
            self._take_answer(report.number, now_s)
        peer_report = PeerReport(report.esn0_db if report else None, is_new_peer, is_fresh, 2)
        for message in section.messages:
            if isinstance(message, Version):
                peer_report.version = message.number
            elif isinstance(message, Resync) or (
                isinstance(message, Receipt) and message.stream_id == self.stream_id
            ):
                peer_report.feedback.append(message)
        return peer_report

    def _take_answer(self, number: int, now_s: float) -> None:
        self._reported_number = number
        while self._unanswered and self._unanswered[0].number <= number:
            sent = self._unanswered.popleft()
            self.state = State.CONNECTED
            if sent.number == number:
                self._round_trips_s.append(now_s - sent.at_s)
        # The peer may need this proof that it is heard, before it accepts data.
        if not self._is_known_to_peer:
            self._is_known_to_peer = True
            self._owe(Need.CALL, now_s)


def _progress(ack: Receipt) -> tuple[int, int, list[tuple[int, int]], Shortfall | None]:
    return ack.received, ack.delivered, list(ack.missing), ack.shortfall


def _shortened(ack: Receipt, ranges: int, blocks: int) -> Receipt:
    if report := ack.shortfall:
        counts = report.first, report.heard, report.increment_frames
        channel = report.bits_a_symbol, report.best_share, report.modulation
        report = Shortfall(*counts, report.lacks[:blocks], *channel)
    return Receipt(
        ack.received,
        ack.received_chain,
        ack.missing[:ranges],
        ack.stream_id,
        ack.delivered,
        ack.lost_until,
        ack.end_seen,
        report,
    )
