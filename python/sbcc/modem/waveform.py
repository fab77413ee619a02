# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a signal: its frames, its modulation, and how it is sampled."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from numbers import Real

import numpy as np

from .._core import Code, FrameLayout
from ..errors import Parameter, ParameterError
from . import peaks, version_1, version_2
from .arrays import Bits, Complexes, Floats
from .constellation import CONSTELLATIONS
from .layout import Superframe
from .pulse import DEFAULT_ROLL_OFF, MAX_ROLL_OFF, MIN_ROLL_OFF, worst_peak
from .thresholds import threshold_db

#: The modulations that every version has, and those of version 2. Version 3 has all CONSTELLATIONS.
MODULATIONS = version_1.MODULATIONS
ALL_MODULATIONS = version_2.MODULATIONS
DEFAULT_MODULATION = "qpsk"
DEFAULT_SPS = 4
MIN_SPS = 2
MAX_SPS = 1_000_000

PEAK = 0.8
#: What the samples are limited to. The hair's breadth keeps rounding from crossing the peak.
PEAK_LIMIT = 0.9999 * PEAK


class Waveform:
    """The signal that carries frames of `frame_bits` bits, in version 1. See also `for_code`.

    A superframe is one slot or several. A slot is a marker followed by cells, and a cell is data
    with one pilot in its middle. `sps`, the samples per symbol, need not be whole. `offset` is the
    signal's distance from the centre of the sampled band, in cycles a sample. These two may differ
    between the ends of a link. The signal is `1 + roll_off` symbol rates wide.

    >>> wave = Waveform(24384, "qpsk", sps=4)
    >>> wave.slots, wave.marker_symbols, wave.cells, wave.cell_symbols, wave.frame_symbols
    (1, 128, 96, 128, 12416)
    """

    def __init__(
        self,
        frame_bits: int,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        offset: float = 0.0,
        *,
        roll_off: float = DEFAULT_ROLL_OFF,
    ) -> None:
        if not isinstance(frame_bits, int | np.integer) or frame_bits < 1:
            raise ValueError(f"frame_bits must be a whole number above 0, not {frame_bits!r}")
        if modulation not in MODULATIONS:
            choices = " or ".join(map(repr, MODULATIONS))
            hint = ": the others need version 2" * (modulation in ALL_MODULATIONS)
            raise ValueError(f"modulation must be {choices}, not {modulation!r}{hint}")
        if not isinstance(sps, Real) or not MIN_SPS <= float(sps) <= MAX_SPS:
            raise ValueError(
                f"sps must be a number from {MIN_SPS} to {MAX_SPS:,}, not {sps!r}: "
                "it is the sample rate divided by the symbol rate"
            )
        self.roll_off: float = checked_roll_off(roll_off)
        most_offset = max_offset(float(sps), self.roll_off)
        if not abs(offset) <= most_offset * (1 + 1e-9):
            raise ValueError(
                f"an offset of {offset:.4g} times the sample rate puts a part of the signal "
                f"outside the sampled band: at {float(sps):g} samples a symbol it may be at most "
                f"{most_offset:.4g} times the sample rate, either way"
            )
        self.offset: float = float(offset)
        self.frame_bits: int = int(frame_bits)
        self.sps: float = float(sps)
        #: That of the link, if it is known. Version 2 cannot be sent or received without it.
        self.code: Code | None = None
        #: The user's bytes in a full frame, if the code is known.
        self.payload_bytes: int = 0
        self._take(version_1.superframe(self.frame_bits, modulation))

    @classmethod
    def for_code(
        cls,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        offset: float = 0.0,
        format_version: int | None = None,
        *,
        roll_off: float = DEFAULT_ROLL_OFF,
        rate: str | None = None,
        back_off_db: float | None = None,
    ) -> Waveform:
        """The waveform whose frames are those of a framed encoder with this code.

        By default its version is 1, unless the modulation or the rate needs a later one. Only
        version 3 takes a `rate` that is not the code's, or a `back_off_db`.

        >>> from gnuradio.sbcc import Code
        >>> wave = Waveform.for_code(Code(rate="1/2"), "16qam")
        >>> wave.format_version, wave.superframe.frames, wave.frame_symbols
        (2, 15, 4109)
        """
        if not isinstance(code, Code):
            raise TypeError(f"code must be an sbcc.Code, not {code!r}")
        require_modulation(modulation)
        if format_version not in (None, 1, 2, 3):
            raise ValueError(f"format_version must be 1, 2 or 3, not {format_version!r}")
        frames = FrameLayout(code)
        needs_3 = modulation not in ALL_MODULATIONS or rate not in (None, code.rate)
        oldest = 3 if needs_3 else frames.format_version if modulation in MODULATIONS else 2
        version = format_version or oldest
        if version < 3 and (needs_3 or back_off_db is not None):
            asked = f"{modulation} {rate or code.rate}" if needs_3 else Parameter("back_off_db")
            raise ParameterError(
                asked, " needs ", Parameter("format_version"), f" 3, not {version}"
            )
        first = modulation if version == 1 else DEFAULT_MODULATION
        waveform = cls(frames.frame_bits, first, sps, offset, roll_off=roll_off)
        waveform.code = code
        if version > 1:
            catalogue = version_2.Catalogue(code)
            frames = (
                FrameLayout(code, 2)
                if version == 2
                else FrameLayout(code, modulation=modulation, rate=rate)
            )
            superframe = catalogue.superframe(catalogue.full(frames.code_id, modulation))
            assert superframe is not None
            waveform._take(superframe)
        waveform.payload_bytes = frames.payload_bytes
        if back_off_db is not None:
            waveform.back_off_db = peaks.checked_back_off(back_off_db, CONSTELLATIONS[modulation])
        return waveform

    def _take(self, superframe: Superframe) -> None:
        #: One that is full. The figures below are those of its first slot.
        self.superframe = superframe
        self.format_version = superframe.version
        self.modulation = superframe.modulation
        self.bits_per_symbol = superframe.constellation.bits_per_symbol
        #: What a frame takes, with its share of the markers and the header.
        self.frame_symbols = round(superframe.symbols / superframe.frames)
        self.slots, slot = len(superframe.slots), superframe.slots[0]
        self.marker_symbols = len(superframe.marker.symbols)
        self.cells, self.cell_symbols = len(slot.pilots), slot.cell_symbols
        self.slot_symbols, self.slot_bits = slot.symbols, len(slot.scrambler)
        self.pilots, self.pilot_index = slot.pilots, slot.cell_symbols // 2
        marker = superframe.marker
        self.marker_copy, self.marker_signs = marker.copy, marker.signs
        self.start_marker, self.plain_marker = marker.symbols, superframe.end_marker

    @property
    def rate(self) -> str:
        """That of the frames, if the code is known."""
        return self.superframe.rate or (self.code.rate if self.code else "")

    @functools.cached_property
    def back_off_db(self) -> float | None:
        """The peak over the mean power before version 3's limiter. By default that does no harm."""
        if self.code is None or self.format_version < 3:
            return None
        esn0_db = threshold_db(self.modulation, float(Fraction(self.rate)), self.code.block_bits)
        constellation = self.superframe.constellation
        return peaks.drive_for_mean(constellation, esn0_db, self.roll_off).back_off_db

    @property
    def rms(self) -> float:
        """The RMS of the samples in a burst. Before version 3, no data can pass the peak at it."""
        constellation = self.superframe.constellation
        if self.back_off_db is None:
            return PEAK_LIMIT / worst_peak(self.roll_off) / constellation.peak
        crest_db = peaks.crest_db(constellation, self.back_off_db, self.roll_off)
        return PEAK_LIMIT / 10 ** (crest_db / 20)

    def frame(self, bits: Bits) -> Complexes:
        """The symbols of a superframe, which in version 1 is one frame. Zeros fill it up."""
        missing = self.superframe.frames * self.frame_bits - len(bits)
        return self.superframe.modulate(np.pad(np.asarray(bits, np.uint8), (0, missing)))

    def soft_bits(self, cells: Complexes) -> Floats:
        """For BPSK and QPSK: the soft bits in a slot's synchronized cells, a cell a row."""
        slot, bits = self.superframe.slots[0], self.bits_per_symbol
        if bits > 2:
            raise ValueError(f"{self.modulation} has no soft bits without a noise level")
        symbols = np.pad(np.ravel(cells).astype(np.complex64), (len(slot.opening), 0))
        return slot.data_llrs(symbols.view(np.float32).reshape(-1, 2)[:, :bits])


def require_modulation(modulation: str) -> None:
    """Raises a ValueError that lists the modulations, unless this is one."""
    if not isinstance(modulation, str) or modulation not in CONSTELLATIONS:
        choices = ", ".join(map(repr, CONSTELLATIONS))
        raise ValueError(f"modulation must be one of {choices}, not {modulation!r}")


def checked_roll_off(roll_off: float) -> float:
    """Returns it without the error of a 32-bit float, or raises a ValueError with the range."""
    if not (
        isinstance(roll_off, Real) and MIN_ROLL_OFF <= round(float(roll_off), 6) <= MAX_ROLL_OFF
    ):
        raise ParameterError(
            Parameter("roll_off"),
            f" must be a number from {MIN_ROLL_OFF} to {MAX_ROLL_OFF}, not {roll_off!r}",
        )
    return round(float(roll_off), 6)


def cycles_a_sample(offset: float, sample_rate: float) -> float:
    """Convert an offset in hertz. A `sample_rate` of 1 stands for one that is not known."""
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"sample_rate must be above 0 Hz, not {sample_rate!r}")
    if sample_rate == 1 and abs(offset) > 1:
        raise ValueError(f"an offset of {offset:g} Hz needs sample_rate too")
    return offset / sample_rate


def max_offset(sps: float, roll_off: float) -> float:
    """The greatest offset, in cycles a sample, at which the whole signal is in the sampled band.

    >>> max_offset(4, 0.35)
    0.33125
    """
    return 0.5 - (1 + roll_off) / 2 / sps
