# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends and a noisy channel in simulated time, for the demonstration, tests and measurements."""

import itertools
import math
import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..modem import DEFAULT_SPS
from ..modem.arrays import Complexes, oscillator
from ..modem.random_processes import Rayleigh, white_noise
from .end import DEFAULT_SAMPLE_RATE_HZ, LinkEnd
from .options import LinkOptions

_STEP_SYMBOLS = 2500
_CARRIER_CYCLES_A_SYMBOL = 0.02
_NUMBER = struct.Struct(">Q")


@dataclass
class Path:
    """One direction of the channel. Its values may be changed at any time."""

    esn0_db: float
    #: While False, only the noise arrives.
    is_open: bool = True
    #: Takes the samples as sent, and may change them before the noise is added.
    disturb: Callable[[Complexes], Complexes] | None = None
    #: Above 0 the path has Rayleigh fading, and `esn0_db` is the mean.
    doppler_hz: float = 0.0
    #: What Shannon's capacity at each instant would have carried so far.
    capacity_bits: float = 0.0


class SimulatedLink:
    """`paths[i]` carries what `ends[i]` sends. Other keyword arguments go to each `LinkEnd`.

    In half duplex an end hears nothing in a step in which it sends, nor for `turnaround_s` after.

    >>> link = SimulatedLink(esn0_db=5, sps=2)
    >>> link.ends[0].send(b"hello")
    >>> link.run(0.2)
    ([], [b'hello'])
    """

    def __init__(
        self,
        esn0_db: float,
        sps: float = DEFAULT_SPS,
        sample_rate: float = DEFAULT_SAMPLE_RATE_HZ,
        delay_s: float = 0.0,
        seed: int = 0,
        **end_options: Any,
    ) -> None:
        self._sps = sps
        self._end_options: dict[str, Any] = {"sample_rate": sample_rate, **end_options}
        self._seeds = itertools.count(seed << 32)
        self._generator = np.random.default_rng(seed)
        self._step_samples = round(_STEP_SYMBOLS * sps)
        self.step_s = self._step_samples / sample_rate
        self.symbol_rate_hz = sample_rate / sps
        self.ends = [self._new_end(), self._new_end()]
        self.paths = Path(esn0_db), Path(esn0_db)
        silence = [np.zeros(self._step_samples, np.complex64)] * round(delay_s / self.step_s)
        self._under_way = deque(silence), deque(silence)
        self._fading = [Rayleigh(0, np.random.default_rng([seed, way]), 1) for way in (1, 2)]
        self._steps = 0
        self._deaf_until_s = [0.0, 0.0]
        # It makes whole turns in each step.
        self._carrier = oscillator(
            np.linspace(0, _CARRIER_CYCLES_A_SYMBOL * _STEP_SYMBOLS, self._step_samples, False)
        )

    @property
    def time_s(self) -> float:
        """The simulated time."""
        return self._steps * self.step_s

    def set_esn0_db(self, esn0_db: float) -> None:
        """In both directions."""
        for path in self.paths:
            path.esn0_db = esn0_db

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """In both directions, which fade independently."""
        for path in self.paths:
            path.doppler_hz = doppler_hz

    def restart(self, index: int) -> None:
        """Replace an end with one that knows nothing."""
        self.ends[index] = self._new_end()

    def step(self) -> tuple[list[bytes], list[bytes]]:
        """Let `step_s` pass, and return the packets that each end has received."""
        heard = [self._carry(index) for index in (0, 1)]
        options = self._end_options.get("options") or LinkOptions()
        for index, end in enumerate(self.ends if options.half_duplex else ()):
            if end.was_on_air:
                self._deaf_until_s[index] = self.time_s + self.step_s / 2 + options.turnaround_s
            if self.time_s < self._deaf_until_s[index]:
                heard[1 - index][:] = 0
        self._steps += 1
        return self.ends[0].receive(heard[1]), self.ends[1].receive(heard[0])

    def run(self, duration_s: float) -> tuple[list[bytes], list[bytes]]:
        """The same for a longer time."""
        steps = [self.step() for _ in range(math.ceil(duration_s / self.step_s))]
        first, second = ([packet for step in steps for packet in step[index]] for index in (0, 1))
        return first, second

    def _new_end(self) -> LinkEnd:
        return LinkEnd(sps=self._sps, seed=next(self._seeds), **self._end_options)

    def _carry(self, index: int) -> Complexes:
        end, path, under_way = self.ends[index], self.paths[index], self._under_way[index]
        under_way.append(end.transmit(self._step_samples))
        sent = under_way.popleft()
        sent = path.disturb(sent) if path.disturb else sent
        times = _STEP_SYMBOLS * (self._steps + np.arange(len(sent)) / len(sent))
        self._fading[index].set_spread(path.doppler_hz / self.symbol_rate_hz, times[0])
        gains = self._fading[index](times).astype(np.complex64) * path.is_open
        esn0 = 10 ** (path.esn0_db / 10)
        path.capacity_bits += _STEP_SYMBOLS * float(np.log2(1 + esn0 * abs(gains) ** 2).mean())
        heard = white_noise(len(sent), self._generator)
        heard *= end.rms * math.sqrt(self._sps / esn0)
        return heard + sent * self._carrier * gains if path.is_open else heard


class Flow:
    """Numbered packets of random bytes, and a check of those that arrive."""

    def __init__(self, packet_bytes: int = 1500, seed: int = 0) -> None:
        self.packet_bytes, self._seed = packet_bytes, seed
        self.sent = self.delivered = 0
        #: Packets that arrived with wrong bytes, and those that came twice or out of order.
        self.wrong = self.out_of_order = 0
        #: The number of the newest that was delivered.
        self.newest = -1

    def send(self, end: LinkEnd) -> None:
        """Give the end the next packet."""
        end.send(self._packet(self.sent))
        self.sent += 1

    def fill(self, end: LinkEnd) -> None:
        """Give the end as many as its queue has room for."""
        while end.has_room_for(self.packet_bytes):
            self.send(end)

    def load(self, link: SimulatedLink, duration_s: float) -> float:
        """Let end 0 send all that it can for this time. Returns the bits that were delivered."""
        delivered = self.delivered
        for _ in range(round(duration_s / link.step_s)):
            self.fill(link.ends[0])
            self.check(link.step()[1])
        return 8 * self.packet_bytes * (self.delivered - delivered)

    def check(self, packets: list[bytes]) -> None:
        """Count packets that have arrived."""
        for packet in packets:
            number = int.from_bytes(packet[: _NUMBER.size], "big")
            if packet != self._packet(number):
                self.wrong += 1
            elif number <= self.newest:
                self.out_of_order += 1
            else:
                self.delivered, self.newest = self.delivered + 1, number

    def _packet(self, number: int) -> bytes:
        generator = np.random.default_rng([self._seed, number])
        return _NUMBER.pack(number) + generator.bytes(self.packet_bytes - _NUMBER.size)
