# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers the bits that are to be sent into superframes, in the way of each version."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core import Code, FrameLayout
from .arrays import Bits
from .layout import Superframe
from .version_2 import MODULATIONS, PREAMBLE_BITS, WORD_BITS, Catalogue, Header

_NO_FRAMES = (
    "version 2 of the waveform carries only the frames of a framed encoder with the same code, "
    "one bit an item, and these bits hold none"
)


class Packed(NamedTuple):
    """A superframe, and the bits of its frames."""

    superframe: Superframe
    bits: Bits


class BitPacker:
    """Version 1 cuts any bits into frames of one length."""

    def __init__(self, superframe: Superframe) -> None:
        self._superframe = superframe
        self._bits = np.zeros(0, np.uint8)

    def push(self, bits: Bits) -> list[Packed]:
        """The superframes that these bits complete."""
        size = self._superframe.frame_bits
        bits = np.concatenate([self._bits, bits])
        whole, self._bits = np.split(bits, [len(bits) - len(bits) % size])
        return [Packed(self._superframe, frame) for frame in whole.reshape(-1, size)]

    def flush(self) -> list[Packed]:
        """The rest. An unfinished frame is filled up with zeros."""
        return self.push(np.zeros(-len(self._bits) % self._superframe.frame_bits, np.uint8))


class FramePacker:
    """Version 2 or 3 reads the preambles of the link's frames, and puts alike frames together.

    Bits that belong to no frame are left out. It is an error if the input holds no frame at all.
    """

    def __init__(self, code: Code, modulation: str, low_latency: bool) -> None:
        #: That of the next superframe of version 2 to begin.
        self.modulation = modulation
        self._catalogue = Catalogue(code)
        layout = FrameLayout(code)
        self._sync_word = layout.marker[:WORD_BITS].tobytes()
        self._has_seen_frames = False
        self._skipped, self._most_skipped = 0, 2 * layout.frame_bits
        self._bits = bytearray()
        self._frames: list[bytes] = []
        self._full = Header(0, 0, 0, 0)
        self._full_header = functools.lru_cache(maxsize=64)(
            functools.partial(_full_header, self._catalogue, low_latency)
        )

    def push(self, bits: Bits) -> list[Packed]:
        """The superframes that these bits complete."""
        self._bits += bits.tobytes()
        return list(self._take_frames(may_fill_up=False))

    def flush(self) -> list[Packed]:
        """The rest. An unfinished frame is filled up with zeros."""
        packed = [*self._take_frames(may_fill_up=True), *self.end_superframe()]
        if self._bits and not self._has_seen_frames:
            raise ValueError(_NO_FRAMES)
        self._bits.clear()
        return packed

    def end_superframe(self) -> list[Packed]:
        """The whole frames that are waiting for more."""
        frames, self._frames = self._frames, []
        if not frames:
            return []
        superframe = self._catalogue.superframe(self._full._replace(frames=len(frames)))
        assert superframe is not None
        return [Packed(superframe, np.frombuffer(b"".join(frames), np.uint8))]

    def _take_frames(self, may_fill_up: bool) -> Iterator[Packed]:
        while len(self._bits) >= PREAMBLE_BITS:
            outline = self._catalogue.preambles.read(
                np.frombuffer(self._bits[:PREAMBLE_BITS], np.uint8)
            )
            if outline is None:
                place = self._bits.find(self._sync_word, 1)
                self._skip(place if place > 0 else len(self._bits) - WORD_BITS)
                continue
            if len(self._bits) < outline.frame_bits and not may_fill_up:
                return
            self._has_seen_frames = True
            full = self._full_header(self.modulation, outline.code_id, outline.frame_bits)
            if full != self._full:
                yield from self.end_superframe()
            self._full = full
            self._frames.append(
                bytes(self._bits[: outline.frame_bits]).ljust(outline.frame_bits, b"\0")
            )
            del self._bits[: outline.frame_bits]
            if len(self._frames) == full.frames:
                yield from self.end_superframe()

    def _skip(self, count: int) -> None:
        del self._bits[:count]
        self._skipped += count
        if self._skipped > self._most_skipped and not self._has_seen_frames:
            raise ValueError(_NO_FRAMES)


def _full_header(
    catalogue: Catalogue, low_latency: bool, modulation: str, code_id: int, frame_bits: int
) -> Header:
    """That of a superframe with as many of these frames as it should have."""
    layout = catalogue.preambles.layout(code_id)
    assert layout is not None
    if frame_bits == layout.frame_bits:
        return catalogue.full(code_id, modulation, low_latency)
    size = 1 + layout.short_frame_bits.index(frame_bits)
    return Header(code_id, MODULATIONS.index(modulation), size, 1)
