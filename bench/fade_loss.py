# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure and draw the blocks that one erased block costs, against the feedback delay.

    ./run exec python3 bench/fade_loss.py

It resumes docs/results/fade-loss.csv; delete that file to measure anew.
"""

import argparse
from pathlib import Path
from typing import Any

from gnuradio.sbcc.simulation import Point, plots, simulate
from gnuradio.sbcc.simulation.display import progress_display

DOCS = Path(__file__).parents[1] / "docs"
EBN0_DB = 0.2
DELAYS = [0, 5, 10, 20, 35, 50]
# Long enough for the latest request to arrive, and for the default chain of 100 blocks to end.
FADE: dict[str, Any] = {"frame_blocks": 120, "fade_at": 20}
WAYS: dict[str, dict[str, Any]] = {
    "the paper: resynchronization": {
        "schedule": "paper",
        "hold_blocks": 0,
        "terminate_on_resync": False,
        "feedback_delay": DELAYS,
    },
    "two-sided recovery (default)": {"framed": True, "feedback_delay": DELAYS},
    "with ARQ": {"framed": True, "retransmit": True, "feedback_delay": DELAYS},
    "no return channel (default)": {"framed": True, "feedback_delay": None},
}


def lost_blocks(point: Point) -> float:
    return point.counts.block_errors / point.counts.frames


def draw(curves: dict[str, list[Point]], path: Path) -> None:
    *with_feedback, (label, (one_way,)) = curves.items()
    figure, (panel,) = plots.new_figure()
    plots.draw_mean(panel, dict(with_feedback), "lost", against="feedback_delay")
    panel.axhline(lost_blocks(one_way), color="black", linestyle=":", label=label)
    panel.set(ylabel="blocks lost", ylim=(-2, None))
    figure.suptitle(f"Blocks lost to one erased block at {EBN0_DB} dB")
    plots.add_legend(figure)
    plots.save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20, help="fades at each point")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=DOCS / "results" / "fade-loss.csv")
    parser.add_argument("--picture", type=Path, default=DOCS / "img" / "fade-loss.png")
    args = parser.parse_args()
    run = {"frames": args.frames, "workers": args.workers, "out": args.out}
    curves = {}
    for way, link in WAYS.items():
        with progress_display() as progress:
            curves[way] = simulate(EBN0_DB, **FADE, **link, **run, progress=progress)
        for point in curves[way]:
            worst = max((failure.block_errors for failure in point.counts.failures), default=0)
            delay = point.parameters["feedback_delay"]
            print(f"{way}, delay {delay}: mean {lost_blocks(point):.2f}, worst {worst}")
    draw(curves, args.picture)


if __name__ == "__main__":
    main()
