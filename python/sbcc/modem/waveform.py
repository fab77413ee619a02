# SPDX-License-Identifier: GPL-3.0-or-later
"""Which symbol goes where. docs/waveform.md is the specification."""

from __future__ import annotations

import hashlib
import math
from fractions import Fraction

import numpy as np

from .._core import Code, FrameLayout
from . import pulse
from .arrays import Bits, Complexes, Floats

VERSION = 1

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
MODULATIONS = tuple(_BITS_PER_SYMBOL)
DEFAULT_MODULATION = "qpsk"
DEFAULT_SPS = 4
MIN_SPS = 2
MAX_SPS = 256

PEAK = 0.8
#: Silence after a burst, which pushes its end through the filters and the receiver's look-ahead.
GUARD_SYMBOLS = 96

_MAX_SLOT_BITS = 32512
_CELL_SYMBOLS = (128, 64, 32, 16)
# Fewer pilots than this cannot count the carrier's turns between two markers.
_ENOUGH_PILOTS = 48

# The start marker is eight signed copies of a short sequence, which makes the search cheap. All
# three sequences were picked for low sidelobes at every delay and frequency offset.
_MARKER_SIGNS = "10111100"
_MARKER_COPY = {
    "bpsk": "00100101111001110011010101011000",
    "qpsk": "01111000010011100101011101101111",
}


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
        self.bits_per_symbol = _BITS_PER_SYMBOL[modulation]

        self.slots = math.ceil(self.frame_bits / _MAX_SLOT_BITS)
        data_symbols = math.ceil(self.frame_bits / (self.slots * self.bits_per_symbol))
        for size in _CELL_SYMBOLS:
            self.cell_symbols = size
            self.cells = math.ceil(data_symbols / (size - 1))
            if self.cells >= _ENOUGH_PILOTS:
                break
        self.pilot_index = self.cell_symbols // 2
        self.slot_bits = self.cells * (self.cell_symbols - 1) * self.bits_per_symbol

        self.marker_copy = self._map(_parse(_MARKER_COPY[modulation]))
        self.marker_signs = _signs(_parse(_MARKER_SIGNS))
        self.start_marker = np.outer(self.marker_signs, self.marker_copy).ravel()
        self.marker_symbols = len(self.start_marker)
        self.plain_marker = self._map(_white("marker", self.marker_symbols * self.bits_per_symbol))
        self.pilots = self._map(_white("pilots", self.cells * self.bits_per_symbol))
        self._scrambler = _white("scrambler", self.slot_bits)
        self._descrambler = -_signs(self._scrambler)

        self.slot_symbols = self.marker_symbols + self.cells * self.cell_symbols
        self.frame_symbols = self.slots * self.slot_symbols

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
        padded = np.zeros((self.slots, self.slot_bits), np.uint8)
        padded.ravel()[: len(bits)] = bits
        data = self._map((padded ^ self._scrambler).ravel()).reshape(self.slots, self.cells, -1)
        cells = np.insert(data, self.pilot_index, self.pilots, axis=2).reshape(self.slots, -1)
        markers = [self.start_marker] + [self.plain_marker] * (self.slots - 1)
        return np.hstack([np.stack(markers), cells]).ravel()

    def soft_bits(self, cells: Complexes) -> Floats:
        """The soft bits in one slot's synchronized cells, a cell a row. Positive means 1."""
        parts = cells.view(np.float32) if self.bits_per_symbol == 2 else cells.real
        pilot = self.pilot_index * self.bits_per_symbol
        soft = np.hstack([parts[:, :pilot], parts[:, pilot + self.bits_per_symbol :]]).ravel()
        soft *= self._descrambler
        return soft

    def _map(self, bits: Bits) -> Complexes:
        if self.bits_per_symbol == 1:
            return _signs(bits).astype(np.complex64)
        return (_signs(bits) * np.float32(math.sqrt(0.5))).view(np.complex64)


def max_offset(sps: float) -> float:
    """The greatest offset, in cycles a sample, at which the whole signal is in the sampled band.

    >>> max_offset(4)
    0.33125
    """
    return 0.5 - (1 + pulse.ROLLOFF) / 2 / sps


def _parse(digits: str) -> Bits:
    return np.array([int(digit) for digit in digits], np.uint8)


def _signs(bits: Bits) -> Floats:
    return bits.astype(np.float32) * 2 - 1


def _white(name: str, count: int) -> Bits:
    digest = hashlib.shake_128(f"sbcc waveform {VERSION} {name}".encode()).digest((count + 7) // 8)
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)
