# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception over time, in a fixed amount of memory, for `sbcc rx --plot`."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._core import BlockReport
from ...modem import SignalStatus, Waveform
from ...modem.arrays import Complexes
from ...modem.constellation import CONSTELLATIONS

_MOST_INTERVALS = 1024
_SYMBOLS_A_SLOT = 1000
_KEPT_SLOTS = 8
# The decoder holds a block back for fewer slots than this.
_PLACED_SLOTS = 1 << 14


class Timeline:
    """Cuts the time into equal intervals. When they are used up, each two are joined."""

    def __init__(self, waveform: Waveform, first_sample: int) -> None:
        self.interval_samples = waveform.marker_symbols * waveform.sps
        #: For each interval, the lowest and the highest Es/N0 of a slot; NaN if none was heard.
        self.lowest_esn0_db = np.full(_MOST_INTERVALS, math.nan)
        self.highest_esn0_db = np.full(_MOST_INTERVALS, math.nan)
        #: For each interval, the greatest share of the time that was blanked.
        self.blanked_share = np.full(_MOST_INTERVALS, math.nan)
        self.failed_blocks = np.zeros(_MOST_INTERVALS)
        self.recovered_blocks = np.zeros(_MOST_INTERVALS)
        #: Some symbols of each of the last slots.
        self.symbols: deque[Complexes] = deque(maxlen=_KEPT_SLOTS)
        self._first_sample = first_sample
        self._sps = waveform.sps
        self._frame_bits = waveform.frame_bits
        # For each slot, the number of its first LLR and of its first sample, and the samples a bit.
        self._places: deque[tuple[int, float, float]] = deque(maxlen=_PLACED_SLOTS)
        self._modulation = ""
        self._erasures = 0
        self._last_origin = 0

    def observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        """Note one of the demodulator's reports."""
        at = self._interval_of(status.samples if symbols is None else status.slot_first_sample)
        self.blanked_share[at] = np.fmax(self.blanked_share[at], status.blanked_share)
        if symbols is not None:
            self.lowest_esn0_db[at] = np.fmin(self.lowest_esn0_db[at], status.slot_esn0_db)
            self.highest_esn0_db[at] = np.fmax(self.highest_esn0_db[at], status.slot_esn0_db)
            if status.modulation != self._modulation:
                self.symbols.clear()
            self._modulation = status.modulation
            self.symbols.append(symbols.ravel()[:: max(symbols.size // _SYMBOLS_A_SLOT, 1)].copy())
            first_bit = status.slot_first_bit + self._erasures
            samples_a_bit = self._sps / CONSTELLATIONS[status.modulation].bits_per_symbol
            self._places.append((first_bit, status.slot_first_sample, samples_a_bit))

    def add_erasures(self, count: int) -> None:
        """Note LLRs that the decoder was given, but not by the demodulator."""
        self._erasures += count

    def add_blocks(self, reports: Sequence[BlockReport]) -> None:
        """Note what became of blocks, each at the time when its frame was heard."""
        for report in reports:
            # A block that was never heard was due a frame after the one before it.
            origin = report.origin if report.origin >= 0 else self._last_origin + self._frame_bits
            if report.block > 0 and origin > self._last_origin:
                self._frame_bits = origin - self._last_origin
            self._last_origin = origin
            if self._places and (report.recovered or not report.ok):
                at = self._interval_of(self._sample_of(origin))
                (self.recovered_blocks if report.ok else self.failed_blocks)[at] += 1

    @property
    def middles(self) -> NDArray[np.float64]:
        """The number, in the input, of the sample in the middle of each interval."""
        return (np.arange(_MOST_INTERVALS) + 0.5) * self.interval_samples

    def _sample_of(self, bit: int) -> float:
        earlier = (place for place in reversed(self._places) if place[0] <= bit)
        first_bit, first_sample, samples_a_bit = next(earlier, self._places[0])
        return first_sample + (bit - first_bit) * samples_a_bit

    def _interval_of(self, sample: float) -> int:
        sample += self._first_sample
        while sample >= _MOST_INTERVALS * self.interval_samples:
            self._join_pairs()
        return max(int(sample / self.interval_samples), 0)

    def _join_pairs(self) -> None:
        self.interval_samples *= 2
        for values, join, empty in (
            (self.lowest_esn0_db, np.fmin, math.nan),
            (self.highest_esn0_db, np.fmax, math.nan),
            (self.blanked_share, np.fmax, math.nan),
            (self.failed_blocks, np.add, 0),
            (self.recovered_blocks, np.add, 0),
        ):
            values[: _MOST_INTERVALS // 2] = join(values[::2], values[1::2])
            values[_MOST_INTERVALS // 2 :] = empty
