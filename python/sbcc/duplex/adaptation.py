# SPDX-License-Identifier: GPL-3.0-or-later
"""The mode to send in from a short list: for an end of release 1.1, or where the user limits it."""

import math
from collections.abc import Sequence

from ..modem import MODES, Mode
from ..modem.modes import nominal_bits_a_symbol

DEFAULT_MARGIN_DB = 0.7

# A faster mode must have this much to spare, because each change costs two tail frames.
_HYSTERESIS_DB = 0.25
_SMOOTHING_S = 0.15
# A report that differs by more is no noise of the measurement, and is believed at once.
_JUMP_DB = 1.0
_PENALTY_STEP_DB = 1.0
_MOST_PENALTY_DB = 12.0
_PENALTY_DECAY_DB_A_S = 0.25


class ModeAdapter:
    """Chooses the fastest of `modes` whose threshold is `margin_db` below the reported Es/N0.

    The thresholds hold for white noise. Blocks that are lost in spite of a good Es/N0, as in fading
    or with a distorting amplifier, add a penalty to the margin, which then slowly decays.

    >>> adapter = ModeAdapter(margin_db=1)
    >>> adapter.take_report(esn0_db=2.5, now_s=0)
    >>> adapter.mode.name
    'QPSK 1/2'
    >>> adapter.time_out()
    >>> adapter.mode.name
    'BPSK 1/7'
    """

    def __init__(self, margin_db: float = DEFAULT_MARGIN_DB, modes: Sequence[Mode] = MODES) -> None:
        self._margin_db = margin_db
        #: Each is faster than the one before, and needs a stronger signal.
        self.modes = _ladder(modes)
        self.mode = self.modes[0]
        #: The smoothed reports. NaN while there is none.
        self.esn0_db = math.nan
        self._reported_at_s = -math.inf
        self._penalty_db = 0.0
        self._lost_at_s = -math.inf

    def take_report(self, esn0_db: float, now_s: float) -> None:
        """The receiver has measured this Es/N0."""
        if abs(esn0_db - self.esn0_db) < _JUMP_DB:
            kept = math.exp((self._reported_at_s - now_s) / _SMOOTHING_S)
            esn0_db += kept * (self.esn0_db - esn0_db)
        self.esn0_db, self._reported_at_s = esn0_db, now_s
        self._choose(now_s)

    def take_loss(self, sent_at_s: float, now_s: float) -> None:
        """A block was lost. It counts only if it was sent after the last loss became known."""
        if sent_at_s > self._lost_at_s:
            self._penalty_db = min(self.penalty_db(now_s) + _PENALTY_STEP_DB, _MOST_PENALTY_DB)
            self._lost_at_s = now_s
            self._choose(now_s)

    def time_out(self) -> None:
        """Reports have stopped. The weakest mode is the likeliest to draw a new one."""
        self.esn0_db, self.mode = math.nan, self.modes[0]

    def mode_with_margin(self, margin_db: float) -> Mode:
        """The fastest mode that needs this much less than the present one, or the weakest."""
        served = [mode for mode in self.modes if mode.esn0_db <= self.mode.esn0_db - margin_db]
        return served[-1] if served else self.modes[0]

    def penalty_db(self, now_s: float) -> float:
        """What recent losses add to the margin."""
        return max(self._penalty_db - _PENALTY_DECAY_DB_A_S * (now_s - self._lost_at_s), 0.0)

    def _choose(self, now_s: float) -> None:
        usable_db = self.esn0_db - self._margin_db - self.penalty_db(now_s)
        present_db = self.mode.esn0_db
        served = [
            mode
            for mode in self.modes
            if usable_db >= mode.esn0_db + _HYSTERESIS_DB * (mode.esn0_db > present_db)
        ]
        self.mode = served[-1] if served else self.modes[0]


def _ladder(modes: Sequence[Mode]) -> tuple[Mode, ...]:
    if not modes:
        raise ValueError("modes must hold at least one mode")
    ladder: list[Mode] = []
    fastest = 0.0
    for mode in sorted(modes, key=lambda mode: mode.esn0_db):
        if (speed := nominal_bits_a_symbol(mode.modulation, mode.rate)) > fastest:
            ladder.append(mode)
            fastest = speed
    return tuple(ladder)
