# SPDX-License-Identifier: GPL-3.0-or-later
"""A BPSK and QPSK modem that locks where the code decodes, on plain arrays.

The blocks built on it are `sbcc.modulator`, `demodulator`, `transmitter` and `receiver`.
"""

from .channel import Channel, impair
from .demodulation.acquisition import MAX_FREQUENCY_OFFSET
from .demodulation.carrier import MAX_FREQUENCY_DRIFT
from .demodulation.demodulator import Demodulator
from .demodulation.status import SignalStatus
from .impairments import Impairments
from .modulator import Modulator
from .waveform import DEFAULT_MODULATION, DEFAULT_SPS, MAX_SPS, MIN_SPS, MODULATIONS, Waveform

__all__ = [
    "DEFAULT_MODULATION",
    "DEFAULT_SPS",
    "MAX_FREQUENCY_DRIFT",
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
