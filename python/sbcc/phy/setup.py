# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver was told of the signal, and how settings and counts are put into words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from .._core import Code
from ..modem import Mode, Waveform
from ..modem.arrays import Complexes

# An offset is suggested to this share of the symbol rate, or better.
_OFFSET_PRECISION = 0.02


class StoredType(Protocol):
    """How a recording's bytes are read, as `radio.recordings.SampleType` describes it."""

    @property
    def sample_bytes(self) -> int: ...

    @property
    def is_real(self) -> bool: ...

    def decode(self, stored: bytes, /) -> Complexes: ...


class Storage(NamedTuple):
    """The type of a recording's samples."""

    sample_type: StoredType
    #: Takes some of its bytes, that type and `with_audio`, and gives the other types that fit.
    other_types: Callable[..., Sequence[StoredType]]


@dataclass(frozen=True)
class Setup:
    """The signal that a receiver expects."""

    code: Code
    #: Of version 1. A demodulator also takes version 2 with it, in every mode.
    waveform: Waveform
    sample_rate_hz: float | None = None
    #: None unless the samples come from a recording.
    storage: Storage | None = None

    @property
    def is_audio(self) -> bool:
        """Whether the samples have only I."""
        return bool(self.storage and self.storage.sample_type.is_real)

    def changed(self, code: Code | None = None, **signal: Any) -> "Setup":
        """Return this setup with another code, `modulation`, `sps` or `offset`."""
        names = "modulation", "sps", "offset", "roll_off"
        own = {name: getattr(self.waveform, name) for name in names}
        waveform = Waveform.for_code(code or self.code, **own | signal, format_version=1)
        return replace(self, code=code or self.code, waveform=waveform)

    def only_version_1(self) -> Waveform:
        """Return the waveform for a demodulator that saves the search for version 2."""
        own = self.waveform
        return Waveform(own.frame_bits, own.modulation, own.sps, own.offset, roll_off=own.roll_off)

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

    def offset_hz(self, sample_rate_hz: float, centre_hz: float = 0.0) -> float:
        """Return the centre plus the offset at this rate, with no more digits than it needs."""
        digits = -math.floor(math.log10(_OFFSET_PRECISION * sample_rate_hz / self.waveform.sps))
        return round(centre_hz + self.waveform.offset * sample_rate_hz, digits)


class Terms:
    """Writes settings as Python's keywords, which GRC's fields follow. A shell may have its own."""

    separator = ", "

    def name(self, keyword: str) -> str:
        """Return what a setting is called."""
        return keyword

    def settings(self, **values: object) -> str:
        """Return what gives these values."""
        return self.separator.join(f"{keyword}={value!r}" for keyword, value in values.items())

    def at_sender(self, settings: str) -> str:
        """Say that these settings are the sender's."""
        return f"{settings} at the sender"

    def mode(self, mode: Mode) -> str:
        """Return what the sender needs for a mode that suits a limited peak."""
        peak_db = mode.peak_esn0_db or 0
        return self.at_sender(self.settings(for_peak_esn0=math.ceil(10 * peak_db + 0.1) / 10))

    def speed(self, setup: Setup) -> str:
        """Return what gives the setup's symbol rate."""
        return f"sps={setup.waveform.sps:.5g}"

    def offset(self, setup: Setup) -> str:
        """Return what gives the setup's offset."""
        return f"offset={setup.offset_hz(setup.sample_rate_hz or 1):.10g}"


def counted(count: int, noun: str) -> str:
    """Put a number before a noun.

    >>> counted(1, "tone"), counted(2000, "overflow")
    ('1 tone', '2,000 overflows')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"
