# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the blocks `transmitter` and `receiver` along both ladders, in Mb/s of processor time.

The signal has 4 samples a symbol, and is 1 dB above its threshold. Each shaped mode is also
compared with the plain one that carries most at the same Es/N0.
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
from gnuradio.sbcc.modem import Impairments, Mode, Waveform, impair, mode_for, mode_for_peak
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS

SYMBOLS, REPEATS = 1_000_000, 5
LEAST_SHARE_OF_PLAIN = 0.7


def processor_seconds(work: Callable[[], object]) -> float:
    """A busy machine only ever adds time, so the least is the steadiest figure."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=REPEATS))


def run(*chain: Any) -> None:
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()


def transmit(mode: Mode, payload: Path, sink: Any) -> Waveform:
    code = sbcc.Code(mode.block_bits)
    sender = sbcc.transmitter(code, mode.modulation, rate=mode.rate, back_off_db=mode.back_off_db)
    run(blocks.file_source(1, str(payload)), sender, sink)
    return sender.modulator.waveform


def receive(recording: Path) -> None:
    receiver = sbcc.receiver(sbcc.Code())
    run(blocks.file_source(gr.sizeof_gr_complex, str(recording)), receiver, blocks.null_sink(1))
    if not receiver.complete():
        sys.exit(receiver.diagnosis())


def speeds(mode: Mode) -> tuple[float, float]:
    """Those of the transmitter and of the receiver."""
    size = int(SYMBOLS * mode.net_bits_a_symbol / 8)
    with tempfile.TemporaryDirectory() as folder:
        payload, recording = Path(folder, "payload"), Path(folder, "signal.cf32")
        payload.write_bytes(np.random.default_rng(1).bytes(size))
        sink = blocks.file_sink(gr.sizeof_gr_complex, str(recording))
        wave = transmit(mode, payload, sink)
        sink.close()
        sent = np.fromfile(recording, np.complex64)
        impair(sent, wave, Impairments(mode.esn0_db + 1)).tofile(recording)
        sending = processor_seconds(lambda: transmit(mode, payload, blocks.null_sink(8)))
        return 8e-6 * size / sending, 8e-6 * size / processor_seconds(lambda: receive(recording))


def main() -> int:
    gr.logging().set_default_level(gr.log_levels.warn)
    print(
        "| for | mode | transmitter | receiver | ratio | of the plain mode |\n" + "|---" * 6 + "|"
    )
    ladders = {f"{db} dB": mode_for(db) for db in range(-8, 29, 3)}
    ladders |= {f"{db} dB peak": mode_for_peak(db) for db in range(-5, 36, 5)}
    passed = True
    for level, mode in ladders.items():
        sender, receiver = speeds(mode)
        cells = [level, mode.name, f"{sender:.1f}", f"{receiver:.1f}", f"{sender / receiver:.2f}"]
        passed &= sender > receiver
        if CONSTELLATIONS[mode.modulation].is_shaped:
            plain = mode_for(mode.esn0_db, mode.block_bits, interleave_frames=2)  # has no shaping
            share = receiver / speeds(plain)[1]
            cells.append(f"{share:.2f}")
            passed &= share >= LEAST_SHARE_OF_PLAIN
        print(f"| {' | '.join(cells)} |", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
