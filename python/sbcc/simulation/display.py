# SPDX-License-Identifier: GPL-3.0-or-later
"""Showing a run's progress and its points on standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.live import Live
from rich.text import Text

from .intervals import Estimate
from .point import Point, differing, level_name
from .runner import Status

_PLAIN_LINE_EVERY_S = 10.0
_PLAIN_POINTS = 12
_HEADINGS = ("chains", "BER (95% interval)", "BLER", "FER", "iter.", "window")


def _rate(estimate: Estimate) -> str:
    return f"{estimate.value:.2e}" if estimate.value > 0 else f"<{estimate.high:.1e}"


def _cells(point: Point, level: str) -> list[str]:
    ber, decoded = point.ber, point.counts.decoded_blocks
    return [
        f"{point.parameters[level]:g}",
        str(point.counts.frames),
        _rate(ber) + (f" ({ber.low:.1e}, {ber.high:.1e})" if ber.value > 0 else ""),
        _rate(point.bler),
        _rate(point.fer),
        f"{point.mean_iterations:.2f}" if decoded else "-",
        f"{point.mean_window:.4f}" if decoded else "-",
    ]


def _lines(points: Sequence[Point], among: Sequence[Point]) -> list[str]:
    """Lay points out as a table, with a caption wherever another curve begins."""
    level = level_name(among)
    names = [name for name in differing(among) if name != level]
    rows = [["Eb/N0" if level == "ebn0_db" else "parameter", *_HEADINGS]]
    rows += [_cells(point, level) for point in points]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    heading, *body = ("  ".join(map(str.rjust, row, widths)) for row in rows)
    lines, previous = [heading], ""
    for point, line in zip(points, body, strict=True):
        caption = point.label(names)
        lines += [line] if caption == previous else [caption, line]
        previous = caption
    return lines


def summary(points: Sequence[Point]) -> str:
    """Return the table of rates. A rate with no error shows its upper bound."""
    return "\n".join(_lines(points, points))


def _headline(status: Status) -> str:
    chains = sum(point.counts.frames for point in status.points)
    done = len(status.points) - len(status.unfinished)
    left = status.seconds_left
    return (
        f"{done} of {len(status.points)} points done, {chains} chains; "
        f"{timedelta(seconds=round(status.seconds))} elapsed, "
        f"{'unknown time' if left is None else timedelta(seconds=round(min(left, 1e12)))} left"
    )


@contextmanager
def progress_display() -> Iterator[Callable[[Status], None]]:
    """Give a `progress` function: a live table on a terminal, plain lines elsewhere."""
    if not sys.stderr.isatty():
        yield _plain_lines()
        return
    console = Console(stderr=True)
    # No refresh thread: the workers are forked while this is on screen.
    with Live(
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as live:

        def show(status: Status) -> None:
            shown = status.unfinished[: console.height]
            lines = [_headline(status), *_lines(shown, status.points)]
            text = Text("\n".join(lines[: console.height - 1]), no_wrap=True, overflow="ellipsis")
            live.update(text, refresh=True)

        yield show


def _plain_lines() -> Callable[[Status], None]:
    next_line_s = 0.0

    def show(status: Status) -> None:
        nonlocal next_line_s
        if status.seconds < next_line_s or not status.unfinished:
            return
        # The interval grows, so that a run of several days leaves a short log.
        next_line_s = status.seconds + max(_PLAIN_LINE_EVERY_S, status.seconds / 10)
        started = [point for point in status.unfinished if point.counts.frames]
        rates = _lines(started, status.points) if 0 < len(started) <= _PLAIN_POINTS else []
        print(_headline(status), *rates, sep="\n", file=sys.stderr, flush=True)

    return show
