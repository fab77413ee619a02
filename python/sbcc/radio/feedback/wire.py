# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback messages as bytes. docs/feedback.md is the specification."""

import struct

from ..._core import MAX_MISSING_RANGES, Receipt, Resync

Feedback = Resync | Receipt

VERSION = 1

_RESYNC_START = b"SBCF" + bytes([VERSION, 1])
_RECEIPT_START = b"SBCF" + bytes([VERSION, 2])
_RESYNC = struct.Struct(">6sqq")  # chain, block
_RECEIPT = struct.Struct(">6sQqB")  # received, its chain, number of ranges
_RANGE = struct.Struct(">QQ")


def pack(message: Feedback) -> bytes:
    """Return a message's bytes.

    >>> pack(Resync(chain=2, block=7)).hex(" ", -2)
    '5342 4346 0101 0000 0000 0000 0002 0000 0000 0000 0007'
    """
    if isinstance(message, Resync):
        return _RESYNC.pack(_RESYNC_START, message.chain, message.block)
    missing = message.missing[:MAX_MISSING_RANGES]
    head = _RECEIPT.pack(_RECEIPT_START, message.received, message.received_chain, len(missing))
    return head + b"".join(_RANGE.pack(*span) for span in missing)


def unpack(data: bytes) -> Feedback | None:
    """Return the message in `data`, or None if that is anything but exactly one valid message.

    >>> unpack(pack(Resync(chain=2, block=7))).block, unpack(b"hello")
    (7, None)
    """
    if data.startswith(_RESYNC_START) and len(data) == _RESYNC.size:
        _, chain, block = _RESYNC.unpack(data)
        return Resync(chain=chain, block=block)
    if not data.startswith(_RECEIPT_START) or len(data) < _RECEIPT.size:
        return None
    _, received, chain, count = _RECEIPT.unpack_from(data)
    if count > MAX_MISSING_RANGES or len(data) != _RECEIPT.size + count * _RANGE.size:
        return None
    missing = list(_RANGE.iter_unpack(data[_RECEIPT.size :]))
    if not all(begin < end <= received for begin, end in missing):
        return None
    return Receipt(received=received, received_chain=chain, missing=missing)
