# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a sender is asked to what it sends: the format's version, the mode and the level."""

import contextlib
import math
from typing import Any

from .._core import RATES, Code, FramedEncoder, FrameLayout
from ..errors import Parameter, ParameterError, whole
from ..modem import ALL_MODULATIONS, DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, Waveform
from ..modem.modes import long_block_bits, mode_for, mode_for_peak
from ..modem.thresholds import BLOCK_SIZES
from ..modem.waveform import checked_roll_off, require_modulation
from ..presets import at_rate

NEWEST_VERSION = 3

#: The keywords of a sender that choose its level, and with the first two its mode.
LEVELS = "for_esn0", "for_peak_esn0", "back_off_db"

_NEED_VERSION_2 = "retransmit", "stream_id", "interleave_frames", "max_latency_s"


def choose_version(
    code: Code | None, modulation: str = DEFAULT_MODULATION, is_new: bool = False, **asked: Any
) -> int:
    """Return `format_version` if that is asked for, or else the version that a sender takes.

    What gr-sbcc 1.1 accepted is sent as that did, in the oldest version that has it all. Any other
    keyword, and a caller that `is_new`, gets the newest that has the code's block size.

    >>> [choose_version(None, **asked) for asked in ({}, {"retransmit": True}, {"for_esn0": 0})]
    [1, 2, 3]
    """
    if not isinstance(code, Code | None):
        raise TypeError(f"code must be an sbcc.Code, not {code!r}")
    require_modulation(modulation)
    if asked.get("format_version") is not None:
        return whole("format_version", asked["format_version"], 1, NEWEST_VERSION)
    if (
        any(asked.get(name) is not None for name in LEVELS)
        or modulation not in ALL_MODULATIONS
        or asked.get("rate") not in (None, *RATES)
    ):
        return 3
    code = _at(code or Code(), asked.get("rate"))
    roll_off = asked.get("roll_off", DEFAULT_ROLL_OFF)
    if is_new or asked.get("lead_in_s") or checked_roll_off(roll_off) != DEFAULT_ROLL_OFF:
        return 3 if code.block_bits in BLOCK_SIZES else 2
    deciding = {name: asked[name] for name in _NEED_VERSION_2 if name in asked}
    return max(
        FramedEncoder(code, **deciding).format_version,
        Waveform.for_code(code, modulation).format_version,
        2 if asked.get("packets") else 1,
    )


def choose_block_bits(
    size: int | None = None,
    *,
    for_esn0: float | None = None,
    for_peak_esn0: float | None = None,
    roll_off: float = DEFAULT_ROLL_OFF,
    low_latency: bool = False,
    interleave_frames: int = 1,
    **_others: Any,
) -> int:
    """Return the block size for a sender with these keywords and no code.

    With an Es/N0, it is that which sends `size` bytes soonest. Long blocks carry more, but so much
    longer are the tails of their chains.

    >>> [choose_block_bits(size, for_esn0=8) for size in (100_000, 10**7)]
    [16000, 64000]
    """
    level_db = for_peak_esn0 if for_esn0 is None else for_esn0
    if level_db is None or low_latency:
        return Code().block_bits
    if size is None:
        return long_block_bits(level_db)
    symbols = {long_block_bits(level_db): math.inf}  # where no mode exists, this one tells so
    for bits in BLOCK_SIZES[2:]:
        with contextlib.suppress(ParameterError):
            if for_esn0 is None:
                mode = mode_for_peak(level_db, bits, roll_off)
            else:
                mode = mode_for(level_db, bits, interleave_frames)
            symbols[bits] = mode.symbols_for(size, interleave_frames)
    return min(symbols, key=symbols.__getitem__)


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
    interleave_frames: int = 1,
) -> Waveform:
    """As `Waveform.for_code`, but an Es/N0 may choose the mode and, without a code, the blocks."""
    levels: dict[str, Any] = {"for_esn0": for_esn0, "for_peak_esn0": for_peak_esn0}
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
        code = code or Code(choose_block_bits(low_latency=low_latency, **levels))
    if code and for_peak_esn0 is not None:
        mode = mode_for_peak(for_peak_esn0, code.block_bits, roll_off)
        modulation, rate, back_off_db = mode.modulation, mode.rate, mode.back_off_db
    elif code and for_esn0 is not None:
        mode = mode_for(for_esn0, code.block_bits, interleave_frames)
        modulation, rate = mode.modulation, mode.rate
    if format_version == 3:  # refuses shaping with the channel interleaver
        FrameLayout(code or Code(), 3, interleave_frames, modulation=modulation, rate=rate)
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

    def __init__(
        self,
        waveform: Waveform,
        back_off_db: float | None,
        version: int | None,
        interleave_frames: int,
    ) -> None:
        #: That of the newest mode.
        self.waveform = waveform
        self._back_off_db, self._fixed_version = back_off_db, version
        self._interleave_frames = interleave_frames

    def change(
        self, modulation: str | None = None, rate: str | None = None, **levels: Any
    ) -> Waveform:
        """Return the new `waveform`. The keywords are `LEVELS`, and `format_version`."""
        for name in levels.keys() - {*LEVELS, "format_version"}:
            raise TypeError(f"a mode has modulation, rate, {', '.join(LEVELS)}, but no {name}")
        old = self.waveform
        if version := levels.pop("format_version", None):
            self._fixed_version, self._back_off_db = version, None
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
            interleave_frames=self._interleave_frames,
            **levels,
        )
        self._back_off_db = levels.get("back_off_db")
        return self.waveform


def _at(code: Code, rate: str | None) -> Code:
    return at_rate(code, rate) if rate in RATES and rate != code.rate else code
