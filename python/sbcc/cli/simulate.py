# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates on a simulated channel, on all cores or on a cluster.

A LIST is values and inclusive ranges, such as 3,4 or -0.1:0.1:0.05; every combination is a point.
The default link is the paper's: raw blocks in chains of 1000, with immediate feedback.
As in the paper, the options call a simulated chain a frame.

  sbcc simulate --ebn0=-0.1:0.1:0.05 --frames 100 --out curves.csv
  sbcc simulate --ebn0 0.2 --erasure-rate 0.01 --hold-blocks 0,256 --feedback-delay 0,20 --frames 5

Run the same command again to resume, or with more chains to continue.
"""

import argparse
import json
import os
import sys
from typing import Any

from ..simulation import Point, merge_results, read_results, replay, simulate
from ..simulation.api import CHAIN_INDEX, DEFAULT_CHAINS
from ..simulation.display import progress_display, summary
from ..simulation.parameters import (
    CHANNEL,
    CODE,
    DECODER,
    EXPERIMENT,
    FRAMING,
    LINK,
    OWN_CHANNEL,
    PARAMETERS,
)
from . import EXIT_OK
from .sweep_options import add_lists, add_run_options, one_of

_RUN_ARGUMENTS = ("frames", "frame_errors", "seconds", "workers", "scheduler", "out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    group = parser.add_argument_group(f"run ({DEFAULT_CHAINS} chains by default)")
    add_run_options(group, ("frames", "frame_errors", "seconds"))
    group.add_argument(
        "-o", "--out", metavar="CSV", help="add the counts to this file, and resume it"
    )
    group.add_argument("--json", action="store_true", help="print a line of JSON for each point")
    group.add_argument("--trace", metavar="PICTURE", help="with --replay: draw each iteration")
    group.add_argument("--trace-from", type=int, metavar="BLOCK", help="default: before a failure")
    instead = group.add_mutually_exclusive_group()
    instead.add_argument(
        "--replay",
        type=one_of(CHAIN_INDEX),
        metavar="FRAME",
        help="run one chain again, block by block",
    )
    instead.add_argument(
        "--merge",
        nargs="+",
        metavar="CSV",
        help="simulate nothing: report these files together, and add them to --out if given",
    )
    for title, parameters in (
        ("channel", CHANNEL + OWN_CHANNEL),
        ("experiment", EXPERIMENT),
        ("code", CODE),
        ("decoder", DECODER),
        ("link", LINK + FRAMING),
    ):
        add_lists(parser.add_argument_group(title), parameters)


def run(args: argparse.Namespace) -> int:
    """Simulate, replay or merge, and print the points."""
    if args.out == "-":
        raise ValueError("--out is read again to resume, so it must be a file; --json prints")
    # A result file that has such a name already must still be continued.
    if (args.out or "").lower().endswith((".png", ".svg", ".pdf")) and not os.path.exists(args.out):
        raise ValueError(f"--out is a CSV file of counts, not {args.out}; sbcc plot draws from it")
    if (args.trace and args.replay is None) or (args.trace_from is not None and not args.trace):
        raise ValueError("a trace is of one chain: give both --replay and --trace")
    parameters = _given(args, *PARAMETERS)
    if args.merge:
        _refuse("--merge", parameters | _given(args, *_RUN_ARGUMENTS[:-1]))
        if args.out:
            merge_results(args.merge, args.out)
        points = read_results(*([args.out] if args.out else args.merge))
    elif not {"ebn0_db", "channel_parameter"} & set(parameters):
        raise ValueError("say where to simulate, for example --ebn0=-0.1:0.1:0.05")
    elif args.replay is not None:
        # The other run options are ignored, so that --replay can be added to the run's command.
        points = replay(args.replay, trace=bool(args.trace), **parameters)
    else:
        with progress_display() as progress:
            points = simulate(**parameters, **_given(args, *_RUN_ARGUMENTS), progress=progress)
    _report(points, args)
    if args.trace:
        from ..analysis.plots import plot_trace
        from ..simulation.plots import save

        save(plot_trace(points, args.trace_from), args.trace)
    return EXIT_OK


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _refuse(option: str, others: dict[str, Any]) -> None:
    if others:
        flags = ", ".join("--" + name.replace("_", "-") for name in others)
        raise ValueError(f"{option} simulates nothing: leave out {flags}")


def _report(points: list[Point], args: argparse.Namespace) -> None:
    print(summary(points), file=sys.stderr)
    for point in points:
        if args.json:
            print(json.dumps(point.as_dict()))
        elif args.replay is not None:
            wrong = (f"{block}:{count}" for block, count in sorted(point.counts.per_block.items()))
            print("block:bit errors", *wrong)
