# SPDX-License-Identifier: GPL-3.0-or-later
"""A BPSK and QPSK modem that locks where the code decodes, on plain arrays.

The blocks built on it are `sbcc.modulator`, `demodulator`, `transmitter` and `receiver`.
"""

from .demodulator import Demodulator, SignalStatus
from .impairments import Channel, Impairments, impair
from .modulator import Modulator
from .search import MAX_FREQUENCY_OFFSET
from .waveform import DEFAULT_MODULATION, DEFAULT_SPS, MAX_SPS, MIN_SPS, MODULATIONS, Waveform

__all__ = [
    "DEFAULT_MODULATION",
    "DEFAULT_SPS",
    "MAX_FREQUENCY_OFFSET",
    "MAX_SPS",
    "MIN_SPS",
    "MODULATIONS",
    "Channel",
    "Demodulator",
    "Impairments",
    "Modulator",
    "SignalStatus",
    "Waveform",
    "impair",
]
