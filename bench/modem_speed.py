# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the receiver's processor time goes, for each kind of air of `sbcc bench`."""

import collections
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
from gnuradio.sbcc import phy
from gnuradio.sbcc.benchmark.air import AIRS, Air
from gnuradio.sbcc.modem.demodulation.acquisition import Acquisition
from gnuradio.sbcc.modem.demodulation.identification import Identification
from gnuradio.sbcc.modem.demodulation.slot import SlotDemodulator
from gnuradio.sbcc.phy.decoding import Decoding

SPS, SYMBOLS, STEP_SAMPLES = 4, 4_000_000, 1 << 17
#: The functions that make each stage. The time of one that another calls is not counted twice.
STAGES: dict[str, list[tuple[Any, str]]] = {
    "search": [(Acquisition, "find")],
    "headers": [(Identification, "confirmed"), (Identification, "candidates_for")],
    "routine slots": [(SlotDemodulator, "_routine")],
    "other slots": [(SlotDemodulator, "demodulate")],
    "decoder": [(Decoding, "_decode")],
    "the rest": [(phy.Receiver, "push")],
}


@contextlib.contextmanager
def stopwatches() -> Iterator[dict[str, float]]:
    """The processor time of each stage so far."""
    seconds: dict[str, float] = collections.defaultdict(float)
    callers = [""]

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            callers.append(stage)
            start = time.thread_time()
            result = function(*arguments, **options)
            spent = time.thread_time() - start
            seconds[callers.pop()] += spent
            seconds[callers[-1]] -= spent
            return result

        return call

    with contextlib.ExitStack() as stack:
        for stage, functions in STAGES.items():
            for owner, name in functions:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        yield seconds


def shares(air: Air) -> list[float]:
    """Each stage's, in the second of two runs, which has no tables to make."""
    samples = np.concatenate(list(air.samples(SPS, SYMBOLS)))
    for _ in range(2):
        receiver = phy.Receiver(sps=SPS, threads=1)
        with stopwatches() as seconds:
            for start in range(0, len(samples), STEP_SAMPLES):
                receiver.push(samples[start : start + STEP_SAMPLES], more_follows=True)
    spent = [seconds[stage] for stage in STAGES]
    return [each / sum(spent) for each in spent]


if __name__ == "__main__":
    print("| | " + " | ".join(STAGES) + " |\n" + "|---" * (1 + len(STAGES)) + "|")
    for each in AIRS:
        print(f"| {each.name} |", *(f"{share:.0%} |" for share in shares(each)), flush=True)
