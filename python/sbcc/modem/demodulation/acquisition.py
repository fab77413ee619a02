# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition: searches a stretch of the stream for the start markers of every kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Complexes
from ..layout import StartMarker
from ..waveform import Waveform
from .budget import Budget
from .candidate import Alignment
from .front_end import FrontEnd, InputQuality
from .marker_search import MarkerSearch, Peak
from .tones import Tone, tones_in
from .whitening import Whitened, whiten

#: The carrier offset that is searched either way, as a fraction of the symbol rate.
MAX_FREQUENCY_OFFSET = 0.5

# A marker may score this much less until the filter is centred on it.
_OFF_CENTRE_SCORE = 2.0
# A signal just at the limit is found, although its frequency is measured with an error.
_FREQUENCY_SLACK = 0.04
_PASSBAND, _STOPBAND = 0.78, 1.22
# The filter is moved onto a signal that is further from the centre than this.
_CENTRED_WITHIN = 0.2
_MOST_MOVES = 3
_RETUNED_SYMBOLS = 4096
_STRETCHES_A_ESTIMATE = 16
# So many of the scan's peaks may be correlated in vain at once, and then one in so many symbols.
_CORRELATIONS, _SYMBOLS_A_CORRELATION = 16, 30_000


@dataclass(frozen=True)
class Detection:
    """A start marker that may be there."""

    marker: StartMarker
    #: The ways to read it, the likeliest first.
    alignments: list[Alignment]
    score: float
    #: The score over the least that counts.
    strength: float

    @property
    def start(self) -> float:
        """The time of its first symbol, in samples since the stream began."""
        return self.alignments[0].start


@dataclass(frozen=True)
class SearchResult:
    """What one stretch of samples held."""

    #: In the order of time.
    detections: list[Detection]
    quality: InputQuality
    tones: tuple[Tone, ...]
    blanked_share: float


@dataclass(frozen=True)
class Stretch:
    """A part of the stream that is to be searched, around the frequency `centre`."""

    #: In samples since the stream began.
    start: float
    symbols: int
    centre: float
    #: Whether it is searched ahead of its turn. Only version 2 is looked for then.
    is_preview: bool = False


class Acquisition:
    """Searches stretches that follow each other without a gap.

    A longer marker needs more samples after it. So its search lags behind that of the shortest by
    so much that all of them end at the same sample.
    """

    def __init__(self, waveform: Waveform, markers: Sequence[StartMarker]) -> None:
        self._sps = waveform.sps
        self._front_end = FrontEnd(waveform, _PASSBAND, _STOPBAND)
        self._searches = [MarkerSearch(marker, waveform.roll_off) for marker in markers]
        self._after = min(search.after for search in self._searches)
        self._before = max(search.before + self._lag(search) for search in self._searches)
        interval = _SYMBOLS_A_CORRELATION * self._sps
        self._budgets = {search: Budget(_CORRELATIONS, interval) for search in self._searches}
        # What was learned about the noise serves for several stretches.
        self._white_power, self._stretches = 0.0, 0
        self._tones: tuple[Tone, ...] = ()

    def span(self, stretch: Stretch) -> tuple[int, int]:
        """The first sample that `find` needs, and the one after its last."""
        last = stretch.start + (stretch.symbols + self._after) * self._sps
        return self._front_end.span(self._first_time(stretch), last)

    def find(self, samples: Complexes, stretch: Stretch) -> SearchResult:
        """The markers that begin in the stretch. `samples` are its `span`."""
        first_time, symbols = (
            self._first_time(stretch),
            self._before + stretch.symbols + self._after,
        )
        baseband = self._front_end.shift(samples, self.span(stretch)[0], stretch.centre)
        decimated = self._front_end.decimate(baseband, first_time, self._sps, symbols)
        white = whiten(decimated, self._white_power)
        if not stretch.is_preview:
            self._learn(white)

        detections = []
        # The scan cannot tell markers of one length apart, so they share it.
        scans: dict[int, list[Peak]] = {}
        for search, budget in self._budgets.items():
            if stretch.is_preview and search.marker.version == 1:
                continue
            first = 2 * (self._before - self._lag(search))
            if first not in scans:
                end = first + 2 * stretch.symbols
                scans[first] = search.scan(white.samples, first, end, white.bandwidth)
            for strength, peak in scans[first]:
                if not budget.allows(strength, stretch.start):
                    continue
                if detection := self._identify(search, samples, stretch, white.samples, peak):
                    detections.append(detection)
                else:
                    budget.charge(strength, stretch.start)
        clear = [
            one for one in detections if not any(self._hides(other, one) for other in detections)
        ]
        clear.sort(key=lambda detection: detection.start)
        return SearchResult(clear, baseband.quality, self._tones, white.blanked_share)

    def _learn(self, white: Whitened) -> None:
        is_due = self._stretches % _STRETCHES_A_ESTIMATE == 0
        if white.spectrum is None:
            self._tones = ()
        elif is_due or self._white_power:
            averaged = max(len(white.samples) // len(white.spectrum), 1)
            self._tones = tones_in(white.spectrum, averaged)
        self._stretches += 1
        self._white_power = white.white_power if self._stretches % _STRETCHES_A_ESTIMATE else 0.0

    def _lag(self, search: MarkerSearch) -> int:
        return search.after - self._after

    def _first_time(self, stretch: Stretch) -> float:
        return stretch.start - self._before * self._sps

    def _identify(
        self,
        search: MarkerSearch,
        samples: Complexes,
        stretch: Stretch,
        white: Complexes,
        peak: int,
    ) -> Detection | None:
        """The marker at `peak`, if it is one and its frequency is in range.

        The edge of a signal that is further off also has the copies, and fits some frequency in
        range. So the filter is moved to the best fit until that is in its middle.
        """
        tuned, sps, first_time = stretch.centre, self._sps, self._first_time(stretch)

        def is_in_range(frequency: float) -> bool:
            distance = abs(math.remainder(tuned + frequency - stretch.centre, sps))
            return distance <= MAX_FREQUENCY_OFFSET + _FREQUENCY_SLACK

        for _ in range(1 + _MOST_MOVES):
            matches = search.correlate(white, peak)
            if matches[0].score < search.least_score - _OFF_CENTRE_SCORE or not any(
                is_in_range(match.frequency) for match in matches
            ):
                return None
            if abs(matches[0].frequency) <= _CENTRED_WITHIN:
                break
            tuned += matches[0].frequency
            symbols = min(_RETUNED_SYMBOLS, len(white) // 2)
            skipped = (peak + len(search.marker.symbols) - symbols) // 2
            skipped = min(max(skipped, 0), len(white) // 2 - symbols)
            first_time, peak = first_time + skipped * sps, peak - 2 * skipped
            baseband = self._front_end.shift(samples, self.span(stretch)[0], tuned)
            white = whiten(self._front_end.decimate(baseband, first_time, sps, symbols)).samples
        else:
            return None
        alignments = [
            Alignment(first_time + place / 2 * sps, sps, tuned + frequency, swapped)
            for place, frequency, swapped, score in matches
            if score >= search.least_score and is_in_range(frequency)
        ]
        score = matches[0].score
        if not alignments:
            return None
        return Detection(search.marker, alignments, score, score / search.least_score)

    def _hides(self, stronger: Detection, weaker: Detection) -> bool:
        """Whether the weaker one is only a part of a marker of another kind."""
        distance = (weaker.start - stronger.start) / self._sps
        overlaps = -len(weaker.marker.symbols) < distance < len(stronger.marker.symbols)
        return overlaps and stronger.score > weaker.score
