# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes, which are pairs of a modulation and a rate, and how strong a signal each needs."""

import contextlib
import functools
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real

from .._core import RATES, TAIL_BLOCKS, Code, FrameLayout
from ..errors import Parameter, ParameterError
from ..presets import at_rate
from .capacity import limit_esn0_db
from .constellation import CONSTELLATIONS
from .peaks import best_snr_db, drive_for_mean, drive_for_peak
from .pulse import DEFAULT_ROLL_OFF, worst_peak
from .thresholds import BLOCK_SIZES, RATE_STEPS, highest_rate, information_at, threshold_db
from .waveform import ALL_MODULATIONS, Waveform, checked_roll_off

#: What a suggested mode keeps in reserve, for the estimate's error and for shorter blocks.
SPARE_DB = 1.0

#: For each version of the format, the blocks of a chain unless the user says otherwise.
CHAIN_BLOCKS = {1: 100, 2: 100, 3: 250}

# From this Es/N0 on, a block of 64,000 bits lasts no longer than half as many do at 2 dB.
_LONGEST_BLOCKS_DB = 7

# The encoder sends up to so many blocks as short frames, which take about so much longer.
_MOST_SHORT_BLOCKS, _SHORT_FRAME_COST = 6, 1.25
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
        wave, chain_blocks = self._waveform, CHAIN_BLOCKS[self.format_version]
        share = chain_blocks / (chain_blocks + TAIL_BLOCKS)
        return 8 * wave.payload_bytes * share * wave.superframe.frames / wave.superframe.symbols

    def symbols_for(self, size: int, interleave_frames: int = 1) -> float:
        """Estimate the length of a burst of version 3 with so many bytes."""
        blocks = max(math.ceil(size / self._waveform.payload_bytes), 1)
        if blocks <= _MOST_SHORT_BLOCKS and interleave_frames == 1:
            return _SHORT_FRAME_COST * 8 * (size + 1) / self.net_bits_a_symbol
        tails = TAIL_BLOCKS * math.ceil(blocks / CHAIN_BLOCKS[3])
        return (blocks + tails + interleave_frames - 1) * self._waveform.frame_symbols

    @functools.cached_property
    def _waveform(self) -> Waveform:
        code, version = _code(self.block_bits), self.format_version
        code = code if version == 3 else at_rate(code, self.rate)
        return Waveform.for_code(code, self.modulation, format_version=version, rate=self.rate)


#: Those of version 2 that are specified, from the weakest signal up.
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


def long_block_bits(esn0_db: float) -> int:
    """Return the block size of a long stream's mode at this level, of the mean or of the peak."""
    return 64000 if _is_level(esn0_db) and esn0_db >= _LONGEST_BLOCKS_DB else 32000


def mode_for(esn0_db: float, block_bits: int | None = None, interleave_frames: int = 1) -> Mode:
    """Return the mode of version 3 that carries most at this Es/N0, with no margin.

    With the channel interleaver it is not shaped.

    >>> mode_for(8.4).name, mode_for(8.4, interleave_frames=8).name
    ('PS64QAM-4.6 ...', '16QAM ...')
    """
    block_bits = long_block_bits(esn0_db) if block_bits is None else block_bits
    if not _is_level(esn0_db) or esn0_db < least_esn0_db(block_bits):
        raise _out_of_range("for_esn0", esn0_db, least_esn0_db(block_bits))
    names = [
        name
        for name, each in CONSTELLATIONS.items()
        if interleave_frames == 1 or not each.is_shaped
    ]
    return _best(dict.fromkeys(names, float(esn0_db)), block_bits)


def mode_for_peak(
    peak_esn0_db: float, block_bits: int | None = None, roll_off: float = DEFAULT_ROLL_OFF
) -> Mode:
    """Return the mode that carries most if a signal at the peak's level would have this Es/N0.

    >>> mode_for_peak(9.2).name
    '8PSK ...'
    """
    roll_off, peak_db = checked_roll_off(roll_off), peak_esn0_db
    block_bits = long_block_bits(peak_db) if block_bits is None else block_bits
    if not _is_level(peak_db) or (peak_db < 0 and peak_db < least_esn0_db(block_bits, roll_off)):
        raise _out_of_range("for_peak_esn0", peak_db, least_esn0_db(block_bits, roll_off))
    # Shaping gains nothing here. Only likely sizes are tried, since each must be measured first.
    bits = min(math.log2(1 + 10 ** ((peak_db - 5) / 10)), 10)
    snrs_db = {
        name: best_snr_db(each, float(peak_db), roll_off)
        for name, each in CONSTELLATIONS.items()
        if not each.is_shaped and bits - 0.5 < each.bits_per_symbol < bits + 3.2
    }
    return at_peak(_best(snrs_db, block_bits), roll_off)


def at_peak(mode: Mode, roll_off: float = DEFAULT_ROLL_OFF) -> Mode:
    """Return a mode of version 3 at the level that needs the lowest peak."""
    drive = drive_for_peak(CONSTELLATIONS[mode.modulation], mode.esn0_db, roll_off)
    return replace(
        mode,
        esn0_db=round(drive.esn0_db, 2),
        back_off_db=drive.back_off_db,
        peak_esn0_db=round(drive.peak_esn0_db, 2),
    )


def least_esn0_db(block_bits: int, roll_off: float | None = None) -> float:
    """Return the lowest level that has a mode. With a `roll_off`, it is that of the peak."""
    FrameLayout(_code(block_bits), 3)  # refuses another block size
    weakest = mode_of("bpsk", "1/7", block_bits, 3)
    if roll_off is not None:
        weakest = at_peak(weakest, checked_roll_off(roll_off))
    return math.ceil(10 * (weakest.peak_esn0_db or weakest.esn0_db) + 0.2) / 10


def _is_level(esn0_db: float) -> bool:
    return isinstance(esn0_db, Real) and float(esn0_db) <= _MOST_ESN0_DB


def _out_of_range(name: str, esn0_db: float, least_db: float) -> ParameterError:
    text = f" must be from {least_db} to {_MOST_ESN0_DB} dB, not {esn0_db!r}"
    return ParameterError(Parameter(name), text)


def _best(snrs_db: dict[str, float], block_bits: int) -> Mode:
    FrameLayout(_code(block_bits), 3)
    layouts = (fastest_layout(name, snr_db, block_bits) for name, snr_db in snrs_db.items())
    best = max(filter(None, layouts), key=bits_a_symbol)
    return mode_of(best.modulation, best.rate, block_bits, 3)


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


def mean_power_db(mode: Mode, roll_off: float = DEFAULT_ROLL_OFF) -> float:
    """Return the power that is sent, against that of PSK in version 2. All have the same peak.

    >>> [round(mean_power_db(mode), 1) for mode in (MODES[0], MODES[-1], mode_for_peak(0))]
    [0.0, -4.2, 2.7]
    """
    code, version = _code(mode.block_bits), mode.format_version
    wave = functools.partial(Waveform.for_code, code, roll_off=roll_off)
    rate = mode.rate if version == 3 else None
    own = wave(mode.modulation, format_version=version, rate=rate, back_off_db=mode.back_off_db)
    return 20 * math.log10(own.rms / wave().rms)


def nominal_bits_a_symbol(modulation: str, rate: str) -> float:
    """Return the information bits, with no overhead counted."""
    constellation = CONSTELLATIONS[modulation]
    return constellation.entropy - float(constellation.bits_per_symbol * (1 - Fraction(rate)))


def densest_mode(esn0_db: float, heard: Mode, roll_off: float = DEFAULT_ROLL_OFF) -> Mode | None:
    """Return the mode that carries most with `SPARE_DB` left, from a sender heard at this Es/N0.

    Its peak stays the same, but version 3 does not state it. Only `mode_for` gives shaped modes, so
    they are taken to have its level. Any other is taken to have as low a peak as it can.

    >>> densest_mode(10, mode_of("qpsk", "1/3")).name, densest_mode(-11, MODES[0])
    ('16QAM ...', None)
    """
    constellation = CONSTELLATIONS[heard.modulation]
    crest_db = 20 * math.log10(worst_peak(roll_off) * constellation.peak)
    if heard.format_version == 3:
        drive = drive_for_mean if constellation.is_shaped else drive_for_peak
        crest_db = drive(constellation, heard.esn0_db, roll_off).crest_db
    block_bits = heard.block_bits if heard.block_bits in BLOCK_SIZES else Code().block_bits
    with contextlib.suppress(ParameterError):
        peak_db = min(esn0_db + crest_db - SPARE_DB, _MOST_ESN0_DB)
        return mode_for_peak(peak_db, block_bits, roll_off)
    return None
