# SPDX-License-Identifier: GPL-3.0-or-later
"""What sbcc rx keeps when one of its outputs fails."""

import os
import resource
from contextlib import contextmanager
from pathlib import Path

import pytest
from gnuradio.sbcc.cli.reception.reception import Reception
from gnuradio.sbcc.radio.recordings import open_recording

DATA = bytes(range(250)) * 80


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)
    assert run("tx in --out x.cf32")[0] == 0
    return Path("x.cf32").read_bytes()


@contextmanager
def files_of_at_most(size_bytes):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["r.cf32", "r.wav", "r.sigmf", "r.sigmf-meta"])
def test_a_recording_that_fills_the_disk_ends_the_input(run, name):
    with files_of_at_most(2_000_000):
        status, text = run(f"rx x.cf32 --sample-rate 2M --out out --record {name}")
    assert status == 2
    assert text.endswith("File too large\n")
    assert Path("out").read_bytes()[:2000] == DATA[:2000]
    with open_recording(name) as recording:
        assert sum(map(len, recording)) * recording.sample_type.sample_bytes > 1_990_000
    assert not list(Path().glob(".*"))


def test_an_output_that_fills_the_disk_is_kept_beside_an_older_one(run):
    Path("out").write_bytes(b"older")
    with files_of_at_most(5000):
        status, text = run("rx x.cf32 --out out")
    assert (status, Path("out").read_bytes()) == (2, b"older")
    assert "out.partial" in text
    assert Path("out.partial").read_bytes() == DATA[:5000]


def test_a_closed_pipe_leaves_the_recording(start, samples):
    reader, writer = os.pipe()
    os.close(reader)
    rx = start("rx x.cf32 --out - --record r.cf32", stdout=writer)
    os.close(writer)
    assert rx.wait() == 2
    assert rx.stderr.read().endswith(b"has closed the pipe\n")
    assert samples.startswith(Path("r.cf32").read_bytes())


def test_a_picture_that_cannot_be_written_leaves_the_others(run, samples):
    Path("p.png").symlink_to("/dev/full")
    status, text = run("rx x.cf32 --out out --record r.cf32 --plot p.png")
    assert (status, text.splitlines()[-1]) == (2, "sbcc rx: p.png: No space left on device")
    assert (Path("out").read_bytes(), Path("r.cf32").read_bytes()) == (DATA, samples)


def test_ctrl_c_after_the_listening_leaves_both(run, samples, monkeypatch):
    def interrupt(_self):
        raise KeyboardInterrupt

    monkeypatch.setattr(Reception, "finish", interrupt)
    assert run("rx x.cf32 --out out --record r.cf32")[0] == 130
    assert Path("out").read_bytes()[:5000] == DATA[:5000]
    assert Path("r.cf32").read_bytes() == samples
