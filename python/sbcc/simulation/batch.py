# SPDX-License-Identifier: GPL-3.0-or-later
"""The work that is handed to a worker: consecutive chains of one task."""

import time

from .._core import BlockReport
from .channel import channel_for
from .counts import Counts
from .links import send_framed, send_raw
from .peers import send_convolutional, send_uncoded
from .task import Task

_PEERS = {"uncoded": send_uncoded, "convolutional": send_convolutional}


def simulate_batch(
    task: Task, chain_indices: range, reports: list[BlockReport] | None = None
) -> Counts:
    """Count these chains. Each depends only on the task and on its own number.

    The decoder's reports are added to `reports`, if that is given.
    """
    send = _PEERS.get(task.scheme, send_framed if task.framed else send_raw)
    started_s = time.thread_time()
    counts = Counts()
    for chain_index in chain_indices:
        channel = channel_for(task, chain_index)
        outcome = send(task, chain_index, channel)
        if reports is not None:
            reports += outcome.reports
        counts += outcome.counts(chain_index, task.per_block)
        counts.channel_bits += channel.sent_bits
    counts.cpu_ms = round(1000 * (time.thread_time() - started_s))
    return counts
