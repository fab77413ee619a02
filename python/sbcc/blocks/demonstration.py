# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph of `sbcc demo`: a file through transmitter, fading channel and receiver."""

import hashlib
import itertools
import math
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import astuple, dataclass

import numpy as np
from gnuradio import blocks, filter, gr
from numpy.typing import NDArray

from .._blocks import ArrayBlock
from .._core import CHAIN_BLOCKS, LINGER_BLOCKS, TAIL_BLOCKS, Code, DecoderSettings, FrameLayout
from ..modem import Waveform
from ..modem.arrays import Complexes
from ..modem.pulse import DEFAULT_ROLL_OFF
from .receiver import receiver
from .transmitter import transmitter

MODULATION, SPS = "qpsk", 2
FADE_DB = 20

_MATCHED = np.array(
    filter.firdes.root_raised_cosine(1, SPS, 1, DEFAULT_ROLL_OFF, 4 * SPS + 1), np.float32
)
_FIRST_BYTES = 64
_CHUNK_ITEMS = 1 << 16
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
        layout = FrameLayout(code, 2)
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
        linger_blocks = fade_frames + LINGER_BLOCKS
        self._transmitter = transmitter(
            code, MODULATION, SPS, retransmit=True, linger_blocks=linger_blocks
        )
        self._receiver = receiver(code, MODULATION, SPS, settings, retransmit=True)
        self.diagnosis = self._receiver.diagnosis
        esn0 = 10 ** (ebn0_db / 10) * 2 * code.block_bits / code.coded_bits
        self._channel = _Channel(self._transmitter.modulator.waveform, esn0, self._fade, self._mark)
        self._arrivals = _Arrivals(data)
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
        channel, summary = self._channel, self._receiver.summary()
        return Counts(
            channel.frames,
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
        byte, sample = np.dtype(np.uint8), np.dtype(np.complex64)
        channel = ArrayBlock("channel", self._channel, sample, sample, _CHUNK_ITEMS)
        arrivals = ArrayBlock("arrivals", self._arrivals, byte, byte, _CHUNK_ITEMS)
        graph = gr.top_block("sbcc demo")
        graph.connect(source, self._transmitter, channel, self._receiver, arrivals)
        graph.connect(arrivals, blocks.null_sink(1))
        graph.msg_connect(self._receiver, "resync", self._transmitter, "resync")
        return graph

    def _wait(self, graph: gr.top_block) -> None:
        graph.wait()
        self._marks.put(None)

    def _mark(self, frames: int) -> None:
        if frames in self._borders:
            self._marks.put(self.totals())


class _Channel:
    """White noise and a fade. It counts the bits that an ideal demodulator would get wrong."""

    def __init__(
        self, waveform: Waveform, esn0: float, fade: range, on_frame: Callable[[int], None]
    ) -> None:
        self.frames = self.bits = self.errors = 0
        self.first_errors = b""
        self._fade, self._on_frame = fade, on_frame
        self._frame_samples, self._samples = waveform.frame_symbols * SPS, 0
        self._deviation = np.float32(waveform.rms * math.sqrt(SPS / esn0 / 2))
        self._random = np.random.default_rng(0)

    def push(self, samples: Complexes) -> Complexes:
        left = self._frame_samples - self._samples % self._frame_samples
        parts = np.split(samples, range(left, len(samples), self._frame_samples))
        return np.concatenate([self._send(part) for part in parts])

    def _send(self, sent: Complexes) -> Complexes:
        noise = self._random.standard_normal(2 * len(sent), np.float32).view(np.complex64)
        gain = np.float32(10 ** (-FADE_DB / 20) if self.frames in self._fade else 1)
        heard = gain * sent + self._deviation * noise
        if len(sent) > len(_MATCHED):
            on_symbols = slice(self._samples % SPS, None, SPS)
            wrong = np.not_equal(*(_decided(each, on_symbols) for each in (sent, heard)))
            self.first_errors = self.first_errors or np.packbits(wrong).tobytes()
            self.bits += len(wrong)
            self.errors += int(np.count_nonzero(wrong))
        self._samples += len(sent)
        if self._samples >= (self.frames + 1) * self._frame_samples:
            self.frames += 1
            self._on_frame(self.frames)
        return heard


def _decided(samples: Complexes, on_symbols: slice) -> NDArray[np.bool_]:
    axes = (
        np.convolve(axis, _MATCHED, "valid")[on_symbols] for axis in (samples.real, samples.imag)
    )
    return np.concatenate(list(axes)) > 0


class _Arrivals:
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
        return np.empty(0, np.uint8)
