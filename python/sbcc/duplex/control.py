# SPDX-License-Identifier: GPL-3.0-or-later
"""The control messages of a two-way link as bytes. docs/feedback-format.md is the specification."""

import enum
import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

from .. import feedback_wire as wire
from .._core import Receipt, Resync

CALL_SIGN = re.compile(r"[A-Z0-9/-]{1,16}")

_LENGTH = struct.Struct("<H")
_REPORT_START, _POLL_START, _CALL_SIGN_START = b"\x02\x03", b"\x02\x04", b"\x02\x05"
_REPORT = struct.Struct(">2sIIh")
_POLL = struct.Struct(">2sIB")
_FEEDBACK_STARTS = b"\x01\x01", b"\x02\x02", b"\x03\x02"
_VERSION_3 = b"\x03\x06"
_STEPS_A_DB = 100
_MOST_DB = 300


class Need(enum.IntEnum):
    """The answer that a section asks for. Each includes those before it."""

    NOTHING = 0
    REPORT = 1
    ACK = 2
    #: The sender gets no answers, so this one must come in the weakest mode.
    CALL = 3


class Poll(NamedTuple):
    """Opens each section. A stream's sections are numbered from 1."""

    number: int
    need: Need


class Report(NamedTuple):
    """Names the newest section that was heard of a stream, and that stream's Es/N0."""

    stream_id: int
    number: int
    esn0_db: float


class CallSign(NamedTuple):
    """Who is transmitting."""

    text: str


class Version(NamedTuple):
    """The newest format that its sender receives. An end that names none has version 2."""

    number: int = 3


Message = Report | CallSign | Version | Resync | Receipt


class Section(NamedTuple):
    """The control messages of one block."""

    poll: Poll
    messages: list[Message]


def pack(poll: Poll, messages: Iterable[Message]) -> bytes:
    """Return a section's bytes.

    >>> pack(Poll(1, Need.CALL), []).hex(" ")
    '07 00 02 04 00 00 00 01 03'
    """
    parts = [_POLL.pack(_POLL_START, *poll), *map(_pack_message, messages)]
    return b"".join(_LENGTH.pack(len(part)) + part for part in parts)


def unpack(data: bytes) -> Section | None:
    """Return the section in `data`, or None if any of it is malformed.

    Messages of an unknown version or kind are left out.

    >>> unpack(pack(Poll(7, Need.ACK), [Report(5, 2, -3.5)])).messages, unpack(b"hello")
    ([Report(stream_id=5, number=2, esn0_db=-3.5)], None)
    """
    try:
        first, *others = _split(data)
        start, number, need = _POLL.unpack(first)
        poll = Poll(number, Need(need))
        messages = [message for part in others if (message := _unpack_message(part))]
    except (ValueError, struct.error):
        return None
    return Section(poll, messages) if start == _POLL_START and number > 0 else None


def _pack_message(message: Message) -> bytes:
    if isinstance(message, Report):
        steps = round(_STEPS_A_DB * min(max(-_MOST_DB, message.esn0_db), _MOST_DB))  # NaN is lowest
        return _REPORT.pack(_REPORT_START, message.stream_id, message.number, steps)
    if isinstance(message, CallSign):
        return _CALL_SIGN_START + message.text.encode("ascii")
    if isinstance(message, Version):
        return _VERSION_3
    return wire.pack(message).removeprefix(wire.MAGIC)


def _split(data: bytes) -> list[bytes]:
    parts, end = [], 0
    while end < len(data):
        begin = end + _LENGTH.size
        end = begin + _LENGTH.unpack_from(data, end)[0]
        if not begin + len(_POLL_START) <= end <= len(data):
            raise ValueError
        parts.append(data[begin:end])
    return parts


def _unpack_message(part: bytes) -> Message | None:
    if part.startswith(_REPORT_START):
        _, stream_id, number, steps = _REPORT.unpack(part)
        if abs(steps) > _STEPS_A_DB * _MOST_DB:
            raise ValueError
        return Report(stream_id, number, steps / _STEPS_A_DB)
    if part.startswith(_CALL_SIGN_START):
        if not CALL_SIGN.fullmatch(text := part.removeprefix(_CALL_SIGN_START).decode("ascii")):
            raise ValueError
        return CallSign(text)
    if part.startswith(_FEEDBACK_STARTS):
        if (feedback := wire.unpack(wire.MAGIC + part)) is None:
            raise ValueError
        return feedback
    if part.startswith(_POLL_START):
        raise ValueError
    return Version() if part.startswith(_VERSION_3) else None
