# SPDX-License-Identifier: GPL-3.0-or-later
"""The jobs that `sbcc bench` times. Each handles the same number of information bits."""

import ctypes
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

from .._blocks import decoder_fb, encoder_bb
from .._core import ChainEncoder, Code, DecoderSettings, FramedEncoder, FrameLayout
from ..blocks.receiver import receiver
from ..chains import decode, encode
from ..modem import Impairments, Waveform
from . import air, signals
from .timing import Job


@dataclass(frozen=True)
class Workload:
    """A job, and what to find out about its result apart from its speed."""

    job: Job
    quality: Callable[[], dict[str, Any]] = dict


def viterbi(code: Code, count: int) -> Workload:
    """gr-fec's K = 7 decoder at its fastest, with no flowgraph. Noise does not change its speed."""
    decoder = fec.cc_decoder.make(code.block_bits, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    soft = np.random.default_rng(0).integers(0, 256, decoder.get_input_size(), dtype=np.uint8)
    bits = np.empty(decoder.get_output_size(), np.uint8)
    wrap = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
        ("PyCapsule_New", ctypes.pythonapi)
    )

    def run() -> None:
        pointers = [wrap(array.ctypes.data, None, None) for array in (soft, bits)]
        for _ in range(count):
            decoder.generic_work(*pointers)

    return Workload(lambda: run)


def encoder(code: Code, count: int) -> Workload:
    """The encoder alone, a block at a time."""
    bits = signals.random_bits(count * code.block_bits).reshape(count, -1)

    def run() -> None:
        chain = ChainEncoder(code)
        for block in bits:
            chain.encode(block)

    return Workload(lambda: run)


def decoder(code: Code, settings: DecoderSettings, count: int, ebn0_db: float) -> Workload:
    """The decoder alone: from float LLRs to decided bits."""
    bits = signals.random_bits(count * code.block_bits)
    llrs = signals.true_llrs(code, encode(code, bits), ebn0_db)
    run = functools.partial(decode, code, llrs, settings)

    def quality() -> dict[str, float]:
        result = run()
        return {
            "ber": float(np.mean(result.bits != bits)),
            "latency_bits": code.block_bits * float(np.mean([b.window for b in result.blocks])),
        }

    return Workload(lambda: run, quality)


def encoder_block(code: Code, count: int, folder: Path) -> Workload:
    """File source, framed encoder block, null sink."""
    path = folder / "payload"
    path.write_bytes(signals.random_payload(code, count))
    return Workload(
        lambda: flowgraph(path, gr.sizeof_char, encoder_bb(code), blocks.null_sink(gr.sizeof_char))
    )


def decoder_block(
    code: Code, settings: DecoderSettings, count: int, ebn0_db: float, folder: Path
) -> Workload:
    """File source, framed decoder block, null sink."""
    payload = signals.random_payload(code, count)
    soft = signals.true_llrs(code, signals.framed_bits(code, payload), ebn0_db)
    path = folder / "signal"
    soft.tofile(path)
    return _checked(path, gr.sizeof_float, lambda: decoder_fb(code, settings), payload)


def receiver_block(bits: int, ebn0_db: float, folder: Path) -> Workload:
    """File source, receiver, null sink, for QPSK of version 1 with imperfect oscillators."""
    code, path = Code(), folder / "signal"
    payload, waveform = np.random.default_rng(0).bytes(bits // 8), Waveform.for_code(code)
    bits_a_symbol = waveform.bits_per_symbol * code.block_bits / code.coded_bits
    impairments = Impairments.drawn(ebn0_db + 10 * math.log10(bits_a_symbol), seed=0)
    air.record(path, air.heard(code, waveform, payload, impairments))
    return _checked(path, gr.sizeof_gr_complex, lambda: receiver(code), payload)


def _checked(path: Path, item_size: int, block: Callable[[], Any], payload: bytes) -> Workload:
    """A block that should make `payload` of the file."""

    def quality() -> dict[str, float]:
        sink = blocks.vector_sink_b()
        flowgraph(path, item_size, block(), sink)()
        heard = bytes(sink.data())[: len(payload)].ljust(len(payload), b"\0")
        wrong = np.frombuffer(heard, np.uint8) ^ np.frombuffer(payload, np.uint8)
        return {"ber": float(np.unpackbits(wrong).mean())}

    return Workload(lambda: flowgraph(path, item_size, block(), blocks.null_sink(1)), quality)


def noise_block(code: Code, settings: DecoderSettings, count: int, folder: Path) -> Workload:
    """The decoder block searching through noise."""
    size = count * FrameLayout(code).frame_bits
    np.random.default_rng(0).standard_normal(size, np.float32).tofile(folder / "noise")
    return Workload(_decoding(code, settings, folder / "noise"))


def waiting_block(
    code: Code, settings: DecoderSettings, count: int, ebn0_db: float, folder: Path
) -> Workload:
    """The decoder block on a chain whose first block is erased, and whose tail never comes."""
    sender = FramedEncoder(code, chain_blocks=0)
    sender.write(signals.random_payload(code, count + 1))
    coded = np.concatenate([frame.bits for frame in iter(sender.next_frame, None)])
    soft = signals.true_llrs(code, coded, ebn0_db)
    layout = FrameLayout(code)
    soft[layout.preamble_bits : layout.frame_bits] = 0
    soft.tofile(folder / "broken")
    return Workload(_decoding(code, settings, folder / "broken"))


def _decoding(code: Code, settings: DecoderSettings, path: Path) -> Job:
    return lambda: flowgraph(
        path, gr.sizeof_float, decoder_fb(code, settings), blocks.null_sink(gr.sizeof_char)
    )


def flowgraph(path: Path, item_size: int, *chain: Any) -> Callable[[], object]:
    """Connects a file source to these blocks, and returns what runs them."""
    graph = gr.top_block()
    graph.connect(blocks.file_source(item_size, str(path)), *chain)
    return graph.run
