# SPDX-License-Identifier: GPL-3.0-or-later
"""A short form of the real-time benchmark, for a receiver that is about to start."""

import time

from ..phy import Receiver
from .air import ROUGH_QPSK

#: A radio's driver and the rest of the machine need this share of the time.
RESERVE = 0.2

_SYMBOLS = 130_000
# With more samples a symbol, a sample only takes less time.
_MOST_SPS = 32
# A machine that is ten times as slow as those in the manual holds this.
_SAFE_RATE_HZ = 250e3


def speed_warning(sample_rate_hz: float, sps: float) -> str | None:
    """What to tell the user, if this machine is not sure to hold the rate."""
    if sample_rate_hz <= _SAFE_RATE_HZ or sample_rate_hz <= (sure_hz := sure_rate_hz(sps)):
        return None
    return (
        f"this machine is sure to hold only about {sure_hz / 1e6:.1f} MS/s at {sps:.3g} samples a "
        f"symbol, so at {sample_rate_hz / 1e6:.9g} MS/s it may drop samples; "
        "see sbcc bench --only real-time"
    )


def sure_rate_hz(sps: float) -> float:
    """By the benchmark's slowest case, and by processor time, which other programs change less."""
    sps = min(sps, _MOST_SPS)
    receiver, pieces = Receiver(sps=sps, threads=1), list(ROUGH_QPSK.samples(sps, _SYMBOLS))
    first, timed = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
    for piece in first:  # a burst's first slots take far longer than the others
        receiver.push(piece, more_follows=True)
    start, before = time.thread_time(), receiver.status.slot_first_sample
    for piece in timed:
        receiver.push(piece, more_follows=True)
    seconds = time.thread_time() - start
    return (1 - RESERVE) * (receiver.status.slot_first_sample - before) / seconds
