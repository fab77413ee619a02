# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes, which are pairs of a modulation and a rate, and how strong a signal each needs."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction

from .._core import TAIL_BLOCKS, Code, FrameLayout
from .capacity import limit_esn0_db
from .constellation import CONSTELLATIONS
from .waveform import Waveform

#: What a suggested mode keeps in reserve, for the estimate's error and for shorter blocks.
SPARE_DB = 1.0

_CHAIN_BLOCKS = 100


@dataclass(frozen=True)
class Mode:
    """A modulation and a rate. Its figures hold for version 2 and the default block size.

    >>> MODES[-1].name, round(MODES[-1].net_bits_a_symbol, 1)
    ('256QAM 4/5', 6.0)
    """

    modulation: str
    rate: str
    #: The Es/N0 from which files arrive exactly in white noise, through the whole modem.
    esn0_db: float

    @property
    def name(self) -> str:
        """As it is written in messages."""
        return f"{self.modulation.upper()} {self.rate}"

    @functools.cached_property
    def net_bits_a_symbol(self) -> float:
        """The user's bits in a long stream, with all overhead counted."""
        code = Code(rate=self.rate)
        waveform = Waveform.for_code(code, self.modulation, format_version=2)
        payload_bits = 8 * FrameLayout(code, format_version=2).payload_bytes
        return payload_bits * _CHAIN_BLOCKS / (_CHAIN_BLOCKS + TAIL_BLOCKS) / waveform.frame_symbols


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


@functools.cache
def mode_of(modulation: str, rate: str) -> Mode:
    """Return a specified mode, or estimate the threshold of another.

    That is taken to miss its Shannon limit by as much as the nearest specified one does.

    >>> mode_of("qpsk", "1/3").esn0_db, mode_of("qpsk", "3/4").esn0_db
    (-1.4, 4.2)
    """
    alike = (mode for mode in MODES if mode.modulation == modulation)
    nearest = min(alike, key=lambda mode: abs(Fraction(mode.rate) - Fraction(rate)))
    if nearest.rate == rate:
        return nearest
    limit_db, nearest_limit_db = (
        limit_esn0_db(modulation, float(Fraction(each))) for each in (rate, nearest.rate)
    )
    return Mode(modulation, rate, round(nearest.esn0_db + limit_db - nearest_limit_db, 1))


def mean_power_db(modulation: str) -> float:
    """Return the power that is sent, against that of PSK with the same peak.

    >>> mean_power_db("qpsk"), round(mean_power_db("16qam"), 2)
    (0.0, -2.55)
    """
    return 20 * math.log10(1 / CONSTELLATIONS[modulation].peak)


def nominal_bits_a_symbol(modulation: str, rate: str) -> float:
    """Return the information bits, with no overhead counted."""
    return float(CONSTELLATIONS[modulation].bits_per_symbol * Fraction(rate))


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
