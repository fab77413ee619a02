# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback messages as bytes. docs/feedback-format.md is the specification."""

import struct

from ._core import MAX_MISSING_RANGES, Receipt, Resync, Shortfall

Feedback = Resync | Receipt

VERSION = 3
MAGIC = b"SBCF"

# Each message is written in the oldest version that can hold it.
_RESYNC_START = MAGIC + b"\x01\x01"
_RECEIPT_START = MAGIC + b"\x01\x02"
_STREAM_RECEIPT_START = MAGIC + b"\x02\x02"
_SHORTFALL_START = MAGIC + b"\x03\x02"
_RESYNC = struct.Struct(">6sqq")  # chain, block
_RECEIPT = struct.Struct(">6sQqB")  # received, its chain, number of ranges
_STREAM = struct.Struct(">IQQB")  # stream ID, delivered, lost until, whether the end was seen
_RANGE = struct.Struct(">QQ")
# First, heard, frames of increments, bits a symbol, best share, its modulation, number of lacks.
_SHORTFALL = struct.Struct(">6sHHHeeBB")


def pack(message: Feedback) -> bytes:
    """Return a message's bytes.

    >>> pack(Resync(chain=2, block=7)).hex(" ", -2)
    '5342 4346 0101 0000 0000 0000 0002 0000 0000 0000 0007'
    """
    if isinstance(message, Resync):
        return _RESYNC.pack(_RESYNC_START, message.chain, message.block)
    missing = message.missing[:MAX_MISSING_RANGES]
    start = _RECEIPT_START if message.stream_id is None else _STREAM_RECEIPT_START
    head = _RECEIPT.pack(start, message.received, message.received_chain, len(missing))
    if message.stream_id is not None:
        head += _STREAM.pack(
            message.stream_id, message.delivered, message.lost_until, message.end_seen
        )
    receipt = head + b"".join(_RANGE.pack(*span) for span in missing)
    if (report := message.shortfall) is None:
        return receipt
    lacks = bytes(report.lacks[:255])
    counts = report.first, report.heard, report.increment_frames
    channel = report.bits_a_symbol, report.best_share, report.modulation
    head = _SHORTFALL.pack(_SHORTFALL_START, *counts, *channel, len(lacks))
    return head + lacks + receipt.removeprefix(MAGIC)


def unpack(data: bytes) -> Feedback | None:
    """Return the message in `data`, or None if that is anything but exactly one valid message.

    >>> unpack(pack(Resync(chain=2, block=7))).block, unpack(b"hello")
    (7, None)
    """
    if data.startswith(_RESYNC_START) and len(data) == _RESYNC.size:
        _, chain, block = _RESYNC.unpack(data)
        return Resync(chain=chain, block=block)
    if not data.startswith(_SHORTFALL_START) or len(data) < _SHORTFALL.size:
        return _unpack_receipt(data, None)
    _, first, heard, frames, bits, share, modulation, count = _SHORTFALL.unpack_from(data)
    if not (0 <= bits <= 10 and 0 <= share <= 1):
        return None
    lacks, rest = data[_SHORTFALL.size :][:count], data[_SHORTFALL.size + count :]
    shortfall = Shortfall(first, heard, frames, list(lacks), bits, share, modulation)
    return _unpack_receipt(MAGIC + rest, shortfall)


def _unpack_receipt(data: bytes, shortfall: Shortfall | None) -> Receipt | None:
    has_stream = data.startswith(_STREAM_RECEIPT_START)
    head_size = _RECEIPT.size + has_stream * _STREAM.size
    if not (has_stream or data.startswith(_RECEIPT_START)) or len(data) < head_size:
        return None
    _, received, chain, count = _RECEIPT.unpack_from(data)
    if count > MAX_MISSING_RANGES or len(data) != head_size + count * _RANGE.size:
        return None
    missing = list(_RANGE.iter_unpack(data[head_size:]))
    if not all(begin < end <= received for begin, end in missing):
        return None
    if not has_stream:
        return Receipt(received, chain, missing, shortfall=shortfall)
    stream_id, delivered, lost_until, end_seen = _STREAM.unpack_from(data, _RECEIPT.size)
    if max(delivered, lost_until) > received or end_seen > 1:
        return None
    return Receipt(
        received, chain, missing, stream_id, delivered, lost_until, bool(end_seen), shortfall
    )
