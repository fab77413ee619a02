#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A noisy channel in real time between two sbcc link, on named pipes of cf32 samples.

What one end writes to FOLDER/a.out, the other reads from FOLDER/b.in, and the same from b to a.
Type a new Es/N0 in dB while it runs: one number for both directions, or one for each.
"""

import argparse
import contextlib
import errno
import math
import os
import sys
import threading
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

STEP_S = 0.002
NOISE_RMS = 0.03
LEVEL_SMOOTHING = 0.02
# After a longer delay the clock starts again, and does not hurry to catch up.
LONGEST_DELAY_S = 0.2
ESN0_LIMIT_DB = 200


class Direction(threading.Thread):
    """Moves samples from one pipe to another. The programs at their ends may come and go."""

    def __init__(self, source: Path, sink: Path, args: argparse.Namespace, seed: int) -> None:
        super().__init__(daemon=True)
        self.esn0_db: float = args.esn0
        self._sample_rate_hz, self._sps = args.sample_rate, args.sps
        self._step = math.ceil(STEP_S * args.sample_rate)
        self._random = np.random.default_rng(seed)
        self._burst_power = 0.0
        self._source = os.open(source, os.O_RDONLY | os.O_NONBLOCK)
        os.set_blocking(self._source, True)
        self._sink_path = sink
        self._sink: int | None = None

    def run(self) -> None:
        due = time.monotonic()
        while True:
            self._write(self._with_noise(self._read()))
            due = max(due + self._step / self._sample_rate_hz, time.monotonic() - LONGEST_DELAY_S)
            time.sleep(max(due - time.monotonic(), 0))

    def _read(self) -> Samples:
        """Waits for a slow writer, and gives zeros if there is none."""
        samples = np.zeros(self._step, np.complex64)
        room = samples.view(np.uint8).data
        while room and (count := os.readv(self._source, [room])):
            room = room[count:]
        return samples

    def _with_noise(self, samples: Samples) -> Samples:
        powers = np.square(samples.real) + np.square(samples.imag)
        if powers.all():  # the whole step is within a burst
            share = LEVEL_SMOOTHING if self._burst_power else 1
            self._burst_power += share * (float(powers.mean()) - self._burst_power)
        wanted_power = NOISE_RMS**2 * 10 ** (self.esn0_db / 10) / self._sps
        gain = math.sqrt(wanted_power / self._burst_power) if self._burst_power else 0.0
        noise = self._random.standard_normal(2 * len(samples), np.float32).view(np.complex64)
        return gain * samples + NOISE_RMS / math.sqrt(2) * noise

    def _write(self, samples: Samples) -> None:
        """Waits for a slow reader, and drops the samples if there is none."""
        try:
            if self._sink is None:
                self._sink = os.open(self._sink_path, os.O_WRONLY | os.O_NONBLOCK)
                os.set_blocking(self._sink, True)
            os.write(self._sink, samples.tobytes())
        except OSError as error:
            if error.errno not in (errno.ENXIO, errno.EPIPE):
                raise
            if self._sink is not None:
                os.close(self._sink)
                self._sink = None


def decibels(text: str) -> float:
    if not abs(value := float(text)) <= ESN0_LIMIT_DB:
        raise ValueError(text)
    return value


def positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise ValueError(text)
    return value


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="the four pipes are made in it")
    parser.add_argument("--esn0", type=decibels, default=12, help="in dB (default: 12)")
    parser.add_argument("--sample-rate", type=positive, default=1e6, help="(default: 1e6)")
    parser.add_argument("--sps", type=positive, default=4, help="samples a symbol (default: 4)")
    args = parser.parse_args()

    pipes = [args.folder / name for name in ("a.out", "b.in", "b.out", "a.in")]
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        for pipe in pipes:
            if not pipe.is_fifo():
                os.mkfifo(pipe)
        there, back = Direction(*pipes[:2], args, seed=1), Direction(*pipes[2:], args, seed=2)
    except OSError as error:
        parser.error(f"cannot make the pipes in {args.folder}: {error.strerror}")
    there.start()
    back.start()

    print(f"The pipes are in {args.folder}. Type a new Es/N0 in dB, or Ctrl-C to stop.", flush=True)
    for line in sys.stdin:
        try:
            values = [decibels(word) for word in line.split()]
            there.esn0_db, back.esn0_db = values * 2 if len(values) == 1 else values
        except ValueError:
            print(f"Type one or two numbers within ±{ESN0_LIMIT_DB}.", file=sys.stderr)
    there.join()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
