# SPDX-License-Identifier: GPL-3.0-or-later
"""List the modes, with the Es/N0 that each needs and the data that it carries.

  sbcc modes
  sbcc modes --symbol-rate 500k --json

The figures hold for version 2 with the default block size, in white noise, with all overhead
counted. Every mode has the same peak amplitude, so QAM is sent with a lower mean power than PSK.
Any other pair of a modulation and a rate works too.
"""

import argparse
import json
from typing import Any

from ..modem import MODES, Mode
from ..modem.modes import mean_power_db
from . import EXIT_OK
from .radio_values import hertz

# For each field: its heading, and its format.
_COLUMNS = {
    "modulation": ("--modulation", "<12"),
    "rate": ("--rate", "<6"),
    "esn0_db": ("Es/N0 (dB)", ">10.1f"),
    "net_bits_a_symbol": ("net bits a symbol", ">17.2f"),
    "mean_power_db": ("mean power (dB)", ">15.1f"),
    "net_bits_a_second": ("net bit/s", ">13,.0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print a list of objects, not a table")
    parser.add_argument(
        "--symbol-rate", type=hertz, metavar="HZ", help="also give the bit rates at this one"
    )


def run(args: argparse.Namespace) -> int:
    rows = [_describe(mode, args.symbol_rate) for mode in MODES]
    print(json.dumps(rows, indent=2) if args.json else _table(rows))
    return EXIT_OK


def _describe(mode: Mode, symbol_rate_hz: float | None) -> dict[str, Any]:
    row = {
        "modulation": mode.modulation,
        "rate": mode.rate,
        "esn0_db": mode.esn0_db,
        "net_bits_a_symbol": round(mode.net_bits_a_symbol, 4),
        "mean_power_db": round(mean_power_db(mode.modulation), 2),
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
