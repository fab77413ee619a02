# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded samples, as a receiver would hear them, to time receivers on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core import Code
from ..modem import Channel, Impairments, Waveform
from ..modem.arrays import Complexes
from ..modem.modes import SPARE_DB, Mode, mode_of
from ..phy import Transmitter
from .signals import random_payload

_WHITE = Impairments(0, frequency_offset=0.05, clock_error_ppm=20)
#: Noise that rises toward DC, a tone in the signal's band, and bursts. Es/N0 is above a threshold.
_ROUGH = replace(
    _WHITE,
    esn0_db=2,
    noise_rise_db=15,
    noise_corner=0.01,
    tone_db=5,
    tone_frequency=0.21,
    impulse_db=20,
    impulse_share=0.03,
    impulse_symbols=100,
)
_NOISE_PIECE_SYMBOLS = 16_384


class Air(NamedTuple):
    """A mode a little above its threshold, or with None only what is there besides."""

    name: str
    mode: Mode | None
    impairments: Impairments

    def payload(self, symbols: int) -> bytes:
        """The bytes that take about so many symbols."""
        if self.mode is None:
            return b""
        code = Code(rate=self.mode.rate)
        frames = symbols * self.mode.net_bits_a_symbol / code.block_bits
        return random_payload(code, max(1, int(frames)))

    def samples(self, sps: float, symbols: int) -> Iterator[Complexes]:
        """In pieces."""
        if self.mode is None:
            channel = Channel(Waveform.for_code(Code(), sps=sps), self.impairments)
            for done in range(0, symbols, _NOISE_PIECE_SYMBOLS):
                count = round(min(symbols - done, _NOISE_PIECE_SYMBOLS) * sps)
                yield channel.push(np.zeros(count, np.complex64))
            return
        code, esn0_db = Code(rate=self.mode.rate), self.mode.esn0_db + SPARE_DB
        waveform = Waveform.for_code(code, self.mode.modulation, sps, format_version=2)
        impairments = replace(self.impairments, esn0_db=esn0_db + self.impairments.esn0_db)
        yield from heard(code, waveform, self.payload(symbols), impairments)


ROUGH_QPSK = Air("QPSK 1/3, rough noise", mode_of("qpsk", "1/3"), _ROUGH)
AIRS = (
    Air("white noise", None, _WHITE),
    Air("rough noise", None, _ROUGH),
    Air("BPSK 1/7", mode_of("bpsk", "1/7"), _WHITE),
    Air("QPSK 1/3", ROUGH_QPSK.mode, _WHITE),
    Air("64QAM 2/3", mode_of("64qam", "2/3"), _WHITE),
    ROUGH_QPSK,
)


def heard(
    code: Code, waveform: Waveform, payload: bytes, impairments: Impairments
) -> Iterator[Complexes]:
    """The samples of `payload` behind a channel, a frame at a time."""
    channel, version = Channel(waveform, impairments), waveform.format_version
    transmitter = Transmitter(code, waveform.modulation, waveform.sps, format_version=version)
    transmitter.write(payload)
    transmitter.finish()
    for frame in iter(transmitter.encoder.next_frame, None):
        yield channel.push(transmitter.modulate(frame))


def record(path: Path, pieces: Iterable[Complexes]) -> int:
    """Writes the samples, and says how many they are."""
    with path.open("wb") as file:
        return sum(file.write(piece.data) // piece.itemsize for piece in pieces)
