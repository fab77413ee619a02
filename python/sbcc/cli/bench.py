# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how fast the encoder, the decoder and the receiver are on this machine.

Each speed is in information bits, and is the median of runs that take turns. If a program called
aff3ct is on the PATH, the fastest form of its LTE turbo decoder is measured too. The last part says
which sample rates this machine receives in real time. Run it on a quiet machine.
"""

import argparse
import dataclasses
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from .._core import instruction_sets
from . import EXIT_OK, options

if TYPE_CHECKING:
    from ..benchmark.suite import Row, Suite

_EBN0_DB = [0.04, 0.8, 2.0, 5.0]
_DEFAULT_BITS = 8_000_000
_MOST_BITS = 80_000_000
_PARTS = ["encoder", "decoder", "receiver", "peers", "memory", "real-time"]
_COLUMNS = "{:<20} {:<9} {:>6} {:>8} {:>8} {:>13} {:>14}  {}"
_HEADINGS = ("", "kernel", "Eb/N0", "Mb/s", "BER", "latency, bits", "to cc_decoder", "")
_BITS_FOR_A_SYMBOL = 4
_MOST_SYMBOLS = 2_000_000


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

    rows = _rows(suite.Suite(code, settings, args.instruction_sets, blocks, args.repeats), args)
    for number, row in enumerate(rows):
        if number == 0 and not args.json:
            print(_COLUMNS.format(*_HEADINGS).rstrip())
        print(json.dumps(dataclasses.asdict(row)) if args.json else _format(row), flush=True)
    if "memory" in args.only:
        peaks = memory.peak_megabytes(code, settings, args.ebn0[0], (blocks, 10 * blocks))
        for count, peak in peaks.items():
            record = {"name": "decoder memory", "blocks": count, "peak_mb": peak}
            text = f"decoder's peak memory after {count:,} blocks: {peak:.1f} MB"
            print(json.dumps(record) if args.json else text)
    if "real-time" in args.only:
        _print_real_time(min(blocks * code.block_bits // _BITS_FOR_A_SYMBOL, _MOST_SYMBOLS), args)
    return EXIT_OK


def _print_real_time(symbols: int, args: argparse.Namespace) -> None:
    from ..benchmark import probe, real_time

    limits = real_time.limits(max(symbols, 1), args.repeats)
    sure = {sps: real_time.sure_msps(limits, sps) for sps in real_time.SAMPLES_A_SYMBOL}
    if args.json:
        for limit in limits:
            print(json.dumps({"name": "real time", **dataclasses.asdict(limit)}))
        for sps, msps in sure.items():
            print(json.dumps({"name": "sure rate", "sps": sps, "msps": msps}))
        return

    def print_row(name: str, cells: Iterable[object]) -> None:
        print(f"{name:<24}", *(f"{cell:>8}" for cell in cells))

    print("\nThe highest sample rates that this machine receives in real time, in MS/s:")
    print_row("samples a symbol", sure)
    for signal, row in itertools.groupby(limits, lambda limit: limit.signal):
        print_row(signal, ("fails" if one.is_exact is False else f"{one.msps:.1f}" for one in row))
    print_row("sure to hold", (f"{msps:.1f}" for msps in sure.values()))
    print(
        "Rough noise is coloured, and has a tone and bursts.",
        "The stock chain is GNU Radio's RRC filter, Symbol Sync and Costas Loop, with no decoder.",
        f"The sure rate is {probe.RESERVE:.0%} below the receiver's slowest.",
        *real_time.verdicts(limits),
        sep="\n",
    )


def _rows(suite: "Suite", args: argparse.Namespace) -> Iterator["Row"]:
    if "encoder" in args.only:
        yield from suite.encoders()
    for ebn0_db in args.ebn0:
        if "decoder" in args.only:
            yield from suite.decoders(ebn0_db, with_bad_signals=ebn0_db == min(args.ebn0))
        if "peers" in args.only:
            yield from suite.peers(ebn0_db)
        if "receiver" in args.only:
            yield from suite.receivers(ebn0_db)


def _format(row: "Row") -> str:
    def cell(value: object, form: str) -> str:
        return "" if value is None else format(value, form)

    return _COLUMNS.format(
        row.name,
        cell(row.instruction_set, "s"),
        cell(row.ebn0_db, ".2f"),
        cell(row.mbps, ".1f"),
        cell(row.ber, ".1e" if row.ber else ".0f"),
        cell(row.latency_bits, ".0f"),
        cell(row.ratio, ".2f"),
        cell(row.form, "s"),
    ).rstrip()
