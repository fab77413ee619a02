# SPDX-License-Identifier: GPL-3.0-or-later
"""The work that is handed to a worker: consecutive chains of one task."""

from __future__ import annotations

import time

from .channel import channel_for
from .counts import Counts
from .links import send_framed, send_raw
from .peers import send_convolutional, send_uncoded
from .task import Task

_PEERS = {"uncoded": send_uncoded, "convolutional": send_convolutional}


def simulate_batch(task: Task, chain_indices: range) -> Counts:
    """Count these chains. Each depends only on the task and on its own number."""
    send = _PEERS.get(task.scheme, send_framed if task.framed else send_raw)
    started_s = time.thread_time()
    counts = Counts()
    for chain_index in chain_indices:
        channel = channel_for(task, chain_index)
        counts += send(task, chain_index, channel).counts(chain_index, task.per_block)
        counts.channel_bits += channel.sent_bits
    counts.cpu_ms = round(1000 * (time.thread_time() - started_s))
    return counts
