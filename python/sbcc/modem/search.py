# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for start markers at every time and frequency, with I and Q either way round."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .arrays import TINY_POWER, Complexes, Floats, strongest_tone
from .pulse import PulseFilter
from .slot import MARKER_SCORE, Guess
from .waveform import Waveform

#: The carrier offset that is searched either way, as a fraction of the symbol rate.
MAX_FREQUENCY_OFFSET = 0.15

_MAX_STRETCH_SYMBOLS = 4096
# Lower than MARKER_SCORE by what a marker loses between the points of the scan's grid.
_SCAN_SCORE = 14.0
_FINE_FREQUENCIES = 4
_TIMES_SYMBOLS = (-0.2, 0.0, 0.2)


@dataclass(frozen=True)
class Findings:
    """What one stretch of samples held."""

    guesses: list[Guess]
    power: float


class MarkerSearch:
    """Searches the stream a stretch at a time."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._filter = PulseFilter.matched(waveform.sps)
        # No longer than a slot, so that a burst's own samples suffice to find it.
        self._stretch = min(_MAX_STRETCH_SYMBOLS, waveform.slot_symbols - waveform.marker_symbols)
        self.stretch_samples = self._stretch * waveform.sps
        self._inner, self._outer = _templates(waveform)
        self._markers = {False: waveform.start_marker}
        # BPSK is real, so swapping I and Q only turns its phase.
        if waveform.bits_per_symbol > 1:
            self._markers[True] = waveform.start_marker.conj()

    def span(self, start: float) -> tuple[int, int]:
        """The first sample that `find` needs, and the one after its last."""
        wave = self._waveform
        margin = self._filter.reach + wave.sps
        length = (self._stretch + 2 * wave.marker_symbols) * wave.sps
        return math.floor(start - margin), math.ceil(start + length + margin)

    def find(self, samples: Complexes, start: float) -> Findings:
        """The markers that begin in the stretch from `start`. `samples` are its `span`."""
        wave = self._waveform
        planes, power = _core.downconvert(samples, wave.offset)
        origin = self.span(start)[0]
        count = 2 * (self._stretch + 2 * wave.marker_symbols)
        scores = self._scores(self._filter.at(planes, start - origin, wave.sps / 2, count))

        guesses = []
        marker_halves = 2 * wave.marker_symbols
        for half in np.flatnonzero(scores[: 2 * self._stretch] > _SCAN_SCORE).tolist():
            # Anything less than the peak of its neighbourhood may be a sidelobe.
            nearby = scores[max(half - marker_halves, 0) : half + marker_halves]
            if scores[half] == nearby.max():
                score, guess = self._refine(planes, origin, start + half * wave.sps / 2)
                if score >= MARKER_SCORE:
                    guesses.append(guess)
        return Findings(guesses, power)

    def _scores(self, halves: Complexes) -> Floats:
        correlations = _core.scan(halves, self._inner, self._outer)
        running = np.cumsum(np.abs(halves) ** 2, dtype=float)
        length = 2 * self._waveform.marker_symbols
        energies = (running[length - 2 :] - np.r_[0, running[: 1 - length]]) / 2
        # The floor hides the rounding of the running sum where silence follows a signal.
        return correlations / (energies + 1e-12 * running[-1] + TINY_POWER)

    def _refine(self, planes: Floats, origin: int, time: float) -> tuple[float, Guess]:
        sps = self._waveform.sps
        found = []
        for start in (time + shift * sps for shift in _TIMES_SYMBOLS):
            symbols = self._filter.at(planes, start - origin, sps, self._waveform.marker_symbols)
            energy = float(np.vdot(symbols, symbols).real) + TINY_POWER
            for swapped, marker in self._markers.items():
                frequency, tone = strongest_tone(symbols * marker.conj(), MAX_FREQUENCY_OFFSET)
                found.append((tone / energy, Guess(start, sps, frequency, swapped)))
        return max(found, key=lambda entry: entry[0])


def _templates(waveform: Waveform) -> tuple[Complexes, Complexes]:
    """The two stages of `_core.scan`. Their frequencies are half a marker's bandwidth apart."""
    copy, signs = waveform.marker_copy, waveform.marker_signs
    fine_step = 1 / (2 * waveform.marker_symbols)
    coarse_step = _FINE_FREQUENCIES * fine_step
    each_way = math.ceil(MAX_FREQUENCY_OFFSET / coarse_step)
    coarse = (np.arange(-each_way, each_way) + 0.5) * coarse_step
    fine = (
        coarse[:, None] + (np.arange(_FINE_FREQUENCIES) - (_FINE_FREQUENCIES - 1) / 2) * fine_step
    )

    turns = np.exp(-2j * math.pi * coarse[:, None] * np.arange(len(copy)))
    inner = copy.conj() * turns
    outer = signs * np.exp(-2j * math.pi * fine[:, :, None] * len(copy) * np.arange(len(signs)))
    if waveform.bits_per_symbol > 1:
        inner, outer = np.vstack([inner, copy * turns]), np.vstack([outer, outer])
    return inner.astype(np.complex64), outer.astype(np.complex64)
