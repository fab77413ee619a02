# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares a radio's samples with the computer's clock.

A driver does not tell how much of what it has taken is still in its queue, which may hold many
seconds, and most drivers report neither an underflow nor an overflow. The clock tells all three.
"""

import math
import time
from collections.abc import Callable

#: How far the crystals of a transmitting radio and of the computer may differ.
CLOCK_TOLERANCE = 100e-6
#: A HackRF's driver passes samples on only in whole buffers of this size, at 1 MS/s or more.
_BUFFER_SAMPLES = 1 << 17
_LOWEST_BUFFERED_RATE_HZ = 1e6
#: How long the program may be held up without harm.
_RESERVE_S = 0.2
#: A shorter gap cannot be told from the jitter of the operating system and of USB.
_SHORTEST_GAP_S = 0.03
#: How much delay a slow crystal may add before it is worth a pause.
_TOLERATED_SURPLUS_S = 0.05
_WINDOW_S = 1.0


class Pacer:
    """Keeps a transmitter just `lead_s` ahead of its radio.

    It assumes the fastest crystal that `CLOCK_TOLERANCE` allows, so the radio never runs dry
    because of drift. With a slower crystal the driver's queue grows slowly, by up to `surplus_s`.
    To undo that, the radio is left to run dry every few minutes, while it holds nothing but zeros.

    >>> now = 0.0
    >>> pacer = Pacer(1e6, clock=lambda: now)
    >>> pacer.add(1_000_000), round(pacer.wait_s, 2)
    (0.0, 0.54)
    >>> now = 3.0
    >>> round(pacer.add(1000), 2)
    2.0
    """

    def __init__(self, sample_rate_hz: float, clock: Callable[[], float] = time.monotonic) -> None:
        # One buffer is being filled, and the next must be whole before the radio asks for it.
        buffers_s = 2 * _BUFFER_SAMPLES / max(sample_rate_hz, _LOWEST_BUFFERED_RATE_HZ)
        self.lead_s = _RESERVE_S + buffers_s
        #: The most that the queue can hold beyond `queued_s`, if the radio's crystal is slow.
        self.surplus_s = 0.0
        self._rate_hz = sample_rate_hz * (1 + CLOCK_TOLERANCE)
        self._clock = clock
        self._empty_at = -math.inf
        self._unreported_gap_s = 0.0
        self._silent_s = 0.0

    @property
    def queued_s(self) -> float:
        """How long the samples that the radio has not yet sent will last, at least."""
        return max(self._empty_at - self._clock(), 0.0)

    @property
    def wait_s(self) -> float:
        """How long to wait before more samples are added."""
        if _TOLERATED_SURPLUS_S < self.surplus_s < self._silent_s - self.lead_s:
            return max(self._empty_at + self.surplus_s - self._clock(), 0.0)
        return max(self.queued_s - self.lead_s, 0.0)

    def add(self, count: int, known_queued: int = 0, *, is_silence: bool = False) -> float:
        """Count samples that go to the radio now. Return for how long it had run dry, or 0.

        `known_queued` earlier samples are certain not to have been sent, whatever the clock says.
        Gaps that are too short to be sure of are added up until they are not.
        """
        now, duration_s = self._clock(), count / self._rate_hz
        drift_s = 2 * CLOCK_TOLERANCE * duration_s
        late_s = now - self._empty_at if math.isfinite(self._empty_at) and not known_queued else 0
        if late_s >= self.surplus_s:
            self.surplus_s = 0.0
        self._silent_s = self._silent_s + duration_s if is_silence else 0.0
        gap_s = max(self._unreported_gap_s + max(late_s, 0) - drift_s, 0.0)
        self._empty_at = max(self._empty_at, now + known_queued / self._rate_hz) + duration_s
        self.surplus_s += drift_s
        is_certain = gap_s >= _SHORTEST_GAP_S
        self._unreported_gap_s = 0.0 if is_certain else gap_s
        return gap_s if is_certain else 0.0


class OverflowCounter:
    """Counts how often a receiving radio has dropped samples.

    The delay of a sample is the time of its arrival, less the duration of all samples before it.
    Buffers only add to the delay, so its minimum over a second is steady, and each loss raises that
    minimum for good. A rise that goes away again was a backlog, and is taken back.
    """

    def __init__(self, sample_rate_hz: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._rate_hz = sample_rate_hz
        self._clock = clock
        self._samples = 0
        self._window_end = math.inf
        self._least_delay_s = math.inf
        self._steady_delays_s: list[float] = []

    @property
    def overflows(self) -> int:
        """The count, which is up to two seconds old. Losses within one second count as one."""
        return max(len(self._steady_delays_s) - 1, 0)

    def add(self, count: int) -> None:
        """Count samples that have just arrived."""
        now = self._clock()
        self._samples += count
        self._least_delay_s = min(self._least_delay_s, now - self._samples / self._rate_hz)
        if self._samples == count:
            self._window_end = now + _WINDOW_S
        elif now >= self._window_end:
            self._close_window(self._least_delay_s)
            self._window_end, self._least_delay_s = now + _WINDOW_S, math.inf

    def _close_window(self, delay_s: float) -> None:
        steady = self._steady_delays_s
        while len(steady) > 1 and delay_s < steady[-2] + _SHORTEST_GAP_S:
            steady.pop()
        if not steady or delay_s >= steady[-1] + _SHORTEST_GAP_S:
            steady.append(delay_s)
        else:
            # Twice the tolerance, because a cheap receiver's crystal alone is off by 100 ppm.
            steady[-1] = min(delay_s, steady[-1] + 2 * CLOCK_TOLERANCE * _WINDOW_S)
