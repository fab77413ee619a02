# SPDX-License-Identifier: GPL-3.0-or-later
"""sbcc simulate, plot and paper, as a user calls them."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.cli import main
from gnuradio.sbcc.simulation import Counts, Point, plots, read_results
from gnuradio.sbcc.simulation.counts import Failure

SAMPLE = str(Path(__file__).parents[1] / "samples" / "results-v1.csv")
SMALL = ["--block-bits", "512", "--frame-blocks", "12", "--frames", "3"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulated(capsys, *words):
    assert main(["simulate", "--json", *words]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_json_has_a_line_for_each_point(capsys):
    lines = simulated(capsys, "--ebn0=-1:2:1.5", *SMALL, "--out", "a.csv")
    assert [line["ebn0_db"] for line in lines] == [-1, 0.5, 2]
    assert {(line["frames"], line["blocks"], line["bits"]) for line in lines} == {(3, 36, 18432)}
    assert lines[0]["bit_errors"] > lines[0]["block_errors"] > lines[0]["frame_errors"] == 3
    assert lines[0]["resyncs"] > lines[2]["resyncs"] == 0
    assert lines[0]["mean_iterations"] > lines[2]["mean_iterations"] >= 1
    assert lines[0]["mean_window"] > lines[2]["mean_window"]
    assert lines[2]["ber"] == 0 < lines[2]["ber_high"]
    assert simulated(capsys, "--merge", "a.csv", "a.csv", "--out", "b.csv") == lines


def test_lists_multiply(capsys):
    words = ["--ebn0", "3", "--window", "2:3", "--feedback-delay", "none,4", "--per-block"]
    lines = simulated(capsys, *words, *SMALL)
    chosen = {
        (line["parameters"]["window"], line["parameters"]["feedback_delay"]) for line in lines
    }
    assert chosen == {(2, None), (2, 4), (3, None), (3, 4)}
    assert lines[0]["errors_per_block"] == [0] * 12


def test_replay_is_added_to_the_runs_command(capsys):
    words = ["--ebn0=-1", *SMALL, "--out", "a.csv"]
    (whole,) = simulated(capsys, *words)
    frames = [simulated(capsys, *words, f"--replay={frame}")[0] for frame in range(3)]
    assert sum(sum(frame["errors_per_block"]) for frame in frames) == whole["bit_errors"]


def test_a_closed_standard_error_leaves_the_json_alone(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", None)
    (line,) = simulated(capsys, "--ebn0=2", *SMALL)
    assert line["frames"] == 3


def test_progress_is_a_live_table_only_on_a_terminal():
    command = [sys.executable, "-m", "gnuradio.sbcc.cli", "simulate", "--ebn0=2", *SMALL]
    plain = subprocess.run(command, capture_output=True, check=True)
    assert b"0 of 1 points done" in plain.stderr
    assert (plain.stdout, plain.stderr.count(b"\x1b")) == (b"", 0)
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stderr:
        subprocess.run(command, stderr=stderr, check=True, env=os.environ | {"TERM": "xterm"})
        assert b"\x1b[" in shown.read(4096)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate", "--ebn0"),
        ("simulate --ebn0 1:0:0.1", "not a range"),
        ("simulate --ebn0 0:1:0", "not a range"),
        ("simulate --ebn0 0:1:1e-9", "not a range"),
        ("simulate --ebn0 0:1", "not a range"),
        ("simulate --ebn0 loud", "must be a number"),
        ("simulate --ebn0 1 --frames 3,4", "takes one value"),
        ("simulate --ebn0 1 --schedule slow", "schedule"),
        ("simulate --ebn0 1 --out no/such/folder.csv", "No such file"),
        ("simulate --ebn0 1 --out -", "must be a file"),
        ("simulate --ebn0 1 --out curves.png", "sbcc plot draws"),
        (f"simulate --ebn0 1 --merge {SAMPLE}", "leave out --ebn0"),
        ("plot missing.csv", "No such file"),
        (f"plot {SAMPLE} --out a.bmp", "must end in .png"),
        (f"plot {SAMPLE} --out a.png --where rate=2/3", "there is 1/3"),
        (f"plot {SAMPLE} --out a.png --against colour", "not a parameter"),
        (f"plot {SAMPLE} --out a.png --against rate", "nothing to draw"),
    ],
    ids=range(17),
)
def test_wrong_use_gets_a_message(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert not os.listdir()


@pytest.mark.parametrize(
    ("name", "kind", "start"),
    [
        ("a.png", "per-block", b"\x89PNG"),
        ("a.svg", "iterations", b"<?xml"),
        ("a.pdf", "ber", b"%PDF"),
    ],
)
def test_plot_writes_each_format(name, kind, start):
    assert main(["plot", SAMPLE, "--out", name, "--kind", kind, "--title", r"$\nonsense$"]) == 0
    assert Path(name).read_bytes().startswith(start)


def test_a_plot_shows_rates_bounds_and_the_shannon_limit():
    failing = Counts(10, 10, 1000, 50, 1, 1, failures=[Failure(0, 50, 1, 0)])
    points = [
        Point({"ebn0_db": 1.0, "rate": "1/2"}, failing),
        Point({"ebn0_db": 2.0, "rate": "1/2"}, Counts(1000, 1000, 100_000)),
    ]
    (panel,) = plots.plot(points, "ber").axes
    curve, bound, _, limit = panel.lines
    assert curve.get_xydata().tolist() == [[1.0, 0.05]]
    assert bound.get_xydata().tolist() == [[2.0, points[1].ber.high]]
    assert limit.get_xdata()[0] == pytest.approx(0.187, abs=1e-3)


def test_a_plot_has_the_shannon_limit_of_every_rate():
    counts = Counts(frames=1, blocks=1, bits=100)
    points = [Point({"ebn0_db": 1.0, "rate": rate}, counts) for rate in ("1", *sbcc.RATES)]
    labels = [line.get_label() for line in plots.plot(points, "ber").axes[0].lines]
    limits = [label for label in labels if label.startswith("Shannon")]
    assert limits == [f"Shannon limit, rate {rate}" for rate in sbcc.RATES]


def test_paper_draws_every_figure_from_an_empty_folder():
    assert main(["paper", "--frames=1", "--frame-blocks=4", "--format=svg"]) == 0
    assert len(list(Path("paper").glob("*.svg"))) == 6
    assert "too short to tell" in Path("paper/claims.md").read_text()
    assert "## Chains at each point" in Path("paper/details.md").read_text()
    ours = [p for p in read_results("paper/results.csv") if p.parameters["scheme"] == "sbcc"]
    link = ("schedule", "hold_blocks", "terminate_on_resync")
    assert {tuple(point.parameters[name] for name in link) for point in ours} == {
        ("paper", 0, False),
        ("fast", 0, False),
    }
