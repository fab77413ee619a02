# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings for sbcc rx, in a folder of the test's own."""

from pathlib import Path

import numpy as np
import pytest

DATA = np.random.default_rng(5).bytes(3000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


def noise(count, seed=1):
    return np.random.default_rng(seed).normal(size=2 * count).view(complex) / np.sqrt(2)


def sent(run, sps=4, options=""):
    """A signal with a power of 1."""
    assert run(f"tx in --out sent.cf32 --sps {sps} {options}")[0] == 0
    samples = np.fromfile("sent.cf32", np.complex64)
    return samples / samples.std()


def noisy(samples, esn0_db, sps=4):
    return samples + noise(len(samples)) * np.sqrt(sps / 10 ** (esn0_db / 10))


def heard(run, esn0_db, sps=4, options=""):
    return noisy(sent(run, sps, options), esn0_db, sps)


def store(samples):
    samples.astype(np.complex64).tofile("x.cf32")
