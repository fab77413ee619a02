# SPDX-License-Identifier: GPL-3.0-or-later
"""Half duplex: when an end may transmit on a frequency that both ends share.

A turn is one burst, and its end marker hands the turn over. Apart from that the rule is carrier
sense multiple access (CSMA) with binary exponential backoff. No message is needed for either.
"""

import enum
import math
import random
from collections import deque

import numpy as np

from ..modem.arrays import Complexes

# A start marker is detected at most this long after it has begun.
_SENSE_SYMBOLS = 2200
# For the two computers to be late.
_SLACK_S = 0.03
# The delay there and back that is allowed for, until an answer has shown it.
_FIRST_PATH_S = 1.0
_FIRST_SLOTS, _MOST_SLOTS = 5, 16
# The level is measured over the longer of these two. The floor is the lowest tenth of so many.
_LEVEL_S, _LEVEL_SYMBOLS, _KEPT_LEVELS = 0.05, 128, 256
_BUSY_RATIO = 4.0
# Longer than the pause between two words of speech or of Morse code.
_PAUSE_S = 0.7
# Interference that comes and goes must not keep an end silent for ever.
_MOST_DEFERRAL_S = 30.0
# An end that has called in vain for longer than this also waits for up to a share of the excess.
_EAGER_S, _WAITED_SHARE, _LONGEST_WAIT_S = 60.0, 0.5, 600.0


class Heard(enum.Enum):
    """What the demodulator has made of some samples."""

    NOTHING = enum.auto()
    #: A burst is under way.
    BURST = enum.auto()
    #: One has ended with its marker. So it has not merely faded.
    END = enum.auto()


class EnergyDetector:
    """Notices any signal, also one that cannot be decoded, by its level over the noise floor."""

    def __init__(self, sample_rate_hz: float, symbol_rate_hz: float) -> None:
        self._block_samples = sample_rate_hz * max(_LEVEL_S, _LEVEL_SYMBOLS / symbol_rate_hz)
        self._energy, self._samples = 0.0, 0
        self._levels: deque[float] = deque(maxlen=_KEPT_LEVELS)

    def is_raised(self, samples: Complexes) -> bool:
        """Take the next samples, and tell whether they complete a block that is above the floor."""
        self._energy += float(np.vdot(samples, samples).real)
        self._samples += len(samples)
        if self._samples < self._block_samples:
            return False
        level, self._energy, self._samples = self._energy / self._samples, 0.0, 0
        if not math.isfinite(level):
            return False
        self._levels.append(level)
        return level > _BUSY_RATIO * sorted(self._levels)[len(self._levels) // 10]


class Turns:
    """The timers of one end. `turnaround_s` and `lead_in_s` are taken to be alike on both."""

    def __init__(
        self, symbol_rate_hz: float, turnaround_s: float, lead_in_s: float, seed: float
    ) -> None:
        self._turnaround_s = turnaround_s
        #: How long after a transmission has reached an end that end knows of it.
        self._sense_s = lead_in_s + _SENSE_SYMBOLS / symbol_rate_hz + _SLACK_S
        self._random = random.Random(seed)
        #: This end's turns in a row that asked for an answer and got none.
        self.unanswered = 0
        self._unanswered_since_s = 0.0
        # The recent delays from the end of an own turn until the answer was detected.
        self._answer_delays_s: deque[float] = deque(maxlen=8)
        self._own_start_s = self._own_end_s = -math.inf
        self._first_heard_s = math.inf
        self._has_heard_section = False
        # It listens before its first call.
        self._busy_until_s = 2 * self._sense_s
        self._raised_until_s = self._own_turn_until_s = -math.inf
        # While something waits to be sent: since when, and the end of the random wait.
        self._wanted_since_s = self._backoff_until_s = math.inf

    @property
    def answer_s(self) -> float:
        """How long after the end of an own turn the answer is known to have begun, at the most."""
        unknown_s = self._turnaround_s + _FIRST_PATH_S + self._sense_s
        return max(self._answer_delays_s, default=unknown_s) + self._sense_s

    def is_deaf(self, now_s: float) -> bool:
        """Whether the samples that come in now may be from a time when the radio was sending."""
        return now_s < self._own_end_s + self._turnaround_s + _PAUSE_S / 2

    def is_wait_over(self, now_s: float) -> bool:
        """Whether neither an answer nor the rest of a burst can still be expected."""
        return now_s >= max(self._busy_until_s, self._own_end_s + self.answer_s)

    def hear(self, heard: Heard, is_raised: bool, fade_s: float, now_s: float) -> None:
        """A burst that breaks off may go on, so it is waited for during `fade_s`."""
        if is_raised:
            self._raised_until_s = now_s + _PAUSE_S
        if heard is not Heard.NOTHING:
            self._first_heard_s = min(self._first_heard_s, now_s)
        if heard is Heard.BURST:
            self._busy_until_s = now_s + fade_s
        elif heard is Heard.END:
            self._busy_until_s, self._raised_until_s = now_s + self._turnaround_s, -math.inf
            if self._has_heard_section:  # so it was no echo of this end's own burst
                self._own_turn_until_s = self._busy_until_s + self._sense_s

    def take_section(self, is_answer: bool) -> None:
        """A section of another station has been read. It may report this end's last turn."""
        self._has_heard_section = True
        if is_answer and self.unanswered:
            self.unanswered = 0
            if 0 < (delay_s := self._first_heard_s - self._own_end_s) < 2 * self.answer_s:
                self._answer_delays_s.append(delay_s)

    def may_begin(self, is_wanted: bool, now_s: float) -> bool:
        """To be asked often while this end is silent. `is_wanted`: it has something to send."""
        if not is_wanted:
            self._wanted_since_s = self._backoff_until_s = math.inf
            return False
        if self._busy_until_s <= now_s < self._own_turn_until_s:
            return True
        self._wanted_since_s = min(self._wanted_since_s, now_s)
        is_raised = now_s < min(self._raised_until_s, self._wanted_since_s + _MOST_DEFERRAL_S)
        if is_raised or not self.is_wait_over(now_s):
            self._backoff_until_s = math.inf
        elif self._backoff_until_s == math.inf:
            self._backoff_until_s = now_s + self._backoff_s()
        return now_s >= self._backoff_until_s

    def begin(self, now_s: float) -> None:
        """This end has begun to transmit."""
        self._own_start_s, self._own_end_s = now_s, math.inf
        self._own_turn_until_s = -math.inf
        self._wanted_since_s = self._backoff_until_s = math.inf

    def end(self, end_s: float, awaits_answer: bool) -> None:
        """Its transmission ends at this time."""
        self._own_end_s, self._first_heard_s = end_s, math.inf
        self._has_heard_section = False
        if not self.unanswered:
            self._unanswered_since_s = end_s
        self.unanswered += awaits_answer

    def _backoff_s(self) -> float:
        """After the second turn in vain, the waits are as long as the turns that may collide."""
        slots = min(_FIRST_SLOTS * 2 ** min(max(self.unanswered - 1, 0), 2), _MOST_SLOTS)
        turn_s = self._own_end_s - self._own_start_s if self.unanswered > 1 else 0
        excess_s = max(self._own_end_s - self._unanswered_since_s - _EAGER_S, 0)
        longer_s = min(_WAITED_SHARE * excess_s, _LONGEST_WAIT_S) if self.unanswered else 0
        return self._random.uniform(0, slots * max(self._sense_s, turn_s / 4) + longer_s)
