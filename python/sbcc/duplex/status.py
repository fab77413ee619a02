# SPDX-License-Identifier: GPL-3.0-or-later
"""What an end of a two-way link tells about itself."""

import math
from collections import deque
from dataclasses import dataclass, field

_MARKS_A_SECOND = 10


@dataclass
class Counts:
    """The totals since the end was started."""

    #: Packets that were taken from the queue to be sent, and their bytes.
    sent_packets: int = 0
    sent_bytes: int = 0
    received_packets: int = 0
    received_bytes: int = 0
    #: Packets that were never sent, because the queue was full or they grew too old in it.
    dropped_packets: int = 0
    resent_blocks: int = 0
    #: Frames with more coded bits of blocks that had not passed.
    increment_frames: int = field(default=0, kw_only=True)
    #: Blocks that no ACK had confirmed when their time ran out. They may have arrived.
    given_up_blocks: int = 0
    #: How often the other end's answers stopped.
    timeouts: int = 0
    #: Sections of control messages that were dropped: as malformed, as heard before, as this end's
    #: own, and as those of an end that has not shown that it hears this one.
    malformed_sections: int = 0
    replayed_sections: int = 0
    own_sections: int = 0
    foreign_sections: int = 0
    #: The time for which the transmitter was not silent.
    air_time_s: float = 0.0


@dataclass
class LinkStatus(Counts):
    """A copy of the counts, and the present state. A value that is not known is NaN or empty."""

    #: "calling" or "connected".
    state: str = ""
    #: The duration of all the samples that were given out.
    time_s: float = 0.0
    #: The mode of this end's data, and its Es/N0 as the other end reports it.
    tx_mode: str = ""
    tx_esn0_db: float = math.nan
    #: The mode and the Es/N0 in which the other end was last heard.
    rx_mode: str = ""
    rx_esn0_db: float = math.nan
    #: The nominal information bits a symbol of `tx_mode`.
    tx_bits_a_symbol: float = math.nan
    #: Of the packets, in the last second.
    sent_kbps: float = 0.0
    received_kbps: float = 0.0
    #: The shortest of the recent ones.
    round_trip_s: float = math.nan
    queued_bytes: int = 0
    peer_call_sign: str = ""
    #: Blocks that were heard, but failed their CRC.
    failed_blocks: int = 0
    #: Blocks whose data was dropped: as delivered before, and as not from the other end.
    repeated_blocks: int = 0
    ignored_blocks: int = 0


class RateMeter:
    """Turns the counts of bytes into the rates of the last second."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._marks = deque([(0.0, 0, 0)], maxlen=_MARKS_A_SECOND + 1)

    def update(self, now_s: float) -> None:
        """To be called often."""
        if now_s >= self._marks[-1][0] + 1 / _MARKS_A_SECOND:
            self._marks.append((now_s, self._counts.sent_bytes, self._counts.received_bytes))

    def rates_kbps(self) -> tuple[float, float]:
        """Sent and received."""
        time_s, sent, received = (
            new - old for old, new in zip(self._marks[0], self._marks[-1], strict=True)
        )
        return (8e-3 * sent / time_s, 8e-3 * received / time_s) if time_s else (0.0, 0.0)
