# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to soft bits: decides when to search, and which slot to synchronize next."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import TINY_POWER, Complexes, Floats
from .history import SampleHistory
from .mismatch import MarkerSpacing
from .search import MarkerSearch
from .slot import Closing, Guess, Slot, SlotSynchronizer
from .waveform import Waveform

# One slot's Es/N0 is uncertain by half a decibel at the code's threshold.
_ESN0_SMOOTHING = 0.2
_ESN0_JUMP_DB = 2.5


@dataclass(frozen=True)
class SignalStatus:
    """What the demodulator knows of the signal. Estimates are NaN until the first lock."""

    locked: bool = False
    esn0_db: float = math.nan
    #: As a fraction of the symbol rate.
    frequency_offset: float = math.nan
    #: Positive where the sender's symbols come faster than `sps` says.
    clock_error_ppm: float = math.nan
    #: The input's power without its DC, against a magnitude of 1. Also measured with no lock.
    level_db: float = math.nan
    #: Whether I and Q are swapped. With BPSK that cannot be told, and does not matter.
    swapped: bool = False
    samples: int = 0
    frames: int = 0
    #: How often the signal went away in the middle of a burst.
    lock_losses: int = 0
    #: Whether the input ended in the middle of a burst.
    cut_short: bool = False
    #: What to change if the signal's frames have another length than ours. Otherwise empty.
    mismatch: str = ""


#: Told of each slot with its data symbols, and of about each slot's time of searching with None.
Observer = Callable[[SignalStatus, Complexes | None], None]


class Demodulator:
    """Finds bursts in a stream of samples, and gives the soft bits of their frames.

    The output is always whole frames, with zeros for any part that was not heard, and does not
    depend on how the input is cut up. Positive means 1, and the scale is about 1.

    >>> from gnuradio.sbcc.modem import Modulator
    >>> wave = Waveform(2000)
    >>> modulator, demodulator = Modulator(wave), Demodulator(wave)
    >>> bits = np.arange(2000) % 3 == 0
    >>> burst = np.concatenate([modulator.push(bits), modulator.end_burst()])
    >>> soft = demodulator.push(0.01j * burst)
    >>> np.array_equal(soft > 0, bits), demodulator.status.frames
    (True, 1)
    """

    def __init__(self, waveform: Waveform, observer: Observer | None = None) -> None:
        self._waveform = waveform
        self._observer = observer
        self._search = MarkerSearch(waveform)
        self._synchronizer = SlotSynchronizer(waveform)
        self._spacing = MarkerSpacing(waveform)
        self._marker_samples = waveform.marker_symbols * waveform.sps
        self._slot_samples = waveform.slot_symbols * waveform.sps

        before, after = self._synchronizer.span(Guess(0, waveform.sps, 0, False))
        # A marker may have begun a little before the stream did.
        self._search_from = -self._marker_samples / 8
        self._look_back = math.ceil(waveform.sps) - before
        self._look_ahead = after + self._search.span(0)[1]
        capacity = 3 * (self._look_back + self._look_ahead)
        self._history = SampleHistory(capacity, self._oldest(self._search_from))

        self._found: deque[Guess] = deque()
        self._expected: Guess | None = None
        self._marker_seen = False
        self._slot_index = 0
        self._burst_heard_to = -math.inf
        self._reported_at = 0.0
        self._input_end = math.inf
        self._padding = 0
        self._soft: list[Floats] = []
        self._status = SignalStatus()

    @property
    def status(self) -> SignalStatus:
        """The latest estimates and the counts so far."""
        samples = min(self._history.end, self._input_end) - self._padding
        return replace(self._status, samples=int(samples))

    def push(self, samples: ArrayLike) -> Floats:
        """Takes any number of samples, and gives the soft bits that they complete."""
        self._feed(np.ravel(samples))
        return self._take()

    def finish(self) -> Floats:
        """At the end of the input, gives the soft bits of a frame that was cut short."""
        self._input_end = self._history.end
        self._feed(np.zeros(2 * self._look_ahead, np.complex64))
        self._erase_rest_of_frame()
        self._expected = None
        cut_short = self._burst_heard_to + self._slot_samples > self._input_end
        self._status = replace(self._status, locked=False, cut_short=cut_short)
        self._padding += 2 * self._look_ahead
        self._input_end = math.inf
        return self._take()

    def _take(self) -> Floats:
        soft, self._soft = self._soft, []
        return np.concatenate(soft) if soft else np.zeros(0, np.float32)

    def _oldest(self, start: float) -> int:
        return math.floor(start) - self._look_back

    def _feed(self, samples: Complexes) -> None:
        while len(samples):
            waiting = [guess.start for guess in (self._expected, *self._found) if guess]
            keep_from = self._oldest(min([self._search_from, *waiting]))
            samples = samples[self._history.append(samples, keep_from) :]
            while self._step():
                pass

    def _step(self) -> bool:
        """Does the next thing, or returns False if that needs more samples."""
        if self._found:
            return self._try_found(self._found[0])
        # With no marker where the last slot ended, samples may have been lost or a new burst
        # begun. So the search has the first say, up to where the next slot should have started.
        expected = self._expected
        if expected and (self._marker_seen or self._search_from > expected.start + 1):
            return self._try_expected(expected)
        return self._search_on()

    def _search_on(self) -> bool:
        samples = self._history.get(*self._search.span(self._search_from))
        if samples is None:
            return False
        findings = self._search.find(samples, self._search_from)
        self._found.extend(findings.guesses)
        self._search_from += self._search.stretch_samples
        if self._reported_at + self._slot_samples <= self._search_from < self._input_end:
            self._reported_at = self._search_from
            self._report(None, level_db=_decibels(findings.power))
        return True

    def _try_found(self, guess: Guess) -> bool:
        samples = self._history.get(*self._synchronizer.span(guess))
        if samples is None:
            return False
        self._found.popleft()
        if mismatch := self._spacing.add(guess.start):
            self._status = replace(self._status, mismatch=mismatch)
        if slot := self._synchronizer.synchronize(samples, guess, 0):
            expected = self._expected
            if expected and (self._slot_index or abs(slot.start - expected.start) > guess.sps):
                self._lose_lock()
            self._erase_rest_of_frame()
            self._accept(slot)
        return True

    def _try_expected(self, guess: Guess) -> bool:
        samples = self._history.get(*self._synchronizer.span(guess))
        if samples is None:
            return False
        if slot := self._synchronizer.synchronize(samples, guess, self._slot_index):
            self._accept(slot)
            return True
        if guess.start + self._slot_samples < self._input_end:
            self._lose_lock()
        self._expected, self._marker_seen = None, False
        if self._slot_index:
            # The search finds only a frame's first slot, so keep time through the others.
            self._emit(np.zeros(self._waveform.slot_bits, np.float32))
            length = self._waveform.slot_symbols
            frequency = guess.frequency + (guess.drift or 0) * length
            self._expected = replace(
                guess, start=guess.start + length * guess.sps, frequency=frequency
            )
        return True

    def _accept(self, slot: Slot) -> None:
        wave, following = self._waveform, slot.following
        begins_frame = self._slot_index == 0
        self._emit(wave.soft_bits(slot.cells))
        ends_frame = self._slot_index == 0
        ends_burst = ends_frame and slot.closing is Closing.PLAIN

        self._found.clear()
        self._expected = None if ends_burst else following
        self._marker_seen = slot.closing is (Closing.START if ends_frame else Closing.PLAIN)
        heard_to = following.start if self._marker_seen or ends_burst else slot.start
        self._search_from = heard_to + self._marker_samples
        self._burst_heard_to = -math.inf if ends_burst else following.start + self._marker_samples
        self._reported_at = following.start
        if slot.closing is not Closing.MISSING:
            self._spacing.clear()
            if self._status.mismatch:
                self._status = replace(self._status, mismatch="")

        self._report_slot(slot, begins_frame)
        if ends_burst:
            self._report(None, locked=False)

    def _report_slot(self, slot: Slot, begins_frame: bool) -> None:
        following = slot.following
        esn0_db = _decibels(slot.esn0)
        if self._status.locked and abs(esn0_db - self._status.esn0_db) < _ESN0_JUMP_DB:
            esn0_db += (1 - _ESN0_SMOOTHING) * (self._status.esn0_db - esn0_db)
        self._report(
            slot.cells,
            locked=True,
            esn0_db=esn0_db,
            frequency_offset=following.frequency,
            clock_error_ppm=(self._waveform.sps / following.sps - 1) * 1e6,
            level_db=_decibels(slot.power),
            swapped=following.swapped,
            frames=self._status.frames + begins_frame,
        )

    def _emit(self, soft: Floats) -> None:
        wave = self._waveform
        self._soft.append(soft[: wave.frame_bits - self._slot_index * wave.slot_bits])
        self._slot_index = (self._slot_index + 1) % wave.slots

    def _erase_rest_of_frame(self) -> None:
        while self._slot_index:
            self._emit(np.zeros(self._waveform.slot_bits, np.float32))

    def _lose_lock(self) -> None:
        if self._status.locked:
            self._report(None, locked=False, lock_losses=self._status.lock_losses + 1)

    def _report(self, symbols: Complexes | None, **changes: object) -> None:
        self._status = replace(self._status, **changes)  # type: ignore[arg-type]
        if self._observer:
            self._observer(self.status, symbols)


def _decibels(power: float) -> float:
    return 10 * math.log10(power + TINY_POWER)
