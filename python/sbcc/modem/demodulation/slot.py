# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronizes, equalizes and demaps one slot, from its own marker to the next.

Nothing here is a feedback loop. What the slot before has shown is only a starting point, so the
first slot is nearly as good as any, and damage does not spread.

Estimating the channel and the noise is most of the work. While the estimates find nothing new they
become rarer, and any change in SNR or timing brings the next at once. With one steady path, most
shrink to a check of a routine slot's symbols, which corrects the timing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..constellation import NoisySymbols
from ..layout import Closing, KnownSymbols, SlotLayout
from ..waveform import Waveform
from .candidate import Alignment, Candidate
from .carrier import Carrier, carrier_search
from .components import has_changing_echoes
from .distortion import Distortion, compensate
from .equalizer import Equalizer
from .fading import Equalized, track_paths
from .front_end import Baseband, FrontEnd, InputQuality
from .gain import Track, track_steady_gain
from .learning import Findings, after_estimate, after_routine_slot
from .multipath import MARGIN_SYMBOLS
from .refinement import refine, undo_weights
from .routine import RoutineFilter, has_surplus, measure_delay
from .slips import count_slips
from .synchronization import (
    FADING_SLIDE_SYMBOLS,
    PASSBAND,
    STOPBAND,
    Sampled,
    Synchronized,
    Synchronizer,
    derotation,
    split_phases,
)
from .timing import MAX_CLOCK_ERROR_PPM
from .tones import Tone
from .weighting import Weights

# A slot whose SNR has fallen below this share of the last estimate's gets an estimate of its own.
_LEAST_SNR_SHARE = 0.88
_SAME_SNR_SHARE = 0.05
# A first slot in selective fading is done again if its timing has slid by this much.
_HARMFUL_SLIDE_SYMBOLS = 0.3
# So much more may the SNR of `n` symbols differ by chance, times the square root of `n`.
_CHANCE_SNR_SHARE = 4.0
# Between bursts the noise changes too. If they take so much of the time, this share of it will do.
_BURSTS_SHARE, _LEAST_SNR_SHARE_IN_BURSTS = 0.02, 0.25
# A routine slot's filter serves a signal that is so many symbol rates off centre.
_HARMLESS_DETUNING = 5e-4
# A slot that is so many times longer than all before it must find the sender's clock by itself.
_MOST_EXTRAPOLATION = 2
_NO_SYMBOLS = NoisySymbols._make(np.zeros((3, 0), np.float32))


#: Takes the decoder's extrinsic LLRs for a slot, and gives better LLRs or else None.
Again = Callable[[Floats], "Floats | None"]


class Slot(NamedTuple):
    """A demodulated slot."""

    #: Those of the frames' bits that the slot stands for.
    llrs: Floats
    track: Track
    carrier: Carrier
    #: This slot as it was found to be.
    found: Candidate
    quality: InputQuality
    tones: tuple[Tone, ...]
    #: None if the channel is so plain that the decoder cannot help.
    again: Again | None
    slips: int = 0


class SlotDemodulator:
    """Demodulates a slot whose place is roughly known."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform, self._sps = waveform, waveform.sps
        self._front_end = FrontEnd(waveform, PASSBAND, STOPBAND, remembers=True)
        #: If False, a routine slot's track has no symbols, which saves time.
        self.keeps_symbols = True

    def span(self, start: float, symbols: int) -> tuple[int, int]:
        """The first sample that a slot and its closing marker need, and the one after the last."""
        margin = (MARGIN_SYMBOLS + 1) * self._sps
        longest = symbols * self._sps * (1 + 1e-6 * MAX_CLOCK_ERROR_PPM)
        return self._front_end.span(start - margin, start + longest + margin)

    def span_of(self, candidate: Candidate) -> tuple[int, int]:
        """The samples that `demodulate` needs."""
        return self.span(
            candidate.at.start, candidate.layout.symbols + candidate.layout.closing_symbols
        )

    def demodulate(self, samples: Complexes, candidate: Candidate) -> Slot | None:
        """The slot, or None if it is not in `samples`, which are its `span_of`."""
        tracking = candidate.at.tracking
        if tracking and candidate.layout.symbols > _MOST_EXTRAPOLATION * tracking.symbols:
            candidate = replace(candidate, at=candidate.at._replace(sps=self._sps, tracking=None))
        at, layout, (begin, end) = candidate.at, candidate.layout, self.span_of(candidate)
        is_tried = _may_be_routine(at, layout.symbols)
        if is_tried and (slot := self._routine(samples, begin, candidate)):
            return slot
        middle = ((begin + end) / 2 - at.start) / at.sps if at.sweep else layout.symbols / 2
        frequency, is_real = at.moved(middle).frequency, layout.constellation.is_real
        baseband = self._front_end.shift(samples, begin, frequency, at.sweep, is_real)
        synchronizer = Synchronizer(self._front_end, baseband, layout, self._waveform)

        def finished(synchronized: Synchronized) -> Slot | None:
            return self._finish(synchronized, candidate, baseband)

        plain, repaired = synchronizer.as_expected(at), None
        if is_tried and plain.sampled.cleaned.weights is None:  # so it is the channel that changed
            plain = plain._replace(is_routine=False)
        slide = synchronizer.slide(plain) if candidate.direction > 0 else 0.0
        if (
            slide
            and (found := synchronizer.with_slips(plain, slide))
            and (slot := finished(found[0]))
        ):
            lost = replace(slot.found, lost_symbols=found[1][-1].lost_symbols)
            repaired = slot._replace(found=lost, slips=count_slips(found[1]))
            # Only a small slide in a channel that is not plain can have another cause.
            if slot.again is None or -slide > FADING_SLIDE_SYMBOLS:
                return repaired
        if at.tracking:
            whole = finished(plain._replace(is_routine=False) if slide else plain)
        else:
            whole = _first_slot(synchronizer, plain, slide, layout.symbols, finished)
        return repaired if repaired and _is_likelier(repaired, whole) else whole

    def _routine(self, samples: Complexes, origin: int, candidate: Candidate) -> Slot | None:
        """The slot, or None if a new estimate or more care might be needed."""
        at, layout, routine = candidate.at, candidate.layout, candidate.at.routine_filter
        tracking, superframe = at.tracking, candidate.superframe
        assert tracking and routine
        estimate = tracking.estimate
        baseband = self._front_end.shift_as_before(
            samples, origin, at.moved(layout.symbols / 2).frequency
        )
        if not (result := _run_filter(routine, at.start, baseband, candidate)):
            return None

        llrs, scores, frequency, snr, blanked_share = result
        findings = Findings(None, blanked_share > 0, has_surplus(llrs, superframe))
        is_current = tracking.is_estimate_enough or not tracking.is_estimate_due
        suffices = findings.has_surplus and is_current
        renews = tracking.is_estimate_due and not suffices
        least = 1 - _SAME_SNR_SHARE if renews else _least_snr_share(blanked_share, layout.symbols)
        is_plain = not (findings.was_weighted or estimate.has_tones)
        is_as_good = is_plain and (not renews or tracking.may_renew_estimate)
        if not (least < snr / estimate.snr < 1 / least and (is_as_good or suffices)):
            return None

        needs_symbols = renews or self.keeps_symbols
        received = NoisySymbols(*routine.slot.received()) if needs_symbols else _NO_SYMBOLS
        track = Track(received, frequency, 0.0, 1 / (1 + snr), True, snr, blanked_share)
        carrier, again = carrier_search(layout).confirmed(scores, at.residual_drift), None
        if len(estimate.equalizer.multipath.echoes) > 1 and not findings.has_surplus:
            phases = self._phases(baseband, candidate)
            again = self._again(candidate, phases, None, layout.known(carrier.closing), None)
        if not renews:
            at = after_routine_slot(candidate, carrier.trend, track, findings)
        elif renewed := self._renewed(candidate, carrier, track, findings, baseband):
            at, llrs = renewed
        else:
            return None
        found = Candidate(at, superframe, candidate.index)
        return Slot(llrs, track, carrier, found, baseband.quality, (), again)

    def _renewed(
        self,
        slot: Candidate,
        carrier: Carrier,
        track: Track,
        findings: Findings,
        baseband: Baseband,
    ) -> tuple[Alignment, Floats] | None:
        """A routine slot's true place, and its LLRs there, if only the timing has changed."""
        at, layout, routine = slot.at, slot.layout, slot.at.routine_filter
        assert at.tracking and routine
        estimate, known = at.tracking.estimate, layout.known(carrier.closing).all
        last = estimate.equalizer
        if (delay := measure_delay(track.received, known, layout.constellation, last)) is None:
            return None
        delay += routine.rounding(at.start, at.sps, layout.symbols)
        equalizer = Equalizer(replace(last.multipath, delay=delay), last.noise)
        # The SNR stays that of the full estimate, so that no slow change can add up unseen.
        equalized = Equalized(track._replace(snr=estimate.snr), equalizer)
        at = after_estimate(
            slot, carrier.trend, equalized, findings, estimate.power, (), self._front_end, baseband
        )
        result = at.routine_filter and _run_filter(at.routine_filter, at.start, baseband, slot)
        return (at, result[0]) if result else None

    def _phases(self, baseband: Baseband, slot: Candidate) -> Complexes:
        """A routine slot's samples on and between the symbols, without the carrier's trend."""
        at, count = slot.at, slot.layout.symbols + slot.layout.closing_symbols
        assert at.tracking
        start = at.start - MARGIN_SYMBOLS * at.sps
        samples = self._front_end.decimate(baseband, start, at.sps, count + 2 * MARGIN_SYMBOLS)
        phases = split_phases(samples * np.float32(at.tracking.estimate.power**-0.5), at.swapped)
        return phases * derotation(at.residual_drift / 2 * (np.arange(count) - count / 2) ** 2)

    def _again(
        self,
        slot: Candidate,
        phases: Complexes,
        weights: Weights | None,
        known: KnownSymbols,
        distortion: Distortion | None,
    ) -> Again:
        constellation, roll_off = slot.layout.constellation, self._waveform.roll_off

        def again(priors: Floats) -> Floats | None:
            rows = slot.superframe.llr_map(slot.index).to_symbols(priors)
            if better := track_paths(phases, weights, known, constellation, roll_off, rows):
                track, _ = compensate(better.track, known, constellation, roll_off, distortion)
                return _frame_llrs(slot, track)
            return None

        return again

    def _finish(
        self, synchronized: Synchronized, candidate: Candidate, baseband: Baseband
    ) -> Slot | None:
        """Equalizes and demaps the slot, if its carrier proves it."""
        sampled, symbols, carrier, is_routine = synchronized
        if not carrier.proves_slot(is_closing_known=candidate.direction < 0):
            return None
        at, layout, trend = sampled.at, candidate.layout, carrier.trend
        candidate = Candidate(at, candidate.superframe, candidate.index, candidate.direction)
        if len(trend.cycles):
            sampled = sampled._replace(phases=sampled.phases * derotation(trend.cycles))
            symbols = sampled.equalizer.apply(sampled.phases) if is_routine else symbols

        is_cut = not (carrier.is_contradicted or carrier.is_closing_whole(layout))
        known = layout.known(Closing.MISSING if is_cut else carrier.closing)
        constellation, roll_off = layout.constellation, self._waveform.roll_off
        distortion = at.tracking.distortion if at.tracking else None
        weights, equalized = sampled.cleaned.weights, None
        if not (is_routine and (track := _track_as_before(symbols, sampled, layout, known))):
            equalized = _equalize(sampled, layout, known)
            track = equalized.track
        llrs = _frame_llrs(candidate, track)
        is_ample = has_surplus(llrs, candidate.superframe)
        # In a dense constellation, distortion may hide in the decisions and feign a surplus.
        is_harmless = is_ample and constellation.bits_per_symbol <= 2
        if distortion or (equalized and not (is_harmless or _is_unchanged(equalized, at))):
            track, distortion = compensate(track, known, constellation, roll_off, distortion)
            llrs = _frame_llrs(candidate, track) if distortion else llrs
        findings = Findings(distortion, weights is not None, is_ample)
        if equalized:
            heard = sampled.cleaned.power, sampled.cleaned.tones
            found = after_estimate(
                candidate, trend, equalized, findings, *heard, self._front_end, baseband
            )
        else:
            found = after_routine_slot(candidate, trend, track, findings)
        assert found.tracking is not None
        is_plain = track.is_steady and len(found.tracking.estimate.equalizer.multipath.echoes) == 1
        tuned = at.moved(layout.symbols / 2).frequency
        return Slot(
            llrs,
            track,
            carrier,
            Candidate(found, candidate.superframe, candidate.index),
            baseband.quality,
            tuple(Tone(tuned + tone.frequency, tone.level_db) for tone in sampled.cleaned.tones),
            None
            if is_plain
            else self._again(candidate, sampled.phases, weights, known, distortion),
        )


def _frame_llrs(slot: Candidate, track: Track) -> Floats:
    llrs = slot.layout.constellation.llrs(track.received)
    return slot.superframe.llr_map(slot.index).to_frames(llrs)


def _run_filter(
    routine: RoutineFilter, start: float, baseband: Baseband, slot: Candidate
) -> tuple[Floats, tuple[bool, float, float, float], float, float, float] | None:
    """All the stages of a routine slot that begins at `start`."""
    at, layout = slot.at, slot.layout
    assert at.tracking
    first_tap = start - baseband.origin - routine.lead
    expected = baseband.mixing, first_tap, at.residual_drift, at.tracking.estimate.snr
    pattern, llr_map = carrier_search(layout).pattern, slot.superframe.llr_map(slot.index)
    model = layout.constellation.model
    return routine.slot.demodulate(baseband.samples, *expected, pattern, model, llr_map)


def _least_snr_share(blanked_share: float, symbols: int) -> float:
    if blanked_share > _BURSTS_SHARE:
        return _LEAST_SNR_SHARE_IN_BURSTS
    return _LEAST_SNR_SHARE / (1 + _CHANCE_SNR_SHARE / math.sqrt(symbols))


def _may_be_routine(at: Alignment, symbols: int) -> bool:
    if not (at.routine_filter and (tracking := at.tracking)):
        return False
    is_fresh = tracking.may_renew_estimate if tracking.is_estimate_due else tracking.is_plain
    is_enough = tracking.has_surplus and tracking.is_estimate_enough
    return (is_fresh or is_enough) and abs(at.drift) * symbols / 2 < _HARMLESS_DETUNING


def _first_slot(
    synchronizer: Synchronizer,
    plain: Synchronized,
    slide: float,
    symbols: int,
    finished: Callable[[Synchronized], Slot | None],
) -> Slot | None:
    """A slot whose clock is not known yet, and whose closing marker has slid by so much."""
    best = finished(synchronizer.with_slope(plain.sampled, slide / symbols)) if slide else None
    # In fading the markers may have shown only that another path has become the strongest.
    if not (best and (best.track.is_steady or abs(slide) > FADING_SLIDE_SYMBOLS)):
        slots = filter(None, [best, finished(plain)])
        best = max(slots, key=lambda each: each.track.information, default=None)
    if best and best.found.at.components:
        # Such a channel hides the clock until it has been estimated.
        slope = best.found.at.sps / plain.sampled.at.sps - 1
        if abs(slope) * symbols > _HARMFUL_SLIDE_SYMBOLS:
            again = finished(synchronizer.with_slope(plain.sampled, slope))
            return again if again and again.found.at.components else best
    return best


def _is_likelier(repaired: Slot, plain: Slot | None) -> bool:
    """Whether small slips explain a slot, and not paths that take turns at being the strongest."""
    if plain is None:
        return True
    is_better = repaired.track.information > plain.track.information
    return is_better and not repaired.found.at.components


def _track_as_before(
    symbols: Complexes, sampled: Sampled, layout: SlotLayout, known: KnownSymbols
) -> Track | None:
    """The gain behind the last estimate's equalizer, or None if that no longer does as well."""
    tracking = sampled.at.tracking
    assert tracking is not None
    received, _ = undo_weights(symbols, sampled.cleaned.weights, sampled.equalizer, known)
    track = track_steady_gain(
        received, layout.constellation, layout.cell_symbols, tracking.noise_share
    )
    return track if track and track.snr > _LEAST_SNR_SHARE * tracking.estimate.snr else None


def _equalize(sampled: Sampled, layout: SlotLayout, known: KnownSymbols) -> Equalized:
    """With one component or with several. What the slot before has needed is tried first."""
    (at, cleaned, phases, equalizer), constellation = sampled, layout.constellation
    arguments = phases, cleaned.weights, known, constellation, equalizer.multipath.roll_off
    if at.components and (several := track_paths(*arguments)):
        return several
    equalizer, track = refine(phases, cleaned.weights, layout, known, equalizer, at.tracking)
    one = Equalized(track, equalizer)
    if at.components or _is_unchanged(one, at):
        return one
    if has_changing_echoes(track.received, known.all, constellation):
        several = track_paths(*arguments)
        if several and several.track.information > track.information:
            return several
    return one


def _is_unchanged(equalized: Equalized, at: Alignment) -> bool:
    """Whether one steady path has the SNR that it had, so that no new fault need be sought."""
    track, paths = equalized.track, np.count_nonzero(equalized.equalizer.multipath.taps)
    last_snr = at.tracking.estimate.snr if at.tracking else 0.0
    return track.is_steady and paths == 1 and abs(track.snr - last_snr) < _SAME_SNR_SHARE * last_snr
