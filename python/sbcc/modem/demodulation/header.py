# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the header that follows a start marker of version 2.

The marker gives the channel, the phase and roughly the frequency. What is left of the frequency
turns the header's phase by an unknown amount. So the header is decoded at several frequencies, and
the one at which its two words fit best is taken.
"""

import math
import operator
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import _core
from ..arrays import TINY_POWER, Complexes, oscillator, squared, vertex
from ..layout import StartMarker
from ..version_2 import Header, soft_words
from ..waveform import Waveform
from .candidate import Alignment, Candidate
from .carrier import FREQUENCY_RANGE, MAX_FREQUENCY_DRIFT, curvature_rad
from .front_end import FrontEnd
from .history import SampleHistory
from .multipath import MARGIN_SYMBOLS
from .refinement import train
from .synchronization import PASSBAND, STOPBAND, split_phases
from .timing import MAX_CLOCK_ERROR_PPM
from .weighting import clean

# A word's z-score is its correlation over the RMS that noise would give it. Noise reaches about
# 4.3 with the best of all words, a header at its mode's threshold 7.3, and none more than 11.3.
_LEAST_Z_SCORE = 5.3
#: From this z-score on, a header is certainly no noise.
SURE_Z_SCORE = 6.5
# From this one on, no other frequency or drift can fit much better.
_CLEAR_Z_SCORE = 9.0
# Noise has a score of 1 as an inner marker, and the weakest mode about 30.
_CLOSING_SCORE = 16.0

#: So much is read before the marker, since tones are easier to remove from more samples.
LEAD_SYMBOLS = 2048
_OVERSAMPLING = 8
# The trials are this far apart at the header's middle, and reach this far either way.
_PHASE_STEP_RAD, _PHASE_STEPS = 0.5, 3
# How much a sweep may bend the phase of a marker, and the score from which it counts as seen.
_CURVATURES_RAD = np.arange(-16, 17) / 2
_SWEEP_SCORE = 7.0
_HARMLESS_SLIDE_SYMBOLS = 0.3


class Reading(NamedTuple):
    """A header, and the alignments with the frequency and the drift that it may show."""

    header: Header
    alignments: list[Alignment]
    #: That of the weaker word.
    z_score: float


class HeaderReader:
    """Reads headers whose place is roughly known."""

    def __init__(self, waveform: Waveform) -> None:
        self._front_end = FrontEnd(waveform, PASSBAND, STOPBAND)
        self._roll_off = waveform.roll_off

    def span(self, at: Alignment, marker: StartMarker, symbols: int = 0) -> tuple[int, int]:
        """The first sample that `read` needs, and the one after its last, or after `symbols`."""
        after = (symbols or len(marker.symbols) + marker.header_symbols) + MARGIN_SYMBOLS
        sps = at.sps * (1 + 1e-6 * MAX_CLOCK_ERROR_PPM)
        return self._front_end.span(at.start - (LEAD_SYMBOLS + 1) * sps, at.start + after * sps)

    def read(self, samples: Complexes, at: Alignment, marker: StartMarker) -> Reading | None:
        """The header, or None if it cannot be told from noise. `samples` are its `span`."""
        sign, best, origin = -1 if at.swapped else 1, _NOTHING, self.span(at, marker)[0]
        for each in _alignments(at, marker):
            symbols = self._equalized(samples, origin, each, marker)
            for drift in [sign * at.drift] if at.tracking else _drifts(symbols, marker):
                best = max(best, _decode(symbols, marker, drift), key=_Z_SCORE)
                if best.z_score >= _CLEAR_Z_SCORE:
                    break
            if best.z_score >= SURE_Z_SCORE:
                break
        if best.z_score < _LEAST_Z_SCORE:
            return None
        header, alignments = Header.from_words(best.words), [at]
        if not at.tracking:
            known = np.concatenate([marker.symbols, header.symbols(marker)])
            alignments = [
                at._replace(frequency=at.frequency + sign * frequency, drift=sign * drift)
                for frequency, drift in _fit_sweep(best.symbols * known.conj(), best.drift)
            ]
        return Reading(header, alignments, best.z_score)

    def repeats(self, samples: Complexes, expected: Candidate) -> bool:
        """Whether the header is clearly the expected one. This is quicker than to read it."""
        marker, sent = expected.superframe.marker, expected.layout.opening
        origin, length = self.span(expected.at, marker)[0], len(marker.symbols)
        if routine := (at := expected.at).routine_filter:
            mixing = routine.mixing._replace(cycles_a_sample=self._front_end.tuning(at.frequency))
            symbols = routine.slot.equalize(
                samples, mixing, at.start - origin - routine.lead, len(sent)
            )
        else:
            symbols = self._equalized(samples, origin, at, marker)
        upright = symbols[length:] * np.vdot(symbols[:length], marker.symbols)
        # Each word has an axis of its own, on which another word agrees with it by 1/8 at most.
        agreement = upright.view(np.float32) * np.sign(sent[length:].view(np.float32))
        return all(
            axis.sum() > _LEAST_Z_SCORE * math.sqrt(axis @ axis)
            for axis in (agreement[0::2], agreement[1::2])
        )

    def find_closing(
        self, history: SampleHistory, expected: Candidate, lengths: Collection[int]
    ) -> int | None:
        """Which of these lengths the slot has by the plain marker after it, or else 0.

        Returns None if it needs samples that are still to come.
        """
        at, marker = expected.at, expected.superframe.marker
        closing = expected.superframe.end_marker[: len(expected.superframe.end_marker) // 2]
        span = self.span(at, marker, count := max(lengths) + len(closing))
        if (samples := history.get(*span)) is None:
            return None
        symbols = self._equalized(samples, span[0], at, marker, count)
        parts = symbols[np.add.outer(list(lengths), np.arange(len(closing)))]
        scores = squared(parts @ closing.conj()) / (squared(parts).sum(axis=1) + TINY_POWER)
        return list(lengths)[scores.argmax()] if scores.max() > _CLOSING_SCORE else 0

    def _equalized(
        self, samples: Complexes, origin: int, at: Alignment, marker: StartMarker, symbols: int = 0
    ) -> Complexes:
        """The symbols of the marker and the header, or so many from the marker's first on."""
        estimate = at.tracking.estimate if at.tracking else None
        is_quiet = estimate is not None and not estimate.has_tones
        lead = MARGIN_SYMBOLS if is_quiet else LEAD_SYMBOLS
        count = lead + (symbols or len(marker.symbols) + marker.header_symbols) + MARGIN_SYMBOLS
        baseband = self._front_end.shift(samples, origin, at.frequency)
        decimated = self._front_end.decimate(baseband, at.start - lead * at.sps, at.sps, count)
        cleaned = clean(decimated, estimate.power if estimate and is_quiet else None)
        phases = split_phases(cleaned.samples[2 * (lead - MARGIN_SYMBOLS) :], at.swapped)
        return (
            estimate.equalizer if estimate else train(phases, marker.symbols, self._roll_off)
        ).apply(phases)


class _Decoded(NamedTuple):
    correlation: float
    z_score: float
    words: tuple[int, int]
    symbols: Complexes
    drift: float


_NOTHING = _Decoded(0, 0, (0, 0), np.zeros(0, np.complex64), 0)
_Z_SCORE = operator.attrgetter("z_score")


def _alignments(at: Alignment, marker: StartMarker) -> list[Alignment]:
    """Those that are worth trying: also with a new equalizer in fading, or with other clocks."""
    if at.tracking:
        return [at, at._replace(tracking=None)] if at.components else [at]
    middle, error = len(marker.symbols) / 2, 1e-6 * MAX_CLOCK_ERROR_PPM
    if error * (middle + marker.header_symbols / 2) < _HARMLESS_SLIDE_SYMBOLS:
        return [at]
    changes = 0, 0.65 * error * at.sps, -0.65 * error * at.sps
    return [at._replace(start=at.start - middle * each, sps=at.sps + each) for each in changes]


def _drifts(symbols: Complexes, marker: StartMarker) -> Iterator[float]:
    """Those that are worth trying: the slow ones, and any near a sweep that the marker shows."""
    step = 2 * _PHASE_STEP_RAD / curvature_rad(1, len(symbols))
    reach = round(MAX_FREQUENCY_DRIFT / step)
    yield from sorted((n * step for n in range(-reach, reach + 1)), key=abs)
    if shown := _fit_sweep(symbols[: len(marker.symbols)] * marker.symbols.conj(), 0)[-1][1]:
        yield from (shown + n * step for n in range(-2, 3))


def _fit_sweep(products: Complexes, near: float) -> list[tuple[float, float]]:
    """A tone's frequency at its start, and its drift: first as 0, since fading may look like one.

    A drift is given only if it is too fast for the search for the carrier.
    """
    count, bins = len(products), _OVERSAMPLING * len(products) // 2
    times, reach = np.arange(count) - (count - 1) / 2, int(FREQUENCY_RANGE * bins)
    drifts = np.append(near + _CURVATURES_RAD / curvature_rad(1, count), 0)
    spectra = fft.fft(products * oscillator(np.outer(-drifts / 2, times**2)), bins)
    sizes = np.abs(spectra[:, np.arange(-reach, reach + 1)])
    place, best = vertex(np.array([vertex(row)[1] for row in sizes[:-1]]))
    noise = max(float(squared(products).sum()) - best**2 / count, 0.01 * best**2 / count)
    row, drift = round(place), float(np.interp(place, np.arange(len(drifts) - 1), drifts[:-1]))
    is_clear = best**2 - vertex(sizes[-1])[1] ** 2 > _SWEEP_SCORE * noise
    fits = [(-1, 0.0), (row, drift)][: 2 if is_clear and abs(drift) > MAX_FREQUENCY_DRIFT else 1]
    return [((vertex(sizes[row])[0] - reach) / bins + each * times[0], each) for row, each in fits]


def _decode(symbols: Complexes, marker: StartMarker, drift: float) -> _Decoded:
    length = len(marker.symbols)
    times = np.arange(len(symbols), dtype=float) - (length - 1) / 2
    steady = symbols * oscillator(-drift / 2 * times**2)
    products = steady[:length] * marker.symbols.conj()
    bins = _OVERSAMPLING * length
    reach = int(FREQUENCY_RANGE * bins)
    place, _ = vertex(np.abs(fft.fft(products, bins)[np.arange(-reach, reach + 1)]))

    def at_frequency(frequency: float) -> _Decoded:
        turns = oscillator(-frequency * times)
        gain = complex(products @ turns[:length])
        soft = soft_words(
            steady[length:] * turns[length:] * (gain.conjugate() / (abs(gain) + TINY_POWER))
        )
        (first, one), (second, other) = (_core.decode_word(word) for word in soft)
        z_scores = np.array([one, other]) / np.sqrt((soft**2).sum(axis=1) + TINY_POWER)
        return _Decoded(one + other, float(z_scores.min()), (first, second), symbols, drift)

    step = _PHASE_STEP_RAD / (math.pi * len(symbols))
    middle = at_frequency((place - reach) / bins)
    trials = [] if middle.z_score >= _CLEAR_Z_SCORE else range(-_PHASE_STEPS, _PHASE_STEPS + 1)
    others = (at_frequency((place - reach) / bins + trial * step) for trial in trials if trial)
    return max([middle, *others], key=lambda each: each.correlation)
