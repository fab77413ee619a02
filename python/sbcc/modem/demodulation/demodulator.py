# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to LLRs: decides when to search, and which slot to demodulate next."""

import enum
import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._core import BlockReport
from ..arrays import Complexes, Floats
from ..layout import Closing, Superframe
from ..multirate import Decimator
from ..version_2 import LONGEST_SLOT_SYMBOLS
from ..waveform import Waveform
from .acquisition import MAX_FREQUENCY_OFFSET, Acquisition, Detection, SearchResult, Stretch
from .candidate import Alignment, Candidate
from .front_end import clipped_share
from .header import LEAD_SYMBOLS
from .history import SampleHistory
from .identification import Identification
from .multipath import REACH_SYMBOLS
from .output import Burst, FrameOutput, ReceivedFrame, frames_beginning_in
from .screening import Screening, is_clear
from .slot import Slot, SlotDemodulator
from .status import SignalStatus, after_search, after_slot, plotted_symbols, updated

#: When a burst breaks off, erased frames keep the decoder's time for up to this many frames.
FLYWHEEL_FRAMES = 256
# After so many missing slots, the expected time and frequency are too uncertain to be tried.
_TRIED_SLOTS = 16
# The look-back holds a whole superframe of the weakest mode, unless that takes too much memory.
_LOOK_BACK_SYMBOLS, _MOST_LOOK_BACK_SAMPLES = 1 << 18, 1 << 23
_MAX_STRETCH_SYMBOLS = 12288
# The shortest burst goes on for longer than this after its marker can be found.
_LEAST_PREVIEW_SYMBOLS = 768
# A marker that comes this much after its time still belongs to the expected slot.
_LATE_SYMBOLS = 8
# A stream's first marker may have begun this much before the stream did.
_EARLY_SYMBOLS = 16
_LEAST_SAMPLES_FOR_CLIPPING = 256
_NO_SYMBOLS = np.zeros((0, 0), np.complex64)

#: Told of each slot with its data symbols, and of about each slot's time of searching with None.
Observer = Callable[[SignalStatus, Complexes | None], None]


class State(enum.Enum):
    """Where the synchronizer stands.

    | from        | on                                             | to          |
    |-------------|------------------------------------------------|-------------|
    | any         | a slot that the next one's marker follows      | TRACKING    |
    | any         | a slot that the burst's closing marker follows | ACQUIRING   |
    | any         | a slot that no marker follows, or is doubted   | FLYWHEELING |
    | TRACKING    | no slot where one is expected                  | FLYWHEELING |
    | FLYWHEELING | no slot for FLYWHEEL_FRAMES                    | ACQUIRING   |
    """

    #: No slot is expected, and every sample is searched.
    ACQUIRING = enum.auto()
    #: The next slot's marker has been seen, and nothing is searched.
    TRACKING = enum.auto()
    #: A slot is expected by the clock alone. The signal may have faded, but samples may also have
    #: been lost or a new burst begun. So the samples up to that slot are searched first.
    FLYWHEELING = enum.auto()


class Demodulator:
    """Finds bursts in a stream of samples, and gives the LLRs of their frames' bits.

    An LLR is the natural logarithm of P(1) / P(0). The output is always whole frames, with zeros
    for any part that was not heard. With a waveform that knows its code, version 2 is received in
    every mode. For version 1 the output does not depend on how the input is cut up.
    `first_sample` is the number that its reports give to the first sample.

    >>> from gnuradio.sbcc.modem import Modulator
    >>> wave = Waveform(2000)
    >>> modulator, demodulator = Modulator(wave), Demodulator(wave)
    >>> bits = np.arange(2000) % 3 == 0
    >>> burst = np.concatenate([modulator.push(bits), modulator.end_burst()])
    >>> llrs = demodulator.push(0.01j * burst)
    >>> np.array_equal(llrs > 0, bits), demodulator.status.frames
    (True, 1)
    """

    def __init__(
        self, waveform: Waveform, observer: Observer | None = None, first_sample: int = 0
    ) -> None:
        self._decimator = Decimator(waveform)
        waveform = self._decimator.inner
        self._sps = sps = waveform.sps
        self._observer = observer
        #: If False, the observer is given no symbols but an empty array, which saves time.
        self.shows_symbols = True
        #: If False, it does not try the superframes before a burst's first marker, which a fade may
        #: have hidden. That saves most of the time that a short burst takes.
        self.looks_back = True
        #: A slot whose Es/N0 is below this is searched for the marker of another, stronger signal.
        self.doubts_below_db = -math.inf
        self._identification = Identification(waveform)
        superframe = self._identification.told
        self._screening = Screening(self._identification.markers, superframe, sps)
        #: The latest clear markers of version 1 in any modulation, for the caller to take.
        self.version_1_markers = self._screening.heard
        self._acquisition = Acquisition(waveform, self._screening.searched)
        self._slots = SlotDemodulator(waveform)
        self._takes_version_2 = waveform.code is not None
        # No longer than a slot, so that a burst's own samples suffice to find it.
        self._stretch_symbols = min(_MAX_STRETCH_SYMBOLS, superframe.slots[0].body_symbols)
        self._report_samples = superframe.slots[0].symbols * sps

        self._expected = Candidate(Alignment(0, sps, 0, False), superframe)
        before, after = self._acquisition.span(Stretch(0, self._stretch_symbols, 0))
        self._look_back = min(_LOOK_BACK_SYMBOLS * sps, _MOST_LOOK_BACK_SAMPLES)
        # With a margin, because the start of a slot is only an estimate.
        self._kept_behind = 1.001 * self._look_back
        # A search, and the header of a marker that it finds, read so far before their place.
        self._lead = math.ceil(1.01 * LEAD_SYMBOLS * sps) - before
        self._look_ahead = after + self._slots.span(0, LONGEST_SLOT_SYMBOLS)[1]
        self._search_from = self._previewed_to = self._unheard_from = self._output_to = (
            -_EARLY_SYMBOLS * sps
        )
        self._history = SampleHistory(
            math.ceil(self._kept_behind) + self._lead + 2 * self._look_ahead
        )

        self._state = State.ACQUIRING
        self._detections: deque[Detection] = deque()
        # What the header of the first detection, or of the expected slot, has said.
        self._candidates: list[Candidate] | None = None
        self._confirmed: Candidate | None = None
        self._missed_slots = 0
        self._reported_at = 0.0
        self._input_end = math.inf
        self._output = FrameOutput(self._decimator.factor)
        self._output.padding = -first_sample
        self._status = SignalStatus()
        self._clipped_share = 0.0  # before decimation
        self._burst = Burst(self._status)

    @property
    def status(self) -> SignalStatus:
        """The latest estimates and the counts so far."""
        samples = self._output.input_sample(min(self._history.end, self._input_end))
        return updated(
            self._status,
            samples=int(samples),
            mismatch=self._identification.mismatch,
            clipped_share=max(self._status.clipped_share, self._clipped_share),
        )

    @property
    def is_tracking(self) -> bool:
        """Whether the marker of another slot has followed the last."""
        return self._state is State.TRACKING

    @property
    def has_detection(self) -> bool:
        """Whether a start marker has been detected whose slot is still to come."""
        return bool(self._detections)

    def push(self, samples: ArrayLike, more_follows: bool = False) -> Floats:
        """Takes any number of samples, and gives the LLRs that they complete.

        `more_follows` saves time, and lets a short burst wait for one of the next calls.
        """
        self._push(samples, more_follows)
        return self._output.take_stream()

    def finish(self) -> Floats:
        """At the end of the input, gives the LLRs of a frame that was cut short."""
        self._finish()
        return self._output.take_stream()

    def push_for_frames(
        self, samples: ArrayLike, more_follows: bool = False
    ) -> list[ReceivedFrame]:
        """As `push`, but gives a record for each frame. Use only one of the two."""
        self._push(samples, more_follows)
        return self._output.take_frames()

    def finish_frames(self) -> list[ReceivedFrame]:
        """As `finish`, after `push_for_frames`."""
        self._finish()
        return self._output.take_frames()

    def take_result(self, frame: ReceivedFrame, report: BlockReport) -> None:
        """Takes what the decoder has made of the block that begins in one of those frames."""
        frame.burst.good_blocks += report.ok
        if report.ok and frame.burst is self._burst:
            self._identification.clear_mismatch()

    def _push(self, samples: ArrayLike, more_follows: bool) -> None:
        samples = np.ravel(samples)
        if self._decimator.factor > 1 and len(samples) >= _LEAST_SAMPLES_FOR_CLIPPING:
            self._clipped_share = clipped_share(np.ascontiguousarray(samples, np.complex64))
        self._slots.keeps_symbols = self.shows_symbols and self._observer is not None
        self._feed(self._decimator.push(samples))
        while not more_follows and self._preview():
            self._run()

    def _finish(self) -> None:
        self._input_end = self._history.end
        self._feed(np.zeros(self._look_ahead, np.complex64))
        self._output.end_frame()
        cut_short = self._state is not State.ACQUIRING and self._status.locked
        self._status = updated(self._status, locked=False, cut_short=cut_short)
        self._state = State.ACQUIRING
        self._output_to = self._history.end - _EARLY_SYMBOLS * self._sps
        self._output.padding += self._look_ahead * self._decimator.factor
        self._input_end = math.inf

    def _oldest_needed(self) -> int:
        """The first sample that may still be read. No look-back goes into a slot that was heard."""
        waiting = [self._search_from, *(detection.start for detection in self._detections)]
        if self._state is not State.ACQUIRING:
            waiting.append(self._expected.at.start)
        heard_to = min(self._unheard_from, self._output_to)
        return math.floor(max(min(waiting) - self._kept_behind, heard_to)) - self._lead

    def _feed(self, samples: Complexes) -> None:
        while len(samples):
            samples = samples[self._history.append(samples, self._oldest_needed()) :]
            self._run()

    def _run(self) -> None:
        while self._step():
            pass

    def _step(self) -> bool:
        """Does the next thing, or returns False if that needs more samples."""
        if self._state is State.TRACKING:
            return self._try_expected()
        if self._state is State.FLYWHEELING:
            due = self._expected.at.start + _LATE_SYMBOLS * self._sps
            if (self._detections[0].start if self._detections else self._search_from) > due:
                return self._try_expected()
        return self._try_detection() if self._detections else self._search_on()

    def _search_on(self) -> bool:
        stretch = Stretch(self._search_from, self._stretch_symbols, self._search_centre())
        samples = self._history.get(*self._acquisition.span(stretch))
        if samples is None:
            return False
        self._search_from += stretch.symbols * self._sps
        if stretch.start >= self._input_end:
            return True
        result = self._search(samples, stretch)
        if self._reported_at + self._report_samples <= self._search_from < self._input_end:
            self._reported_at = self._search_from
            self._report(after_search(self._status, result, stretch.centre))
        return True

    def _preview(self) -> bool:
        """Searches the newest samples for version 2, whose bursts may be shorter than a stretch.

        Returns whether it has found something.
        """
        if self._state is State.TRACKING or self._detections or not self._takes_version_2:
            return False
        stretch = Stretch(
            max(self._previewed_to, self._search_from), 0, self._search_centre(), is_preview=True
        )
        spare_symbols = (self._history.end - self._acquisition.span(stretch)[1] - 1) / self._sps
        stretch = replace(stretch, symbols=16 * int(spare_symbols / 16))
        samples = self._history.get(*self._acquisition.span(stretch))
        if stretch.symbols < _LEAST_PREVIEW_SYMBOLS or samples is None:
            return False
        self._previewed_to = stretch.start + stretch.symbols * self._sps
        self._search(samples, stretch)
        return bool(self._detections)

    def _search(self, samples: Complexes, stretch: Stretch) -> SearchResult:
        result = self._acquisition.find(samples, stretch)
        self._detections.extend(
            each
            for each in result.detections
            if each.start >= self._unheard_from
            and self._screening.note(each, self._output.input_sample(each.start))
        )
        return result

    def _search_centre(self) -> float:
        """As near the nominal frequency as it can be, with a drifting signal still in view."""
        last, reach = self._expected.at.frequency, MAX_FREQUENCY_OFFSET / 2
        is_long_gone = self._missed_slots >= _TRIED_SLOTS and abs(last) <= MAX_FREQUENCY_OFFSET
        if self._state is State.ACQUIRING or is_long_gone:
            return 0.0
        return last - min(max(last, -reach), reach)

    def _try_detection(self) -> bool:
        detection = self._detections[0]
        if self._candidates is None:
            is_admitted = self._screening.admits(detection, self._state is State.FLYWHEELING)
            # Version 1 has no header to read, and the distances of its clear markers are measured.
            if is_admitted or (detection.marker.version == 1 and is_clear(detection)):
                self._candidates = self._identification.candidates_for(detection, self._history)
            if not is_admitted:
                self._detections.popleft()
                self._candidates = None
                return True
        if (candidates := self._candidates) is None:
            return False
        is_expected = (
            bool(candidates)
            and self._state is State.FLYWHEELING
            and self._expected.index == 0
            and self._expected.superframe.marker is detection.marker
            and abs(detection.start - self._expected.at.start) <= REACH_SYMBOLS * self._sps
        )
        expected = [self._expected.with_superframe(candidates[0].superframe)] if is_expected else []
        if any(self._samples_of(candidate) is None for candidate in candidates + expected):
            return False
        self._detections.popleft()
        self._candidates = None

        if expected and (slot := self._demodulate(expected[0])):
            self._accept(slot)
        elif slots := [slot for candidate in candidates if (slot := self._demodulate(candidate))]:
            if not is_expected:
                self._lose_lock()
            self._output.end_frame()
            first = max(slots, key=lambda slot: slot.carrier.total_score)
            superframe = first.found.superframe
            rivals = self._identification.likely_before(superframe) if self.looks_back else []
            earlier = next(filter(None, (self._slots_before(first, each) for each in rivals)), [])
            for slot in [*earlier, first]:
                self._accept(slot)
        else:
            self._screening.count_failure(detection)
        return True

    def _slots_before(self, first: Slot, earlier: Superframe) -> list[Slot]:
        """The whole superframes just before `first`, whose markers a fade or a burst has hidden."""
        start, slots = first.found.at.start, [first]
        earliest = max(self._output_to - REACH_SYMBOLS * self._sps, start - self._look_back)
        while (candidate := slots[0].found.preceding(earlier)).at.start >= earliest:
            if not (slot := self._demodulate(candidate)):
                break
            slots.insert(0, slot)
        return list(itertools.dropwhile(lambda slot: slot.found.index > 0, slots[:-1]))

    def _try_expected(self) -> bool:
        candidate = self._confirmed = self._confirmed or self._identification.confirmed(
            self._expected, self._history
        )
        if candidate is None or (samples := self._samples_of(candidate)) is None:
            return False
        if self._missed_slots < _TRIED_SLOTS and (
            slot := self._slots.demodulate(samples, candidate)
        ):
            self._accept(slot)
            return True
        self._expected, self._confirmed = candidate.following(), None
        self._missed_slots += 1
        self._state = State.FLYWHEELING
        if self._expected.at.start < self._input_end:
            self._lose_lock()
            self._output.erase(candidate)
            self._output_to = self._expected.at.start
            if self._output.erased_frames >= FLYWHEEL_FRAMES:
                self._output.end_frame()
                self._state = State.ACQUIRING
        return True

    def _samples_of(self, candidate: Candidate) -> Complexes | None:
        return self._history.get(*self._slots.span_of(candidate))

    def _demodulate(self, candidate: Candidate) -> Slot | None:
        samples = self._samples_of(candidate)
        assert samples is not None
        return self._slots.demodulate(samples, candidate)

    def _accept(self, slot: Slot) -> None:
        closing, found, following = slot.carrier.closing, slot.found, slot.found.following()
        if closing is (Closing.PLAIN if following.index else Closing.START):
            self._state = State.TRACKING
        else:
            self._state = State.ACQUIRING if closing is Closing.PLAIN else State.FLYWHEELING

        is_doubted = slot.track.snr < 10 ** (self.doubts_below_db / 10)
        if is_doubted and self._state is State.TRACKING:
            self._state = State.FLYWHEELING

        self._screening.count_success(found.superframe.marker)
        self._detections.clear()
        self._candidates = self._confirmed = None
        self._expected, self._missed_slots = following, 0
        heard = found if is_doubted or self._state is State.FLYWHEELING else following
        self._unheard_from = heard.at.start + found.layout.closing_symbols * self._sps
        self._search_from = self._previewed_to = self._unheard_from
        self._output_to = self._reported_at = following.at.start

        status = after_slot(
            self._status,
            slot,
            self._sps,
            self._decimator.factor,
            frames=self._output.heard_frames + frames_beginning_in(found),
            slot_first_sample=self._output.input_sample(found.at.start),
            slot_first_bit=self._output.bits,
        )
        if not self._status.locked:
            self._burst = Burst(status)
        self._burst.status = status
        self._output.add(slot, self._burst)
        if closing is not Closing.MISSING:
            self._identification.clear_mismatch()
        self._report(status, slot)
        if self._state is State.ACQUIRING:
            self._report(updated(status, locked=False))

    def _lose_lock(self) -> None:
        if self._status.locked:
            self._report(
                updated(self._status, locked=False, lock_losses=self._status.lock_losses + 1)
            )

    def _report(self, status: SignalStatus, slot: Slot | None = None) -> None:
        self._status = status
        if self._observer:
            symbols = slot and (plotted_symbols(slot) if self._slots.keeps_symbols else _NO_SYMBOLS)
            self._observer(self.status, symbols)
