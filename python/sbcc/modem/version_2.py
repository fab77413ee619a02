# SPDX-License-Identifier: GPL-3.0-or-later
"""Versions 2 and 3 of the waveform: frames behind a start marker and a header that describes them.

docs/waveform.md is the specification.
"""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _core
from .arrays import Complexes, Floats
from .constellation import CONSTELLATIONS
from .layout import Closing, SlotLayout, StartMarker, Superframe, cell_symbols_for, white
from .thresholds import needed_information

#: Those of version 2, in the order of their numbers in the header.
MODULATIONS = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam")

MAX_SLOT_SYMBOLS = 32768
#: A superframe is full once its frames have this much data, if a short delay matters most.
LOW_LATENCY_SYMBOLS = 12000

_QPSK = CONSTELLATIONS["qpsk"]
WORD_BITS = 128
#: The link's preamble: a sync word and a code ID, which are not sent, and a header word.
PREAMBLE_BITS = 3 * WORD_BITS
_IMPLIED_LLR = 8
_VALUE_BITS, _FRAMES_BITS, _SIZE_BITS = 15, 7, 3
# The first word's top bits are the version and, in version 3, the block size.
_VERSION_SHIFT, _SHORT_SHIFT, _SHORT_IN_VERSION_3 = 12, 9, 0o37
_LEAST_DATA_SYMBOLS = 512
_BODY_MULTIPLE = 32
_LONG_BLOCK_BITS = 32000
_MOST_KEPT = 8


def _known(name: str, symbols: int) -> Complexes:
    return _QPSK.map(white(2, name, 2 * symbols))


class _Training(NamedTuple):
    """The known symbols that suit some modes, and how much data makes up for their length."""

    marker: StartMarker
    inner_symbols: int
    closing_symbols: int
    #: For each version.
    full_symbols: dict[int, int]


_NORMAL = _Training(
    StartMarker(_known("start", 32), 2 * WORD_BITS), 128, 256, {2: 60_000, 3: 120_000}
)
_LONG = _Training(
    StartMarker(_known("long start", 128), 6 * WORD_BITS), 256, 512, {2: 200_000, 3: 240_000}
)

MARKERS = _NORMAL.marker, _LONG.marker
#: No slot is longer with its closing marker.
LONGEST_SLOT_SYMBOLS = (
    MAX_SLOT_SYMBOLS
    + len(_LONG.marker.symbols)
    + _LONG.marker.header_symbols
    + _LONG.closing_symbols
)


class Header(NamedTuple):
    """What a superframe says about itself. In version 3 the code ID has the modulation and size.

    >>> Header.from_words(Header(8320, 3, 0, 20).words)
    Header(code_id=8320, modulation=3, size=0, frames=20)
    """

    code_id: int
    #: An index into `MODULATIONS`.
    modulation: int
    #: 0 for full frames, or n for the nth length that a short frame can have.
    size: int
    frames: int

    @classmethod
    def from_words(cls, words: tuple[int, int]) -> Header:
        """From the values of the two words."""
        rest, frames = divmod(words[1], 1 << _FRAMES_BITS)
        if words[0] >> _VERSION_SHIFT == 3:
            frames *= words[0] >> _SHORT_SHIFT != _SHORT_IN_VERSION_3
            return cls((words[0] << _VALUE_BITS) + words[1] - frames, 0, 0, frames + 1)
        return cls(words[0], *divmod(rest, 1 << _SIZE_BITS), frames + 1)

    @property
    def words(self) -> tuple[int, int]:
        """The values of the two words."""
        if self.code_id >> _VALUE_BITS:
            return divmod(self.code_id + self.frames - 1, 1 << _VALUE_BITS)
        shape = self.modulation << _SIZE_BITS | self.size
        return self.code_id, shape << _FRAMES_BITS | self.frames - 1

    def symbols(self, marker: StartMarker) -> Complexes:
        """One word is on each axis, and both are repeated."""
        pairs = np.column_stack([_core.encode_word(value) for value in self.words]).ravel()
        count = 2 * marker.header_symbols
        return _QPSK.map(np.resize(pairs, count) ^ white(2, "header", count))


def soft_words(symbols: Complexes) -> Floats:
    """The soft bits of the header's two words, from its synchronized symbols."""
    soft = symbols.astype(np.complex64).view(np.float32) * _header_signs(len(symbols))
    return soft.reshape(-1, WORD_BITS, 2).sum(axis=0).T


@functools.cache
def _header_signs(symbols: int) -> Floats:
    return 1 - 2 * white(2, "header", 2 * symbols).astype(np.float32)


class Catalogue:
    """The superframes that the ends of a link with this code can exchange."""

    def __init__(self, code: _core.Code) -> None:
        self.preambles = _core.PreambleReader(code)
        self._built: dict[Header, Superframe] = {}

    def full(self, code_id: int, modulation: str, low_latency: bool = False) -> Header:
        """The header of a superframe that has as many of these frames as it should.

        Frames of version 3 have their own modulation.
        """
        frames = self.preambles.layout(code_id)
        assert frames is not None
        number = 0 if frames.modulation else MODULATIONS.index(modulation)
        modulation = frames.modulation or modulation
        full_symbols = _training(frames, modulation).full_symbols[max(frames.format_version, 2)]
        sent_bits = frames.frame_bits - sum(map(len, frames.markers))
        if frames.modulation and frames.block_bits >= _LONG_BLOCK_BITS:
            full_symbols += full_symbols // 2
        wanted = LOW_LATENCY_SYMBOLS if low_latency else full_symbols
        count = math.ceil(wanted * CONSTELLATIONS[modulation].bits_per_symbol / sent_bits)
        return Header(code_id, number, 0, 1 if frames.is_short else min(count, 1 << _FRAMES_BITS))

    def superframe(self, header: Header) -> Superframe | None:
        """What the header describes, or None if it has a spare value or too many frames."""
        if header in self._built:
            return self._built[header]
        frames = self.preambles.layout(header.code_id)
        if frames is None or header.modulation >= len(MODULATIONS):
            return None
        lengths = [frames.frame_bits, *frames.short_frame_bits]
        modulation = frames.modulation or MODULATIONS[header.modulation]
        most_frames = 1 if header.size else self.full(header.code_id, modulation).frames
        if header.size >= len(lengths) or header.frames > most_frames:
            return None
        if len(self._built) >= _MOST_KEPT:
            del self._built[next(iter(self._built))]
        self._built[header] = _build(header, frames, modulation, lengths[header.size])
        return self._built[header]

    def likely_before(self, superframe: Superframe) -> list[Superframe]:
        """What may have come just before this one in its burst, the likeliest first."""
        code_id, modulation = superframe.code_id, superframe.modulation
        headers = dict.fromkeys(self.full(code_id, modulation, each) for each in (False, True))
        return [earlier for header in headers if (earlier := self.superframe(header))]

    def no_longer_than(self, superframe: Superframe) -> dict[int, Header]:
        """The headers for up to as many of its frames, by the length of their first slot.

        Of two with the same length it has the one with more frames, which begins as the other does.
        """
        full = self.full(superframe.code_id, superframe.modulation)
        opening, bits = superframe.slots[0].opening, superframe.constellation.bits_per_symbol
        return {
            len(opening) + _divide(frames, superframe.implied, bits)[1]: full._replace(
                frames=frames
            )
            for frames in range(1, superframe.frames + 1)
        }


def _training(frames: _core.FrameLayout, modulation: str) -> _Training:
    if frames.is_short or frames.modulation == "bpsk":
        return _LONG if modulation == "bpsk" else _NORMAL
    bits_a_symbol = CONSTELLATIONS[modulation].bits_per_symbol * Fraction(frames.rate)
    return _LONG if bits_a_symbol < Fraction(1, 3) else _NORMAL


def _implied(frames: _core.FrameLayout, frame_bits: int) -> Floats:
    implied = np.zeros(frame_bits, np.float32)
    for copy, bits in enumerate(frames.markers):
        implied[copy * PREAMBLE_BITS :][: len(bits)] = np.where(bits, _IMPLIED_LLR, -_IMPLIED_LLR)
    return implied


def _pilots_in(body: int, cell_symbols: int) -> int:
    return len(range(cell_symbols // 2, body, cell_symbols))


def _divide(frames: int, implied: Floats, per_symbol: int) -> tuple[int, int, int]:
    """The number of slots for so many frames, and the symbols of each body and of each cell."""
    data_symbols = math.ceil(frames * (len(implied) - np.count_nonzero(implied)) / per_symbol)
    slots = math.ceil(data_symbols / (MAX_SLOT_SYMBOLS // 128 * 127))
    data_symbols = max(math.ceil(data_symbols / slots), _LEAST_DATA_SYMBOLS)
    cell = cell_symbols_for(data_symbols)
    bodies = range(data_symbols - data_symbols % _BODY_MULTIPLE, 2 * data_symbols, _BODY_MULTIPLE)
    return (
        slots,
        next(each for each in bodies if each - _pilots_in(each, cell) >= data_symbols),
        cell,
    )


def _build(
    header: Header, frames: _core.FrameLayout, modulation: str, frame_bits: int
) -> Superframe:
    implied = _implied(frames, frame_bits)
    constellation, training = CONSTELLATIONS[modulation], _training(frames, modulation)
    marker, per_symbol = training.marker, constellation.bits_per_symbol

    slots, body, cell_symbols = _divide(header.frames, implied, per_symbol)
    pilots = _known("pilots", _pilots_in(body, cell_symbols))
    # Frames with equal data would make spectral lines, which a receiver removes as tones.
    scrambler = white(2, "scrambler", (body - len(pilots)) * per_symbol)
    if shares := _core.MODULATIONS[modulation][1]:  # the shaped bits must stay as they are
        scrambler.reshape(-1, per_symbol // 2)[:, 1 : len(shares).bit_length()] = 0

    def slot(index: int) -> SlotLayout:
        opening = _known("marker", training.inner_symbols)
        if index == 0:
            opening = np.concatenate([marker.symbols, header.symbols(marker)])
        after = training.inner_symbols if index < slots - 1 else training.closing_symbols
        closings = {Closing.START: marker.symbols[:after], Closing.PLAIN: _known("marker", after)}
        return SlotLayout(opening, body, cell_symbols, pilots, constellation, scrambler, closings)

    # The slots between the first and the last are all the same.
    kinds = {index: slot(index) for index in {0, min(1, slots - 1), slots - 1}}
    layouts = tuple(kinds.get(index) or kinds[1] for index in range(slots))
    # The short frames of version 2 have shorter blocks than they state.
    block_bits = frames.block_bits * frame_bits // frames.frame_bits
    needed = needed_information(float(Fraction(frames.rate)), block_bits)
    code = header.code_id, frames.rate, needed, frames.is_short
    return Superframe(marker, modulation, layouts, header.frames, implied, *code)
