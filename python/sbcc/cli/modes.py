# SPDX-License-Identifier: GPL-3.0-or-later
"""List the mode that carries most at each Es/N0.

  sbcc modes --symbol-rate 500k
  sbcc modes --peak                     # for an amplifier, which limits the peak
  sbcc modes --for-esn0 8.4 --json

The figures hold in white noise, with no margin and with all overhead counted. Every mode has the
same peak. Any value between two rows has a mode too.
"""

import argparse
import json
import math
from typing import Any

from ..modem import DEFAULT_ROLL_OFF, MODES, Mode
from ..modem.modes import (
    least_esn0_db,
    long_block_bits,
    mean_power_db,
    mode_for,
    mode_for_peak,
)
from . import EXIT_OK
from .radio_values import hertz

_HIGHEST_DB, _HIGHEST_PEAK_DB = 33, 38  # there both ladders reach the densest mode
_NEW_OPTIONS = "peak", "for_esn0", "for_peak_esn0", "block_bits", "roll_off"
# For each field: its heading, and its format.
_COLUMNS = {
    "for_esn0": ("--for-esn0", ">10g"),
    "for_peak_esn0": ("--for-peak-esn0", ">15g"),
    "modulation": ("modulation", ">13"),
    "rate": ("rate", ">7"),
    "block_bits": ("block bits", ">10"),
    "esn0_db": ("Es/N0 (dB)", ">10.1f"),
    "net_bits_a_symbol": ("net bits a symbol", ">17.2f"),
    "mean_power_db": ("mean power (dB)", ">15.1f"),
    "net_bits_a_second": ("net bit/s", ">13,.0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ladder = parser.add_mutually_exclusive_group()
    ladder.add_argument(
        "--peak", action="store_const", const=True, help="count Es/N0 against the peak"
    )
    for name in "--for-esn0", "--for-peak-esn0":
        ladder.add_argument(name, type=float, metavar="DB", help="only the mode for this level")
    parser.add_argument(
        "--block-bits", type=int, metavar="N", help="default: that of a long stream"
    )
    parser.add_argument("--roll-off", type=float, metavar="R", help=f"default: {DEFAULT_ROLL_OFF}")
    parser.add_argument(
        "--format-version",
        type=int,
        choices=(2, 3),
        help="default: 3, but 2 for --json with none of the options above",
    )
    parser.add_argument("--json", action="store_true", help="print a list of objects, not a table")
    parser.add_argument(
        "--symbol-rate", type=hertz, metavar="HZ", help="also give the bit rates at this one"
    )


def run(args: argparse.Namespace) -> int:
    new = [name for name in _NEW_OPTIONS if getattr(args, name) is not None]
    version = args.format_version or (2 if args.json and not new else 3)
    if version == 2 and new:
        raise ValueError(f"--{new[0].replace('_', '-')} needs --format-version 3, not 2")
    roll_off = DEFAULT_ROLL_OFF if args.roll_off is None else args.roll_off
    ladder = _ladder(args, roll_off) if version == 3 else [({}, mode) for mode in MODES]
    rows = [level | _describe(mode, roll_off, args.symbol_rate) for level, mode in ladder]
    print(json.dumps(rows, indent=2) if args.json else _table(rows))
    return EXIT_OK


def _ladder(args: argparse.Namespace, roll_off: float) -> list[tuple[dict[str, float], Mode]]:
    """Each mode, with the option that chooses it."""
    bits = args.block_bits
    weak_bits = long_block_bits(0) if bits is None else bits

    def levels(given: float | None, least_db: float, most_db: int) -> list[float]:
        return [*range(math.ceil(least_db), most_db + 1)] if given is None else [given]

    if args.peak or args.for_peak_esn0 is not None:
        peaks_db = levels(args.for_peak_esn0, least_esn0_db(weak_bits, roll_off), _HIGHEST_PEAK_DB)
        return [({"for_peak_esn0": db}, mode_for_peak(db, bits, roll_off)) for db in peaks_db]
    means_db = levels(args.for_esn0, least_esn0_db(weak_bits), _HIGHEST_DB)
    return [({"for_esn0": db}, mode_for(db, bits)) for db in means_db]


def _describe(mode: Mode, roll_off: float, symbol_rate_hz: float | None) -> dict[str, Any]:
    row = {
        "modulation": mode.modulation,
        "rate": mode.rate,
        **({"block_bits": mode.block_bits} if mode.format_version == 3 else {}),
        "esn0_db": mode.esn0_db,
        "net_bits_a_symbol": round(mode.net_bits_a_symbol, 4),
        "mean_power_db": round(mean_power_db(mode, roll_off), 2),
    }
    if symbol_rate_hz:
        row["net_bits_a_second"] = round(mode.net_bits_a_symbol * symbol_rate_hz, 1)
    return row


def _table(rows: list[dict[str, Any]]) -> str:
    cells = [[format(value, _COLUMNS[key][1]) for key, value in row.items()] for row in rows]
    headings = [
        _COLUMNS[key][0].rjust(len(cell)) for key, cell in zip(rows[0], cells[0], strict=True)
    ]
    return "\n".join("  ".join(line) for line in [headings, *cells])
