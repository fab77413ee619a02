# SPDX-License-Identifier: GPL-3.0-or-later
"""Times `sbcc.receiver` against a receiver made of GNU Radio's own blocks, on the same samples."""

from __future__ import annotations

import math
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, filter, gr

from .._core import Code
from ..blocks.receiver import receiver
from ..modem import DEFAULT_MODULATION, DEFAULT_SPS, Channel, Impairments, Waveform
from ..modem.pulse import DEFAULT_ROLL_OFF, HALF_SPAN_SYMBOLS
from ..phy import Transmitter
from .workloads import flowgraph


@dataclass(frozen=True)
class Comparison:
    """Medians, in millions of samples a second of wall-clock time and of processor time."""

    receiver_msps: float
    stock_msps: float
    receiver_cpu_msps: float
    stock_cpu_msps: float
    #: Our receiver's payload, in millions of bits a second of processor time.
    information_mbps: float
    #: Bytes that our receiver got wrong or left out, in its worst run.
    wrong_bytes: int


def compare(
    ebn0_db: float = 0.4,
    modulation: str = DEFAULT_MODULATION,
    sps: float = DEFAULT_SPS,
    payload_bytes: int = 300_000,
    repeats: int = 5,
) -> Comparison:
    """Runs both receivers in turn on one recording with every impairment.

    The stock one is matched filter, Symbol Sync, Costas Loop and `cc_decoder` (K = 7). It cannot
    decode this signal, but its work does not depend on what it hears.

    >>> compare(payload_bytes=5000, repeats=1).wrong_bytes
    0
    """
    code = Code()
    waveform = Waveform.for_code(code, modulation, sps)
    payload = np.random.default_rng(0).integers(0, 256, payload_bytes, np.uint8)
    information_per_symbol = waveform.bits_per_symbol * code.block_bits / code.coded_bits
    impairments = Impairments.drawn(ebn0_db + 10 * math.log10(information_per_symbol), seed=0)

    ours, stock, wrong_bytes = [], [], 0
    with tempfile.TemporaryDirectory() as folder:
        recording, output = Path(folder, "signal.cf32"), Path(folder, "received")
        samples = record(recording, code, waveform, payload.tobytes(), impairments)
        for _ in range(repeats):
            ours.append(_time(receiving(recording, [receiver(code, modulation, sps)], output)))
            received = np.fromfile(output, np.uint8)[:payload_bytes]
            right = np.count_nonzero(received == payload[: len(received)])
            wrong_bytes = max(wrong_bytes, payload_bytes - right)
            chain = _stock_chain(code, waveform, impairments)
            stock.append(_time(receiving(recording, chain, output)))

    def msps(runs: list[tuple[float, float]], clock: int) -> float:
        return samples / statistics.median(run[clock] for run in runs) / 1e6

    information_mbps = msps(ours, 1) * 8 * payload_bytes / samples
    return Comparison(
        msps(ours, 0), msps(stock, 0), msps(ours, 1), msps(stock, 1), information_mbps, wrong_bytes
    )


def record(
    path: Path, code: Code, waveform: Waveform, payload: bytes, impairments: Impairments
) -> int:
    """Writes `payload` as a receiver would hear it, and says how many samples that is."""
    channel, version = Channel(waveform, impairments), waveform.format_version
    transmitter = Transmitter(code, waveform.modulation, waveform.sps, format_version=version)
    transmitter.write(payload)
    transmitter.finish()
    with path.open("wb") as file:
        for frame in iter(transmitter.encoder.next_frame, None):
            file.write(channel.push(transmitter.modulate(frame)).data)
        return file.tell() // gr.sizeof_gr_complex


def _stock_chain(code: Code, waveform: Waveform, impairments: Impairments) -> list[Any]:
    sps = waveform.sps
    # The loops want a known level, which they get here for nothing.
    gain = 10 ** (-impairments.gain_db / 20) / waveform.rms
    taps = filter.firdes.root_raised_cosine(
        gain, sps, 1, DEFAULT_ROLL_OFF, int(2 * HALF_SPAN_SYMBOLS * sps)
    )
    viterbi = fec.cc_decoder.make(code.block_bits, 7, 2, [109, 79], 0, -1, fec.CC_STREAMING, False)
    if waveform.bits_per_symbol == 2:
        to_bytes = [blocks.complex_to_interleaved_char(False, 48)]
    else:
        to_bytes = [blocks.complex_to_real(), blocks.float_to_char(1, 48)]
    return [
        filter.fft_filter_ccf(1, taps),
        digital.symbol_sync_cc(digital.TED_GARDNER, sps, 0.002, 1.0, 1.0, 0.002, 1),
        digital.costas_loop_cc(0.002, 2**waveform.bits_per_symbol),
        *to_bytes,
        blocks.add_const_bb(128),
        fec.decoder(viterbi, gr.sizeof_char, gr.sizeof_char),
    ]


def receiving(recording: Path, chain: list[Any], output: Path) -> Callable[[], object]:
    """Returns what runs a recording through these blocks and into a file."""
    sink = blocks.file_sink(gr.sizeof_char, str(output))
    return flowgraph(recording, gr.sizeof_gr_complex, *chain, sink)


def _time(run: Callable[[], object]) -> tuple[float, float]:
    """Seconds of wall-clock time and of processor time."""
    wall, processor = time.perf_counter(), time.process_time()
    run()
    return time.perf_counter() - wall, time.process_time() - processor
