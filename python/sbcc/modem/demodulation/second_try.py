# SPDX-License-Identifier: GPL-3.0-or-later
"""When a block fails, demodulates its slots again with what the decoder knows (turbo equalization).

The decoder's LLRs make better pilots than the demapper's, and cancel more of the echoes. That
helps in fading and through echoes. The samples of other slots are not kept.
"""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..._core import mean_information
from ..arrays import Floats
from .output import Part, ReceivedFrame

_KEPT_SLOTS, _PLAIN_FRAMES = 32, 16
# A try is hopeless if the LLRs hold less information than this share of the code's rate.
_LEAST_INFORMATION = 0.8
# A try that keeps less of a slot's information has not found the channel, and is dropped.
_LEAST_KEPT_SHARE = 0.8
# The decoder takes no LLR to be larger.
_LARGEST_LLR = 13.8


class SecondTry:
    """Serves `FramedDecoder.push_frames`. Places count among all LLRs that the decoder was given.

    Each new slot pays for one to be done again, so that the demodulator's work at most doubles.
    """

    def __init__(self) -> None:
        self._parts: deque[tuple[int, Part]] = deque()
        self._kept_from = -math.inf
        self._credit_slots = _KEPT_SLOTS

    def add(self, frame: ReceivedFrame, place: int) -> None:
        """To be told of each frame before the decoder is."""
        for part in frame.parts:
            if not self._parts or self._parts[-1][1] is not part:
                self._parts.append((place + part.first_bit - frame.first_bit, part))
                self._credit_slots += 1

    def settle(self, place: int) -> None:
        """To be told when the decoder has had all LLRs before `place`.

        It lets the oldest slots go, and all but a few frames while no slot can be improved.
        """
        self._credit_slots = min(self._credit_slots, _KEPT_SLOTS)
        parts, is_plain = self._parts, not any(part.again for _, part in self._parts)
        while len(parts) > 1:
            is_old = parts[1][0] <= place - _PLAIN_FRAMES * parts[-1][1].slot.superframe.frame_bits
            if len(parts) <= _KEPT_SLOTS and not (is_plain and is_old):
                break
            parts.popleft()
            self._kept_from = parts[0][0]

    def is_worthwhile(self, place: int, count: int) -> bool:
        """Whether the block whose frames have these LLRs may pass at a second try."""
        found = list(self._overlaps(place, count))
        if self._credit_slots <= 0 or not any(part.again for part, _, _ in found):
            return False
        if place < self._kept_from:
            return False  # the LLRs of the slots that have been let go would come back as erasures
        heard = np.concatenate([part.llrs[own] for part, own, _ in found])
        information = mean_information(heard) * len(heard) / count
        return bool(information > _LEAST_INFORMATION * Fraction(found[0][0].slot.superframe.rate))

    def demodulate(self, place: int, posteriors: Floats) -> Floats | None:
        """New LLRs, from the decoder's. Those are 0 where it knows nothing."""
        if self._credit_slots <= 0:
            return None
        llrs = np.zeros_like(posteriors)
        for part, own, theirs in self._overlaps(place, len(posteriors)):
            if part.again and (known := posteriors[theirs]).any():
                priors = np.zeros_like(part.llrs)
                given = np.clip(part.llrs[own], -_LARGEST_LLR, _LARGEST_LLR)
                priors[own] = np.where(known == 0, 0, known - given)
                new, least = part.again(priors), _LEAST_KEPT_SHARE * mean_information(part.llrs)
                if new is not None and mean_information(new) > least:
                    part.llrs[:] = new
                self._credit_slots -= 1
            llrs[theirs] = part.llrs[own]
        return llrs

    def _overlaps(self, place: int, count: int) -> Iterator[tuple[Part, slice, slice]]:
        """The slots that have some of these LLRs, and where: among their own, and among these."""
        for first, part in self._parts:
            begin, end = max(first, place), min(first + len(part.llrs), place + count)
            if begin < end:
                yield part, slice(begin - first, end - first), slice(begin - place, end - place)
