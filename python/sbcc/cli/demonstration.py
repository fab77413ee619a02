# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph of `sbcc demo`: a file through encoder, fading channel and decoder."""

import hashlib
import itertools
import math
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks import ArrayBlock, decoder_fb, encoder_bb
from .._core import (
    CHAIN_BLOCKS,
    LINGER_BLOCKS,
    TAIL_BLOCKS,
    Code,
    DecoderSettings,
    FrameLayout,
    bpsk_awgn,
)

FADE_DB = 20

_FIRST_BYTES = 64
_CHUNK_ITEMS = 1 << 20
# The file's frames are shown in so many periods. The fade is one more, after half of them.
_PERIODS = 8


@dataclass(frozen=True)
class Counts:
    """What happened on the channel and at the decoder, in one period or in all."""

    frames: int = 0
    channel_bits: int = 0
    channel_errors: int = 0
    decoded_bits: int = 0
    decoded_errors: int = 0
    failed_blocks: int = 0
    recovered_blocks: int = 0

    def __sub__(self, other: "Counts") -> "Counts":
        return Counts(*(a - b for a, b in zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Period:
    first_frame: int
    faded: bool
    counts: Counts


class Demonstration:
    """Sends `data` with feedback and retransmission, through fresh noise and one fade.

    >>> demo = Demonstration(bytes(30_000), sbcc.Code(), sbcc.DecoderSettings(), 0.5, fade_frames=1)
    >>> sum(period.faded for period in demo.run())
    1
    >>> demo.totals().decoded_bits, demo.totals().decoded_errors
    (240000, 0)
    """

    def __init__(
        self, data: bytes, code: Code, settings: DecoderSettings, ebn0_db: float, fade_frames: int
    ) -> None:
        layout = FrameLayout(code)
        data_frames = -(-len(data) // layout.payload_bytes)
        frames = data_frames + data_frames // CHAIN_BLOCKS * TAIL_BLOCKS
        step = frames / _PERIODS
        # A receiver that has heard nothing yet cannot know what it has missed.
        fade_start = max(1, round(step * _PERIODS / 2))
        self._fade = range(fade_start, fade_start + fade_frames)
        self._borders = {round(step * n) for n in range(1, _PERIODS)} - {0, *self._fade}
        self._borders |= {self._fade.start, self._fade.stop}
        self._marks: queue.SimpleQueue[Counts | None] = queue.SimpleQueue()
        self._data = data
        deviation = math.sqrt(code.coded_bits / code.block_bits / 2) * 10 ** (-ebn0_db / 20)
        self._channel = _Channel(layout.frame_bits, deviation, self._fade, self._mark)
        self._arrivals = _Arrivals(data)
        self._encoder = encoder_bb(code, retransmit=True, linger_blocks=fade_frames + LINGER_BLOCKS)
        self._decoder = decoder_fb(code, settings, retransmit=True)
        self.seconds = 0.0

    def run(self) -> Generator[Period, None, None]:
        """Run the flowgraph, and yield each period as it ends."""
        with tempfile.NamedTemporaryFile(prefix="sbcc-demo-") as file:
            file.write(self._data)
            file.flush()
            graph = self._flowgraph(blocks.file_source(gr.sizeof_char, file.name))
        started = time.perf_counter()
        graph.start()
        waiter = threading.Thread(target=self._wait, args=(graph,))
        waiter.start()
        try:
            before = Counts()
            for mark in itertools.chain(iter(self._marks.get, None), [None]):
                counts = mark or self.totals()
                yield Period(before.frames, before.frames in self._fade, counts - before)
                before = counts
            self.seconds = time.perf_counter() - started
        finally:
            graph.stop()
            waiter.join()

    def totals(self) -> Counts:
        channel, summary = self._channel, self._decoder.summary()
        return Counts(
            channel.bits // channel.frame_bits,
            channel.bits,
            channel.errors,
            8 * self._arrivals.size,
            self._arrivals.errors,
            summary.failed_blocks,
            summary.recovered_blocks,
        )

    def first_bytes(self) -> tuple[bytes, bytes, bytes]:
        """The file's beginning: as sent, with the channel's errors in it, and as decoded."""
        sent = self._data[:_FIRST_BYTES]
        noisy = bytes(a ^ b for a, b in zip(sent, self._channel.first_errors, strict=False))
        return sent, noisy, self._arrivals.first[: len(sent)]

    def received_sha256(self) -> str:
        return self._arrivals.digest.hexdigest()

    def _flowgraph(self, source: gr.basic_block) -> gr.top_block:
        byte, soft = np.dtype(np.uint8), np.dtype(np.float32)
        channel = ArrayBlock("channel", self._channel, byte, soft, _CHUNK_ITEMS)
        arrivals = ArrayBlock("arrivals", self._arrivals, byte, byte, _CHUNK_ITEMS)
        graph = gr.top_block("sbcc demo")
        graph.connect(source, self._encoder, channel, self._decoder, arrivals, blocks.null_sink(1))
        graph.msg_connect(self._decoder, "resync", self._encoder, "resync")
        return graph

    def _wait(self, graph: gr.top_block) -> None:
        graph.wait()
        self._marks.put(None)

    def _mark(self, frames: int) -> None:
        if frames in self._borders:
            self._marks.put(self.totals())


class _Worker:
    """The part of ArrayBlock's protocol that neither worker has a use for."""

    def messages(self, ports: list[str]) -> list[tuple[str, Any]]:
        return []


class _Channel(_Worker):
    """BPSK in Gaussian noise, counting the bits that arrive with the wrong sign."""

    def __init__(
        self, frame_bits: int, deviation: float, fade: range, on_frame: Callable[[int], None]
    ) -> None:
        self.frame_bits = frame_bits
        self.bits = self.errors = 0
        self.first_errors = b""
        self._deviation, self._fade, self._on_frame = deviation, fade, on_frame
        self._held: NDArray[np.uint8] = np.empty(0, np.uint8)

    def push(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        # Frame by frame, so that the noise does not depend on how the scheduler cuts the stream.
        bits = np.concatenate([self._held, bits])
        whole, self._held = np.split(bits, [len(bits) - len(bits) % self.frame_bits])
        frames = whole.reshape(-1, self.frame_bits)
        return np.concatenate([self.end(), *map(self._send, frames)])

    def end(self) -> NDArray[np.float32]:
        return np.empty(0, np.float32)

    def _send(self, frame: NDArray[np.uint8]) -> NDArray[np.float32]:
        index = self.bits // self.frame_bits
        amplitude = 10 ** (-FADE_DB / 20) if index in self._fade else 1.0
        soft = bpsk_awgn(frame, amplitude, self._deviation, seed=0, stream=index)
        wrong = (soft > 0) != frame.view(bool)
        if index == 0:
            self.first_errors = np.packbits(wrong).tobytes()
        self.bits += len(frame)
        self.errors += int(np.count_nonzero(wrong))
        self._on_frame(index + 1)
        return soft


class _Arrivals(_Worker):
    """Compares the decoder's bytes with those that were sent."""

    def __init__(self, sent: bytes) -> None:
        self.size = self.errors = 0
        self.first = b""
        self.digest = hashlib.sha256()
        self._sent = np.frombuffer(sent, np.uint8)

    def push(self, data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        # A last block that failed can come out longer than it was.
        sent = self._sent[self.size : self.size + len(data)]
        self.errors += int(np.count_nonzero(np.unpackbits(sent ^ data[: len(sent)])))
        self.size += len(sent)
        self.first += data[: _FIRST_BYTES - len(self.first)].tobytes()
        self.digest.update(data.data)
        return self.end()

    def end(self) -> NDArray[np.uint8]:
        return np.empty(0, np.uint8)
