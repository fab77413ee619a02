# SPDX-License-Identifier: GPL-3.0-or-later
"""Waiting for what another thread or process does."""

import time


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
