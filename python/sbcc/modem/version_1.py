# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the waveform: a start marker before each frame, and no header.

docs/waveform.md is the specification.
"""

import functools
import math

import numpy as np

from .constellation import CONSTELLATIONS
from .layout import Closing, SlotLayout, StartMarker, Superframe, cell_symbols_for, white

_MAX_SLOT_BITS = 32512
_MARKER_BITS = 256
# Picked for low sidelobes at every delay and frequency offset.
_MARKER_COPIES = {
    "bpsk": "00100101111001110011010101011000",
    "qpsk": "01111000010011100101011101101111",
}

MODULATIONS = tuple(_MARKER_COPIES)


@functools.cache
def marker(modulation: str) -> StartMarker:
    """The start marker, which depends on the modulation alone."""
    bits = np.array(list(_MARKER_COPIES[modulation]), np.uint8)
    return StartMarker(CONSTELLATIONS[modulation].map(bits))


@functools.lru_cache(maxsize=8)
def superframe(frame_bits: int, modulation: str) -> Superframe:
    """One frame of any bits."""
    constellation = CONSTELLATIONS[modulation]
    per_symbol = constellation.bits_per_symbol
    slots = math.ceil(frame_bits / _MAX_SLOT_BITS)
    data_symbols = math.ceil(frame_bits / (slots * per_symbol))
    cell_symbols = cell_symbols_for(data_symbols)
    cells = math.ceil(data_symbols / (cell_symbols - 1))

    start = marker(modulation)
    plain = constellation.map(white(1, "marker", _MARKER_BITS))
    first, later = (
        SlotLayout(
            opening,
            cells * cell_symbols,
            cell_symbols,
            constellation.map(white(1, "pilots", cells * per_symbol)),
            constellation,
            white(1, "scrambler", cells * (cell_symbols - 1) * per_symbol),
            {Closing.START: start.symbols, Closing.PLAIN: plain},
        )
        for opening in (start.symbols, plain)
    )
    layouts = (first, *[later] * (slots - 1))
    return Superframe(start, modulation, layouts, 1, np.zeros(frame_bits, np.float32))
