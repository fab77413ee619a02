# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells which superframe a start marker opens: by the settings in version 1, by its header in 2."""

from .. import version_1, version_2
from ..layout import StartMarker, Superframe
from ..waveform import DEFAULT_MODULATION, Waveform
from .acquisition import Detection
from .candidate import Alignment, Candidate
from .header import SURE_Z_SCORE, HeaderReader
from .history import SampleHistory
from .mismatch import MarkerSpacing

_UNKNOWN_HEADER = (
    "the signal's header describes frames that this receiver does not know: "
    "give both ends the same block_bits, or update gr-sbcc"
)


class Identification:
    """Knows the signals that a receiver with this waveform takes.

    Its methods return None if they need samples that are still to come.
    """

    def __init__(self, waveform: Waveform) -> None:
        told = (
            waveform.modulation
            if waveform.modulation in version_1.MODULATIONS
            else DEFAULT_MODULATION
        )
        #: The only superframe of version 1 that is received.
        self.told = version_1.superframe(waveform.frame_bits, told)
        self._catalogue = None if waveform.code is None else version_2.Catalogue(waveform.code)
        self.markers = [self.told.marker, *(version_2.MARKERS if self._catalogue else ())]
        #: What to change, if markers have been seen whose frames cannot be followed.
        self.mismatch = ""
        self._spacing = MarkerSpacing(self.told.symbols, waveform.sps)
        self._headers = HeaderReader(waveform)
        self._without_header: Candidate | None = None

    def candidates_for(
        self, detection: Detection, history: SampleHistory
    ) -> list[Candidate] | None:
        """The first slots that the marker may open."""
        if detection.marker.version == 1:
            self.mismatch = self._spacing.add(detection.start) or self.mismatch
            return [Candidate(at, self.told) for at in detection.alignments]
        if any(
            self._headers.span(at, detection.marker)[1] > history.end for at in detection.alignments
        ):
            return None
        readings = (self._read(at, detection.marker, history) for at in detection.alignments)
        return [candidate for reading in readings for candidate in reading]

    def confirmed(self, expected: Candidate, history: SampleHistory) -> Candidate | None:
        """An expected slot, as its header describes it or, if that is unreadable, its length."""
        marker = expected.superframe.marker
        if expected.index or marker.version == 1:
            return expected
        if expected is not self._without_header:
            if (samples := history.get(*self._headers.span(expected.at, marker))) is None:
                return None
            if self._headers.repeats(samples, expected):
                return expected
            if read := self._read(expected.at, marker, history):
                return expected.with_superframe(read[0].superframe)
            self._without_header = expected
        return self._by_length(expected, history)

    def likely_before(self, superframe: Superframe) -> list[Superframe]:
        """What may have come just before this one in its burst, the likeliest first."""
        if self._catalogue and superframe.marker.version == 2:
            return self._catalogue.likely_before(superframe)
        return [superframe]

    def clear_mismatch(self) -> None:
        """To be called when a slot has had the right length."""
        self._spacing.clear()
        self.mismatch = ""

    def _by_length(self, expected: Candidate, history: SampleHistory) -> Candidate | None:
        """The last superframe of a burst may have fewer frames than the one before."""
        if expected.superframe.frames == 1 or not expected.at.tracking:
            return expected
        assert self._catalogue is not None
        headers = self._catalogue.no_longer_than(expected.superframe)
        if (length := self._headers.find_closing(history, expected, headers)) is None:
            return None
        superframe = self._catalogue.superframe(headers[length]) if length else None
        return expected.with_superframe(superframe) if superframe else expected

    def _read(self, at: Alignment, marker: StartMarker, history: SampleHistory) -> list[Candidate]:
        samples = history.get(*self._headers.span(at, marker))
        assert samples is not None and self._catalogue is not None
        if not (reading := self._headers.read(samples, at, marker)):
            return []
        superframe = self._catalogue.superframe(reading.header)
        if superframe and superframe.marker is marker:
            return [Candidate(each, superframe) for each in reading.alignments]
        if reading.z_score >= SURE_Z_SCORE:
            self.mismatch = _UNKNOWN_HEADER
        return []
