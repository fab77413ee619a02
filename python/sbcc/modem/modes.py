# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes, which are pairs of a modulation and a rate, and how strong a signal each needs."""

import contextlib
import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real

from .._core import RATES, TAIL_BLOCKS, Code, FrameLayout
from ..errors import Parameter, ParameterError
from ..presets import at_rate
from .capacity import limit_esn0_db
from .constellation import CONSTELLATIONS
from .peaks import best_snr_db, drive_for_peak
from .pulse import DEFAULT_ROLL_OFF
from .thresholds import BLOCK_SIZES, RATE_STEPS, highest_rate, information_at, threshold_db
from .waveform import ALL_MODULATIONS, Waveform, checked_roll_off

#: What a suggested mode keeps in reserve, for the estimate's error and for shorter blocks.
SPARE_DB = 1.0

#: For each version of the format, the blocks of a chain unless the user says otherwise.
CHAIN_BLOCKS = {1: 100, 2: 100, 3: 250}

#: The block size of a mode that is chosen by its Es/N0, unless the user gives one.
LONG_BLOCK_BITS = 32000

_MOST_ESN0_DB = 100
_code = functools.cache(Code)


@dataclass(frozen=True)
class Mode:
    """A modulation and a rate. Its figures hold for its block size and its format.

    >>> MODES[-1].name, round(MODES[-1].net_bits_a_symbol, 1)
    ('256QAM 4/5', 6.0)
    """

    modulation: str
    rate: str
    #: The Es/N0 from which files arrive exactly in white noise, through the whole modem.
    esn0_db: float
    block_bits: int = 8000
    format_version: int = 2
    #: Only a mode for a limited peak has these: the limiter's setting, and the threshold counted
    #: against the peak. Its `esn0_db` then includes what the limiter costs.
    back_off_db: float | None = None
    peak_esn0_db: float | None = None

    @property
    def name(self) -> str:
        """As it is written in messages."""
        return f"{self.modulation.upper()} {self.rate}"

    @functools.cached_property
    def net_bits_a_symbol(self) -> float:
        """The user's bits in a long stream, with all overhead counted."""
        if self.block_bits not in BLOCK_SIZES or Fraction(self.rate) < Fraction(1, 7):
            return nominal_bits_a_symbol(self.modulation, self.rate)  # a short frame's
        code, chain_blocks = _code(self.block_bits), CHAIN_BLOCKS[self.format_version]
        if self.format_version == 2:
            frames = FrameLayout(code := at_rate(code, self.rate), format_version=2)
        else:
            frames = FrameLayout(code, modulation=self.modulation, rate=self.rate)
        superframe = Waveform.for_code(
            code, self.modulation, format_version=self.format_version, rate=self.rate
        ).superframe
        share = chain_blocks / (chain_blocks + TAIL_BLOCKS)
        return 8 * frames.payload_bytes * share * superframe.frames / superframe.symbols


#: Those that are specified, from the weakest signal up.
MODES = (
    Mode("bpsk", "1/7", -8.6),
    Mode("bpsk", "1/5", -7.0),
    Mode("bpsk", "1/4", -5.8),
    Mode("bpsk", "1/3", -4.4),
    Mode("qpsk", "1/5", -3.9),
    Mode("qpsk", "1/4", -2.8),
    Mode("qpsk", "1/3", -1.4),
    Mode("qpsk", "2/5", -0.3),
    Mode("qpsk", "1/2", 1.0),
    Mode("qpsk", "3/5", 2.3),
    Mode("qpsk", "2/3", 3.1),
    Mode("16qam", "2/5", 4.5),
    Mode("16qam", "1/2", 6.2),
    Mode("8psk", "2/3", 6.8),
    Mode("16qam", "3/5", 7.8),
    Mode("16qam", "2/3", 8.9),
    Mode("64qam", "1/2", 10.4),
    Mode("64qam", "3/5", 12.5),
    Mode("64qam", "2/3", 13.9),
    Mode("64qam", "4/5", 16.7),
    Mode("256qam", "2/3", 18.6),
    Mode("256qam", "3/4", 20.8),
    Mode("256qam", "4/5", 22.2),
)


@functools.lru_cache(maxsize=256)
def mode_of(modulation: str, rate: str, block_bits: int = 8000, format_version: int = 2) -> Mode:
    """Return a specified mode, or estimate the threshold of another.

    Before version 3 that is taken to miss its Shannon limit by as much as the nearest specified
    one does. In version 3, a size that is none of BLOCK_SIZES is that of a short frame.

    >>> mode_of("qpsk", "1/3").esn0_db, mode_of("qpsk", "3/4").esn0_db
    (-1.4, 4.2)
    """
    if format_version == 3 or modulation not in ALL_MODULATIONS or rate not in RATES:
        esn0_db = threshold_db(modulation, float(Fraction(rate)), block_bits)
        return Mode(modulation, rate, round(esn0_db, 2), block_bits, 3)
    alike = [mode for mode in MODES if mode.modulation == modulation]
    nearest = min(alike, key=lambda mode: abs(Fraction(mode.rate) - Fraction(rate)))
    if nearest.rate == rate:
        return nearest
    limit_db, nearest_limit_db = (
        limit_esn0_db(modulation, float(Fraction(each))) for each in (rate, nearest.rate)
    )
    return Mode(modulation, rate, round(nearest.esn0_db + limit_db - nearest_limit_db, 1))


def mode_for(esn0_db: float, block_bits: int = LONG_BLOCK_BITS) -> Mode:
    """Return the mode of version 3 that carries most at this Es/N0, with no margin.

    >>> mode_for(8.4).name
    'PS64QAM-4.6 ...'
    """
    _require_level("for_esn0", esn0_db, _weakest(block_bits).esn0_db)
    return _best(fastest_layout(name, float(esn0_db), block_bits) for name in CONSTELLATIONS)


def mode_for_peak(
    peak_esn0_db: float, block_bits: int = LONG_BLOCK_BITS, roll_off: float = DEFAULT_ROLL_OFF
) -> Mode:
    """Return the mode that carries most if a signal at the peak's level would have this Es/N0.

    >>> mode_for_peak(9.2).name
    '8PSK ...'
    """
    roll_off = checked_roll_off(roll_off)
    weakest = at_peak(_weakest(block_bits), roll_off)
    _require_level("for_peak_esn0", peak_esn0_db, weakest.peak_esn0_db or 0)
    layouts = (
        fastest_layout(name, best_snr_db(each, float(peak_esn0_db), roll_off), block_bits)
        for name, each in CONSTELLATIONS.items()
    )
    return at_peak(_best(layouts), roll_off)


def at_peak(mode: Mode, roll_off: float = DEFAULT_ROLL_OFF) -> Mode:
    """Return a mode of version 3 at the level that needs the lowest peak."""
    drive = drive_for_peak(CONSTELLATIONS[mode.modulation], mode.esn0_db, roll_off)
    return replace(
        mode,
        esn0_db=round(drive.esn0_db, 2),
        back_off_db=drive.back_off_db,
        peak_esn0_db=round(drive.peak_esn0_db, 2),
    )


def _weakest(block_bits: int) -> Mode:
    FrameLayout(_code(block_bits), 3)  # refuses another block size
    return mode_of("bpsk", "1/7", block_bits, 3)


def _require_level(name: str, esn0_db: float, weakest_db: float) -> None:
    least_db = math.ceil(10 * weakest_db + 0.2) / 10
    if not (isinstance(esn0_db, Real) and least_db <= float(esn0_db) <= _MOST_ESN0_DB):
        raise ParameterError(
            Parameter(name), f" must be from {least_db} to {_MOST_ESN0_DB} dB, not {esn0_db!r}"
        )


def _best(layouts: Iterable[FrameLayout | None]) -> Mode:
    best = max(filter(None, layouts), key=bits_a_symbol)
    return mode_of(best.modulation, best.rate, best.block_bits, 3)


def fastest_layout(modulation: str, esn0_db: float, block_bits: int) -> FrameLayout | None:
    """Return the frames of the highest rate that works in this modulation, if any does."""
    rate = highest_rate(information_at(modulation, esn0_db), block_bits)
    with contextlib.suppress(ValueError):  # the rate is too low, or too low for the shaping
        text = f"{math.floor(rate * RATE_STEPS + 1e-6)}/{RATE_STEPS}"
        return FrameLayout(_code(block_bits), modulation=modulation, rate=text)
    return None


def bits_a_symbol(frames: FrameLayout) -> float:
    """Return the user's bits in a data symbol of these frames of version 3."""
    sent_bits = frames.frame_bits - frames.preamble_bits
    return 8 * frames.payload_bytes * CONSTELLATIONS[frames.modulation].bits_per_symbol / sent_bits


def mean_power_db(modulation: str) -> float:
    """Return the power that is sent, against that of PSK with the same peak.

    >>> mean_power_db("qpsk"), round(mean_power_db("16qam"), 2)
    (0.0, -2.55)
    """
    return 20 * math.log10(1 / CONSTELLATIONS[modulation].peak)


def nominal_bits_a_symbol(modulation: str, rate: str) -> float:
    """Return the information bits, with no overhead counted."""
    constellation = CONSTELLATIONS[modulation]
    return constellation.entropy - float(constellation.bits_per_symbol * (1 - Fraction(rate)))


def densest_mode(esn0_db: float, modulation: str, spare_db: float = SPARE_DB) -> Mode | None:
    """Return the mode that carries most, from a sender that now gives this Es/N0 in `modulation`.

    >>> densest_mode(10, "qpsk").name, densest_mode(12.6, "16qam").name, densest_mode(-8, "bpsk")
    ('8PSK 2/3', '64QAM 1/2', None)
    """
    peak_db = esn0_db - mean_power_db(modulation)

    def margin_db(mode: Mode) -> float:
        return peak_db + mean_power_db(mode.modulation) - mode.esn0_db

    # Modes that differ only in their overhead count as equally dense.
    def merit(mode: Mode) -> tuple[float, float]:
        return nominal_bits_a_symbol(mode.modulation, mode.rate), margin_db(mode)

    return max((mode for mode in MODES if margin_db(mode) >= spare_db), key=merit, default=None)
