# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and print the fix for each fault.

Checks Python, GNU Radio, pybind11, NumPy, the decoder on this CPU, what GNU Radio Companion finds,
and the radio drivers. A note is about something optional. Exit status 1 means a fault.
"""

import argparse

from .._build_info import VERSION
from ..installation import EXAMPLES_DIR, PACKAGE_DIR
from ..installation.checks import Verdict, run_checks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no options."""


def run(args: argparse.Namespace) -> int:
    print(f"gr-sbcc {VERSION} in {PACKAGE_DIR}\nexamples in {EXAMPLES_DIR}\n")
    faults = 0
    for topic, finding in run_checks():
        faults += finding.verdict is Verdict.FAULT
        # Flushed, so that if a broken library crashes Python, the last line shows how far it got.
        print(f"{finding.verdict.value:<6}{topic:<11}{finding.text}", flush=True)
        if finding.fix:
            print(f"{'':<17}fix: {finding.fix}")
    print(f"\nFaults: {faults}." if faults else "\nNo faults.")
    return 1 if faults else 0
