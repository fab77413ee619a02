# SPDX-License-Identifier: GPL-3.0-or-later
"""A modem from BPSK to 1024QAM that locks where the code decodes, on plain arrays.

The blocks built on it are `sbcc.modulator`, `demodulator`, `transmitter` and `receiver`.
"""

from .channel import Channel, impair
from .demodulation.acquisition import MAX_FREQUENCY_OFFSET
from .demodulation.carrier import MAX_FREQUENCY_DRIFT
from .demodulation.demodulator import Demodulator
from .demodulation.status import SignalStatus
from .impairments import Impairments
from .modes import MODES, Mode, mode_for, mode_for_peak
from .modulator import Modulator
from .pulse import DEFAULT_ROLL_OFF
from .waveform import (
    ALL_MODULATIONS,
    DEFAULT_MODULATION,
    DEFAULT_SPS,
    MAX_SPS,
    MIN_SPS,
    MODULATIONS,
    Waveform,
)

__all__ = [
    "ALL_MODULATIONS",
    "DEFAULT_MODULATION",
    "DEFAULT_ROLL_OFF",
    "DEFAULT_SPS",
    "MAX_FREQUENCY_DRIFT",
    "MAX_FREQUENCY_OFFSET",
    "MAX_SPS",
    "MIN_SPS",
    "MODES",
    "MODULATIONS",
    "Channel",
    "Demodulator",
    "Impairments",
    "Mode",
    "Modulator",
    "SignalStatus",
    "Waveform",
    "impair",
    "mode_for",
    "mode_for_peak",
]
