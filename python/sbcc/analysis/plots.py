# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawing a decoder's trace, and EXIT charts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core import BlockReport, Rule
from ..simulation.plots import add_legend, new_figure, styles
from ..simulation.point import Point, differing
from .exit_charts import ExitCurves

SHOWN_BLOCKS = 24
MAX_TRACES = 6
_BLOCKS_BEFORE_TROUBLE = 5
_LEAST_BER = 1e-13
_RULES = {
    Rule.soft_stopping: ("soft stopping", "v", "#009E73"),
    Rule.window_extension: ("window extension", "^", "#E69F00"),
    Rule.resynchronization: ("resynchronization", "X", "#D55E00"),
}


def _draw_target(panels: Sequence[Axes], report: BlockReport) -> None:
    llrs, bers, windows = panels
    steps = report.trace
    x = report.index + np.arange(1, len(steps) + 1) / (len(steps) + 1)
    later = np.full((len(steps), max(len(step.mean_llrs) for step in steps)), np.nan)
    for row, step in zip(later, steps, strict=True):
        row[: len(step.mean_llrs)] = step.mean_llrs
    ber = np.maximum([step.estimated_bers[0] for step in steps], _LEAST_BER)
    llrs.plot(x, later, color="#999999", linewidth=0.6, label="later blocks in the window")
    for panel, y in ((llrs, later[:, 0]), (bers, ber), (windows, [step.window for step in steps])):
        for label, colour, is_backward in (
            ("target", "#0072B2", False),
            ("target, decoded backward", "#CC79A7", True),
        ):
            if own := [i for i, step in enumerate(steps) if step.backward == is_backward]:
                panel.plot(x[own], np.take(y, own), ".-", ms=2, color=colour, label=label)
        for rule, (label, marker, colour) in _RULES.items():
            if acted := [i for i, step in enumerate(steps) if step.rule == rule]:
                panel.plot(x[acted], np.take(y, acted), marker, ms=5, color=colour, label=label)


def _shade_failure(panels: Sequence[Axes], block: int) -> None:
    for panel in panels:
        panel.axvspan(block, block + 1, color="#D55E00", alpha=0.08, lw=0, label="block not ok")


def plot_trace(
    traces: Sequence[BlockReport] | Sequence[Point] | Mapping[str, Sequence[BlockReport]],
    first_block: int | None = None,
    blocks: int = SHOWN_BLOCKS,
) -> Figure:
    """Draw what the decoder saw in each iteration, and where the paper's rules acted.

    It takes the reports of `decode` with `trace`, several such lists by their titles, or the points
    of `replay` with `trace`. By default it starts shortly before the first block that failed.
    """
    columns = _by_title(traces)
    reports = [report for column in columns.values() for report in column]
    if len(columns) > MAX_TRACES:
        raise ValueError(f"a plot takes {MAX_TRACES} traces, not {len(columns)}")
    if first_block is None:
        trouble = min((report.index for report in reports if not report.converged), default=0)
        first_block = max(trouble - _BLOCKS_BEFORE_TROUBLE, 0)
    shown = range(first_block, first_block + blocks)
    if not any(report.trace and report.index in shown for report in reports):
        raise ValueError(f"there is no trace of the blocks from {first_block} on")
    figure = Figure(figsize=(4.4 + 2.8 * len(columns), 6.6), layout="constrained")
    grid = figure.subplots(
        3,
        len(columns),
        sharex=True,
        sharey="row",
        squeeze=False,
        gridspec_kw={"height_ratios": (3, 3, 1.3)},
    )
    for panels, (title, column) in zip(grid.T, columns.items(), strict=True):
        for report in (report for report in column if report.index in shown):
            if report.trace:  # the rest of an abandoned chain is decided without iterations
                _draw_target(panels, report)
            if not report.ok:
                _shade_failure(panels, report.index)
        panels[0].set_title(title.replace(" ", "\n"), fontsize="medium", parse_math=False)
        panels[-1].set_xlabel("target block, iteration by iteration")
    for panel in grid.flat:
        panel.grid(alpha=0.3)
    for panel, name in zip(grid[:, 0], ("mean |LLR|", "estimated BER", "window"), strict=True):
        panel.set_ylabel(name)
    grid[0, 0].set_ylim(bottom=-1)
    grid[1, 0].set_yscale("log")
    grid[2, 0].margins(y=0.2)
    for axis in (grid[2, 0].xaxis, grid[2, 0].yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    add_legend(figure)
    return figure


def _by_title(
    traces: Sequence[BlockReport] | Sequence[Point] | Mapping[str, Sequence[BlockReport]],
) -> Mapping[str, Sequence[BlockReport]]:
    if isinstance(traces, Mapping):
        return traces
    if points := [item for item in traces if isinstance(item, Point)]:
        return {point.label(differing(points)): point.reports for point in points}
    return {"": [item for item in traces if isinstance(item, BlockReport)]}


def plot_exit_chart(curves: Sequence[ExitCurves]) -> Figure:
    """Draw the mean curve of both component decoders. The tunnel lies between the two."""
    figure, (panel,) = new_figure()
    for each, style in zip(curves, styles(), strict=False):
        panel.plot(
            each.prior, each.mean, color=style["color"], label=f"Eb/N0 = {each.ebn0_db:.2f} dB"
        )
        panel.plot(each.mean, each.prior, color=style["color"], linestyle="--")
    panel.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    panel.set_xlabel("mutual information into decoder 1, out of decoder 2")
    panel.set_ylabel("out of decoder 1, into decoder 2 (dashed)")
    add_legend(figure)
    return figure
