# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each suite of the GoogleTest program, so that pytest's summary covers the C++ tests."""

import os
import subprocess
from pathlib import Path

import pytest

PROGRAM = Path(os.environ["SBCC_BUILD_DIR"]) / "tests/cpp/sbcc-tests"


def suites():
    listing = subprocess.check_output([PROGRAM, "--gtest_list_tests"], text=True)
    names = (line.split()[0] for line in listing.splitlines() if line[:1].strip())
    return [name.removesuffix(".") for name in names if name.endswith(".")]


@pytest.mark.parametrize("suite", suites())
def test_cpp(suite):
    result = subprocess.run(
        [PROGRAM, f"--gtest_filter={suite}.*"], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
