# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare a simulation's speed with the bare decoder's, and two workers with one.

    ./run exec python3 bench/simulator_speed.py

All times are wall-clock, so the machine must be idle. A simulation's time includes starting its
workers and writing its CSV.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.simulation.channel import Channel, random_blocks
from gnuradio.sbcc.simulation.task import sweep

EBN0_DB = 0.04
FRAME_BLOCKS = 1000
DECODER_FRAMES = 4


def decoder_speed() -> float:
    """Return the information bits a second of the decoder alone, on noise made beforehand."""
    (task,) = sweep(ebn0_db=EBN0_DB, frame_blocks=FRAME_BLOCKS)
    seconds = 0.0
    for frame in range(DECODER_FRAMES):
        encoder, channel = sbcc.ChainEncoder(task.code), Channel(task, frame)
        sent = [encoder.encode(np.unpackbits(packed)) for packed in random_blocks(task, frame)]
        heard = [(channel.llrs(coded), label) for coded, label in sent]
        decoder = sbcc.ChainDecoder(task.code, task.settings)
        started = time.perf_counter()
        for llrs, label in heard:
            decoder.push(llrs, label)
        seconds += time.perf_counter() - started
    return DECODER_FRAMES * FRAME_BLOCKS * task.code.block_bits / seconds


def simulation_speed(workers: int, frames: int) -> float:
    """Return the information bits a second of a whole simulation."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "results.csv")
        started = time.perf_counter()
        (point,) = sbcc.simulate(
            EBN0_DB, frame_blocks=FRAME_BLOCKS, frames=frames, workers=workers, out=out
        )
        return point.counts.bits / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    rounds = []
    for _ in range(args.repeats):
        speeds = decoder_speed(), *(simulation_speed(count, args.frames) for count in (1, 2))
        print("decoder {:.1f}, one worker {:.1f}, two {:.1f} Mb/s".format(*np.divide(speeds, 1e6)))
        rounds.append(speeds)
    print(f"one worker / decoder: {statistics.median(one / bare for bare, one, _ in rounds):.2f}")
    print(f"two workers / one:    {statistics.median(two / one for _, one, two in rounds):.2f}")


if __name__ == "__main__":
    main()
