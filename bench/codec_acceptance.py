# SPDX-License-Identifier: GPL-3.0-or-later
"""Long seeded runs behind the error rates in docs/code.md and docs/link.md.

    ./run exec python3 bench/codec_acceptance.py [NAME...]

Without names it runs them all, in about twelve minutes of one core.
"""

import collections
import itertools
import sys
import time
from collections.abc import Callable, Container, Iterator

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.benchmark.signals import random_payload, true_llrs

PAPER = sbcc.Code()


def chains(
    code: sbcc.Code, settings: sbcc.DecoderSettings, ebn0_db: float, bits: float
) -> str | None:
    """Terminated chains of 1000 blocks, or of 8 million bits if that is less, with no feedback.

    Returns None as soon as the BER can no longer end below 1e-6.
    """
    rng = np.random.default_rng(1)
    length = min(1000, 8_000_000 // code.block_bits) * code.block_bits
    errors, seconds, reports = 0, 0.0, []
    for stream in range(int(np.ceil(bits / length))):
        sent = rng.integers(0, 2, length, dtype=np.uint8)
        llrs = true_llrs(code, sbcc.encode(code, sent), ebn0_db, stream)
        start = time.process_time()
        result = sbcc.decode(code, llrs, settings)
        seconds += time.process_time() - start
        errors += np.count_nonzero(result.bits != sent)
        reports += result.blocks
        if errors > 1e-6 * bits:
            return None
    total = len(reports) * code.block_bits
    return (
        f"T = {code.block_bits}, rate {code.rate}, {ebn0_db} dB: "
        f"{errors} errors in {total:.2g} bits, "
        f"BER {errors / total:.1e}, mean window {np.mean([r.window for r in reports]):.4f}, "
        f"{total / seconds / 1e6:.0f} Mb/s"
    )


def link(
    data: bytes,
    ebn0_db: float,
    seed: int,
    *,
    erased: Container[int] = (),
    delays: Callable[[], list[int]] = list,
    chain_blocks: int = 100,
    retransmit: bool = False,
) -> tuple[sbcc.Summary, int]:
    """Returns the summary and the number of frames. Stops at a wrong byte that was called good."""
    stream_id = 1 if retransmit else None  # without ARQ the frames are of version 1
    encoder = sbcc.FramedEncoder(PAPER, chain_blocks, retransmit=retransmit, stream_id=stream_id)
    decoder = sbcc.FramedDecoder(PAPER, retransmit=retransmit)
    encoder.write(data)
    encoder.finish()
    due = collections.defaultdict(list)
    place = 0
    for now in itertools.count():
        if frame := encoder.next_frame():
            decoder.push(
                true_llrs(PAPER, frame.bits, ebn0_db, seed << 32 | now) * (now not in erased)
            )
        else:
            decoder.finish()
        output = decoder.take()
        for piece in output.pieces:
            if piece.offset != place or (
                piece.ok and piece.data != data[place : place + piece.size]
            ):
                raise SystemExit(f"wrong bytes at offset {place}")
            place += piece.size
        if frame is None:
            break
        for message in output.feedback:
            for delay in delays():
                due[now + delay].append(message)
        for message in due.pop(now, []):
            encoder.feedback(message)
    return decoder.summary, now


def paper() -> Iterator[str | None]:
    yield chains(PAPER, sbcc.DecoderSettings(), 0.04, 8e8)
    yield chains(PAPER, sbcc.DecoderSettings(schedule="paper", stop_ber=0), 0.04, 1.6e8)


def waterfall() -> Iterator[str]:
    """Both schedules on the same noise, where chains of 200 blocks begin to break."""
    sent = np.random.default_rng(1).integers(0, 2, 200 * PAPER.block_bits, dtype=np.uint8)
    coded = sbcc.encode(PAPER, sent)
    for ebn0_db, schedule in itertools.product((-0.1, -0.08), ("paper", "fast")):
        settings = sbcc.DecoderSettings(schedule=schedule)
        broken = 0
        for stream in range(100):
            llrs = true_llrs(PAPER, coded, ebn0_db, stream)
            # Holding one block keeps a broken chain from taking long, and cannot mend it.
            reports = sbcc.decode(PAPER, llrs, settings, hold_blocks=1).blocks
            broken += not all(report.converged for report in reports)
        yield f"{ebn0_db} dB, {schedule} schedule: {broken} of 100 chains broke"


def threshold(preset: str, rate: str, start_tenths: int) -> str:
    """Steps up by 0.1 dB, from a level that fails, to the first that does not."""
    tenths = start_tenths
    while not (line := chains(*sbcc.preset(preset, rate), tenths / 10, 2e8)):
        tenths += 1
    return line + (" (the first level tried)" if tenths == start_tenths else "")


def presets() -> Iterator[str]:
    tenths = {"low-latency": (2, 8, 18), "paper": (-1, 5, 14), "deep-space": (-3, 3, 12)}
    for name, starts in tenths.items():
        for rate, start in zip(("1/3", "1/2", "2/3"), starts, strict=True):
            yield threshold(name, rate, start)


def rates() -> Iterator[str]:
    """The threshold of each rate with the default block size, found as in `presets`."""
    starts = (-7, -5, -4, -1, 1, 5, 10, 14, 20, 24, 37)
    for rate, start in zip(sbcc.RATES, starts, strict=True):
        yield threshold("paper", rate, start)
    yield chains(*sbcc.preset("deep-space", "1/7"), -0.75, 2e8) or "deep space fails at -0.75 dB"


def floor() -> Iterator[str]:
    summary, _ = link(random_payload(PAPER, 200_000), 0.1, 0)
    yield f"framed, 0.1 dB: {summary.failed_blocks} of {summary.blocks} blocks failed"


def fades() -> Iterator[str]:
    data = random_payload(PAPER, 110)
    for delays in ([0], [5], [50], []):
        lost = collections.Counter(
            link(
                data,
                0.2,
                seed,
                erased={seed},
                delays=delays.copy,
                chain_blocks=0 if delays else 100,
            )[0].failed_blocks
            for seed in range(102)
        )
        yield f"one erased frame, feedback delay {delays}: blocks lost {sorted(lost.items())}"


def retransmission() -> Iterator[str]:
    rng = np.random.default_rng(2)
    faults = [[], [5, 5], [5, 30], [20], [40]]

    def delays() -> list[int]:
        return (
            faults[rng.choice(5, p=[1 / 3, 1 / 6, 1 / 6, 1 / 6, 1 / 6])]
            if rng.random() < 0.2
            else [5]
        )

    erased = set(np.flatnonzero(rng.random(100_000) < 0.01).tolist())
    summary, frames = link(
        rng.bytes(20_000_000), 0.2, 0, erased=erased, delays=delays, retransmit=True
    )
    yield f"20 MB in {frames} frames, 1% of them erased: {summary}"


if __name__ == "__main__":
    every_run = (paper, waterfall, presets, rates, floor, fades, retransmission)
    runs = {run.__name__: run for run in every_run}
    for name in sys.argv[1:] or runs:
        if name not in runs:
            raise SystemExit(f"no run is called {name!r}; there are {', '.join(runs)}")
        for line in runs[name]():
            print(line or "the BER is above 1e-6", flush=True)
