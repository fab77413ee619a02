# SPDX-License-Identifier: GPL-3.0-or-later
"""Compute a code's thresholds and EXIT curves, beside the capacity.

  sbcc threshold --generator 17/15/13 --window 2,3 --ebn0 0,1 --plot exit.pdf

The thresholds are for infinitely long blocks. Those on the erasure channel are exact.
"""

import argparse

from .._core import Code, DecoderSettings
from ..analysis import exit_curves, exit_threshold_db, plots, report
from ..simulation.code_text import code_keywords
from ..simulation.parameters import PARAMETERS
from ..simulation.plots import format_of, save
from . import EXIT_OK
from .sweep_options import add_lists, one_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    for item in (PARAMETERS[name] for name in ("generator", "rate", "puncturing")):
        parser.add_argument(f"--{item.name}", type=one_of(item), help=item.help)
    add_lists(parser.add_argument_group("thresholds (default: 3)"), [PARAMETERS["window"]])
    add_lists(
        parser.add_argument_group("EXIT curves (default: where the tunnel opens)"),
        [PARAMETERS["ebn0_db"]],
    )
    parser.add_argument("--plot", metavar="PICTURE", help="draw the EXIT chart into this file")


def run(args: argparse.Namespace) -> int:
    """Print the tables."""
    code = Code(rate=args.rate or Code().rate, **code_keywords(args.generator, args.puncturing))
    windows = [
        DecoderSettings(window).window for window in args.window or [DecoderSettings().window]
    ]
    if args.plot:
        format_of(args.plot)
    for line in report.threshold_lines(code, windows):
        print(line, flush=True)
    opens_db = exit_threshold_db(code, coupled=False)
    print(f"\nIn white noise, EXIT analysis puts the uncoupled threshold at {opens_db:.2f} dB.")
    charts = [exit_curves(code, db) for db in args.ebn0_db or [min(opens_db, 10)]]
    print(*(line for curves in charts for line in report.exit_lines(curves)), sep="\n")
    if args.plot:
        save(plots.plot_exit_chart(charts), args.plot)
    return EXIT_OK
