# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides which detections are worth a header or a slot, each of which costs many stretches."""

import math
from collections import deque
from typing import NamedTuple

from .. import version_1
from ..layout import StartMarker, Superframe
from .acquisition import Detection
from .budget import Budget
from .multipath import REACH_SYMBOLS
from .timing import MAX_CLOCK_ERROR_PPM

# So many markers may be tried in vain at once, and then one in so many symbols. Without a header
# it takes a whole slot to find that a marker was false, which may be done as often as slots come.
_HEADERS, _SYMBOLS_A_HEADER = 8, 60_000
_SLOTS = 4
# Noise next to never gives a marker of this strength. One at the code's threshold has about 3.6.
_CLEAR_STRENGTH = 1.5
_KEPT_MARKERS, _KEPT_DOUBTFUL = 64, 4


class HeardMarker(NamedTuple):
    """A clear start marker of version 1, and the number of its first sample in the input."""

    strength: float
    sample: int
    modulation: str


def is_clear(detection: Detection) -> bool:
    """Whether it is too strong to be noise."""
    return detection.strength >= _CLEAR_STRENGTH


class Screening:
    """`markers` are received, and `told` is the superframe of version 1 among them."""

    def __init__(self, markers: list[StartMarker], told: Superframe, sps: float) -> None:
        self._frame_symbols, self._sps = told.symbols, sps
        self._budgets = {
            marker: Budget(_HEADERS, _SYMBOLS_A_HEADER * sps)
            if marker.header_symbols
            else Budget(_SLOTS, told.slots[0].symbols * sps)
            for marker in markers
        }
        # A receiver that takes every mode of version 2 also notes the other markers of version 1.
        names = version_1.MODULATIONS if len(markers) > 1 else [told.modulation]
        self._modulations = {version_1.marker(name): name for name in names}
        self.searched = list(dict.fromkeys([*markers, *self._modulations]))
        #: The latest ones, whether or not a slot followed.
        self.heard: deque[HeardMarker] = deque(maxlen=_KEPT_MARKERS)
        self._doubtful: deque[float] = deque(maxlen=_KEPT_DOUBTFUL)

    def note(self, detection: Detection, input_sample: float) -> bool:
        """Takes each detection, and says whether its marker is one that is received."""
        modulation = self._modulations.get(detection.marker)
        if modulation and is_clear(detection):
            self.heard.append(HeardMarker(detection.strength, round(input_sample), modulation))
        return detection.marker in self._budgets

    def admits(self, detection: Detection, is_signal_expected: bool) -> bool:
        """Whether to try it.

        A doubtful marker of version 1 waits for another one a whole number of frames later
        (binary integration). The look-back from that one then finds its frame.
        """
        if not (detection.marker.header_symbols or is_signal_expected):
            is_repeat = any(self._is_on_frame(detection.start - each) for each in self._doubtful)
            if not is_clear(detection):
                self._doubtful.append(detection.start)
                if not is_repeat:
                    return False
        return self._budgets[detection.marker].allows(detection.strength, detection.start)

    def count_failure(self, detection: Detection) -> None:
        """To be called when no slot has followed a marker."""
        self._budgets[detection.marker].charge(detection.strength, detection.start)

    def count_success(self, marker: StartMarker) -> None:
        """To be called for each slot that is heard."""
        self._budgets[marker].refill()

    def _is_on_frame(self, distance_samples: float) -> bool:
        distance = distance_samples / self._sps
        slack = REACH_SYMBOLS + 1e-6 * MAX_CLOCK_ERROR_PPM * distance
        is_near = self._frame_symbols / 2 < distance < 16 * self._frame_symbols
        return is_near and abs(math.remainder(distance, self._frame_symbols)) <= slack
