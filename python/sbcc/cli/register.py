# SPDX-License-Identifier: GPL-3.0-or-later
"""Make GNU Radio Companion find this copy, after pip or in a private prefix.

Copies the block definitions into your GRC folder, and links the package into your folder for Python
packages. It needs no root. Run it again after an upgrade, and with --remove before you uninstall.
"""

import argparse
import sys

from ..installation import EXAMPLES_DIR, PACKAGE_DIR
from ..installation.companion import ask_companion
from ..installation.registration import register, unregister
from . import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo an earlier registration")


def run(args: argparse.Namespace) -> int:
    companion = ask_companion()
    if args.remove:
        lines = [f"Removed {path}" for path in unregister(companion)] or ["Nothing was registered."]
    else:
        lines = [f"Made {path}" for path in register(companion)]
        found = ask_companion().package_dir
        if found != PACKAGE_DIR:
            cause = (
                f"finds another copy first: uninstall the one in {found}"
                if found
                else f"does not search {companion.user_python_dir}: unset PYTHONNOUSERSITE"
            )
            raise ValueError(f"registered, but GRC's Python, {companion.python}, {cause}")
        lines.append(f"Restart GRC: the blocks are under SBCC, the examples in {EXAMPLES_DIR}")
    print("\n".join(lines), file=sys.stderr)
    return EXIT_OK
