# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a sender is asked to what it sends: the format's version, the mode and the level."""

from typing import Any

from .._core import RATES, Code, FramedEncoder
from ..errors import Parameter, ParameterError
from ..modem import ALL_MODULATIONS, DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, Waveform
from ..modem.modes import LONG_BLOCK_BITS, mode_for, mode_for_peak
from ..modem.thresholds import BLOCK_SIZES
from ..presets import at_rate

_NEED_VERSION_2 = "retransmit", "stream_id", "interleave_frames", "max_latency_s"
_NEED_VERSION_3 = "for_esn0", "for_peak_esn0", "back_off_db"


def choose_version(
    code: Code | None, modulation: str = DEFAULT_MODULATION, is_new: bool = False, **asked: Any
) -> int:
    """Return `format_version` if that is asked for, or else the version that a sender takes.

    What gr-sbcc 1.1 accepted is sent as that did, in the oldest version that has it all. Any other
    keyword, and a caller that `is_new`, gets the newest that has the code's block size.

    >>> [choose_version(None, **asked) for asked in ({}, {"retransmit": True}, {"for_esn0": 0})]
    [1, 2, 3]
    """
    if asked.get("format_version") is not None:
        return asked["format_version"]
    if (
        any(asked.get(name) is not None for name in _NEED_VERSION_3)
        or modulation not in ALL_MODULATIONS
        or asked.get("rate") not in (None, *RATES)
    ):
        return 3
    code = _at(code or Code(), asked.get("rate"))
    roll_off = asked.get("roll_off")
    if is_new or asked.get("lead_in_s") or (roll_off and round(roll_off, 6) != DEFAULT_ROLL_OFF):
        return 3 if code.block_bits in BLOCK_SIZES else 2
    deciding = {name: asked[name] for name in _NEED_VERSION_2 if name in asked}
    return max(
        FramedEncoder(code, **deciding).format_version,
        Waveform.for_code(code, modulation).format_version,
        2 if asked.get("packets") else 1,
    )


def choose_waveform(
    code: Code | None,
    modulation: str = DEFAULT_MODULATION,
    sps: float = DEFAULT_SPS,
    offset: float = 0.0,
    format_version: int = 3,
    *,
    roll_off: float = DEFAULT_ROLL_OFF,
    rate: str | None = None,
    for_esn0: float | None = None,
    for_peak_esn0: float | None = None,
    back_off_db: float | None = None,
    low_latency: bool = False,
) -> Waveform:
    """As `Waveform.for_code`, but an Es/N0 may choose the mode and, without a code, the blocks."""
    levels = {"for_esn0": for_esn0, "for_peak_esn0": for_peak_esn0}
    if asked := [Parameter(name) for name, value in levels.items() if value is not None]:
        if format_version != 3:
            raise ParameterError(
                asked[0], " needs ", Parameter("format_version"), f" 3, not {format_version}"
            )
        rivals = {
            "modulation": modulation != DEFAULT_MODULATION,
            "rate": rate is not None,
            "for_esn0": len(asked) > 1,
            "back_off_db": None not in (for_peak_esn0, back_off_db),
        }
        for rival in filter(rivals.get, rivals):
            raise ParameterError("give either ", Parameter(rival), " or ", asked[-1], ", not both")
        code = code or (Code() if low_latency else Code(LONG_BLOCK_BITS))
    if code and for_peak_esn0 is not None:
        mode = mode_for_peak(for_peak_esn0, code.block_bits, roll_off)
        modulation, rate, back_off_db = mode.modulation, mode.rate, mode.back_off_db
    elif code and for_esn0 is not None:
        mode = mode_for(for_esn0, code.block_bits)
        modulation, rate = mode.modulation, mode.rate
    return Waveform.for_code(
        _at(code or Code(), rate),
        modulation,
        sps,
        offset,
        format_version,
        roll_off=roll_off,
        rate=rate,
        back_off_db=back_off_db,
    )


class ModeChoice:
    """A sender's mode, through all changes. A `back_off_db` stays until another level is asked."""

    def __init__(self, waveform: Waveform, back_off_db: float | None, version: int | None) -> None:
        #: That of the newest mode.
        self.waveform = waveform
        self._back_off_db, self._fixed_version = back_off_db, version

    def change(
        self, modulation: str | None = None, rate: str | None = None, **levels: Any
    ) -> Waveform:
        """Return the new `waveform`. The levels are keywords of `choose_waveform`."""
        old = self.waveform
        if levels.get("for_esn0") is None and levels.get("for_peak_esn0") is None:
            modulation, rate = modulation or old.modulation, rate or old.rate
        modulation = modulation or DEFAULT_MODULATION
        if levels.get("back_off_db") is None and levels.get("for_peak_esn0") is None:
            levels["back_off_db"] = self._back_off_db
        version = self._fixed_version or max(
            2, old.format_version, choose_version(old.code, modulation, rate=rate, **levels)
        )
        self.waveform = choose_waveform(
            old.code,
            modulation,
            old.sps,
            old.offset,
            version,
            roll_off=old.roll_off,
            rate=rate,
            **levels,
        )
        self._back_off_db = levels.get("back_off_db")
        return self.waveform


def _at(code: Code, rate: str | None) -> Code:
    return at_rate(code, rate) if rate in RATES and rate != code.rate else code
