# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the examples in the package's docstrings, each in an empty folder.

pytest's --doctest-modules would import the sources a second time, as `sbcc`.
"""

import doctest
import importlib
import pkgutil

import numpy as np
import pytest
from gnuradio import sbcc

MODULES = [sbcc.__name__] + [
    module.name for module in pkgutil.walk_packages(sbcc.__path__, f"{sbcc.__name__}.")
]
EXAMPLES = [
    example
    for name in MODULES
    for example in doctest.DocTestFinder().find(
        importlib.import_module(name), extraglobs={"sbcc": sbcc, "np": np}
    )
    if example.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_docstring(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
