# SPDX-License-Identifier: GPL-3.0-or-later
"""Open a radio through GNU Radio's Soapy blocks, and set it up or say why not."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

# RTL-SDR, HackRF, Pluto, Lime and USRP all have this rate.
DEFAULT_SAMPLE_RATE_HZ = 2e6

Gain = float | Mapping[str, float]


@dataclass(frozen=True)
class Tuning:
    """Which radio, and its settings. `gain_db` is the overall gain, or one for each named stage.

    >>> Tuning("hackrf", 434e6)
    Traceback (most recent call last):
    ValueError: --device 'hackrf' names no driver; write it as in driver=hackrf
    """

    device: str
    frequency_hz: float
    sample_rate_hz: float = DEFAULT_SAMPLE_RATE_HZ
    gain_db: Gain | None = None
    antenna: str | None = None
    bandwidth_hz: float | None = None

    def __post_init__(self) -> None:
        # Without a driver SoapySDR would search everywhere and take whichever radio it found first.
        if not re.search(r"(^|,)\s*driver\s*=\s*\w", self.device):
            raise ValueError(
                f"--device {self.device!r} names no driver; write it as in driver=hackrf"
            )


def open_block(tuning: Tuning, *, transmit: bool) -> Any:
    """Return a Soapy sink or source, tuned but not yet streaming."""
    from gnuradio import soapy

    try:
        block = (soapy.sink if transmit else soapy.source)(
            tuning.device, "fc32", 1, "", "", [""], [""]
        )
    except (RuntimeError, ValueError) as error:
        raise OSError(_explain_open_failure(tuning.device, str(error), transmit)) from None
    try:
        _tune(block, tuning)
        _set_gain(block, tuning.gain_db, transmit)
    except RuntimeError as error:
        raise OSError(f"the radio {tuning.device!r} refused a setting: {error}") from None
    return block


def describe(block: Any) -> str:
    """Tell what the radio says it is set to, which need not be what was asked."""
    automatic = block.has_gain_mode(0) and block.get_gain_mode(0)
    parts = [
        f"{block.get_frequency(0) / 1e6:.9g} MHz",
        f"{block.get_sample_rate(0) / 1e6:.9g} MS/s",
        "automatic gain" if automatic else f"gain {block.get_gain(0):g} dB",
    ]
    if antenna := block.get_antenna(0):
        parts.append(f"antenna {antenna}")
    return ", ".join(parts)


def _explain_open_failure(device: str, reason: str, transmit: bool) -> str:
    if "no match" in reason:
        return (
            f"no driver for {device!r} is installed; "
            "install its soapysdr-module package (sbcc doctor lists the drivers)"
        )
    if "number of channels" in reason:
        return f"the radio {device!r} cannot {'transmit' if transmit else 'receive'}"
    return f"cannot open the radio {device!r}: {reason}; is it plugged in, and not in use?"


def _tune(block: Any, tuning: Tuning) -> None:
    _check_range("--sample-rate", tuning.sample_rate_hz, block.get_sample_rate_range(0))
    block.set_sample_rate(0, tuning.sample_rate_hz)
    if tuning.bandwidth_hz is not None:
        _check_range("--bandwidth", tuning.bandwidth_hz, block.get_bandwidth_range(0))
        block.set_bandwidth(0, tuning.bandwidth_hz)
    if tuning.antenna is not None:
        _check_choice("--antenna", tuning.antenna, block.list_antennas(0))
        block.set_antenna(0, tuning.antenna)
    # Some drivers move a frequency that is out of range to the nearest one, and transmit there.
    _check_range("--freq", tuning.frequency_hz, block.get_frequency_range(0))
    block.set_frequency(0, tuning.frequency_hz)


def _set_gain(block: Any, gain_db: Gain | None, transmit: bool) -> None:
    automatic = block.has_gain_mode(0) and gain_db is None and not transmit
    if block.has_gain_mode(0):
        block.set_gain_mode(0, automatic)
    if automatic:
        return
    span = block.get_gain_range(0)
    if gain_db is None or (transmit and isinstance(gain_db, Mapping)):
        # A transmitter's gain that nobody chose must not be able to harm a receiver on a cable.
        block.set_gain(0, span.minimum() if transmit else (span.minimum() + span.maximum()) / 2)
    # The Soapy blocks only log a gain that is out of range, and go on.
    if isinstance(gain_db, Mapping):
        for stage, value in gain_db.items():
            _check_choice("the gain stage", stage, block.list_gains(0))
            _check_range(f"--gain {stage}", value, [block.get_gain_range(0, stage)])
            block.set_gain(0, stage, value)
    elif gain_db is not None:
        _check_range("--gain", gain_db, [span])
        block.set_gain(0, gain_db)


def _check_range(option: str, value: float, ranges: Sequence[Any]) -> None:
    spans = [(span.minimum(), span.maximum()) for span in ranges]
    if spans and not any(low <= value <= high for low, high in spans):
        allowed = ", ".join(f"{a:.10g}" if a == b else f"{a:.10g} to {b:.10g}" for a, b in spans)
        raise ValueError(f"{option} {value:.10g} is not possible on this radio; it has {allowed}")


def _check_choice(what: str, name: str, names: Sequence[str]) -> None:
    if name not in names:
        raise ValueError(
            f"{what} {name!r} is not on this radio; it has {', '.join(names) or 'none'}"
        )
