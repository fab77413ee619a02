# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of one end of a two-way link, with their defaults and limits."""

import math
import re
from dataclasses import dataclass

import numpy as np

from .._core import RATES
from ..modem import ALL_MODULATIONS, MODES, Mode
from ..modem.modes import mode_of
from ..modem.modulator import MAX_LEAD_IN_S
from .adaptation import DEFAULT_MARGIN_DB
from .control import CALL_SIGN

MAX_PACKET_BYTES = 65535
#: The `queue_s` that suits TCP.
IP_QUEUE_S = 0.15
#: The default of `give_up_s` is the longer of these two.
GIVE_UP_S, GIVE_UP_SYMBOLS = 3.0, 750_000
#: What `when_full` can be.
WHEN_FULL = "drop", "keep"

_RANGES = {
    "margin_db": (-10, 40),
    "queue_s": (0.01, 60),
    "give_up_s": (0.1, 3600),
    "keepalive_s": (0, 86400),
    "call_sign_interval_s": (1, 86400),
    "turnaround_s": (0, 5),
    "lead_in_s": (0, MAX_LEAD_IN_S),
    "max_transmission_s": (0.1, 3600),
}


@dataclass(frozen=True)
class LinkOptions:
    """They apply to what this end sends. The other end need not have the same.

    >>> LinkOptions(mode="qpsk 7/8")
    Traceback (most recent call last):
    ValueError: mode must be a modulation and a rate, such as 'qpsk 1/2', not 'qpsk 7/8'...
    """

    #: How far the reported Es/N0 must be above a mode's threshold.
    margin_db: float = DEFAULT_MARGIN_DB
    #: Such as "qpsk 1/2": always send in this mode.
    mode: str | None = None
    #: Adapt, but no further than to this mode.
    fastest_mode: str | None = None
    #: The queue is full when it holds what can be sent in this time.
    queue_s: float = 1.0
    #: When nothing has been confirmed for this long, the packets of this age are given up.
    give_up_s: float | None = None
    #: How often an idle end asks whether the other is there. 0 is never.
    keepalive_s: float = 10.0
    call_sign: str | None = None
    call_sign_interval_s: float = 600.0
    #: Also send the call sign in Morse code. The link pauses for it.
    morse: bool = False
    #: "drop": a full queue drops its oldest packets, which suits IP. "keep": no packet is dropped
    #: or, unless `give_up_s` is given, given up. The caller then waits for `has_room_for`.
    when_full: str = "drop"
    #: The ends take turns on one frequency, and are silent while idle. Both must have it.
    half_duplex: bool = False
    #: In half duplex: how long a radio is still deaf after it has sent.
    turnaround_s: float = 0.05
    #: In half duplex: the longest turn. By default 60, or what the weakest mode needs for a block.
    max_transmission_s: float | None = None
    #: A signal before each burst that may be lost, while the transmitter keys up.
    lead_in_s: float = 0.0
    #: All modes reach the same peak, and not the same mean power. This suits most amplifiers.
    peak_limited: bool = False
    #: 2 behaves as release 1.1, with no hybrid ARQ. By default, the newest that both ends have.
    format_version: int | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None and name in ("give_up_s", "max_transmission_s"):
                continue
            if not isinstance(value, int | float | np.number) or not low <= float(value) <= high:
                raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}")
        if self.when_full not in WHEN_FULL:
            raise ValueError(f"when_full must be 'drop' or 'keep', not {self.when_full!r}")
        if self.format_version not in (None, 2, 3):
            raise ValueError(f"format_version must be 2 or 3, not {self.format_version!r}")
        if self.max_transmission_s and not self.half_duplex:
            raise ValueError("max_transmission_s needs half_duplex")
        if self.mode and self.fastest_mode:
            raise ValueError("mode fixes the mode, so fastest_mode cannot be given with it")
        if self.call_sign and not (
            isinstance(self.call_sign, str) and CALL_SIGN.fullmatch(self.call_sign.upper())
        ):
            raise ValueError(
                f"call_sign must be text of 1 to 16 letters, digits, / or -, not {self.call_sign!r}"
            )
        if self.morse and not self.call_sign:
            raise ValueError("morse needs a call_sign to send")
        self.modes()

    def modes(self) -> tuple[Mode, ...]:
        """Those that this end may send in."""
        if self.mode:
            return (_read_mode("mode", self.mode),)
        if not self.fastest_mode:
            return MODES
        fastest = _read_mode("fastest_mode", self.fastest_mode)
        densest = ALL_MODULATIONS.index(fastest.modulation)
        slower = (
            mode
            for mode in MODES
            if mode.esn0_db < fastest.esn0_db and ALL_MODULATIONS.index(mode.modulation) <= densest
        )
        return (*slower, fastest)

    def give_up_after_s(self, symbol_rate_hz: float) -> float:
        """`give_up_s`, or its default at this symbol rate."""
        return self.give_up_s or max(GIVE_UP_S, GIVE_UP_SYMBOLS / symbol_rate_hz)

    @property
    def keepalive_period_s(self) -> float:
        """Infinite for never."""
        return self.keepalive_s or math.inf


def _read_mode(name: str, text: str) -> Mode:
    words = re.split(r"[\s,:-]+", str(text).strip().lower())
    if len(words) != 2 or words[0] not in ALL_MODULATIONS or words[1] not in RATES:
        raise ValueError(
            f"{name} must be a modulation and a rate, such as 'qpsk 1/2', not {text!r}; "
            "sbcc modes --format-version 2 lists them"
        )
    return mode_of(*words)
