# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception in words: while it runs, and when it is over."""

from ..._core import Summary
from ...modem import SignalStatus
from ...radio.feedback import FeedbackSender
from .setup import Setup

_SILENCE_DBFS = -200


def status_line(setup: Setup, status: SignalStatus, totals: Summary, overflows: int) -> str:
    """Return the line that is shown while the reception runs."""
    parts = [f"locked  {_signal(setup, status)}" if status.locked else "searching"]
    parts.append(f"{status.level_db:.0f} dBFS" if status.level_db > _SILENCE_DBFS else "silence")
    parts.append(f"{totals.good_bytes:,} bytes")
    if totals.lost_bytes:
        parts.append(f"{totals.lost_bytes:,} lost")
    if overflows:
        parts.append(f"{overflows:,} overflows")
    return "  ".join(parts)


def summary(
    setup: Setup,
    status: SignalStatus,
    totals: Summary,
    overflows: int,
    feedback: FeedbackSender | None,
) -> list[str]:
    """Return the figures of a reception that is over."""
    lines = []
    if status.frames:
        lines += [
            f"signal: {_signal(setup, status)}  clock {status.clock_error_ppm:+.1f} ppm  "
            f"lock lost {status.lock_losses:,} times"
            + ("  I and Q swapped" if status.swapped else ""),
            f"received {totals.good_bytes:,} bytes; {totals.blocks:,} blocks, "
            f"{totals.failed_blocks:,} failed, {totals.recovered_blocks:,} recovered backward",
        ]
    if overflows:
        lines.append(f"the radio dropped samples {overflows:,} times; try a lower --sample-rate")
    if feedback:
        lines.append(
            f"feedback to {feedback.address}: {feedback.sent:,} messages sent, "
            f"{feedback.unsent:,} found no listener"
        )
    return lines


def _signal(setup: Setup, status: SignalStatus) -> str:
    return f"Es/N0 {status.esn0_db:.1f} dB  offset {setup.frequency(status.frequency_offset)}"
