# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver was told, and which options would tell it something else."""

import math
from dataclasses import dataclass, replace

from ..._core import Code
from ...modem import Waveform
from ...radio.recordings.sample_types import SampleType
from ...radio.tuning import DEFAULT_SAMPLE_RATE_HZ

# An offset is suggested to this share of the symbol rate, or better.
_OFFSET_PRECISION = 0.02


@dataclass(frozen=True)
class Setup:
    """The signal that `sbcc rx` expects."""

    code: Code
    #: Of version 1. A demodulator also takes version 2 with it, in every mode.
    waveform: Waveform
    sample_rate_hz: float | None
    #: How a recording's samples are read. None for a radio.
    sample_type: SampleType | None
    #: Where a radio is tuned to. None for a recording.
    centre_hz: float | None = None
    #: Whether the speed is to be given as --symbol-rate, and not as --sps.
    uses_symbol_rate: bool = False

    def in_mode(self, code: Code, modulation: str) -> "Setup":
        """Return this setup with another code and modulation."""
        sps, offset = self.waveform.sps, self.waveform.offset
        waveform = Waveform.for_code(code, modulation, sps, offset, format_version=1)
        return replace(self, code=code, waveform=waveform)

    def only_version_1(self) -> Waveform:
        """Return the waveform for a demodulator that saves the search for version 2."""
        own = self.waveform
        return Waveform(own.frame_bits, own.modulation, own.sps, own.offset)

    def frequency(self, share_of_symbol_rate: float) -> str:
        """Put a distance from the signal's expected frequency into words."""
        if self.sample_rate_hz is None:
            return f"{100 * round(share_of_symbol_rate, 4) + 0:+g}% of the symbol rate"
        distance_hz = share_of_symbol_rate * self.sample_rate_hz / self.waveform.sps
        return f"{round(distance_hz, 0) + 0:+,.0f} Hz"

    def delay(self, symbols: float, sign: str = "") -> str:
        """Put a time into words. `sign` is as in a format specification."""
        text = f"{symbols:{sign}.1f} symbols"
        if self.sample_rate_hz is None:
            return text
        delay_s = symbols * self.waveform.sps / self.sample_rate_hz
        scale, unit = (1e3, "ms") if abs(delay_s) >= 0.9995e-3 else (1e6, "µs")
        return f"{text} ({delay_s * scale:{sign}.3g} {unit})"

    def options_for(self, other: "Setup") -> str:
        """Return the options that change this setup into the other one."""
        options, waveform = [], other.waveform
        if other.sample_type != self.sample_type:
            options.append(f"--format {other.sample_type}")
        if other.code.block_bits != self.code.block_bits:
            options.append(f"--block-bits {other.code.block_bits}")
        if waveform.modulation != self.waveform.modulation:
            options.append(f"--modulation {waveform.modulation}")
        if other.code.rate != self.code.rate:
            options.append(f"--rate {other.code.rate}")
        if waveform.sps != self.waveform.sps:
            options.append(self.speed_option(waveform.sps))
        if waveform.offset != self.waveform.offset:
            options.append(self._offset_options(waveform))
        return " ".join(options)

    def speed_option(self, sps: float) -> str:
        """Return the option that gives so many samples a symbol."""
        if self.uses_symbol_rate and self.sample_rate_hz:
            return f"--symbol-rate {with_prefix(self.sample_rate_hz / sps, digits=5)}"
        return f"--sps {sps:.5g}"

    def _offset_options(self, waveform: Waveform) -> str:
        rate_hz = self.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ
        step_hz = 10.0 ** math.floor(math.log10(_OFFSET_PRECISION * rate_hz / waveform.sps))
        offset_hz = waveform.offset * rate_hz
        if self.centre_hz is not None:
            return f"--freq {with_prefix(round((self.centre_hz + offset_hz) / step_hz) * step_hz)}"
        option = f"--offset={with_prefix(round(offset_hz / step_hz) * step_hz)}"
        # Only their ratio matters for decoding, so any sample rate will do.
        return option if self.sample_rate_hz else f"--sample-rate {with_prefix(rate_hz)} {option}"


def with_prefix(value_hz: float, digits: int = 10) -> str:
    """Write a frequency as the options take it.

    >>> with_prefix(-250e3), with_prefix(1500), with_prefix(434.25e6)
    ('-250k', '1500', '434.25M')
    """
    scale, prefix = (
        (1e6, "M") if abs(value_hz) >= 1e6 else (1e3, "k") if abs(value_hz) >= 1e4 else (1, "")
    )
    return f"{value_hz / scale:.{digits}g}{prefix}"
