# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the blocks `transmitter` and `receiver` along both ladders, in Mb/s of processor time.

The signal has 4 samples a symbol, and is 1 dB above its threshold. Each shaped mode is also
compared with the plain one that carries most at the same Es/N0. The exit status is 1 if a
transmitter is slower than its receiver, or a shaped mode has under 0.7 of the plain one's speed.
"""

import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc.benchmark.workloads import flowgraph
from gnuradio.sbcc.modem import Impairments, Mode, Waveform, impair, mode_for, mode_for_peak
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS

SYMBOLS, ROUNDS = 5_000_000, 5
LEAST_SHARE_OF_PLAIN = 0.7


def in_turns(works: list[Callable[[], object]]) -> np.ndarray:
    """Processor seconds, a row for each round. So a drift of the machine's speed hits all alike."""
    timers = [timeit.Timer(work, timer=time.process_time) for work in works]
    return np.array([[timer.timeit(1) for timer in timers] for _ in range(ROUNDS)])


def transmit(mode: Mode, payload: Path, sink: Any) -> Waveform:
    code = sbcc.Code(mode.block_bits)
    sender = sbcc.transmitter(code, mode.modulation, rate=mode.rate, back_off_db=mode.back_off_db)
    flowgraph(payload, 1, sender, sink)()
    return sender.modulator.waveform


def receive(recording: Path) -> None:
    receiver = sbcc.receiver(sbcc.Code())
    flowgraph(recording, gr.sizeof_gr_complex, receiver, blocks.null_sink(1))()
    if not receiver.complete():
        sys.exit(receiver.diagnosis())


def record(mode: Mode, payload: Path, recording: Path) -> int:
    """Writes both files, and gives the payload's bits."""
    size = int(SYMBOLS * mode.net_bits_a_symbol / 8)
    payload.write_bytes(np.random.default_rng(1).bytes(size))
    sink = blocks.file_sink(gr.sizeof_gr_complex, str(recording))
    wave = transmit(mode, payload, sink)
    sink.close()
    sent = np.fromfile(recording, np.complex64)
    impair(sent, wave, Impairments(mode.esn0_db + 1)).tofile(recording)
    return 8 * size


def speeds(mode: Mode, folder: Path) -> np.ndarray:
    """Rows for the transmitter, the receiver and, if the mode is shaped, that of the plain one."""
    payload, recording = folder / "payload", folder / "signal.cf32"
    bits = 2 * [record(mode, payload, recording)]
    works = [lambda: transmit(mode, payload, blocks.null_sink(8)), lambda: receive(recording)]
    if CONSTELLATIONS[mode.modulation].is_shaped:
        plain = mode_for(mode.esn0_db, mode.block_bits, interleave_frames=2)  # has no shaping
        bits.append(record(plain, folder / "plain", folder / "plain.cf32"))
        works.append(lambda: receive(folder / "plain.cf32"))
    return (1e-6 * np.array(bits) / in_turns(works)).T


def main() -> int:
    gr.logging().set_default_level(gr.log_levels.warn)
    print(
        "| for | mode | transmitter | receiver | ratio | of the plain mode |\n" + "|---" * 6 + "|"
    )
    ladders = {f"{db} dB": mode_for(db) for db in range(-8, 29, 3)}
    ladders |= {f"{db} dB peak": mode_for_peak(db) for db in range(-5, 36, 5)}
    passed = True
    for level, mode in ladders.items():
        with tempfile.TemporaryDirectory() as folder:
            sender, receiver, *plain = speeds(mode, Path(folder))
        ratio = np.median(sender / receiver)
        cells = [level, mode.name, f"{np.median(sender):.1f}", f"{np.median(receiver):.1f}"]
        cells.append(f"{ratio:.2f}")
        passed &= bool(ratio > 1)
        if plain:
            share = float(np.median(receiver / plain[0]))
            cells.append(f"{share:.2f}")
            passed &= share >= LEAST_SHARE_OF_PLAIN
        print(f"| {' | '.join(cells)} |", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
