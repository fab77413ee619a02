# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception in words: while it runs, when it is over, and what went wrong."""

import math

from ...modem import MAX_FREQUENCY_OFFSET
from .progress import Receiver, has_other_frames

_FRAMES_FOR_A_BLOCK = 8  # more than the default window can grow to


def progress(receiver: Receiver, overflows: int) -> str:
    """Return the status line."""
    status, totals = receiver.demodulator.status, receiver.decoder.summary
    parts = [f"locked  {_signal(receiver)}" if status.locked else "searching"]
    parts.append(f"{status.level_db:.0f} dBFS" if status.level_db > -200 else "silence")
    parts.append(f"{totals.good_bytes:,} bytes")
    if totals.lost_bytes:
        parts.append(f"{totals.lost_bytes:,} lost")
    if overflows:
        parts.append(f"{overflows:,} overflows")
    return "  ".join(parts)


def summary(receiver: Receiver, overflows: int) -> list[str]:
    """Return the figures of a reception that is over."""
    status, totals = receiver.demodulator.status, receiver.decoder.summary
    lines = []
    if status.frames:
        lines += [
            f"signal: {_signal(receiver)}  clock {status.clock_error_ppm:+.1f} ppm  "
            f"lock lost {status.lock_losses:,} times"
            + ("  I and Q swapped" if status.swapped else ""),
            f"received {totals.good_bytes:,} bytes; {totals.blocks:,} blocks, "
            f"{totals.failed_blocks:,} failed, {totals.recovered_blocks:,} recovered backward",
        ]
    if overflows:
        lines.append(f"the radio dropped samples {overflows:,} times; try a lower --sample-rate")
    if feedback := receiver.feedback:
        lines.append(
            f"feedback to {feedback.address}: {feedback.sent:,} messages sent, "
            f"{feedback.unsent:,} found no listener"
        )
    return lines


def problems(receiver: Receiver) -> list[str]:
    """Return why the output is not exactly what was sent; nothing if it is."""
    status, totals = receiver.demodulator.status, receiver.decoder.summary
    if not status.frames:
        return [f"no signal found in {status.samples:,} samples: {_why_no_signal(receiver)}"]
    if not totals.good_bytes and not totals.ended:
        return [f"a signal was found, but no block decoded: {_why_nothing_decoded(receiver)}"]
    return list(receiver.losses.describe(totals))


def _why_no_signal(receiver: Receiver) -> str:
    if receiver.diagnosis.is_constant():
        return "the input is empty or constant; check its source, and the gain"
    if options := receiver.diagnosis.better_options():
        return f"try {options}, which finds one"
    waveform = receiver.waveform
    return (
        f"check that --modulation {waveform.modulation} and --sps {waveform.sps:g} are the "
        "sender's, that the gain is up, and that the frequency is right within "
        f"{MAX_FREQUENCY_OFFSET:.0%} of the symbol rate"
    )


def _why_nothing_decoded(receiver: Receiver) -> str:
    status = receiver.demodulator.status
    if receiver.decoder.summary.mismatch and not has_other_frames(status):
        return "the code is not the sender's"
    if options := receiver.diagnosis.better_options():
        return f"try {options}, which finds a better signal"
    if has_other_frames(status):
        return "check --preset, --block-bits, --rate and the symbol rate"
    if status.cut_short and status.frames < _FRAMES_FOR_A_BLOCK:
        return "the signal is cut short"
    return "the signal is too weak, or was not heard for long enough to meet a chain's start or end"


def _signal(receiver: Receiver) -> str:
    status = receiver.demodulator.status
    offset_hz = status.frequency_offset * receiver.sample_rate_hz / receiver.waveform.sps
    offset = (
        f"{status.frequency_offset:+.2%} of the symbol rate"
        if math.isnan(offset_hz)
        else f"{offset_hz:+,.0f} Hz"
    )
    return f"Es/N0 {status.esn0_db:.1f} dB  offset {offset}"
