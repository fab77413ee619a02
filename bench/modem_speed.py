# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the receiver's processor time goes, and how fast the transmitter is beside it.

`stages` runs `sbcc.receiver` in a flowgraph on several recordings of version 2, and gives each
stage's share of the time. `limit` compares the stage that runs at the radio's rate with the
processor's limit. `modes` compares transmitter and receiver along both ladders, and each shaped
mode with the plain one that carries most at the same Es/N0.
"""

import argparse
import collections
import contextlib
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc.modem import Demodulator, Impairments, Mode, Waveform, impair
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, Constellation
from gnuradio.sbcc.modem.demodulation import acquisition, slot, synchronization
from gnuradio.sbcc.modem.demodulation.carrier import CarrierSearch
from gnuradio.sbcc.modem.demodulation.equalizer import Equalizer
from gnuradio.sbcc.modem.demodulation.front_end import FrontEnd
from gnuradio.sbcc.modem.demodulation.identification import Identification
from gnuradio.sbcc.modem.demodulation.marker_search import MarkerSearch
from gnuradio.sbcc.modem.modes import (
    mode_for,
    mode_for_peak,
    mode_of,
)
from gnuradio.sbcc.modem.pulse import Mixing, ResamplingFilter

REPEATS = 3
#: The functions that make each stage. One that another calls counts toward the caller.
STAGES: dict[str, list[tuple[Any, str]]] = {
    "mix and decimate": [(FrontEnd, "shift"), (FrontEnd, "decimate")],
    "remove tones and impulses": [
        (synchronization, "clean"),
        (acquisition, "whiten"),
    ],
    "search for markers": [(MarkerSearch, "scan"), (MarkerSearch, "correlate")],
    "read headers": [(Identification, "confirmed"), (Identification, "candidates_for")],
    "find the carrier": [(CarrierSearch, "confirm"), (CarrierSearch, "find"), (slot, "derotation")],
    "check for slips": [(synchronization.Synchronizer, "slide")],
    "equalize": [(synchronization, "split_phases"), (Equalizer, "apply"), (slot, "undo_weights")],
    "track the gain": [(slot, "track_steady_gain")],
    "estimate the channel": [
        (synchronization, "train"),
        (slot, "_equalize"),
        (slot, "compensate"),
        (slot, "after_estimate"),
    ],
    "demap": [(Constellation, "llrs")],
    "routine slots": [(slot.SlotDemodulator, "_routine")],
}


class Case(NamedTuple):
    """A recording."""

    mode: Mode
    impairments: Impairments
    sps: int = 4
    symbols: int = 4_000_000


QPSK = mode_of("qpsk", "1/3")
ECHOES = (0, 1), (1.3, 0.6j), (4.2, -0.5), (7, 0.4)
CASES = {
    "clean": Case(QPSK, Impairments(-1)),
    "clean, 16 samples a symbol": Case(QPSK, Impairments(-1), 16, 1_000_000),
    "64QAM 2/3": Case(mode_of("64qam", "2/3"), Impairments(15)),
    "echoes, a tone, impulses": Case(
        QPSK,
        Impairments(
            3, paths=ECHOES, tone_db=10, tone_frequency=0.21, impulse_db=25, impulse_share=0.02
        ),
    ),
    "searching": Case(QPSK, Impairments(-60)),
}


def processor_seconds(work: Callable[[], object]) -> float:
    """A busy machine only ever adds time, so the least is the steadiest figure."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=REPEATS))


def run(*chain: Any) -> None:
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()


def transmit(case: Case, payload: Path, sink: Any) -> Waveform:
    mode = case.mode
    sender = sbcc.transmitter(
        sbcc.Code(mode.block_bits),
        mode.modulation,
        case.sps,
        rate=mode.rate,
        back_off_db=mode.back_off_db,
        format_version=mode.format_version,
    )
    run(blocks.file_source(1, str(payload)), sender, sink)
    return sender.modulator.waveform


def receive(case: Case, recording: Path) -> int:
    """Says how many bytes were good."""
    receiver = sbcc.receiver(sbcc.Code(), sps=case.sps)
    run(blocks.file_source(gr.sizeof_gr_complex, str(recording)), receiver, blocks.null_sink(1))
    return receiver.summary().good_bytes


@contextlib.contextmanager
def recorded(case: Case) -> Iterator[tuple[Path, Path]]:
    """A payload, and the recording that carries it."""
    with tempfile.TemporaryDirectory() as folder:
        payload, recording = Path(folder, "payload"), Path(folder, "signal.cf32")
        size = int(case.symbols * case.mode.net_bits_a_symbol / 8)
        payload.write_bytes(np.random.default_rng(1).bytes(size))
        sink = blocks.file_sink(gr.sizeof_gr_complex, str(recording))
        wave = transmit(case, payload, sink)
        sink.close()
        impair(np.fromfile(recording, np.complex64), wave, case.impairments).tofile(recording)
        yield payload, recording


@contextlib.contextmanager
def stopwatches(stages: dict[str, list[tuple[Any, str]]]) -> Iterator[dict[str, float]]:
    """The processor time of each stage so far."""
    seconds: dict[str, float] = collections.defaultdict(float)
    running: list[str] = []

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            running.append(stage)
            start = time.thread_time()
            result = function(*arguments, **options)
            running.pop()
            seconds[stage] += 0 if running else time.thread_time() - start
            return result

        return call

    with contextlib.ExitStack() as stack:
        for stage, functions in stages.items():
            for owner, name in functions:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        yield seconds


def measure(case: Case) -> dict[str, str]:
    """A column of the table."""
    with recorded(case) as (_, recording):
        good_bytes, samples = receive(case, recording), recording.stat().st_size / 8
        seconds = processor_seconds(lambda: receive(case, recording))
        with stopwatches(STAGES) as parts, stopwatches({"": [(Demodulator, "_feed")]}) as whole:
            start = time.process_time()
            receive(case, recording)
            total = time.process_time() - start
    shares = {stage: parts[stage] for stage in STAGES}
    shares["the rest of the demodulator"] = whole[""] - sum(shares.values())
    shares["decoder, and GNU Radio"] = total - whole[""]
    return {
        "million samples a second": f"{samples / seconds / 1e6:.0f}",
        "Mb/s": f"{8 * good_bytes / seconds / 1e6:.1f}",
    } | {stage: f"{share / total:.0%}" for stage, share in shares.items()}


def stages() -> None:
    columns = [measure(case) for case in CASES.values()]
    print("| | " + " | ".join(CASES) + " |\n" + "|---" * (1 + len(CASES)) + "|")
    for row in columns[0]:
        print(f"| {row} | " + " | ".join(column[row] for column in columns) + " |")


def limit() -> None:
    """A large matrix product keeps the multipliers busy, so it shows the processor's limit."""
    matrix = np.ones((1024, 1024), np.float32)
    most = len(matrix) ** 3 / processor_seconds(lambda: matrix @ matrix)
    print(f"matrix product: {most / 1e9:.0f} billion multiply-adds a second")
    for sps in 4, 16:
        rate = decimator_multiply_adds(sps)
        print(f"mix and decimate, {sps} samples a symbol: {rate / 1e9:.0f}, or {rate / most:.0%}")


def decimator_multiply_adds(sps: int) -> float:
    """Those of the filter, in a second that also has to mix its input."""
    low_pass = ResamplingFilter.low_pass(sps, synchronization.PASSBAND, synchronization.STOPBAND)
    outputs, calls, mixing = 20_000, 200, Mixing(0j, 0j, 0.01)
    samples = np.ones(outputs * sps // 2 + 2 * low_pass.reach, np.complex64)

    def work() -> None:
        for _ in range(calls):
            low_pass.behind_mixer(samples, mixing, low_pass.reach, sps / 2, outputs)

    return 2 * low_pass.bank.shape[1] * outputs * calls / processor_seconds(work)


def speeds(mode: Mode) -> tuple[float, float]:
    """Those of transmitter and receiver in Mb/s, 1 dB above the mode's threshold."""
    case = Case(mode, Impairments(mode.esn0_db + 1), symbols=1_500_000)
    with recorded(case) as (payload, recording):
        size = payload.stat().st_size
        if receive(case, recording) != size:
            raise SystemExit(f"{mode.name} did not arrive")
        sending = processor_seconds(lambda: transmit(case, payload, blocks.null_sink(8)))
        receiving = processor_seconds(lambda: receive(case, recording))
        return 8e-6 * size / sending, 8e-6 * size / receiving


def modes() -> None:
    print(
        "| for | mode | transmitter | receiver | ratio | of the plain mode |\n" + "|---" * 6 + "|"
    )
    ladders = {f"{db} dB": mode_for(db) for db in range(-8, 29, 3)}
    ladders |= {f"{db} dB peak": mode_for_peak(db) for db in range(-5, 36, 5)}
    for level, mode in ladders.items():
        (sender, receiver), share = speeds(mode), ""
        if CONSTELLATIONS[mode.modulation].is_shaped:
            plain = mode_for(mode.esn0_db, mode.block_bits, interleave_frames=2)  # has no shaping
            share = f"{receiver / speeds(plain)[1]:.2f}"
        figures = f"{sender:.1f} | {receiver:.1f} | {sender / receiver:.2f} | {share}"
        print(f"| {level} | {mode.name} | {figures} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=["stages", "limit", "modes"])
    {"stages": stages, "limit": limit, "modes": modes}[parser.parse_args().run]()
