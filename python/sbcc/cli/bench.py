# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how fast the encoder, the decoder and the receiver are on this machine.

Each speed is in information bits, the median of interleaved repeats, and is also given as a ratio
to gr-fec's K = 7 Viterbi decoder (cc_decoder) in the same run. If a program called aff3ct is on the
PATH, its LTE turbo decoder is measured too. Run it on a quiet machine.
"""

import argparse
import dataclasses
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .._core import instruction_sets
from . import EXIT_OK, options

if TYPE_CHECKING:
    from ..benchmark.suite import Row, Suite

_EBN0_DB = [0.04, 0.8, 2.0]
_DEFAULT_BITS = 8_000_000
_MOST_BITS = 80_000_000
_PARTS = ["encoder", "decoder", "receiver", "peers", "memory"]
_COLUMNS = "{:<20} {:<9} {:>6} {:>8} {:>7} {:>8} {:>13}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "--ebn0",
        type=float,
        nargs="+",
        default=_EBN0_DB,
        metavar="DB",
        help="Eb/N0 values (default: %(default)s)",
    )
    parser.add_argument(
        "--instruction-sets",
        nargs="+",
        choices=instruction_sets(),
        default=instruction_sets(),
        help="(default: all)",
    )
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="(default: all)")
    parser.add_argument(
        "--blocks",
        type=int,
        metavar="N",
        help=f"blocks in each run (default: {_DEFAULT_BITS:,} bits' worth)",
    )
    parser.add_argument(
        "--repeats", type=int, default=5, metavar="N", help="(default: %(default)s)"
    )
    parser.add_argument("--json", action="store_true", help="print a JSON object for each row")
    options.add_code_options(parser)
    options.add_decoder_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print the rows as they are measured."""
    from ..benchmark import memory, suite

    code, settings = options.code_from(args), options.settings_from(args)
    blocks = _DEFAULT_BITS // code.block_bits if args.blocks is None else args.blocks
    options.require_range("--blocks", blocks, 1, _MOST_BITS // code.block_bits)
    options.require_range("--repeats", args.repeats, 1, 1000)
    for ebn0_db in args.ebn0:
        options.require_range("--ebn0", ebn0_db, -10, 30)

    if not args.json:
        print(_COLUMNS.format("", "kernel", "Eb/N0", "Mb/s", "ratio", "BER", "latency, bits"))
    for row in _rows(
        suite.Suite(code, settings, args.instruction_sets, blocks, args.repeats), args
    ):
        print(json.dumps(dataclasses.asdict(row)) if args.json else _format(row), flush=True)
    if "memory" in args.only:
        peaks = memory.peak_megabytes(code, settings, args.ebn0[0], (blocks, 10 * blocks))
        for count, peak in peaks.items():
            record = {"name": "decoder memory", "blocks": count, "peak_mb": peak}
            text = f"decoder's peak memory after {count:,} blocks: {peak:.1f} MB"
            print(json.dumps(record) if args.json else text)
    return EXIT_OK


def _rows(suite: "Suite", args: argparse.Namespace) -> Iterator["Row"]:
    if "encoder" in args.only:
        yield from suite.encoders()
    for ebn0_db in args.ebn0:
        if "decoder" in args.only:
            yield from suite.decoders(ebn0_db, with_bad_signals=ebn0_db == min(args.ebn0))
        if "receiver" in args.only:
            yield from suite.receivers(ebn0_db)
        if "peers" in args.only:
            yield from suite.peers(ebn0_db)


def _format(row: "Row") -> str:
    def cell(value: object, form: str) -> str:
        return "" if value is None else format(value, form)

    return _COLUMNS.format(
        row.name,
        cell(row.instruction_set, "s"),
        cell(row.ebn0_db, ".2f"),
        cell(row.mbps, ".1f"),
        cell(row.ratio, ".2f"),
        cell(row.ber, ".1e" if row.ber else ".0f"),
        cell(row.latency_bits, ".0f"),
    )
