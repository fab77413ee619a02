# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw the results of sbcc simulate as PNG, SVG or PDF.

  sbcc plot curves.csv --out curves.png
  sbcc plot a.csv b.csv --kind ber --where rate=1/2 --out half.pdf
  sbcc plot fades.csv --kind lost --against feedback_delay --out fades.svg
  sbcc plot ours.csv theirs.csv --out both.pdf --table rates.csv

A table of other people's curves has a header such as "Eb/N0,LDPC BER,turbo BER".
Bands are 95% intervals over chains. A point without errors is a triangle at its upper bound.
"""

import argparse
import sys
from pathlib import Path

from ..files import refuse_to_overwrite
from ..simulation import plain_csv, plots
from ..simulation.parameters import parameter_named
from ..simulation.point import level_name, matching
from . import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument(
        "files", nargs="+", metavar="CSV", help="result files, and tables of others"
    )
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
        "--against", metavar="NAME", help="parameter on the horizontal axis (default: ebn0_db)"
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="keep only the points with one of these values; may be repeated",
    )
    parser.add_argument("--title", help="text above the plot")
    parser.add_argument("--table", metavar="CSV", help="write our error rates here; - prints them")


def run(args: argparse.Namespace) -> int:
    """Read the results and write the picture, the table, or both."""
    out = args.out or (None if args.table else Path(args.files[0]).with_suffix(".png"))
    plots.format_of(out or "-")
    if out and args.table and Path(out).resolve() == Path(args.table).resolve():
        raise ValueError(f"--out and --table are both {out}: give each a file of its own")
    for path in filter(None, (out, args.table)):
        refuse_to_overwrite(path, args.files)
    points, others = plain_csv.read_points_and_curves(args.files)
    if not points and not others:
        raise ValueError(f"{', '.join(args.files)}: no results yet; run sbcc simulate --out first")
    for condition in args.where:
        points = matching(points, condition)
    against = args.against and parameter_named(args.against).name
    if args.table:
        level = against or level_name(points)
        plain_csv.write_rates(plots.curves_along(points, level), level, args.table)
    if out:
        figure = plots.plot(points, args.kind, against, others)
        if args.title:
            figure.suptitle(args.title, parse_math=False)
        plots.save(figure, out)
        print(f"drew {out}", file=sys.stderr)
    return EXIT_OK
