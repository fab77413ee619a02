# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the modulation and the code rate of a signal of version 1, which does not state them."""

from collections import deque

import numpy as np

from .._core import DecoderSettings, FramedDecoder
from ..modem import MODULATIONS, Demodulator, SignalStatus
from ..modem.arrays import Complexes
from ..modem.demodulation.screening import HeardMarker
from ..presets import at_rate
from .setup import Setup

VERSION_1_RATES = ("1/3", "1/2", "2/3")

# A trial takes a frame from its marker on, and this share of a frame on each side.
_MARGIN_FRAMES = 0.1
# So many of the longest frames are kept from before a marker, since a fade may have hidden theirs.
_EARLIER_FRAMES = 5
_LONGEST_PAUSE_S, _USUAL_SAMPLE_RATE_HZ = 2.0, 1e6
_LONGEST_PAUSE_SAMPLES = 1 << 22
_LONGEST_FRAME_SAMPLES = 1 << 23
# A marker is reported at most this much after it has come.
_SEARCH_DELAY_SYMBOLS = 16_384
# Only the frames' code ID matters, so the blocks need not decode.
_LEAST_EFFORT = DecoderSettings(iterations=1)


class ModeSearch:
    """Keeps the latest input, and tries the other modes where the demodulator has heard a marker.

    The pauses between the trials grow, so that a signal that fits no mode costs little.
    """

    def __init__(self, setup: Setup, first_sample: int = 0) -> None:
        self._others = [
            other for other in other_modes(setup) if _frame_samples(other) <= _LONGEST_FRAME_SAMPLES
        ]
        self._frame = max(map(_frame_samples, self._others), default=0)
        self._least_kept = (
            _EARLIER_FRAMES * self._frame + _SEARCH_DELAY_SYMBOLS * setup.waveform.sps
        )
        rate_hz = setup.sample_rate_hz or _USUAL_SAMPLE_RATE_HZ
        self._longest_pause = min(_LONGEST_PAUSE_S * rate_hz, _LONGEST_PAUSE_SAMPLES)
        self._pause = self._paused_to = 0.0
        self._has_seen_mismatch = False
        #: The latest input, to be decoded again in the mode that was found.
        self.kept: deque[Complexes] = deque()
        #: The number, in the input, of the first sample that is kept.
        self.first_sample = self._end = first_sample
        self._untried: list[HeardMarker] = []

    def add(self, samples: Complexes, own: Demodulator) -> None:
        """Take the next samples, once our own demodulator has had them."""
        if not self._others:
            return
        while own.version_1_markers:
            self._untried.append(own.version_1_markers.popleft())
        keep_from = (self._untried[0].sample if self._untried else self._end) - self._least_kept
        keep_from = max(keep_from, self._end - self._least_kept - self._longest_pause - self._frame)
        while self.kept and self.first_sample + len(self.kept[0]) <= keep_from:
            self.first_sample += len(self.kept.popleft())
        self._untried = [each for each in self._untried if each.sample >= keep_from]
        if len(samples):
            self.kept.append(samples)
            self._end += len(samples)

    def is_due(self, status: SignalStatus) -> bool:
        """Tell whether it is time for a trial. `status` is that of our own demodulator."""
        if not self._whole_frames():
            return False
        is_new_mismatch = bool(status.mismatch) and not self._has_seen_mismatch
        return is_new_mismatch or (not status.locked and self._end >= self._paused_to)

    def find(self, status: SignalStatus, has_ended: bool) -> Setup | None:
        """Return the setup whose frames are in the input, if it is another one than ours."""
        markers = self._untried if has_ended else self._whole_frames()
        for modulation in MODULATIONS:
            best = max((each for each in markers if each.modulation == modulation), default=None)
            for other in self._others:
                if best and other.waveform.modulation == modulation and self._fits(other, best):
                    return other
        self._untried = [each for each in self._untried if each not in markers]
        self._has_seen_mismatch = bool(status.mismatch)
        self._pause = min(max(4 * self._pause, self._frame), self._longest_pause)
        self._paused_to = self._end + self._pause
        return None

    def _whole_frames(self) -> list[HeardMarker]:
        """Return the untried markers that the longest frame has had time to follow."""
        latest = self._end - (1 + _MARGIN_FRAMES) * self._frame
        return [each for each in self._untried if each.sample <= latest]

    def _fits(self, setup: Setup, marker: HeardMarker) -> bool:
        frame, demodulator = _frame_samples(setup), Demodulator(setup.only_version_1())
        begin = marker.sample - round(_MARGIN_FRAMES * frame) - self.first_sample
        end, llrs = begin + round((1 + 2 * _MARGIN_FRAMES) * frame), []
        for samples in self.kept:
            llrs.append(demodulator.push(samples[max(begin, 0) : max(end, 0)]))
            begin, end = begin - len(samples), end - len(samples)
        decoder = FramedDecoder(setup.code, _LEAST_EFFORT, hold_blocks=0)
        decoder.push(np.concatenate([*llrs, demodulator.finish()]))
        decoder.finish()
        return (decoder.summary.format_version, decoder.summary.rate) == (1, setup.code.rate)


def other_modes(setup: Setup) -> list[Setup]:
    """Return the setup with each other modulation and rate of version 1."""
    own = setup.code
    return [
        setup.changed(code, modulation=modulation)
        for code in (own if rate == own.rate else at_rate(own, rate) for rate in VERSION_1_RATES)
        for modulation in MODULATIONS
        if (code.rate, modulation) != (own.rate, setup.waveform.modulation)
    ]


def _frame_samples(setup: Setup) -> int:
    return round(setup.waveform.frame_symbols * setup.waveform.sps)
