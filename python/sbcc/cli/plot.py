# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw the results of sbcc simulate as PNG, SVG or PDF.

  sbcc plot curves.csv --out curves.png
  sbcc plot a.csv b.csv --kind ber --where rate=1/2 --out half.pdf
  sbcc plot fades.csv --kind lost --against feedback_delay --out fades.svg

Bands are 95% intervals over chains. A point without errors is a triangle at its upper bound.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..files import refuse_to_overwrite
from ..simulation import Point, plots, read_results
from ..simulation.parameters import PARAMETERS, Parameter
from . import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument("files", nargs="+", metavar="CSV", help="result files, taken together")
    parser.add_argument(
        "-o",
        "--out",
        metavar="PICTURE",
        help="name ending in .png, .svg or .pdf (default: CSV's, .png)",
    )
    parser.add_argument(
        "--kind",
        choices=plots.KINDS,
        default="rates",
        help="what to draw (default: rates, which is BER, BLER and FER side by side)",
    )
    parser.add_argument(
        "--against",
        metavar="NAME",
        default="ebn0_db",
        help="parameter on the horizontal axis (default: %(default)s)",
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="keep only the points with one of these values; may be repeated",
    )
    parser.add_argument("--title", help="text above the plot")


def run(args: argparse.Namespace) -> int:
    """Read the results and write the picture."""
    out = args.out or Path(args.files[0]).with_suffix(".png")
    plots.format_of(out)
    refuse_to_overwrite(out, args.files)
    points = read_results(*args.files)
    if not points:
        raise ValueError(f"{', '.join(args.files)}: no results yet; run sbcc simulate --out first")
    for condition in args.where:
        points = _matching(points, condition)
    figure = plots.plot(points, args.kind, _parameter(args.against).name)
    if args.title:
        figure.suptitle(args.title, parse_math=False)
    plots.save(figure, out)
    print(f"drew {out}", file=sys.stderr)
    return EXIT_OK


def _parameter(spelling: str) -> Parameter:
    name = "ebn0_db" if spelling == "ebn0" else spelling.replace("-", "_")
    if name not in PARAMETERS:
        raise ValueError(f"{spelling!r} is not a parameter; they are {', '.join(PARAMETERS)}")
    return PARAMETERS[name]


def _matching(points: list[Point], condition: str) -> list[Point]:
    spelling, _, text = condition.partition("=")
    parameter = _parameter(spelling)
    wanted = parameter.parse(text)
    kept = [point for point in points if point.parameters.get(parameter.name, ...) in wanted]
    if not kept:
        present = {str(point.parameters.get(parameter.name)).lower() for point in points}
        raise ValueError(f"no point has {condition}; there is {', '.join(sorted(present))}")
    return kept
