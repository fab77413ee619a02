# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronizes one slot, from its own marker to the next, with no feedback loop."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .arrays import TINY_POWER, Complexes, Floats, row_products, strongest_tone
from .carrier import smooth_phase, strip_modulation
from .level import cell_gains
from .pulse import PulseFilter
from .timing import MAX_CLOCK_ERROR_PPM, timing_error
from .waveform import Waveform

# A score is a squared correlation over the power. Noise gives an exponential distribution with a
# mean of 1, and a marker at the code's threshold about 54.
#: The score from which a marker counts as present.
MARKER_SCORE = 20.0
#: The score of the markers and the pilots together from which a slot counts as present.
_SLOT_SCORE = 42.0

_MAX_ESN0 = 1e6
# How far one slot may change the bow that the drift gives the phase. A step in frequency looks
# like a large drift, which would spoil the slots after it.
_MAX_BOW_CHANGE_RAD = 0.5


class Closing(enum.Enum):
    """The marker that follows a slot."""

    MISSING = enum.auto()
    START = enum.auto()
    PLAIN = enum.auto()


@dataclass(frozen=True)
class Guess:
    """What is expected of a slot."""

    #: The time of its first symbol, in samples since the stream began.
    start: float
    sps: float
    #: In its middle, in cycles a nominal symbol.
    frequency: float
    swapped: bool
    #: In cycles a symbol squared. None until a slot has measured the frequency.
    drift: float | None = None


@dataclass(frozen=True)
class Slot:
    """A synchronized slot."""

    #: A cell a row, with a mean power of 1.
    cells: Complexes
    closing: Closing
    esn0: float
    power: float
    start: float
    following: Guess


class _Carrier(NamedTuple):
    frequency: float
    #: Turned by the steady tone alone: the smoother can bend to fit pilots that are only noise.
    pilots: Floats


#: The markers that were heard: their cells, and their symbols as sent.
_Markers = list[tuple[slice, Complexes]]


class SlotSynchronizer:
    """Finds the timing, frequency, phase and level of a slot whose place is roughly known."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._filter = PulseFilter.matched(waveform.sps)
        self._symbols = waveform.slot_symbols + waveform.marker_symbols
        self._marker_cells = waveform.marker_symbols // waveform.cell_symbols
        self._data = slice(self._marker_cells, -self._marker_cells)
        cells = self._symbols // waveform.cell_symbols
        self._cell_times = (np.arange(cells) - (cells - 1) / 2) * waveform.cell_symbols
        self._times_in_cell = np.arange(waveform.cell_symbols) - waveform.pilot_index
        self._data_counts = np.zeros(cells)
        self._data_counts[self._data] = waveform.cell_symbols

    def span(self, guess: Guess) -> tuple[int, int]:
        """The first sample that `synchronize` needs, and the one after its last."""
        sps = self._waveform.sps
        margin = self._filter.reach + 2 * sps
        longest = self._symbols * sps * (1 + 1e-6 * MAX_CLOCK_ERROR_PPM)
        return math.floor(guess.start - margin), math.ceil(guess.start + longest + margin)

    def synchronize(self, samples: Complexes, guess: Guess, index: int) -> Slot | None:
        """Slot `index` of a frame, or None if it is not in `samples`, which are its `span`."""
        wave = self._waveform
        cells, start, sps, power = self._sample(samples, guess)
        cell_powers = row_products(cells, cells) / wave.cell_symbols + TINY_POWER
        cells *= (cell_powers**-0.5)[:, None]

        sign = -1 if guess.swapped else 1
        opening = wave.plain_marker if index else wave.start_marker
        closing, markers = self._find_markers(cells, opening)
        carrier = self._remove_carrier(cells, markers, sign * (guess.drift or 0.0))
        if carrier is None:
            return None

        esn0 = self._esn0(self._pilots(cells), cells, markers)
        data = cells[self._data]
        data *= cell_gains(cell_powers[self._data], carrier.pilots)[:, None]
        following = self._following(guess, start, sps, sign * carrier.frequency)
        return Slot(data, closing, esn0, power, start, following)

    def _sample(self, samples: Complexes, guess: Guess) -> tuple[Complexes, float, float, float]:
        """The symbols, a cell a row; their start and spacing; and the power of the samples."""
        wave = self._waveform
        planes, power = _core.downconvert(samples, wave.offset + guess.frequency / wave.sps)
        origin = self.span(guess)[0]
        start, sps = guess.start - origin, guess.sps
        # A first guess leaves the clock error whole, and the fit is best where the error is small.
        for _ in range(2 if guess.drift is None else 1):
            start, sps = self._retime(planes, start, sps)
        cells = self._filter.at(planes, start, sps, self._symbols).reshape(-1, wave.cell_symbols)
        if guess.swapped:
            np.conjugate(cells, out=cells)
        return cells, origin + start, sps, power

    def _retime(self, planes: Floats, start: float, sps: float) -> tuple[float, float]:
        symbols = self._filter.at(planes, start, sps, self._symbols + 1)
        between = self._filter.at(planes, start + sps / 2, sps, self._symbols)
        offset, slope = timing_error(symbols, between, self._waveform.cell_symbols)
        nominal = self._waveform.sps
        limit = 1e-6 * MAX_CLOCK_ERROR_PPM * nominal
        fitted = min(max(sps * (1 + slope), nominal - limit), nominal + limit)
        # Where the limit bites, the line turns about the slot's middle, which is known best.
        offset += (slope - (fitted / sps - 1)) * self._symbols / 2
        return start + math.remainder(offset, 1) * sps, fitted

    def _pilots(self, cells: Complexes) -> Complexes:
        """The received pilots times the conjugates of those sent."""
        return cells[self._data, self._waveform.pilot_index] * self._waveform.pilots.conj()

    def _remove_carrier(self, cells: Complexes, markers: _Markers, drift: float) -> _Carrier | None:
        """Turns `cells` upright, or returns None if their known symbols are not there."""
        wave = self._waveform
        known = np.zeros(len(cells), complex)
        counts = np.zeros(len(cells))
        known[self._data] = self._pilots(cells)
        counts[self._data] = 1
        for rows, marker in markers:
            known[rows] = (cells[rows] * marker.conj().reshape(self._marker_cells, -1)).sum(axis=1)
            counts[rows] = wave.cell_symbols

        bow = math.pi * drift * self._cell_times**2
        per_cell, tone = strongest_tone(known * np.exp(-1j * bow))
        score = tone / counts.sum()
        if score < _SLOT_SCORE:
            return None
        frequency = per_cell / wave.cell_symbols
        cells *= np.exp(-2j * math.pi * frequency * self._times_in_cell).astype(np.complex64)
        trend = bow + 2 * math.pi * frequency * self._cell_times
        turn = np.exp(-1j * trend)
        known *= turn

        stripped = strip_modulation(cells, wave.bits_per_symbol)
        # Phase noise or a fade lowers the tone but not the best marker. Too low a guess is the
        # harmful one: it makes the smoother's steps overshoot.
        shares = [abs(known[rows].sum()) ** 2 / wave.marker_symbols**2 for rows, _ in markers]
        signal_share = min(max([score / counts.sum(), *shares]), 0.99)
        phase = smooth_phase(
            known,
            counts,
            stripped * turn ** (2**wave.bits_per_symbol) * (self._data_counts > 0),
            self._data_counts,
            esn0=signal_share / (1 - signal_share),
            cell_symbols=wave.cell_symbols,
            bits_per_symbol=wave.bits_per_symbol,
        )
        cells *= np.exp(-1j * (trend + phase)).astype(np.complex64)[:, None]
        rise = (phase[-1] - phase[0]) / (self._cell_times[-1] - self._cell_times[0])
        pilots = (known[self._data] * np.exp(-1j * np.angle(known.sum()))).real
        return _Carrier(frequency + float(rise) / (2 * math.pi), pilots)

    def _find_markers(self, cells: Complexes, opening: Complexes) -> tuple[Closing, _Markers]:
        def score(rows: slice, marker: Complexes) -> float:
            return float(abs(np.vdot(marker, cells[rows]))) ** 2 / len(marker)

        wave = self._waveform
        head, tail = slice(0, self._marker_cells), slice(-self._marker_cells, None)
        markers = [(head, opening)] if score(head, opening) >= MARKER_SCORE else []
        for closing, marker in (
            (Closing.START, wave.start_marker),
            (Closing.PLAIN, wave.plain_marker),
        ):
            if score(tail, marker) >= MARKER_SCORE:
                return closing, [*markers, (tail, marker)]
        return Closing.MISSING, markers

    @staticmethod
    def _esn0(pilots: Complexes, cells: Complexes, markers: _Markers) -> float:
        products = np.concatenate(
            [pilots] + [cells[rows].ravel() * marker.conj() for rows, marker in markers]
        )
        amplitude = float(products.real.sum()) / len(products)
        errors = products - amplitude
        noise = float(np.vdot(errors, errors).real) / len(products)
        return min(max(amplitude**2 / (noise + TINY_POWER), 1 / _MAX_ESN0), _MAX_ESN0)

    def _following(self, guess: Guess, start: float, sps: float, frequency_error: float) -> Guess:
        length = self._waveform.slot_symbols
        drift = 0.0
        if guess.drift is not None:
            limit = _MAX_BOW_CHANGE_RAD / (math.pi * (length / 2) ** 2)
            drift = guess.drift + min(max(0.5 * frequency_error / length, -limit), limit)
        frequency = guess.frequency + frequency_error + drift * length
        return Guess(start + length * sps, sps, frequency, guess.swapped, drift)
