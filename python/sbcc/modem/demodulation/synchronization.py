# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a slot's samples onto its symbols: finds the sender's clock, the carrier and any slips."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _core
from ..arrays import Complexes, Floats, oscillator
from ..layout import Closing, SlotLayout
from ..waveform import Waveform
from .candidate import Alignment
from .carrier import PILOTS_PROOF, Carrier, carrier_search
from .equalizer import Equalizer
from .front_end import Baseband, FrontEnd
from .multipath import MARGIN_SYMBOLS
from .refinement import train
from .retuning import follow_jumps
from .slips import MAX_LOST_SYMBOLS, Run, find_runs, join_phases, realigned
from .timing import closing_slide, is_on_time, limited_sps, timing_slope
from .weighting import CleanSamples, clean

#: The front end's band around a signal whose frequency is known, in cycles a symbol.
PASSBAND, STOPBAND = 0.66, 0.95
#: A marker may seem to move by this much, if paths take turns at being the strongest.
FADING_SLIDE_SYMBOLS = 6.0

_NEGLIGIBLE_SLIDE_SYMBOLS = 0.01


class Sampled(NamedTuple):
    """A slot at two samples a symbol, with a margin on each side."""

    at: Alignment
    cleaned: CleanSamples
    phases: Complexes
    #: That of the slots before, or else one that the opening has shown.
    equalizer: Equalizer


class Synchronized(NamedTuple):
    """A slot and its carrier."""

    sampled: Sampled
    #: Behind the equalizer, and still with the carrier's trend.
    symbols: Complexes
    carrier: Carrier
    #: Whether the last estimate of the channel may serve again.
    is_routine: bool


class Synchronizer:
    """The steps that synchronize one slot."""

    def __init__(
        self, front_end: FrontEnd, baseband: Baseband, layout: SlotLayout, waveform: Waveform
    ) -> None:
        self._front_end, self._baseband, self._layout = front_end, baseband, layout
        self._nominal_sps, self._roll_off = waveform.sps, waveform.roll_off

    def as_expected(self, at: Alignment) -> Synchronized:
        """With no slip, and at the sender's clock, which is measured if no slot has shown it."""
        sampled = self._sample(at)
        if at.tracking:
            return self._find_carrier(sampled)
        return self.with_slope(sampled, timing_slope(sampled.cleaned.samples, self._roll_off))

    def with_slope(self, sampled: Sampled, slope: float) -> Synchronized:
        """With each symbol so much later against the one before, in symbols."""
        if abs(slope) * self._layout.symbols >= _NEGLIGIBLE_SLIDE_SYMBOLS:
            sps = limited_sps(sampled.at.sps * (1 + slope), self._nominal_sps)
            sampled = self._sample(sampled.at._replace(sps=sps))
        return self._find_carrier(sampled)

    def slide(self, slot: Synchronized) -> float:
        """How much later than expected the slot ends, in symbols, or 0 if that does not show."""
        (at, _, phases, equalizer), carrier, layout = slot.sampled, slot.carrier, self._layout
        most_early = MAX_LOST_SYMBOLS
        if carrier.closing is not Closing.MISSING and (
            at.components or carrier.is_closing_whole(layout)
        ):
            marker, most_early = layout.closings[carrier.closing], 0
            if at.components or (
                at.tracking and is_on_time(phases, layout.symbols, marker, equalizer)
            ):
                return 0.0
        slide = closing_slide(phases, layout, equalizer, most_early)
        return 0.0 if at.components and -slide <= FADING_SLIDE_SYMBOLS else slide

    def with_slips(self, slot: Synchronized, slide: float) -> tuple[Synchronized, list[Run]] | None:
        """The slot with a gap for each slip, or None if a clock explains the slide as well."""
        sampled, layout, count = slot.sampled, self._layout, len(slot.symbols)
        # The pilots cannot show the carrier's trend through a slip, so the expected one is taken.
        cycles = sampled.at.residual_drift / 2 * (np.arange(count) - count / 2) ** 2
        runs = find_runs(sampled.phases * derotation(cycles), sampled.equalizer, layout, -slide)
        if not runs:
            return None
        phases, weights = realigned(sampled.phases, sampled.cleaned.weights, runs)
        symbols = sampled.equalizer.apply(phases) * oscillator(-cycles)
        join_phases(phases, symbols, layout, sampled.equalizer.sinr, runs)
        cleaned = replace(sampled.cleaned, weights=weights)
        repaired = self._find_carrier(sampled._replace(phases=phases, cleaned=cleaned))
        return (repaired, runs) if repaired.carrier.pilot_score >= PILOTS_PROOF else None

    def _sample(self, at: Alignment) -> Sampled:
        layout, estimate = self._layout, at.tracking.estimate if at.tracking else None
        is_quiet = at.tracking and not (
            at.tracking.is_estimate_due or at.tracking.estimate.has_tones
        )
        count = layout.symbols + layout.closing_symbols + 2 * MARGIN_SYMBOLS
        start = at.start - MARGIN_SYMBOLS * at.sps
        samples = self._front_end.decimate(self._baseband, start, at.sps, count)
        cleaned = clean(samples, estimate.power if estimate and is_quiet else None)
        phases = split_phases(cleaned.samples, at.swapped)
        equalizer = (
            estimate.equalizer if estimate else train(phases, layout.opening, self._roll_off)
        )
        return Sampled(at, cleaned, phases, equalizer)

    def _find_carrier(self, sampled: Sampled) -> Synchronized:
        (at, cleaned, phases, equalizer), layout = sampled, self._layout
        symbols, search = equalizer.apply(phases), carrier_search(layout)
        is_same = bool(at.tracking and cleaned.has_power(at.tracking.estimate.power))
        is_routine = bool(is_same and at.tracking and not at.tracking.is_estimate_due)
        is_steady = is_routine or (is_same and at.routine_filter)
        if is_steady and (carrier := search.confirm(symbols, at.residual_drift)):
            return Synchronized(sampled, symbols, carrier, is_routine)
        drift = at.residual_drift if at.tracking else None
        carrier = search.find(symbols, drift)
        if at.components:
            # Each of them fades, but seldom at the same time (selection diversity).
            others = (Equalizer(each, equalizer.noise).apply(phases) for each in at.components[:2])
            carriers = [carrier, *(search.find(each, drift) for each in others)]
            carrier = search.combined(carriers, at.residual_drift)
        elif carrier.is_contradicted:
            known = layout.known(carrier.closing).all
            if trend := follow_jumps(symbols, known, carrier.trend, layout.constellation):
                carrier = search.with_trend(carrier, trend, symbols)
        return Synchronized(sampled, symbols, carrier, is_routine)


def split_phases(samples: Complexes, swapped: bool) -> Complexes:
    """The samples on the symbols and those between them, with I and Q the right way round."""
    phases = _core.split_pairs(samples)
    return np.conjugate(phases, out=phases) if swapped else phases


def derotation(cycles: Floats) -> Complexes:
    """Takes the trend off the samples on and between the symbols, margins included."""
    steps = np.arange(1, MARGIN_SYMBOLS + 2)
    before = cycles[0] - (cycles[1] - cycles[0]) * steps[-2::-1]
    after = cycles[-1] + (cycles[-1] - cycles[-2]) * steps
    whole = np.concatenate([before, cycles, after])
    # A trend may jump by a part of a turn, so half a step is taken the short way round.
    step = np.diff(whole)
    return oscillator(-np.array([whole[:-1], whole[:-1] + (step - np.rint(step)) / 2]))
