# SPDX-License-Identifier: GPL-3.0-or-later
"""The library's settings as the options of a command."""

from ..phy.setup import Setup, Terms
from ..radio.tuning import DEFAULT_SAMPLE_RATE_HZ
from . import option_name


class Options(Terms):
    """`centre_hz` is where a radio is tuned to. With `by_symbol_rate`, --sps is not suggested."""

    separator = " "

    def __init__(self, by_symbol_rate: bool = False, centre_hz: float | None = None) -> None:
        self._by_symbol_rate, self._centre_hz = by_symbol_rate, centre_hz

    def name(self, keyword: str) -> str:
        return "--feedback" if keyword == "retransmit" else option_name(keyword)

    def settings(self, **values: object) -> str:
        return " ".join(
            f"{self.name(keyword)} {value}".replace(" -", "=-") for keyword, value in values.items()
        )

    def at_sender(self, settings: str) -> str:
        return f"tx {settings}"

    def speed(self, setup: Setup) -> str:
        if self._by_symbol_rate and setup.sample_rate_hz:
            return f"--symbol-rate {with_prefix(setup.sample_rate_hz / setup.waveform.sps, 5)}"
        return f"--sps {setup.waveform.sps:.5g}"

    def offset(self, setup: Setup) -> str:
        rate_hz = setup.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ
        if self._centre_hz is not None:
            return f"--freq {with_prefix(setup.offset_hz(rate_hz, self._centre_hz))}"
        option = f"--offset={with_prefix(setup.offset_hz(rate_hz))}"
        # Only their ratio matters for decoding, so any sample rate will do.
        return option if setup.sample_rate_hz else f"--sample-rate {with_prefix(rate_hz)} {option}"


def with_prefix(value_hz: float, digits: int = 10) -> str:
    """Write a frequency as the options take it.

    >>> with_prefix(-250e3), with_prefix(1500), with_prefix(434.25e6)
    ('-250k', '1500', '434.25M')
    """
    scale, prefix = (
        (1e6, "M") if abs(value_hz) >= 1e6 else (1e3, "k") if abs(value_hz) >= 1e4 else (1, "")
    )
    return f"{value_hz / scale:.{digits}g}{prefix}"
