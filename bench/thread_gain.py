# SPDX-License-Identifier: GPL-3.0-or-later
"""What a second thread gains on one stream. It needs two idle cores, and takes a minute.

./run exec python3 bench/thread_gain.py
"""

from gnuradio import sbcc
from gnuradio.sbcc.benchmark import workloads
from gnuradio.sbcc.benchmark.timing import median_seconds

BITS = 3_000_000
REPEATS = 61


def main() -> None:
    cases = [(16_000, 0.04), (16_000, 0.8), (64_000, -0.2), (64_000, 0.8)]
    jobs = {
        (block_bits, ebn0_db, threads): workloads.decoder(
            sbcc.Code(block_bits),
            sbcc.DecoderSettings(threads=threads),
            BITS // block_bits,
            ebn0_db,
        ).job
        for block_bits, ebn0_db in cases
        for threads in (1, 2)
    }
    seconds = median_seconds(jobs, REPEATS)
    for block_bits, ebn0_db in cases:
        gain = seconds[block_bits, ebn0_db, 1] / seconds[block_bits, ebn0_db, 2]
        print(f"block_bits {block_bits}, {ebn0_db} dB: two threads are {gain:.2f} times as fast")


if __name__ == "__main__":
    main()
