# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawing points as curves."""

from __future__ import annotations

import io
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..files import FileName, OutputFile
from ..modem.constellation import CONSTELLATIONS
from .intervals import Estimate
from .plain_csv import Curve
from .point import Point, differing, level_name
from .theory import shannon_limit_db

Curves = Mapping[str, Sequence[Point]]

FORMATS = ("png", "svg", "pdf")
MAX_CURVES = 40
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "D", "^", "P", "X")
_REFERENCE = "#555555"
_AXIS_NAMES = {
    "ebn0_db": "Eb/N0 (dB)",
    "feedback_delay": "feedback delay (blocks)",
    "channel_parameter": "channel parameter",
}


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
KINDS = ("rates", *_ERROR_RATES, *_MEANS, "throughput", "per-block")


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
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # TrueType: journals refuse Type 3
        figure.savefig(picture, format=format_of(path), dpi=110)
    with OutputFile(path) as output:
        output.write(picture.getvalue())


def group(points: Sequence[Point], against: str | None) -> dict[str, list[Point]]:
    """Sort points into curves along one parameter, labelled by the others that differ."""
    names = [name for name in differing(points) if name != against]
    curves: dict[str, list[Point]] = {}
    for point in points:
        curves.setdefault(point.label(names) or "measured", []).append(point)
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


def curves_along(points: Sequence[Point], against: str) -> dict[str, list[Point]]:
    """Group the points that have results and a number for `against`, each curve in its order."""
    if against == "ebn0_db" and any("channel_parameter" in point.parameters for point in points):
        raise ValueError("points that have a channel_parameter have no Eb/N0: plot them apart")
    curves = group([point for _, point in _along(points, against)], against)
    if not curves:
        raise ValueError(f"no point has results and a number for {against!r}: nothing to draw")
    return curves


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
    _fit_heights(panel)


def _fit_heights(panel: Axes) -> None:
    panel.set_yscale("log")
    # One burst has a lower limit far below anything measured; it must not squeeze the curves.
    heights = [y for line in panel.lines for y in line.get_ydata()]
    panel.set_ylim(min(heights, default=1e-6) / 10, min(max(heights, default=1) * 10, 1.5))


def draw_others(panel: Axes, others: Sequence[Curve], rate: str, first_style: int) -> None:
    """Draw other people's curves of "ber", "bler" or "fer", dashed and with hollow markers."""
    for curve, style in zip(others, itertools.islice(styles(), first_style, None), strict=False):
        if values := sorted(curve.rates.get(rate, curve.rates.get(None, []))):
            # Matplotlib would read dollar signs as mathematics, and hide a name such as "_a".
            label = re.sub("^_", " _", curve.label).replace("$", r"\$")
            panel.plot(*zip(*values, strict=True), label=label, ls="--", fillstyle="none", **style)
    _fit_heights(panel)


def draw_shannon_limits(panel: Axes, curves: Curves) -> None:
    """Mark the limit for each code rate, modulation and fading among the curves."""
    shown: set[tuple[str, Fraction, float | None]] = set()
    for values in (point.parameters for points in curves.values() for point in points):
        rate, modulation = str(values.get("rate")), values.get("modulation", "bpsk")
        rice_factor = values.get("rice_factor")
        if isinstance(rice_factor, str) or modulation not in CONSTELLATIONS:
            continue
        if "channel" not in values and re.fullmatch(r"[1-9]\d*/[1-9]\d*", rate):
            shown.add((str(modulation), Fraction(rate), rice_factor))
    order = list(CONSTELLATIONS)
    modes = sorted(shown, key=lambda m: (order.index(m[0]), m[1], -1 if m[2] is None else m[2]))
    for (modulation, fraction, factor), dashes in zip(modes, itertools.cycle(("--", ":", "-."))):
        words = [f"Shannon limit, rate {fraction}", *([] if modulation == "bpsk" else [modulation])]
        if factor is not None:
            words.append(f"Rice fading, K = {factor:g}" if factor else "Rayleigh fading")
        limit_db = shannon_limit_db(float(fraction), modulation, factor)
        panel.axvline(limit_db, color=_REFERENCE, ls=dashes, linewidth=1, label=", ".join(words))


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


def draw_throughput(panel: Axes, curves: Curves, against: str = "ebn0_db") -> None:
    """Draw the bits a symbol that arrive. Es/N0 takes the place of Eb/N0."""
    is_level, levels_db = against == "ebn0_db", set()
    for (label, points), style in zip(curves.items(), styles(), strict=False):
        placed = _along(points, against)
        xs = [point.esn0_db if is_level else x for x, point in placed]
        panel.plot(xs, [point.throughput for _, point in placed], label=label, **style)
        levels_db.update(xs)
    if is_level:
        esn0_db = np.linspace(min(levels_db), max(levels_db))
        capacity = np.log2(1 + 10 ** (esn0_db / 10))
        panel.plot(esn0_db, capacity, "--", color=_REFERENCE, lw=1, label="Shannon, no fading")
    name = "Es/N0 (dB)" if is_level else _AXIS_NAMES.get(against, against)
    panel.set(xlabel=name, ylabel="throughput (bits a symbol)", ylim=(0, None))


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


def _check_others(others: Sequence[Curve], kind: str, against: str) -> None:
    for curve in others:
        if curve.level_name != against or kind not in ("rates", *_ERROR_RATES):
            raise ValueError(f"{curve.label!r} has only error rates against {curve.level_name}")
        if kind == "rates" and None in curve.rates:
            raise ValueError(
                f"column {curve.label!r} does not say if it is a BER, a BLER or an FER: "
                "add that to its name, or choose one as the kind of plot"
            )
        if kind != "rates" and not {kind, None} & set(curve.rates):
            raise ValueError(f"{curve.label!r} has no {kind.upper()}: choose another kind of plot")
    if len(others) > MAX_CURVES:
        raise ValueError(f"the tables hold {len(others)} curves, and a plot takes {MAX_CURVES}")


def plot(
    points: Sequence[Point],
    kind: str = "rates",
    against: str | None = None,
    others: Sequence[Curve] = (),
) -> Figure:
    """Draw points as `sbcc plot` does, with `others` from `read_curves`, as a Matplotlib figure.

    >>> points = sbcc.simulate([2, 4], scheme="uncoded", frame_blocks=1, frames=5)
    >>> [panel.get_ylabel() for panel in plot(points).axes]
    ['BER', 'BLER', 'FER (fraction of chains with an error)']
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    against = against or (others[0].level_name if others and not points else level_name(points))
    _check_others(others, kind, against)
    kinds = list(_ERROR_RATES) if kind == "rates" else [kind]
    figure, panels = new_figure(len(kinds))
    if kind == "per-block":
        profiles = group([point for point in points if point.errors_per_block], None)
        if not profiles:
            raise ValueError("no point has errors per block: simulate with --per-block")
        draw_per_block(panels[0], {label: members[0] for label, members in profiles.items()})
    elif kind == "throughput":
        draw_throughput(panels[0], curves_along(points, against), against)
    else:
        curves = curves_along(points, against) if points or not others else {}
        for panel, name in zip(panels, kinds, strict=True):
            (draw_rate if name in _ERROR_RATES else draw_mean)(panel, curves, name, against)
            if others:
                draw_others(panel, others, name, len(curves))
            if name in _ERROR_RATES and against == "ebn0_db":
                draw_shannon_limits(panel, curves)
    add_legend(figure)
    return figure
