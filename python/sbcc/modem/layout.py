# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts that all versions of the waveform are made of: markers, slots and superframes."""

from __future__ import annotations

import enum
import functools
import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import LlrMap
from .arrays import Bits, Complexes, Floats, Values
from .constellation import CONSTELLATIONS, Constellation

#: Silence after a burst, which pushes its end through the filters and the receiver's look-ahead.
GUARD_SYMBOLS = 96

_CELL_SYMBOLS = (128, 64, 32, 16)
# Fewer pilots than this cannot count the carrier's turns between two markers.
_ENOUGH_PILOTS = 48
# Picked for low sidelobes at every delay and frequency offset.
_MARKER_SIGNS = np.array([1, -1, 1, 1, 1, 1, -1, -1], np.float32)


def white(version: int, name: str, count: int) -> Bits:
    """The first bits of the pseudorandom sequence that has this name."""
    digest = hashlib.shake_128(f"sbcc waveform {version} {name}".encode()).digest((count + 7) // 8)
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def cell_symbols_for(data_symbols: int) -> int:
    """The distance between the pilots of a slot with so much data.

    >>> cell_symbols_for(12192), cell_symbols_for(2000)
    (128, 32)
    """
    enough = (
        size for size in _CELL_SYMBOLS if math.ceil(data_symbols / (size - 1)) >= _ENOUGH_PILOTS
    )
    return next(enough, _CELL_SYMBOLS[-1])


@dataclass(frozen=True, eq=False)
class StartMarker:
    """Eight signed copies of one sequence, which makes the search for it cheap."""

    copy: Complexes
    #: The length of the header that follows. Version 1 has none.
    header_symbols: int = 0

    @property
    def version(self) -> int:
        """The oldest of the waveform that has it."""
        return 2 if self.header_symbols else 1

    @property
    def signs(self) -> Floats:
        """The sign of each copy."""
        return _MARKER_SIGNS

    @functools.cached_property
    def symbols(self) -> Complexes:
        """The whole marker."""
        return np.outer(self.signs, self.copy).ravel()


class Closing(enum.Enum):
    """The marker that follows a slot."""

    MISSING = enum.auto()
    START = enum.auto()
    PLAIN = enum.auto()


class KnownSymbols(NamedTuple):
    """The markers and the pilots of a slot, and the marker after it."""

    #: With zeros for all that is not known.
    all: Complexes
    places: NDArray[np.intp]
    #: Of the symbols at those places.
    conjugates: Complexes


@dataclass(frozen=True, eq=False)
class SlotLayout:
    """Known symbols, and then a body of data with a pilot in the middle of each cell."""

    opening: Complexes
    body_symbols: int
    cell_symbols: int
    pilots: Complexes
    constellation: Constellation
    #: One bit for each of the slot's data bits.
    scrambler: Bits
    #: The symbols that may come after the body. They are equally many.
    closings: dict[Closing, Complexes]

    @functools.cached_property
    def symbols(self) -> int:
        """The slot's length."""
        return len(self.opening) + self.body_symbols

    @functools.cached_property
    def closing_symbols(self) -> int:
        """How many known symbols come after the slot."""
        return len(self.closings[Closing.PLAIN])

    @property
    def body(self) -> slice:
        """The places of the data and the pilots."""
        return slice(len(self.opening), self.symbols)

    @property
    def pilot_places(self) -> slice:
        """The places of the pilots."""
        return slice(len(self.opening) + self.cell_symbols // 2, self.symbols, self.cell_symbols)

    def known(self, closing: Closing) -> KnownSymbols:
        """What is known of the slot, if this marker follows it."""
        if closing not in self._known:
            known = np.zeros(self.symbols + self.closing_symbols, np.complex64)
            known[: len(self.opening)] = self.opening
            known[self.pilot_places] = self.pilots
            known[self.symbols :] = self.closings.get(closing, 0)
            places = np.flatnonzero(known.view(np.uint64))
            self._known[closing] = KnownSymbols(known, places, known[places].conj())
        return self._known[closing]

    def modulate(self, bits: Bits) -> Complexes:
        """The slot's symbols. Too few bits are filled up with zeros."""
        scrambled = self.scrambler.copy()
        scrambled[: len(bits)] ^= bits
        data, symbols = self.constellation.map(scrambled), self.known(Closing.MISSING).all.copy()
        done = 0
        for part in self._data_in(symbols):
            part[:] = data[done : done + part.size].reshape(part.shape)
            done += part.size
        return symbols[: self.symbols]

    def data_llrs(self, llrs: Floats) -> Floats:
        """The LLRs of the data bits, from a row of LLRs for each of the slot's symbols."""
        data, done = np.empty(len(self.scrambler), np.float32), 0
        for part in self._data_in(llrs):
            data[done : done + part.size].reshape(part.shape)[:] = part
            done += part.size
        data *= self._descrambler
        return data

    def _data_in(self, items: Values) -> tuple[Values, Values, Values]:
        """Views of the data: before the first pilot, between the pilots, and after the last."""
        first, cells = self.pilot_places.start, len(self.pilots) - 1
        last = first + cells * self.cell_symbols
        between = items[first:last].reshape(cells, self.cell_symbols, *items.shape[1:])[:, 1:]
        return items[len(self.opening) : first], between, items[last + 1 : self.symbols]

    @functools.cached_property
    def _known(self) -> dict[Closing, KnownSymbols]:
        return {}

    @functools.cached_property
    def _descrambler(self) -> Floats:
        return 1 - 2 * self.scrambler.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Superframe:
    """The slots from one start marker to the next, and the frames that they carry."""

    marker: StartMarker
    modulation: str
    slots: tuple[SlotLayout, ...]
    frames: int
    #: For each bit of a frame: 0 if it is sent, or else its LLR in a stream of soft bits.
    implied: Floats
    #: What the header says of the frames' code. Version 1 has no header.
    code_id: int = 0
    rate: str = ""
    #: The mutual information a bit from which its blocks decode.
    needed_information: float = math.inf
    #: In version 3, whether its frames are short ones or increments, and no blocks of a chain.
    is_short: bool = False

    @functools.cached_property
    def version(self) -> int:
        """That of the waveform. Only version 3 has a code ID of two words."""
        return 3 if self.code_id >> 15 else self.marker.version

    @functools.cached_property
    def frame_bits(self) -> int:
        """The length of each frame."""
        return len(self.implied)

    @functools.cached_property
    def symbols(self) -> int:
        """The length of all the slots."""
        return sum(slot.symbols for slot in self.slots)

    @property
    def constellation(self) -> Constellation:
        """That of the data."""
        return CONSTELLATIONS[self.modulation]

    @property
    def end_marker(self) -> Complexes:
        """What follows the last slot of a burst."""
        return self.slots[-1].closings[Closing.PLAIN]

    def modulate(self, bits: Bits) -> Complexes:
        """The symbols for the bits of all the frames."""
        parts = []
        for index, slot in enumerate(self.slots):
            own = bits[self.bit_range(index)]
            sent = np.concatenate([own[run] for run in self._runs[index]])
            if self.version == 3:  # zeros would be the largest amplitudes
                sent = np.resize(sent, len(slot.scrambler))
            parts.append(slot.modulate(sent))
        return np.concatenate(parts)

    def bit_range(self, index: int) -> slice:
        """The bits of the frames that the slot with this index stands for."""
        return slice(*self._borders[index : index + 2])

    def llr_map(self, index: int) -> LlrMap:
        """Between the LLRs of a slot's symbols, closing included, and those of its `bit_range`."""
        if index not in self._maps:
            slot, bits = self.slots[index], self.constellation.bits_per_symbol
            known = slot.known(Closing.PLAIN).all
            self._maps[index] = LlrMap(known, bits, slot.scrambler, self.implied_llrs(index))
        return self._maps[index]

    def implied_llrs(self, index: int) -> Floats:
        """What `implied` has for a slot's `bit_range`."""
        return self._all_implied[self.bit_range(index)]

    @functools.cached_property
    def _maps(self) -> dict[int, LlrMap]:
        return {}

    @functools.cached_property
    def _all_implied(self) -> Floats:
        return np.tile(self.implied, self.frames)

    @functools.cached_property
    def _borders(self) -> list[int]:
        sent = np.flatnonzero(self.implied == 0)
        frames, rest = np.divmod(np.cumsum([len(slot.scrambler) for slot in self.slots]), len(sent))
        ends = np.minimum(frames * self.frame_bits + sent[rest], self.frames * self.frame_bits)
        return [0, *ends.tolist()]

    @functools.cached_property
    def _runs(self) -> list[list[slice]]:
        """For each slot, the runs of bits in its `bit_range` that are sent."""
        runs = []
        for index in range(len(self.slots)):
            is_sent = self.implied_llrs(index) == 0
            edges = np.flatnonzero(np.diff(is_sent, prepend=False, append=False)).tolist()
            runs.append(list(map(slice, edges[::2], edges[1::2])) or [slice(0, 0)])
        return runs
