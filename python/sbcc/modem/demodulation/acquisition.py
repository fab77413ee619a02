# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition: searches a stretch of the stream for the start markers of every kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Complexes
from ..layout import StartMarker
from ..waveform import Waveform
from .candidate import Alignment
from .front_end import FrontEnd, InputQuality
from .marker_search import MarkerSearch
from .spectrum import whiten
from .weighting import CleanSamples, clean

#: The carrier offset that is searched either way, as a fraction of the symbol rate.
MAX_FREQUENCY_OFFSET = 0.5

# A marker may score this much less until the filter is centred on it.
_OFF_CENTRE_SCORE = 4.0
# A signal just at the limit is found, although its frequency is measured with an error.
_FREQUENCY_SLACK = 0.04
_PASSBAND, _STOPBAND = 0.78, 1.22
# The filter is moved onto a signal that is further from the centre than this.
_CENTRED_WITHIN = 0.2
_MOST_MOVES = 3
_STRETCHES_A_ESTIMATE = 16


@dataclass(frozen=True)
class Detection:
    """A start marker that may be there."""

    marker: StartMarker
    #: The ways to read it, the likeliest first.
    alignments: list[Alignment]
    score: float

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
    cleaned: CleanSamples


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
        # While the samples keep the power at which they were white, their spectrum is seldom taken.
        self._white_power: float | None = None
        self._stretches = 0

    def span(self, stretch: Stretch) -> tuple[int, int]:
        """The first sample that `find` needs, and the one after its last."""
        last = stretch.start + (stretch.symbols + self._after) * self._sps
        return self._front_end.span(self._first_time(stretch), last)

    def find(self, samples: Complexes, stretch: Stretch) -> SearchResult:
        """The markers that begin in the stretch. `samples` are its `span`."""
        quality, cleaned = self._receive(samples, stretch, stretch.centre, self._white_power)
        is_known_white = cleaned.has_power(self._white_power)
        white = cleaned.samples if is_known_white else whiten(cleaned.samples)
        if not stretch.is_preview:
            self._stretches += 1
            if not is_known_white:
                self._white_power = (
                    cleaned.power if white is cleaned.samples and not cleaned.tones else None
                )
            elif self._stretches % _STRETCHES_A_ESTIMATE == 0:
                self._white_power = None
        detections = []
        for search in self._searches:
            if stretch.is_preview and search.marker.version == 1:
                continue
            first = 2 * (self._before - self._lag(search))
            for peak in search.scan(white, first, first + 2 * stretch.symbols):
                if detection := self._identify(search, samples, stretch, white, peak):
                    detections.append(detection)
        clear = [
            one for one in detections if not any(self._hides(other, one) for other in detections)
        ]
        return SearchResult(sorted(clear, key=lambda detection: detection.start), quality, cleaned)

    def _lag(self, search: MarkerSearch) -> int:
        return search.after - self._after

    def _first_time(self, stretch: Stretch) -> float:
        return stretch.start - self._before * self._sps

    def _receive(
        self,
        samples: Complexes,
        stretch: Stretch,
        frequency: float,
        white_power: float | None = None,
    ) -> tuple[InputQuality, CleanSamples]:
        baseband = self._front_end.shift(samples, self.span(stretch)[0], frequency)
        symbols = self._before + stretch.symbols + self._after
        decimated = self._front_end.decimate(
            baseband, self._first_time(stretch), self._sps, symbols
        )
        return baseband.quality, clean(decimated, white_power)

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
        tuned, sps = stretch.centre, self._sps
        for _ in range(1 + _MOST_MOVES):
            matches = search.correlate(white, peak)
            if matches[0].score < search.least_score - _OFF_CENTRE_SCORE:
                return None
            if abs(matches[0].frequency) <= _CENTRED_WITHIN:
                break
            tuned += matches[0].frequency
            white = whiten(self._receive(samples, stretch, tuned)[1].samples)
        else:
            return None
        alignments = [
            Alignment(self._first_time(stretch) + place / 2 * sps, sps, tuned + frequency, swapped)
            for place, frequency, swapped, score in matches
            if score >= search.least_score
            and abs(math.remainder(tuned + frequency - stretch.centre, sps))
            <= MAX_FREQUENCY_OFFSET + _FREQUENCY_SLACK
        ]
        return Detection(search.marker, alignments, matches[0].score) if alignments else None

    def _hides(self, stronger: Detection, weaker: Detection) -> bool:
        """Whether the weaker one is only a part of a marker of another kind."""
        distance = (weaker.start - stronger.start) / self._sps
        overlaps = -len(weaker.marker.symbols) < distance < len(stronger.marker.symbols)
        return overlaps and stronger.score > weaker.score
