# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes of a link with hybrid ARQ, from the information that really arrives."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._core import FrameLayout, Shortfall
from ..modem import ALL_MODULATIONS, Mode
from ..modem.constellation import CONSTELLATIONS
from ..modem.modes import at_peak, bits_a_symbol, fastest_layout, mode_of
from ..modem.peaks import LEAST_BPSK_DB, best_snr_db
from ..modem.thresholds import information_at

#: Below this rate, short frames are sent in BPSK.
LEAST_SHORT_QPSK_RATE = "1/5"

_NAMES = tuple(CONSTELLATIONS)
_SIZES = np.array([each.bits_per_symbol for each in CONSTELLATIONS.values()])
_PLAIN = (*ALL_MODULATIONS, "1024qam")
_TABLE_DB = np.arange(-15.0, 41)
# Above this share of a coded bit, the information only says that the signal is strong enough.
_SATURATED = 0.98
# What increments save of `margin_db`: a block that falls short is not lost.
_SAVED_MARGIN_DB = 0.6
# The weight of a new report, and by how much more than three spreads one is believed at once.
_WEIGHT, _JUMP_DB = 0.25, 1.0
# In fading a block should seldom get more than it needs, and a short frame seldom less.
_BOLDNESS, _CAUTION, _MOST_CAUTION_DB, _MOST_GAIN_DB = 0.8, 1.8, 9.0, 4.0
# One report cannot show fading.
_FIRST_CAUTION_DB = 6.0
# A modulation is taken to suffer this share of what the last one did, so that it gets its try.
_INHERITED_LOSS, _REMEMBERED_REPORTS = 0.7, 300
# A shaped block whose frame is lost must be sent whole, and shaping fits one Es/N0 only. So the
# plain modulations are used for so many reports after the spread was above this.
_FADING_DB, _FADING_REPORTS, _USUAL_WEIGHT = 1.2, 20, 0.04
# Only the long markers of BPSK can be followed below this Es/N0, or through the fades above it.
_LEAST_QPSK_DB, _MOST_QPSK_CAUTION_DB = -4.5, 2.5
# Only BPSK should need the long markers, for a change of marker ends the burst. Below one bit, a
# constellation denser than QPSK gains nothing.
_LEAST_BITS_A_SYMBOL = {"bpsk": 0.0, "qpsk": 1 / 3}
# Each change of level ends a burst.
_BACK_OFF_STEP_DB = 0.5


class _Level:
    """Smooths a series of Es/N0, and follows their spread. The mean is NaN while there is none."""

    def __init__(self) -> None:
        self.mean_db, self.spread_db = math.nan, 0.0

    def add(self, esn0_db: float) -> None:
        step_db = esn0_db - self.mean_db
        if abs(step_db) < 3 * self.spread_db + _JUMP_DB:
            self.mean_db += _WEIGHT * step_db
            self.spread_db += _WEIGHT / 2 * (1.15 * abs(step_db) - self.spread_db)
        else:
            self.mean_db = esn0_db
            self.spread_db += 0 if math.isnan(step_db) else _JUMP_DB


class RateAdapter:
    """Chooses among all modes of version 3. With `peak_roll_off`, each is sent at its own level.

    It follows the reported Es/N0, and corrects that by the information in the best recent block.
    That is less behind an amplifier, by an amount that is kept for each modulation. It is more in
    fading, where the first transmission should aim high, and increments make up the rest.

    >>> adapter = RateAdapter(0.7, 8000)
    >>> adapter.take_report(esn0_db=10)
    >>> adapter.mode.modulation, adapter.mode_with_margin(3).modulation
    ('ps64qam...', 'qpsk')
    """

    def __init__(
        self, margin_db: float, block_bits: int, peak_roll_off: float | None = None
    ) -> None:
        self._margin_db, self._block_bits, self._roll_off = margin_db, block_bits, peak_roll_off
        #: The weakest and the fastest.
        self.modes = self._mode_at(-math.inf, ()), mode_of("1024qam", "9/10", block_bits, 3)
        self._reports = self._heard_blocks = 0
        self._faded_at, self._usual_db = -_FADING_REPORTS, 0.0
        self._level, self._gain_db = _Level(), 0.0
        #: The other direction's. It shows fading sooner than the few reports that an idle end gets.
        self.heard = _Level()
        # For each size of constellation: its gain, and the count of reports at that time.
        self._gains: dict[int, tuple[float, int]] = {}
        self.time_out()

    @property
    def esn0_db(self) -> float:
        """The smoothed reports. NaN while there is none."""
        return self._level.mean_db

    def take_report(self, esn0_db: float) -> None:
        """The receiver has measured this Es/N0."""
        self._level.add(esn0_db)
        self._reports += 1
        self._usual_db += max(_USUAL_WEIGHT, 1 / self._reports) * (esn0_db - self._usual_db)
        self._choose()

    def take_shortfall(self, report: Shortfall, esn0_db: float) -> None:
        """Take what the receiver says of the newest blocks, and their mean Es/N0."""
        is_new, self._heard_blocks = report.heard != self._heard_blocks, report.heard
        if not is_new or report.modulation >= len(_NAMES) or not report.best_share:
            return
        name = _NAMES[report.modulation]
        effective_db = np.interp(min(report.best_share, _SATURATED), _information(name), _TABLE_DB)
        gain_db = min(float(effective_db) - esn0_db, _MOST_GAIN_DB)
        if report.best_share >= _SATURATED:
            gain_db = max(gain_db, self._gain_db, 0)
        self._gain_db += _WEIGHT * (gain_db - self._gain_db)
        self._gains[CONSTELLATIONS[name].bits_per_symbol] = self._gain_db, self._reports
        self._choose()

    def time_out(self) -> None:
        """Reports have stopped. The weakest mode is the likeliest to draw a new one."""
        self._level.mean_db = math.nan
        self.mode, self._aims_db = self.modes[0], np.full(len(_NAMES), -math.inf)

    def mode_with_margin(self, margin_db: float) -> Mode:
        """The fastest mode for frames that get no increments, with so much more to spare."""
        spread_db = max(self._level.spread_db, self.heard.spread_db)
        caution_db = _CAUTION * spread_db + _FIRST_CAUTION_DB / max(self._reports, 1) ** 2
        caution_db = min(caution_db + abs(self._gain_db), _MOST_CAUTION_DB)
        caution_db = max(caution_db, -self._gain_db)
        usable_db = np.floor(2 * (self.esn0_db - self._margin_db - caution_db - margin_db)) / 2
        mode = self._mode_at(float(usable_db), _PLAIN)
        if mode.modulation == "qpsk" and Fraction(mode.rate) < Fraction(LEAST_SHORT_QPSK_RATE):
            return self._mode_at(float(usable_db), ("bpsk",))
        return mode

    def _choose(self) -> None:
        gains_db = np.full(len(_NAMES), max(self._gain_db, _INHERITED_LOSS * self._gain_db))
        for bits, (gain_db, reports) in self._gains.items():
            if (
                max(gain_db, self._gain_db) < -_JUMP_DB
                and reports > self._reports - _REMEMBERED_REPORTS
            ):
                gains_db[bits == _SIZES] = gain_db
        spread_db, usual_db = self._level.spread_db, self.esn0_db
        aims_db = gains_db + self.esn0_db + _BOLDNESS * spread_db
        aims_db -= self._margin_db - _SAVED_MARGIN_DB
        if spread_db > _FADING_DB:
            self._faded_at = self._reports
        if self._reports < self._faded_at + _FADING_REPORTS:
            usual_db += np.clip(self._usual_db - usual_db, -2 * spread_db, 2 * spread_db)
            aims_db += max(usual_db - self.esn0_db, 0)  # a fade is soon over
            aims_db[~np.isin(_NAMES, _PLAIN)] = _TABLE_DB[0]
        if usual_db < _LEAST_QPSK_DB + min(2 * spread_db, _MOST_QPSK_CAUTION_DB):
            aims_db[_SIZES > 1] = _TABLE_DB[0]
        if np.abs(aims_db - self._aims_db).max() > 0.1 + spread_db / 4:
            self._aims_db = aims_db
            self.mode = self._fastest(dict(zip(_NAMES, aims_db.tolist(), strict=True)))

    def _mode_at(self, esn0_db: float, names: tuple[str, ...]) -> Mode:
        return self._fastest(dict.fromkeys(names if math.isfinite(esn0_db) else (), esn0_db))

    def _fastest(self, levels_db: dict[str, float]) -> Mode:
        layouts = (
            _layout(name, round(min(max(db, -20), 50), 1), self._block_bits, self._roll_off)
            for name, db in levels_db.items()
        )
        best = max(filter(None, layouts), key=bits_a_symbol, default=None)
        names = (best.modulation, best.rate) if best else ("bpsk", "1/7")
        return _mode(*names, self._block_bits, self._roll_off)


@functools.cache
def _information(modulation: str) -> list[float]:
    return [information_at(modulation, db) for db in _TABLE_DB]


@functools.lru_cache(maxsize=4096)
def _layout(name: str, db: float, block_bits: int, roll_off: float | None) -> FrameLayout | None:
    db = best_snr_db(CONSTELLATIONS[name], db, roll_off) if roll_off else db
    layout = fastest_layout(name, db, block_bits)
    least = _LEAST_BITS_A_SYMBOL.get(name, 1.0)
    return layout if layout and bits_a_symbol(layout) > least else None


@functools.lru_cache(maxsize=1024)
def _mode(modulation: str, rate: str, block_bits: int, roll_off: float | None) -> Mode:
    mode = mode_of(modulation, rate, block_bits, 3)
    return shared_peak_level(mode, roll_off) if roll_off else mode


def shared_peak_level(mode: Mode, roll_off: float) -> Mode:
    """The mode at about its best level against the peak, which its control frames can share."""
    steps = round((at_peak(mode, roll_off).back_off_db or 0) / _BACK_OFF_STEP_DB)
    least_db = LEAST_BPSK_DB * (mode.modulation == "bpsk")
    return replace(mode, back_off_db=max(steps * _BACK_OFF_STEP_DB, least_db))
