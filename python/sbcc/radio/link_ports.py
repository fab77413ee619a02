# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an end of a two-way link between its ports: for samples, and for packets."""

import math
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..duplex import LinkEnd
from .recordings.sample_types import Samples

_PIECE_S = 0.004
_POLL_S, _FULL_POLL_S = 0.1, 0.01
# By default the receiver's thread could keep the interpreter from the transmitter's for 5 ms.
_SWITCH_INTERVAL_S = 0.001


class Band(NamedTuple):
    """Where the signal is among one direction's samples."""

    sample_rate_hz: float
    sps: float
    offset_hz: float
    roll_off: float


class Source(Protocol):
    """A radio, a sound card or a pipe."""

    damage: str

    def read(self) -> Samples | None: ...


class PacketPort(Protocol):
    """A `Tun` or a `KissServer`."""

    def read(self, timeout_s: float, is_wanted: bool, /) -> list[bytes]: ...

    def write(self, packet: bytes, /) -> None: ...


@dataclass(frozen=True)
class Ports:
    """Both directions, open."""

    write: Callable[[Samples], None]
    source: Source
    tx: Band
    rx: Band
    #: How often a radio has run dry, and how often it has dropped samples.
    faults: Callable[[], tuple[int, int]] = lambda: (0, 0)
    #: For a transmitter that is switched: takes the time between transmissions, in place of zeros.
    write_silence: Callable[[float], None] | None = None
    #: What the radio needs as `turnaround_s`, if that is known.
    turnaround_s: float | None = None


def run_link(
    end: LinkEnd,
    ports: Ports,
    packets: PacketPort,
    stop: threading.Event,
    after_poll: Callable[[], None],
) -> None:
    """Go on until Ctrl-C, `stop` or a port's failure. One thread transmits and one receives."""

    def transmit() -> None:
        samples = end.transmit(math.ceil(_PIECE_S * end.sample_rate_hz))
        if ports.write_silence and not end.was_on_air:
            ports.write_silence(len(samples) / end.sample_rate_hz)
        else:
            ports.write(samples)

    def receive() -> None:
        if (samples := ports.source.read()) is None:
            stop.set()
        else:
            for packet in end.receive(samples):
                packets.write(packet)

    def serve() -> None:
        is_wanted = end.options.when_full == "drop" or end.has_room_for(1)
        for packet in packets.read(_POLL_S if is_wanted else _FULL_POLL_S, is_wanted):
            end.send(packet)
        after_poll()

    def repeat(step: Callable[[], None]) -> None:
        try:
            while not stop.is_set():
                step()
        finally:
            stop.set()

    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with ThreadPoolExecutor(2) as pool:
        workers = [pool.submit(repeat, step) for step in (transmit, receive)]
        with suppress(KeyboardInterrupt):
            repeat(serve)
    sys.setswitchinterval(interval_s)
    for worker in workers:
        worker.result()
