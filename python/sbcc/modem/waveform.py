# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a signal: its frames, its modulation, and how it is sampled."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from .._core import Code, FrameLayout
from . import pulse, version_1
from .arrays import Bits, Complexes

MODULATIONS = version_1.MODULATIONS
DEFAULT_MODULATION = "qpsk"
DEFAULT_SPS = 4
MIN_SPS = 2
MAX_SPS = 256

PEAK = 0.8


class Waveform:
    """The layout of the signal that carries frames of `frame_bits` bits.

    A frame is one slot, or several if it is long. A slot is a marker followed by cells, and a
    cell is data with one pilot in its middle. `sps`, the samples per symbol, need not be whole.
    `offset` is the signal's distance from the centre of the sampled band, in cycles a sample.
    These two may differ between the ends of a link.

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
    ) -> None:
        if not isinstance(frame_bits, int | np.integer) or frame_bits < 1:
            raise ValueError(f"frame_bits must be a whole number above 0, not {frame_bits!r}")
        if modulation not in MODULATIONS:
            choices = " or ".join(map(repr, MODULATIONS))
            raise ValueError(f"modulation must be {choices}, not {modulation!r}")
        if (
            not isinstance(sps, int | float | np.integer | np.floating | Fraction)
            or not MIN_SPS <= float(sps) <= MAX_SPS
        ):
            raise ValueError(
                f"sps must be a number from {MIN_SPS} to {MAX_SPS}, not {sps!r}: "
                "it is the sample rate divided by the symbol rate"
            )
        most_offset = max_offset(float(sps))
        if not abs(offset) <= most_offset * (1 + 1e-9):
            raise ValueError(
                f"an offset of {offset:.4g} times the sample rate puts a part of the signal "
                f"outside the sampled band: at {float(sps):g} samples a symbol it may be at most "
                f"{most_offset:.4g} times the sample rate, either way"
            )
        self.offset: float = float(offset)
        self.frame_bits: int = int(frame_bits)
        self.modulation = modulation
        self.sps: float = float(sps)
        self.superframe = version_1.superframe(self.frame_bits, modulation)
        self.bits_per_symbol = self.superframe.constellation.bits_per_symbol

        slot = self.superframe.slots[0]
        self.slots = len(self.superframe.slots)
        self.marker_symbols = len(self.superframe.marker.symbols)
        self.cells, self.cell_symbols = len(slot.pilots), slot.cell_symbols
        self.slot_symbols, self.slot_bits = slot.symbols, len(slot.scrambler)
        self.frame_symbols = self.superframe.symbols

    @classmethod
    def for_code(
        cls,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        offset: float = 0.0,
    ) -> Waveform:
        """The waveform whose frames are those of a framed encoder with this code."""
        if not isinstance(code, Code):
            raise TypeError(f"code must be an sbcc.Code, not {code!r}")
        return cls(FrameLayout(code).frame_bits, modulation, sps, offset)

    @property
    def rms(self) -> float:
        """The RMS of the samples in a burst: the most at which no data can pass the peak."""
        # The hair's breadth keeps rounding from crossing it.
        return 0.9999 * PEAK / pulse.worst_peak()

    def frame(self, bits: Bits) -> Complexes:
        """The symbols of one frame. A short frame is filled up with zeros."""
        return self.superframe.modulate(np.pad(bits, (0, self.frame_bits - len(bits))))


def max_offset(sps: float) -> float:
    """The greatest offset, in cycles a sample, at which the whole signal is in the sampled band.

    >>> max_offset(4)
    0.33125
    """
    return 0.5 - (1 + pulse.ROLLOFF) / 2 / sps
