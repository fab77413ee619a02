# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that `sbcc paper` draws."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from ..intervals import ratio
from ..theory import uncoded_ber
from . import experiments as names
from .experiments import Experiments, Replay

_PAPER_GAIN = 1000
_BLOCKS_AROUND_START = 30
_LEAST_PROPAGATING_CHAINS = 3


def draw_all(run: Experiments, replays: Sequence[Replay]) -> dict[str, Figure]:
    """Draw every figure, by the stem of its file's name."""
    figures = {
        "error-rates": _error_rates(run),
        "propagation-one-frame": _one_chain(replays),
        "propagation-many-frames": _many_chains(run),
        "iterations": _iterations(run),
        "gain": _gain(run),
        "peers": _peers(run),
    }
    for figure in figures.values():
        plots.add_legend(figure)
    return figures


def _curves(run: Experiments, decoders: Sequence[str], blocks: int | None = None) -> plots.Curves:
    return {decoder: list(run.curve(decoder, blocks).values()) for decoder in decoders}


def _say_too_short(panel: Axes) -> None:
    text = "No chain has had error propagation yet: simulate more chains."
    panel.text(0.5, 0.5, text, ha="center", transform=panel.transAxes)


def _error_rates(run: Experiments) -> Figure:
    figure, panels = plots.new_figure(3)
    curves = _curves(run, names.CURVES)
    for panel, rate in zip(panels, ("ber", "bler", "fer"), strict=True):
        plots.draw_rate(panel, curves, rate)
        plots.draw_shannon_limits(panel, curves)
    figure.suptitle(f"Chains of {run.scale.frame_blocks} blocks, with 95% intervals")
    return figure


def _one_chain(replays: Sequence[Replay]) -> Figure:
    figure, (whole, detail) = plots.new_figure(2)
    if not replays:
        _say_too_short(whole)
        return figure
    shown = min(replays, key=lambda replay: replay.starts.count(None))
    labels = [f"at most {limit} iterations" for limit in names.ITERATION_LIMITS]
    for panel in (whole, detail):
        plots.draw_per_block(panel, dict(zip(labels, shown.points, strict=True)))
    start = shown.starts[0] or 0
    detail.set_xlim(max(start - _BLOCKS_AROUND_START / 3, 0), start + _BLOCKS_AROUND_START)
    detail.set_title("where the error propagation begins", fontsize="medium")
    figure.suptitle(f"Plain decoder at {shown.ebn0_db:g} dB, chain {shown.chain_index}")
    return figure


def _many_chains(run: Experiments) -> Figure:
    figure, (panel,) = plots.new_figure()
    plain, wider = run.curve(names.PLAIN), run.curve(names.WIDER)
    events = {db: len(plain[db].propagating_frames) for db in plain if db in wider}
    if not any(events.values()):
        _say_too_short(panel)
        return figure
    level = max(events, key=lambda db: (min(events[db], _LEAST_PROPAGATING_CHAINS), db))
    plots.draw_per_block(
        panel,
        {
            f"window {point.parameters['window']}: error propagation in "
            f"{len(point.propagating_frames)} of {point.counts.frames} chains": point
            for point in (plain[level], wider[level])
        },
    )
    figure.suptitle(f"Plain decoder at {level:g} dB")
    return figure


def _iterations(run: Experiments) -> Figure:
    figure, (panel,) = plots.new_figure()
    plots.draw_mean(panel, _curves(run, (names.BOTH, names.STOPPING)), "iterations")
    figure.suptitle("Iterations per block")
    return figure


def _gain(run: Experiments) -> Figure:
    figure, (panel,) = plots.new_figure()
    for blocks, style in zip(run.scale.gain_chain_lengths, plots.styles(), strict=False):
        pairs = run.comparisons(names.PLAIN_STOPPING, names.STOPPING, blocks)
        gains = [(plain.ebn0_db, ratio(plain.ber, both.ber)) for plain, both in pairs]
        finite = [(db, gain) for db, gain in gains if math.isfinite(gain.high)]
        plots.draw_band(panel, f"chains of {blocks} blocks", finite, style)
    panel.axhline(_PAPER_GAIN, color="black", linestyle="--", linewidth=1, label="the paper")
    heights = [y for line in panel.lines for y in line.get_ydata()]
    panel.set(yscale="log", ylim=(1, 10 * max(heights)))
    panel.set(xlabel="Eb/N0 (dB)", ylabel="BER without the two rules / BER with them")
    figure.suptitle("Gain of window extension and resynchronization (with soft stopping)")
    return figure


def _peers(run: Experiments) -> Figure:
    figure, (panel,) = plots.new_figure()
    ours = {"SBCC, rate 1/3": list(run.curve(names.FAST).values())}
    peers = _curves(run, (names.CONVOLUTIONAL, names.UNCODED), names.PEER_CHAIN_BLOCKS)
    plots.draw_rate(panel, {**ours, **peers}, "ber")
    levels = np.linspace(-1, 10.5, 100)
    theory = [uncoded_ber(level) for level in levels]
    panel.plot(levels, theory, color="black", linewidth=0.6, label="Q(√(2 Eb/N0))", zorder=1)
    plots.draw_shannon_limits(panel, ours)
    panel.set_xlim(levels[0], levels[-1])
    figure.suptitle("BPSK on AWGN")
    return figure
