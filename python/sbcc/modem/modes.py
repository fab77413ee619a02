# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes that are specified: pairs of a modulation and a rate, from the weakest signal up."""

import functools
from dataclasses import dataclass

from .._core import TAIL_BLOCKS, Code, FrameLayout
from .waveform import Waveform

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


MODES = (
    Mode("bpsk", "1/7", -8.6),
    Mode("bpsk", "1/5", -7.0),
    Mode("bpsk", "1/3", -4.4),
    Mode("qpsk", "1/5", -3.9),
    Mode("qpsk", "1/4", -2.8),
    Mode("qpsk", "1/3", -1.4),
    Mode("qpsk", "2/5", -0.3),
    Mode("qpsk", "1/2", 1.0),
    Mode("qpsk", "2/3", 3.1),
    Mode("16qam", "2/5", 4.5),
    Mode("16qam", "1/2", 6.2),
    Mode("8psk", "2/3", 6.8),
    Mode("16qam", "2/3", 8.9),
    Mode("64qam", "1/2", 10.4),
    Mode("64qam", "2/3", 13.9),
    Mode("64qam", "4/5", 16.7),
    Mode("256qam", "2/3", 18.6),
    Mode("256qam", "4/5", 22.2),
)
