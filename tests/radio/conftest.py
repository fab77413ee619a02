# SPDX-License-Identifier: GPL-3.0-or-later
import math
import os
import subprocess
from pathlib import Path

import pytest
from gnuradio.sbcc.benchmark import probe
from gnuradio.sbcc.cli import main


class Radio:
    """A radio of the test driver, with its samples and its log in files."""

    def __init__(self, stem, options):
        self.path, self._log = stem.with_suffix(".cf32"), stem.with_suffix(".log")
        options = {"driver": "sbcctest", "path": self.path, "log": self._log, **options}
        self.device = ",".join(f"{key}={value}" for key, value in options.items())

    @property
    def log(self):
        return self._log.read_text().splitlines() if self._log.exists() else []


@pytest.fixture
def radio(tmp_path, monkeypatch):
    """Makes test radios. No other driver is ever named, so no real one is opened."""
    plugins = Path(os.environ["SBCC_BUILD_DIR"], "soapy")
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(plugins))
    monkeypatch.setattr(probe, "sure_rate_hz", lambda _: math.inf)  # no test may depend on speed
    return lambda name="radio", **options: Radio(tmp_path / name, options)


@pytest.fixture
def run(capsys):
    """Runs the sbcc command in this process, and gives its exit status and its messages."""
    return lambda line: (main(line.split()), capsys.readouterr().err)


@pytest.fixture
def start(spawn):
    """Starts the sbcc command as a process."""

    def start_process(line, program="sbcc", **options):
        return spawn(program, *line.split(), **{"stderr": subprocess.PIPE, "bufsize": 0, **options})

    return start_process
