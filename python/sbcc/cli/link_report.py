# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells how an end of a link fares."""

import math

from ..duplex import LinkEnd, LinkStatus, State
from ..radio.kiss import KissServer
from ..radio.link_ports import Ports
from ..radio.tun import Tun
from .status_line import StatusLine, metered


class LinkReport:
    """Notes each change, and keeps the status line up to date."""

    def __init__(
        self, end: LinkEnd, packets: Tun | KissServer, ports: Ports, line: StatusLine
    ) -> None:
        self._end, self._packets, self._ports, self._line = end, packets, ports, line
        self._told = end.status()
        self._mismatch = ""
        self._faults = 0

    def update(self) -> None:
        """To be called several times a second."""
        status = self._end.status()
        self._tell_changes(status)
        self._line.update(lambda: metered(self._ports.source, self._status_line(status)))

    def _tell_changes(self, status: LinkStatus) -> None:
        told, self._told = self._told, status
        if status.state != told.state:
            is_connected = status.state == State.CONNECTED.value
            self._line.note(
                "connected" if is_connected else "the other end does not answer; calling"
            )
        if status.peer_call_sign not in ("", told.peer_call_sign):
            self._line.note(f"the other end says that it is {status.peer_call_sign}")
        if status.own_sections and not told.own_sections:
            self._line.warn("this end hears its own signal, and ignores it; isolate the antennas")
        if (mismatch := self._end.signal().mismatch) not in ("", self._mismatch):
            self._mismatch = mismatch
            self._line.warn(mismatch)
        underflows, overflows = self._ports.faults()
        # At the 1st, 2nd, 4th and so on, so that a slow computer cannot fill the log.
        if underflows + overflows >= max(2 * self._faults, 1):
            self._faults = underflows + overflows
            self._line.warn(
                f"the radio has run dry {underflows:,} times and dropped samples {overflows:,} "
                "times; lower the symbol rate, or raise --tx-lead-s"
            )

    def _status_line(self, status: LinkStatus) -> str:
        if status.state == State.CALLING.value:
            level_db = self._end.signal().level_db
            heard = "no samples yet" if math.isnan(level_db) else f"input level {level_db:.0f} dB"
            is_idle = self._end.options.half_duplex and not status.queued_bytes
            doing = "listening" if is_idle else "calling"
            return f"{doing}; {heard}; {status.dropped_packets:,} packets dropped"
        return (
            f"out {status.tx_mode} {status.tx_esn0_db:.1f} dB {status.sent_kbps:.0f} kb/s | "
            f"in {status.rx_mode} {status.rx_esn0_db:.1f} dB {status.received_kbps:.0f} kb/s | "
            f"{1e3 * status.round_trip_s:.0f} ms | {status.increment_frames:,} increments, "
            f"{status.resent_blocks:,} resent, {status.dropped_packets:,} dropped"
        )

    def sum_up(self) -> None:
        """Note the counts."""
        status = self._end.status()
        for text in (
            f"sent {status.sent_packets:,} packets ({status.sent_bytes:,} bytes), and dropped "
            f"{status.dropped_packets:,} from the queue; {status.resent_blocks:,} blocks were sent "
            f"again, and {status.given_up_blocks:,} given up; {status.increment_frames:,} frames "
            f"of increments; on the air for {status.air_time_s:.1f} of {status.time_s:.1f} s",
            f"received {status.received_packets:,} packets ({status.received_bytes:,} bytes), of "
            f"which the system refused {self._packets.refused_packets:,}; {status.failed_blocks:,} "
            f"blocks failed; answers stopped {status.timeouts:,} times",
            f"control messages dropped: {status.malformed_sections:,} malformed, "
            f"{status.replayed_sections:,} replayed, {status.own_sections:,} our own, "
            f"{status.foreign_sections:,} from an end that was not (yet) the peer",
        ):
            self._line.note(text)
