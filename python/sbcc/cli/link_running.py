# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an end of a link between a TUN device and its ports, and tells how it goes."""

import math
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from ..duplex import LinkEnd, LinkStatus, State
from ..radio.tun import Tun
from .link_ports import Ports
from .status_line import StatusLine

_PIECE_S = 0.004
_POLL_S = 0.1
# By default the receiver's thread could keep the interpreter from the transmitter's for 5 ms.
_SWITCH_INTERVAL_S = 0.001


class LinkRunner:
    """One thread transmits and one receives. The caller's reads the TUN device."""

    def __init__(self, end: LinkEnd, tun: Tun, ports: Ports, line: StatusLine) -> None:
        self._end, self._tun, self._ports, self._line = end, tun, ports, line
        self._told = end.status()
        self._mismatch = ""
        self._faults = 0

    def run(self, stop: threading.Event) -> None:
        """Go on until Ctrl-C, or until a port fails."""
        interval_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        with ThreadPoolExecutor(2) as pool:
            workers = [pool.submit(_repeat, step, stop) for step in (self._transmit, self._receive)]
            with suppress(KeyboardInterrupt):
                _repeat(self._serve, stop)
        sys.setswitchinterval(interval_s)
        for text in self._summary():
            self._line.note(text)
        for worker in workers:
            worker.result()

    def _transmit(self) -> bool:
        self._ports.write(self._end.transmit(math.ceil(_PIECE_S * self._end.sample_rate_hz)))
        return True

    def _receive(self) -> bool:
        if (samples := self._ports.source.read()) is None:
            return False
        for packet in self._end.receive(samples):
            self._tun.write(packet)
        return True

    def _serve(self) -> bool:
        for packet in self._tun.read(_POLL_S):
            self._end.send(packet)
        status = self._end.status()
        self._tell_changes(status)
        self._line.update(lambda: self._status_line(status))
        return True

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
            return f"calling; {heard}; {status.dropped_packets:,} packets dropped"
        return (
            f"out {status.tx_mode} {status.tx_esn0_db:.1f} dB {status.sent_kbps:.0f} kb/s | "
            f"in {status.rx_mode} {status.rx_esn0_db:.1f} dB {status.received_kbps:.0f} kb/s | "
            f"{1e3 * status.round_trip_s:.0f} ms | {status.resent_blocks:,} resent, "
            f"{status.dropped_packets:,} dropped"
        )

    def _summary(self) -> list[str]:
        status = self._end.status()
        return [
            f"sent {status.sent_packets:,} packets ({status.sent_bytes:,} bytes), and dropped "
            f"{status.dropped_packets:,} from the queue; {status.resent_blocks:,} blocks were sent "
            f"again, and {status.given_up_blocks:,} given up; on the air for "
            f"{status.air_time_s:.1f} of {status.time_s:.1f} s",
            f"received {status.received_packets:,} packets ({status.received_bytes:,} bytes), of "
            f"which the system refused {self._tun.refused_packets:,}; {status.failed_blocks:,} "
            f"blocks failed; answers stopped {status.timeouts:,} times",
            f"control messages dropped: {status.malformed_sections:,} malformed, "
            f"{status.replayed_sections:,} replayed, {status.own_sections:,} our own, "
            f"{status.foreign_sections:,} from an end that was not (yet) the peer",
        ]


def _repeat(step: Callable[[], bool], stop: threading.Event) -> None:
    """Until the step returns False or raises, or another thread stops. Then all stop."""
    try:
        while not stop.is_set() and step():
            pass
    finally:
        stop.set()
