# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception in words: while it runs, and when it is over."""

from collections.abc import Iterator

from ..modem import SignalStatus
from .diagnosis import what_harms
from .margin import about_margin
from .receiver import Receiver
from .setup import Setup, Terms, counted
from .tally import Conditions

_SILENCE_DBFS = -200
# Less than these does no harm, and may be only the error of the estimate.
_NOTABLE_BLANKED_SHARE = 0.005
_NOTABLE_CLIPPED_SHARE = 0.01
_NOTABLE_ECHO_DB = -20.0
_NOTABLE_IMBALANCE_DB = 0.1
_NOTABLE_SKEW_DEG = 0.7
_NOTABLE_DRIFT = 1e-8
_LISTED = 3


def status_line(receiver: Receiver, overflows: int = 0) -> str:
    """Return the line that is shown while the reception runs. A narrow terminal cuts its end."""
    decoding, status, totals = receiver.decoding, receiver.status, receiver.summary
    setup = decoding.setup
    parts = [f"locked  {_signal(setup, status, status.esn0_db)}" if status.locked else "searching"]
    parts.append(f"{status.level_db:.0f} dBFS" if status.level_db > _SILENCE_DBFS else "silence")
    if status.clipped_share >= _NOTABLE_CLIPPED_SHARE:
        parts.append("clipping")
    parts.append(f"{totals.good_bytes:,} bytes")
    if totals.lost_bytes:
        parts.append(f"{totals.lost_bytes:,} lost")
    if overflows:
        parts.append(counted(overflows, "overflow"))
    if status.locked:
        parts.append(f"{decoding.mode.name}  margin {receiver.margin_db:+.1f} dB")
    if status.tones:
        parts.append(counted(len(status.tones), "tone"))
    if status.blanked_share >= _NOTABLE_BLANKED_SHARE:
        parts.append(f"{status.blanked_share:.0%} blanked")
    if status.locked and _notable_echoes(status):
        parts.append(f"delay spread {status.delay_spread_symbols:.1f} symbols")
    return "  ".join(parts)


def summary(receiver: Receiver) -> Iterator[str]:
    """Yield the figures of a reception that is over."""
    decoding, status, totals = receiver.decoding, receiver.status, receiver.summary
    setup = decoding.setup
    if status.frames:
        yield _about_signal(setup, status, decoding.tally.levels.mean_db)
    if status.frames and not decoding.has_other_frames:
        yield about_margin(
            decoding.mode,
            decoding.tally.block_levels(),
            receiver.terms,
            totals.failed_blocks > 0,
            setup.waveform.roll_off,
        )
    yield from _about_conditions(setup, decoding.tally.conditions, receiver.terms)
    if not totals.lost_bytes and receiver.has_data:  # otherwise they are among the problems
        yield from (harm.text for harm in what_harms(decoding, receiver.terms))
    if status.frames:
        yield (
            f"received {counted(totals.good_bytes, 'byte')}; {counted(totals.blocks, 'block')}, "
            f"{totals.failed_blocks:,} failed, {totals.recovered_blocks:,} recovered backward"
        )


def _notable_echoes(status: SignalStatus) -> list[tuple[float, float]]:
    """Return the delay and the level of each path but the strongest, the stronger first."""
    paths = sorted(status.echoes, key=lambda path: -path[1])
    return [path for path in paths[1:] if path[1] >= _NOTABLE_ECHO_DB]


def _signal(setup: Setup, status: SignalStatus, esn0_db: float) -> str:
    return f"Es/N0 {esn0_db:.1f} dB  offset {setup.frequency(status.frequency_offset)}"


def _about_signal(setup: Setup, status: SignalStatus, mean_esn0_db: float) -> str:
    parts = [f"signal: {_signal(setup, status, mean_esn0_db)}"]
    if setup.sample_rate_hz and abs(status.frequency_drift) >= _NOTABLE_DRIFT:
        symbol_rate_hz = setup.sample_rate_hz / setup.waveform.sps
        parts.append(f"drift {status.frequency_drift * symbol_rate_hz**2:+,.1f} Hz/s")
    parts += [
        f"clock {_signed(status.clock_error_ppm)} ppm",
        f"lock lost {counted(status.lock_losses, 'time')}",
        f"version {status.format_version}",
    ]
    return "  ".join(parts + ["I and Q swapped"] * status.swapped)


def _about_conditions(setup: Setup, conditions: Conditions, terms: Terms) -> Iterator[str]:
    status = conditions.last
    if status.tones:
        tones = [f"{setup.frequency(at)} ({level_db:+.0f} dB)" for at, level_db in status.tones]
        yield f"removed {counted(len(tones), 'tone')}, at {_listed(tones)}"
    if conditions.blanked_share >= _NOTABLE_BLANKED_SHARE:
        yield f"blanked {conditions.blanked_share:.1%} of the time, for impulses, bursts or gaps"
    if echoes := _notable_echoes(status):
        paths = [f"{level_db:.0f} dB at {setup.delay(at, '+')}" for at, level_db in echoes]
        yield (
            f"equalized echoes with a delay spread of {setup.delay(status.delay_spread_symbols)}: "
            f"{_listed(paths)}"
        )
    # With no signal, the estimates may come from samples that are read as the wrong type.
    if status.frames and (
        abs(status.iq_imbalance_db) >= _NOTABLE_IMBALANCE_DB
        or abs(status.iq_skew_deg) >= _NOTABLE_SKEW_DEG
    ):
        yield (
            f"corrected an I/Q imbalance of {_signed(status.iq_imbalance_db)} dB "
            f"and {_signed(status.iq_skew_deg)}°"
        )
    if conditions.clipped_share >= _NOTABLE_CLIPPED_SHARE:
        doubt = (
            f", unless {terms.name('sample_type')} is wrong"
            if setup.storage and not status.frames
            else ""
        )
        yield (
            f"{conditions.clipped_share:.0%} of the input is clipped; "
            f"lower the receiver's gain{doubt}"
        )


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_LISTED]) + " and more" * (len(items) > _LISTED)


def _signed(value: float) -> str:
    """With one decimal, and never as -0.0."""
    return f"{round(value, 1) + 0.0:+.1f}"
