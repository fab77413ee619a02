# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawing points as curves."""

from __future__ import annotations

import io
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core import RATES
from ..files import FileName, OutputFile
from ..modem.constellation import CONSTELLATIONS
from .intervals import Estimate
from .parameters import describe
from .point import Point, differing
from .theory import shannon_limit_db

Curves = Mapping[str, Sequence[Point]]

FORMATS = ("png", "svg", "pdf")
MAX_CURVES = 40
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "D", "^", "P", "X")
_REFERENCE = "#555555"
_AXIS_NAMES = {"ebn0_db": "Eb/N0 (dB)", "feedback_delay": "feedback delay (blocks)"}


def _lost_blocks(point: Point) -> Estimate:
    """Return the mean between the best chain's count and the worst's."""
    counts = point.counts
    lost = [failure.block_errors for failure in counts.failures]
    fewest = min(lost) if len(lost) == counts.frames else 0
    return Estimate(counts.block_errors / counts.frames, fewest, max(lost, default=0))


_ERROR_RATES = {"ber": "BER", "bler": "BLER", "fer": "FER (fraction of chains with an error)"}
_MEANS: dict[str, tuple[str, Callable[[Point], Estimate | float]]] = {
    "iterations": ("mean horizontal iterations", lambda point: point.mean_iterations),
    "window": ("mean window (blocks)", lambda point: point.mean_window),
    "lost": ("blocks lost in a chain", _lost_blocks),
}
KINDS = ("rates", *_ERROR_RATES, *_MEANS, "per-block")


def styles() -> Iterator[dict[str, Any]]:
    """Give each curve a colour and a marker of its own."""
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)):
        yield {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.4}


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Make a figure with a row of panels."""
    figure = Figure(figsize=(7.0 if panels == 1 else 4.2 * panels, 4.6), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_legend(figure: Figure) -> None:
    """Put one legend for all panels below them, where it hides no curve."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not entries:
        return
    width, height = figure.get_size_inches()
    columns = max(1, min(len(entries), int(width / (0.8 + 0.07 * max(map(len, entries))))))
    legend_height = 0.1 + 0.23 * math.ceil(len(entries) / columns)
    figure.set_size_inches(width, height + legend_height)
    share = legend_height / (height + legend_height)
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))
    figure.legend(entries.values(), entries, loc="lower center", ncol=columns, frameon=False)


def format_of(path: FileName) -> str:
    """Return the picture format that a file's name asks for."""
    name = "png" if path == "-" else Path(path).suffix[1:].lower()
    if name not in FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .{', .'.join(FORMATS)}")
    return name


def save(figure: Figure, path: FileName) -> None:
    """Write a figure as PNG, SVG or PDF."""
    picture = io.BytesIO()
    figure.savefig(picture, format=format_of(path), dpi=110)
    with OutputFile(path) as output:
        output.write(picture.getvalue())


def group(points: Sequence[Point], against: str | None) -> dict[str, list[Point]]:
    """Sort points into curves along one parameter, labelled by the others that differ."""
    names = [name for name in differing(points) if name != against]
    curves: dict[str, list[Point]] = {}
    for point in points:
        own = {name: point.parameters[name] for name in names if name in point.parameters}
        curves.setdefault(describe(own) or "measured", []).append(point)
    if len(curves) > MAX_CURVES:
        raise ValueError(
            f"these results make {len(curves)} curves, and a plot takes {MAX_CURVES}: "
            "choose some with --where"
        )
    return curves


def _along(points: Sequence[Point], against: str) -> list[tuple[float, Point]]:
    placed = [(point.parameters.get(against), point) for point in points if point.counts.frames]
    numeric = [(float(x), point) for x, point in placed if isinstance(x, int | float)]
    return sorted(numeric, key=lambda item: item[0])


def draw_band(
    panel: Axes, label: str, values: Sequence[tuple[float, Estimate]], style: dict[str, Any]
) -> None:
    """Draw one curve with its confidence band."""
    xs = [x for x, _ in values]
    middle, low, high = ([estimate[part] for _, estimate in values] for part in range(3))
    panel.plot(xs, middle, label=label, **style)
    panel.fill_between(xs, low, high, color=style["color"], alpha=0.13, linewidth=0)
    panel.vlines(xs, low, high, color=style["color"], alpha=0.35, linewidth=1)


def draw_rate(panel: Axes, curves: Curves, rate: str, against: str = "ebn0_db") -> None:
    """Draw "ber", "bler" or "fer". A point without errors is a triangle at its upper bound."""
    has_bounds = False
    for (label, points), style in zip(curves.items(), styles(), strict=False):
        measured, bounds = [], []
        ceiling = 1.0
        for x, point in _along(points, against):
            estimate: Estimate = getattr(point, rate)
            # Less noise cannot mean more errors, so a noisier point's limit holds here too.
            ceiling = min(ceiling, estimate.high) if against == "ebn0_db" else estimate.high
            if estimate.value > 0:
                measured.append((x, estimate))
            else:
                bounds.append((x, ceiling))
        draw_band(panel, label, measured, style)
        if bounds:
            has_bounds = True
            panel.plot(*zip(*bounds, strict=True), "v", color=style["color"], fillstyle="none")
    if has_bounds:
        panel.plot([], [], "v", color=_REFERENCE, fillstyle="none", label="no error: upper bound")
    panel.set(xlabel=_AXIS_NAMES.get(against, against), ylabel=_ERROR_RATES[rate])
    panel.set_yscale("log")
    # One burst has a lower limit far below anything measured; it must not squeeze the curves.
    heights = [y for line in panel.lines for y in line.get_ydata()]
    panel.set_ylim(min(heights, default=1e-6) / 10, min(max(heights, default=1) * 10, 1.5))


def draw_shannon_limits(panel: Axes, curves: Curves) -> None:
    """Mark the limit for each code rate and modulation among the curves."""
    shown = {
        (point.parameters.get("modulation", "bpsk"), point.parameters.get("rate"))
        for points in curves.values()
        for point in points
    }
    modes = [mode for mode in itertools.product(CONSTELLATIONS, RATES) if mode in shown]
    for (modulation, rate), dashes in zip(modes, itertools.cycle(("--", ":", "-."))):
        limit_db = shannon_limit_db(float(Fraction(rate)), modulation)
        label = f"Shannon limit, rate {rate}" + ("" if modulation == "bpsk" else f", {modulation}")
        panel.axvline(limit_db, color=_REFERENCE, linestyle=dashes, linewidth=1, label=label)


def draw_mean(panel: Axes, curves: Curves, kind: str, against: str = "ebn0_db") -> None:
    """Draw "iterations", "window" or "lost"."""
    name, measure = _MEANS[kind]
    for (label, points), style in zip(curves.items(), styles(), strict=False):
        means = [(x, measure(point)) for x, point in _along(points, against)]
        values = [(x, y if isinstance(y, Estimate) else Estimate(y, y, y)) for x, y in means]
        draw_band(panel, label, values, style)
    panel.set(xlabel=_AXIS_NAMES.get(against, against), ylabel=name)
    if kind != "window":
        panel.set_ylim(bottom=0)


def draw_per_block(panel: Axes, points: Mapping[str, Point]) -> None:
    """Draw the bit errors of each block along the chain."""
    width = 2.4  # the first is the widest, so that it shows where the others lie on top of it
    for (label, point), style in zip(points.items(), styles(), strict=False):
        errors = point.errors_per_block
        panel.plot(errors, label=label, color=style["color"], lw=width, drawstyle="steps-mid")
        width = 1.0
    single = all(point.counts.frames == 1 for point in points.values())
    panel.set(xlabel="block", ylabel="bit errors in the block" + ("" if single else ", mean"))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def plot(points: Sequence[Point], kind: str = "rates", against: str = "ebn0_db") -> Figure:
    """Draw points as `sbcc plot` does, and return the Matplotlib figure.

    >>> points = sbcc.simulate([2, 4], scheme="uncoded", frame_blocks=1, frames=5)
    >>> [panel.get_ylabel() for panel in plot(points).axes]
    ['BER', 'BLER', 'FER (fraction of chains with an error)']
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    kinds = list(_ERROR_RATES) if kind == "rates" else [kind]
    figure, panels = new_figure(len(kinds))
    if kind == "per-block":
        profiles = group([point for point in points if point.errors_per_block], None)
        if not profiles:
            raise ValueError("no point has errors per block: simulate with --per-block")
        draw_per_block(panels[0], {label: members[0] for label, members in profiles.items()})
    else:
        curves = group([point for _, point in _along(points, against)], against)
        if not curves:
            raise ValueError(f"no point has results and a number for {against!r}: nothing to draw")
        for panel, name in zip(panels, kinds, strict=True):
            (draw_rate if name in _ERROR_RATES else draw_mean)(panel, curves, name, against)
            if name in _ERROR_RATES and against == "ebn0_db":
                draw_shannon_limits(panel, curves)
    add_legend(figure)
    return figure
