# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands in the manual of gr-sbcc 1.0 work with this build."""

import importlib
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.sbcc import cli

PHOTO = np.random.default_rng(1).bytes(5000)
# These need a radio, a cluster or minutes, so only their options are checked.
NOT_RUN = """
sbcc tx photo.jpg --device driver=hackrf --freq 434e6
sbcc tx photo.jpg --device driver=hackrf --freq 434e6 --feedback 5757
sbcc rx --device driver=rtlsdr --freq 434e6 --gain 20 --out copy.jpg
sbcc rx --device driver=rtlsdr --freq 434e6 --feedback 5757 --out copy.jpg
sbcc bench
sbcc bench --only decoder --preset deep-space --ebn0 0 --threads 2
sbcc paper
sbcc paper --full --out docs/results --seconds 3600
sbcc simulate --ebn0=-0.1:0.1:0.05 --frames 100 --out curves.csv
sbcc simulate --ebn0 0.2 --frame-blocks 100 --fade-at 20 --frames 10 \
    --hold-blocks 0,256 --feedback-delay 0:40:10 --out fades.csv
sbcc simulate --ebn0 0.04 --frames 10000 --out long.csv --scheduler tcp://HOST:8786
sbcc plot fades.csv --kind lost --against feedback-delay
sbcc register
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("photo.jpg").write_bytes(PHOTO)


def run(*lines):
    for line in lines:
        assert cli.main(line.split()[1:]) == 0, line


@pytest.mark.parametrize("line", NOT_RUN.strip().splitlines())
def test_the_options_are_accepted(line, monkeypatch):
    command = importlib.import_module(f"{cli.__name__}.{line.split()[1]}")
    monkeypatch.setattr(command, "run", lambda _args: 0)
    run(line)


# Where the manual reads another program's file, the first command stands in for that program.
@pytest.mark.parametrize(
    ("sending", "receiving"),
    [
        ("encode photo.jpg --out photo.sbcc", "decode photo.sbcc"),
        ("encode photo.jpg --out soft.f32", "decode soft.f32"),
        ("tx photo.jpg --out link.cf32", "rx link.cf32"),
        ("tx photo.jpg --out link.sigmf --modulation bpsk --sps 8", "rx link.sigmf"),
        (
            "tx photo.jpg --out capture.iq --format cs16 --sps 4.8",
            "rx capture.iq --format cs16 --sample-rate 2.4M --symbol-rate 500k",
        ),
    ],
)
def test_a_file_comes_back(sending, receiving):
    run(f"sbcc {sending}", f"sbcc {receiving} --out copy.jpg")
    assert Path("copy.jpg").read_bytes() == PHOTO


@pytest.mark.parametrize(
    "line",
    [
        "sbcc encode --rate 2/3 | sbcc decode --rate 2/3 >copy.jpg",
        "sbcc tx - --out - --format cu8 | sbcc rx - --format cu8 --out copy.jpg",
    ],
)
def test_a_file_comes_back_through_a_pipe(line):
    subprocess.run(["bash", "-o", "pipefail", "-c", line], input=PHOTO, check=True, timeout=120)
    assert Path("copy.jpg").read_bytes() == PHOTO


def test_the_demonstration():
    run("sbcc demo photo.jpg --ebn0 0.1 --fade-frames 20")


def test_a_simulation_is_plotted():
    """The manual's run, made short."""
    run(
        "sbcc simulate --ebn0=-0.1:0.1:0.05 --frames 1 --frame-blocks 3 --out curves.csv",
        "sbcc plot curves.csv --out curves.png",
    )
    assert Path("curves.png").read_bytes().startswith(b"\x89PNG")
