# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraw the figures of the paper, and set its claims beside our values.

The quick form takes a few minutes. --full is the paper's 10,000 chains of 1000 blocks, which takes
days of CPU time: stop it whenever you like, run it again to resume, or give it a cluster.
--seconds 0 only draws what the folder holds.

The paper: Zhu, Mitchell, Lentmaier, Costello and Bai, "Combating Error Propagation in Window
Decoding of Braided Convolutional Codes", arXiv:1801.03235.
"""

import argparse
import sys
from pathlib import Path

from ..files import OutputFile
from ..simulation import plots, runner
from ..simulation.display import progress_display
from ..simulation.paper import claims, figures
from ..simulation.paper.experiments import FULL, QUICK, Experiments, Scale
from ..simulation.parameters import PARAMETERS
from ..simulation.task import Task
from . import EXIT_OK
from .sweep_options import add_run_options, one_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("paper"),
        metavar="FOLDER",
        help="for the figures, results.csv, claims.md and details.md (default: %(default)s)",
    )
    parser.add_argument(
        "--full", action="store_true", help="simulate as many chains as the paper does"
    )
    parser.add_argument(
        "--format", choices=plots.FORMATS, default="png", help="the figures' file type"
    )
    group = parser.add_argument_group("run")
    for name in ("frame_blocks", "seed"):
        flag, parameter = "--" + name.replace("_", "-"), PARAMETERS[name]
        group.add_argument(flag, type=one_of(parameter), metavar="N", help=parameter.help)
    parser.set_defaults(seed=Task.seed)
    add_run_options(group, ("frames", "seconds"))


def run(args: argparse.Namespace) -> int:
    """Simulate what is missing, then draw."""
    base = FULL if args.full else QUICK
    scale = Scale(args.frames or base.frames, args.frame_blocks or base.frame_blocks)
    experiments = Experiments(scale, args.seed)
    args.out.mkdir(parents=True, exist_ok=True)
    with progress_display() as progress:
        points = runner.run(
            experiments.goals,
            seconds=args.seconds,
            out=args.out / "results.csv",
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
        )
    if not any(point.counts.frames for point in points):
        raise ValueError(f"{args.out} holds no chain of this size yet: allow more --seconds")
    experiments.record(points)
    print("replaying chains with error propagation", file=sys.stderr)
    replays = experiments.replay_propagation()
    for stem, figure in figures.draw_all(experiments, replays).items():
        path = args.out / f"{stem}.{args.format}"
        plots.save(figure, path)
        print(f"drew {path}", file=sys.stderr)
    table = claims.table(experiments, replays)
    for name, text in (("claims.md", table), ("details.md", claims.details(experiments, replays))):
        with OutputFile(args.out / name) as output:
            output.write(text.encode())
    print(table, end="", file=sys.stderr)
    return EXIT_OK
