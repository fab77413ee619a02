# SPDX-License-Identifier: GPL-3.0-or-later
"""What a demodulated slot says about its own place, and about the slots to come."""

import math
from dataclasses import replace
from typing import NamedTuple

from .candidate import Alignment, Candidate, ChannelEstimate, TrackingState
from .carrier import Trend, curvature_rad
from .distortion import Distortion
from .equalizer import Equalizer
from .fading import Equalized
from .front_end import Baseband, FrontEnd
from .gain import Track
from .routine import design_filter
from .timing import limited_sps
from .tones import Tone

# How far one slot may change the curvature that the drift gives the phase. A step in frequency
# looks like a large drift, which would spoil the slots after it.
_MAX_CURVATURE_CHANGE_RAD = 0.5
_DRIFT_GAIN = 0.5
_LEAST_CLOCK_GAIN = 0.25
# An estimate has found nothing new if the last one's equalizer, with its timing, loses less than
# this share of the SINR: 0.04 dB.
_HARMLESS_LOSS = 0.01
_LONGEST_ESTIMATE_SYMBOLS = 1_600_000
# An estimate that has found nothing new lasts so many times as long as the one before has.
# That multiplies the error of its timing, so short or weak slots, which show it poorly, get less.
_GROWTH, _LEAST_GROWTH, _FULL_GROWTH_SYMBOLS = 3, 1.5, 36_000
# Against the noise. A routine slot leaves tones in.
_WEAK_TONES = 0.12
# The clock is right if the paths have moved by less than this.
_HARMLESS_DELAY_SYMBOLS = 0.05


class Findings(NamedTuple):
    """The last fields of the `TrackingState` after a slot."""

    distortion: Distortion | None
    was_weighted: bool
    has_surplus: bool


def after_routine_slot(
    candidate: Candidate, trend: Trend, track: Track, findings: Findings
) -> Alignment:
    """Where a slot was that has used the last estimate again."""
    tracking, length = candidate.at.tracking, candidate.layout.symbols
    assert tracking is not None
    frequency, drift = _carrier(candidate, trend, track)
    since, symbols = tracking.symbols_since_estimate + length, tracking.symbols + length
    tracking = TrackingState(tracking.estimate, since, track.noise_share, symbols, *findings)
    return candidate.at._replace(frequency=frequency, drift=drift, tracking=tracking)


def after_estimate(
    candidate: Candidate,
    trend: Trend,
    equalized: Equalized,
    findings: Findings,
    power: float,
    tones: tuple[Tone, ...],
    front_end: FrontEnd,
    baseband: Baseband,
) -> Alignment:
    """Where a slot was whose channel has been estimated. `power` is that of its samples."""
    at, length = candidate.at, candidate.layout.symbols
    track, equalizer, components, slope = equalized
    frequency, drift = _carrier(candidate, trend, track)
    symbols, lasts_symbols, suffices_symbols = length, 0, length
    if tracking := at.tracking:
        symbols += tracking.symbols
        elapsed = tracking.symbols_since_estimate + length
        if not (components or at.components):
            slope = candidate.direction * equalizer.multipath.delay / elapsed
        least_gain = _LEAST_CLOCK_GAIN * (2 if components else 1)
        slope *= min(max(elapsed / tracking.symbols, least_gain), 1)
        lasts_symbols, suffices_symbols = _lifetimes(equalized, tracking.estimate, elapsed, length)
        if lasts_symbols >= tracking.estimate.lasts_symbols > elapsed:
            slope *= elapsed / tracking.estimate.lasts_symbols  # after a false alarm it says little
    sps = limited_sps(at.sps * (1 + slope), front_end.sps)

    # The delay was measured for the slot as a whole, so it is right in the middle.
    multipath, shift = equalizer.multipath.recentred()
    start = at.start + shift * at.sps + length / 2 * (at.sps - sps)
    equalizer, routine = Equalizer(multipath, equalizer.noise), None
    tone_share = sum(10 ** (tone.level_db / 10) for tone in tones) * (1 + equalizer.sinr)
    is_useful = (lasts_symbols and not tones) or (suffices_symbols and findings.has_surplus)
    if is_useful and track.is_steady and tone_share < _WEAK_TONES and not components:
        routine = design_filter(front_end, equalizer, sps, at.swapped, baseband, power)
    estimate = ChannelEstimate(
        equalizer,
        power,
        bool(tones),
        track.snr,
        lasts_symbols,
        suffices_symbols,
        candidate.layout.constellation.bits_per_symbol,
        tuple(replace(each, delay=-shift) for each in components),
        routine,
    )
    tracking = TrackingState(estimate, 0, track.noise_share, symbols, *findings)
    return Alignment(start, sps, frequency, at.swapped, drift, tracking)


def _lifetimes(
    equalized: Equalized, last: ChannelEstimate, elapsed: int, length: int
) -> tuple[int, int]:
    """How long an estimate lasts and suffices, if the `last` has served `elapsed` symbols."""
    equalizer, lasts, suffices = equalized.equalizer, 0, 0
    harmless = _HARMLESS_LOSS * math.sqrt(1 + equalizer.sinr / 16)
    loss = equalizer.gain_over(last.equalizer) - 1 if equalized.track.is_steady else math.inf
    if loss < harmless:
        clear_symbols = length * max(equalizer.sinr / (1 + equalizer.sinr), 0.5)
        growth = max(_GROWTH * math.sqrt(clear_symbols / _FULL_GROWTH_SYMBOLS), _LEAST_GROWTH)
        lasts = max(round(growth * elapsed), last.lasts_symbols)
    elif loss < _GROWTH * harmless:
        lasts = (elapsed - length) // 2
    if abs(equalizer.multipath.delay) < _HARMLESS_DELAY_SYMBOLS:
        suffices = max(_GROWTH * elapsed, last.suffices_symbols)
    return min(lasts, _LONGEST_ESTIMATE_SYMBOLS), min(suffices, _LONGEST_ESTIMATE_SYMBOLS)


def _carrier(candidate: Candidate, trend: Trend, track: Track) -> tuple[float, float]:
    """The frequency at the slot's start, and the drift."""
    at, length = candidate.at, candidate.layout.symbols
    tuned, sign = at.moved(length / 2).frequency, -1 if at.swapped else 1
    end_frequency = tuned + at.sweep * length / 2 + sign * (trend.end_frequency + track.frequency)
    drift = at.sweep + sign * trend.drift
    if at.tracking and trend.drift == at.residual_drift:
        error = candidate.direction * (end_frequency - drift * length / 2 - tuned)
        limit = _MAX_CURVATURE_CHANGE_RAD / curvature_rad(1, length)
        drift += min(max(_DRIFT_GAIN * error / length, -limit), limit)
    return end_frequency - drift * length, drift
