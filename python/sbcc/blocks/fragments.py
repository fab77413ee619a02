# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that carry a coded stream over a link which drops whole packets."""

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .._blocks import ArrayBlock
from ..fragments import FRAGMENT_BYTES, INTERLEAVE_FRAGMENTS, Defragmenter, Fragmenter
from .modem import BURST_END_TAG
from .time_tags import Tag

_MOST_BITS_A_CALL = 1 << 18
# Few enough fragments that the erasures before them all fit in memory.
_MOST_FRAGMENTS_A_CALL = 16


class fragmenter(ArrayBlock):
    """Coded bits, one an item, to numbered fragments of `fragment_bytes` bytes, each with a CRC.

    Send each fragment as one packet of OFDM, UDP or another link. Its first byte has the tag
    `length_tag`. The bits are interleaved over groups of `interleave_fragments` fragments. A group
    is sent when it is full, at the end of a burst, and at the end of the input. `stream_id` tells a
    restarted sender from the one before. It is random unless given.

    >>> block = sbcc.fragmenter(fragment_bytes=1472)
    """

    def __init__(
        self,
        fragment_bytes: int = FRAGMENT_BYTES,
        interleave_fragments: int = INTERLEAVE_FRAGMENTS,
        length_tag: str = "packet_len",
        stream_id: int | None = None,
    ) -> None:
        if not length_tag:
            raise ValueError("length_tag must be the name of a tag, not empty")
        worker = _Fragmenting(
            Fragmenter(fragment_bytes, interleave_fragments, stream_id), length_tag
        )
        byte = np.dtype(np.uint8)
        super().__init__("sbcc_fragmenter", worker, byte, byte, _MOST_BITS_A_CALL, BURST_END_TAG)


class defragmenter(ArrayBlock):
    """The bytes of the fragments that arrived, to true LLRs: -14 or 14, and 0 for a lost bit.

    It needs no tags, and skips all that is not a whole fragment with a right CRC.

    >>> sbcc.defragmenter(fragment_bytes=1472).erased_bits()
    0
    """

    def __init__(self, fragment_bytes: int = FRAGMENT_BYTES) -> None:
        worker = _Defragmenting(fragment_bytes)
        super().__init__(
            "sbcc_defragmenter",
            worker,
            np.dtype(np.uint8),
            np.dtype(np.float32),
            most_input=_MOST_FRAGMENTS_A_CALL * int(fragment_bytes),
        )
        self._worker = worker

    def fragments(self) -> int:
        """How many valid fragments have arrived in this run."""
        return self._worker.fragments

    def erased_bits(self) -> int:
        """How many zeros it has given in place of lost bits in this run."""
        return self._worker.erased_bits


class _Fragmenting:
    def __init__(self, fragmenter: Fragmenter, length_tag: str) -> None:
        self.restart = fragmenter.restart
        self._fragmenter = fragmenter
        self._length_tag = length_tag
        self._untagged_bytes = 0

    def push(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._counted(self._fragmenter.push(bits))

    def end(self) -> NDArray[np.uint8]:
        return self._counted(self._fragmenter.end())

    def _counted(self, fragments: NDArray[np.uint8]) -> NDArray[np.uint8]:
        self._untagged_bytes += len(fragments)
        return fragments

    def tags(self) -> list[Tag]:
        size = self._fragmenter.fragment_bytes
        starts, self._untagged_bytes = range(0, self._untagged_bytes, size), 0
        return [(start, self._length_tag, pmt.from_long(size)) for start in starts]


class _Defragmenting(Defragmenter):
    def push(self, data: NDArray[np.uint8]) -> NDArray[np.float32]:
        was_hopeless = self.finds_no_fragments
        soft = super().push(data)
        if self.finds_no_fragments and not was_hopeless:
            gr.logger("sbcc_defragmenter").warn(
                f"no valid fragment in {self.skipped_bytes} bytes: check that fragment_bytes is "
                "equal at both ends, and that the link neither adds nor removes bytes"
            )
        return soft
