# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import sbcc
from gnuradio.sbcc import _build_info
from gnuradio.sbcc._import_failure import explain


def test_every_public_name_loads_and_type_checkers_see_the_same_names():
    tree = ast.parse(Path(sbcc.__file__).with_suffix(".pyi").read_text())
    typed = {alias.asname for node in tree.body for alias in getattr(node, "names", [])}
    assert typed == set(sbcc.__all__)
    assert [name for name in sbcc.__all__ if not callable(getattr(sbcc, name))] == ["RATES"]


def test_the_modem_needs_no_import_of_its_own():
    program = "from gnuradio import sbcc; print(sbcc.modem.DEFAULT_MODULATION)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "qpsk\n"


def test_only_public_names_are_offered():
    assert {name for name in dir(sbcc) if not name.startswith("_")} == set(sbcc.__all__)


def test_the_overview_of_commands_loads_nothing_compiled():
    program = """
import sys
from gnuradio.sbcc import cli
cli.main(["--help"])
assert not {"numpy", "gnuradio.gr", "gnuradio.sbcc._core"} & set(sys.modules)
"""
    assert "doctor" in subprocess.check_output([sys.executable, "-c", program], text=True)


@pytest.mark.parametrize(
    ("error", "fix"),
    [
        (ImportError('type "x" referenced unknown base type "gr::block"'), "pybind11-dev"),
        (ImportError("libgnuradio-runtime.so.3.10.4: cannot open shared object file"), "again"),
        (ImportError("_blocks.so: undefined symbol: _ZN2gr5blockD2Ev"), "has changed"),
        (ImportError("numpy.core.multiarray failed to import"), "pip uninstall numpy"),
        (ImportError("cannot import name 'gr' from 'gnuradio' (unknown location)"), "system-site"),
        (ModuleNotFoundError("No", name="gnuradio.gr"), "apt install gnuradio"),
        (ModuleNotFoundError("No", name="scipy.linalg"), "apt install python3-scipy"),
    ],
)
def test_a_failed_import_names_its_fix_once(error, fix):
    message = explain(error)
    assert message.startswith(str(error))
    assert fix in message
    assert explain(ImportError(message)) == message


def test_under_conda_the_fix_is_a_command_of_conda(tmp_path, monkeypatch):
    (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert explain(ModuleNotFoundError("No", name="zmq")).endswith("-c conda-forge pyzmq")
    assert explain(ModuleNotFoundError("No", name="scipy")).endswith("-c conda-forge scipy")


def test_the_reason_behind_a_failed_initialization_is_named():
    error = ImportError("initialization failed")
    error.__cause__ = ImportError("numpy.core.multiarray failed to import")
    assert "pip uninstall numpy" in explain(error)


@pytest.mark.skipif(
    tuple(map(int, _build_info.PYBIND11_VERSION.split(".")[:2])) >= (2, 12),
    reason="this build can read the arrays of NumPy 2",
)
def test_under_a_numpy_whose_arrays_would_be_misread_every_command_names_the_fix():
    program = """
import numpy
from gnuradio.sbcc import cli
numpy.__version__ = "2.1.0"
for command in set(cli.COMMANDS) - {"doctor", "register"}:
    assert cli.main([command, "--help"]) == 2, command
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    lines = [line for line in done.stderr.splitlines() if line.startswith("sbcc ")]
    assert lines
    assert all(line.endswith("pip uninstall numpy") for line in lines)


def test_another_python_is_named(monkeypatch):
    monkeypatch.setattr("gnuradio.sbcc._import_failure.PYTHON_VERSION", "3.2")
    message = explain(ModuleNotFoundError("No", name="gnuradio.sbcc._core"))
    assert "built for Python 3.2" in message
    assert f"use {_build_info.PYTHON}" in message
