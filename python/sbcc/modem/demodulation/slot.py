# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronizes, equalizes and demaps one slot, from its own marker to the next.

Nothing here is a feedback loop. What the slot before has shown is only a starting point, so the
first slot is nearly as good as any, and damage does not spread.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, oscillator
from ..constellation import NoisySymbols
from ..waveform import Waveform
from .carrier import Carrier, CarrierSearch, Trend
from .equalizer import Equalizer
from .front_end import Baseband, FrontEnd, InputQuality
from .gain import Track
from .guess import Alignment, Guess, Memory
from .multipath import MARGIN_SYMBOLS
from .refinement import refine, train
from .retuning import follow_jumps
from .timing import MAX_CLOCK_ERROR_PPM, marker_slope, timing_slope
from .tones import Tone
from .weighting import CleanSamples, clean

#: The front end's band around a signal whose frequency is known, in cycles a symbol.
PASSBAND, STOPBAND = 0.66, 0.95

_NEGLIGIBLE_SLIDE_SYMBOLS = 0.01
# How far one slot may change the bow that the drift gives the phase. A step in frequency looks
# like a large drift, which would spoil the slots after it.
_MAX_BOW_CHANGE_RAD = 0.5
_LEAST_CLOCK_GAIN = 0.25

_carrier_search = functools.lru_cache(maxsize=16)(CarrierSearch)


@dataclass(frozen=True)
class Slot:
    """A demodulated slot."""

    #: Those of the frames' bits that the slot stands for.
    llrs: Floats
    received: NoisySymbols
    carrier: Carrier
    #: This slot as it was found to be.
    found: Guess
    quality: InputQuality
    tones: tuple[Tone, ...]


class _Sampled(NamedTuple):
    at: Alignment
    cleaned: CleanSamples
    phases: Complexes
    equalizer: Equalizer


class SlotDemodulator:
    """Demodulates a slot whose place is roughly known."""

    def __init__(self, waveform: Waveform) -> None:
        self._sps = waveform.sps
        self._front_end = FrontEnd(waveform, PASSBAND, STOPBAND)

    def span(self, start: float, symbols: int) -> tuple[int, int]:
        """The first sample that a slot and its closing marker need, and the one after the last."""
        margin = (MARGIN_SYMBOLS + 1) * self._sps
        longest = symbols * self._sps * (1 + 1e-6 * MAX_CLOCK_ERROR_PPM)
        return self._front_end.span(start - margin, start + longest + margin)

    def span_of(self, guess: Guess) -> tuple[int, int]:
        """The samples that `demodulate` needs."""
        return self.span(guess.at.start, guess.layout.symbols + guess.layout.closing_symbols)

    def demodulate(
        self, samples: Complexes, guess: Guess, is_closing_known: bool = False
    ) -> Slot | None:
        """The slot, or None if it is not in `samples`, which are its `span_of`."""
        layout, memory = guess.layout, guess.at.memory
        tuned = guess.at.moved(layout.symbols / 2).frequency
        baseband = self._front_end.shift(samples, self.span_of(guess)[0], tuned)
        at, cleaned, phases, equalizer = self._sample(baseband, guess)
        carrier = _find_carrier(equalizer.apply(phases), guess)
        if not carrier.proves_slot(is_closing_known):
            return None

        phases *= _derotation(carrier.trend.cycles)
        known = layout.known(carrier.closing)
        equalizer, track = refine(phases, cleaned.weights, layout, known, equalizer, memory)
        llrs = layout.data_llrs(layout.constellation.llrs(track.received))
        return Slot(
            guess.superframe.frame_llrs(guess.index, llrs),
            track.received,
            carrier,
            replace(
                guess, at=self._learn(replace(guess, at=at), tuned, carrier.trend, equalizer, track)
            ),
            baseband.quality,
            tuple(Tone(tuned + tone.frequency, tone.level_db) for tone in cleaned.tones),
        )

    def _sample(self, baseband: Baseband, guess: Guess) -> _Sampled:
        """Decimates at the sender's clock, which is measured here if no slot has shown it."""
        at, layout = guess.at, guess.layout

        def sampled(sps: float) -> _Sampled:
            count = layout.symbols + layout.closing_symbols + 2 * MARGIN_SYMBOLS
            cleaned = clean(
                self._front_end.decimate(baseband, at.start - MARGIN_SYMBOLS * sps, sps, count)
            )
            phases = split_phases(cleaned.samples, at.swapped)
            equalizer = (
                Equalizer(at.memory.multipath, at.memory.noise)
                if at.memory
                else train(phases, layout.opening)
            )
            return _Sampled(replace(at, sps=sps), cleaned, phases, equalizer)

        def corrected(last: _Sampled, slope: float) -> _Sampled:
            is_negligible = abs(slope) * layout.symbols < _NEGLIGIBLE_SLIDE_SYMBOLS
            return last if is_negligible else sampled(self._limited(last.at.sps * (1 + slope)))

        result = sampled(at.sps)
        if at.memory:
            return result
        result = corrected(result, timing_slope(result.cleaned.samples))
        return corrected(result, marker_slope(result.phases, layout, result.equalizer))

    def _limited(self, sps: float) -> float:
        limit = 1e-6 * MAX_CLOCK_ERROR_PPM * self._sps
        return min(max(sps, self._sps - limit), self._sps + limit)

    def _learn(
        self, guess: Guess, tuned: float, trend: Trend, equalizer: Equalizer, track: Track
    ) -> Alignment:
        """Where the slot was, with what it has shown."""
        at, length = guess.at, guess.layout.symbols
        sign = -1 if at.swapped else 1
        multipath, shift = equalizer.multipath.recentred()
        end_frequency = tuned + sign * (trend.end_frequency + track.frequency)
        drift, sps, symbols = sign * trend.drift, at.sps, length
        if memory := at.memory:
            symbols += memory.symbols
            if drift == memory.drift:
                error = end_frequency - drift * length / 2 - tuned
                limit = _MAX_BOW_CHANGE_RAD / (math.pi * (length / 2) ** 2)
                drift += min(max(0.5 * error / length, -limit), limit)
            clock_gain = min(max(length / memory.symbols, _LEAST_CLOCK_GAIN), 1)
            sps = self._limited(sps * (1 + clock_gain * equalizer.multipath.delay / length))

        # The delay was measured for the slot as a whole, so it is right in the middle.
        start = at.start + shift * at.sps + length / 2 * (at.sps - sps)
        memory = Memory(multipath, equalizer.noise, track.noise_share, drift, symbols)
        return Alignment(start, sps, end_frequency - drift * length, at.swapped, memory)


def split_phases(samples: Complexes, swapped: bool) -> Complexes:
    """The samples on the symbols and those between them, with I and Q the right way round."""
    phases = samples.reshape(-1, 2).T.copy()
    return np.conjugate(phases, out=phases) if swapped else phases


def _find_carrier(symbols: Complexes, guess: Guess) -> Carrier:
    at, layout, search = guess.at, guess.layout, _carrier_search(guess.layout)
    carrier = search.find(
        symbols, at.memory.drift * (-1 if at.swapped else 1) if at.memory else None
    )
    if carrier.is_contradicted:
        known = layout.known(carrier.closing)
        if trend := follow_jumps(symbols, known, carrier.trend, layout.constellation):
            return search.with_trend(carrier, trend, symbols)
    return carrier


def _derotation(cycles: Floats) -> Complexes:
    """Takes the trend off the samples on and between the symbols, margins included."""
    steps = np.arange(1, MARGIN_SYMBOLS + 2)
    before = cycles[0] - (cycles[1] - cycles[0]) * steps[-2::-1]
    after = cycles[-1] + (cycles[-1] - cycles[-2]) * steps
    whole = np.concatenate([before, cycles, after])
    # A trend may jump by a part of a turn, so half a step is taken the short way round.
    step = np.diff(whole)
    return oscillator(-np.array([whole[:-1], whole[:-1] + (step - np.rint(step)) / 2]))
