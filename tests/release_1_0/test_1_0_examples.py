# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of gr-sbcc 1.0 work with this build. Never change one to make it pass."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "grc"))
from test_examples import (  # noqa: E402
    TIMEOUT_S,
    environment,
    run,
    run_headless,
    run_window,
    totals,
)

FLOWGRAPHS = sorted(HERE.glob("examples/*.grc"))
PAYLOAD_BYTES = 992


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    run(folder, "grcc", "--output", folder, *FLOWGRAPHS)
    return folder


def test_all_compile(home):
    programs = [home / f"{path.stem}.py" for path in FLOWGRAPHS]
    assert len([compile(path.read_text(), path, "exec") for path in programs]) == 11


@pytest.mark.parametrize("name", ["loopback", "simulated_link"])
def test_those_with_a_window_deliver_data(home, name):
    assert totals(run_window(home, name))["good_bytes"] > 0


@pytest.mark.parametrize(("name", "most_lost"), [("loopback_headless", 5), ("one_way_link", 30)])
def test_those_with_a_fade_lose_no_more_than_they_did(home, name, most_lost):
    summary = totals(run_headless(home, name))
    assert 0 < summary["lost_bytes"] <= most_lost * PAYLOAD_BYTES
    assert summary["good_bytes"] + summary["lost_bytes"] == 500_000


@pytest.mark.parametrize(
    "words", ["retransmission", "rates --rate 2/3", "presets --preset low-latency"]
)
def test_those_that_lose_nothing(home, words):
    output = run_headless(home, *words.split())
    assert re.search("^0 of 4000000 decoded bits are wrong", output, re.MULTILINE)


def test_two_sided_recovery(home):
    output = run_headless(home, "two_sided_recovery")
    paper, two_sided = map(int, re.findall(r"(\d+) blocks lost", output))
    assert 1 <= two_sided <= 5 < paper


def test_packets(home):
    command = ["timeout", str(TIMEOUT_S), sys.executable, "-u", "packets.py", "--text", "Hi!"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=home, env=environment(home), **pipes) as process:
        assert any(b"Hi!".hex(" ") in line for line in process.stdout)
        process.communicate("\n")
    assert process.returncode == 0


def test_the_cpp_example(tmp_path):
    program = Path(os.environ["SBCC_BUILD_DIR"], "tests", HERE.name, "loopback-1.0")
    assert "Hello from a braided code" in run(tmp_path, program)
