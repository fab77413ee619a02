# SPDX-License-Identifier: GPL-3.0-or-later
"""The memory that a decoder needs, measured in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .._core import Code, DecoderSettings, FramedDecoder, FramedEncoder
from . import signals


def peak_megabytes(
    code: Code, settings: DecoderSettings, ebn0_db: float, blocks: tuple[int, ...]
) -> dict[int, float]:
    """How far a framed decoder has raised the peak resident memory after each number of blocks."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, code, settings, ebn0_db, blocks).result()


def _measure(
    code: Code, settings: DecoderSettings, ebn0_db: float, blocks: tuple[int, ...]
) -> dict[int, float]:
    payload = signals.random_payload(code, 1)
    encoder = FramedEncoder(code)
    before = _status_megabytes("VmRSS")
    decoder = FramedDecoder(code, settings)
    peaks, frames = {}, 0
    for block in range(1, max(blocks) + 1):
        encoder.write(payload)
        for frame in iter(encoder.next_frame, None):
            frames += 1
            decoder.push(signals.true_llrs(code, frame.bits, ebn0_db, stream=frames))
        decoder.take()
        if block in blocks:
            peaks[block] = _status_megabytes("VmHWM") - before
    return peaks


def _status_megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6
