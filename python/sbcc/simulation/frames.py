# SPDX-License-Identifier: GPL-3.0-or-later
"""The work that is handed to a worker: consecutive frames of one task."""

from __future__ import annotations

import time

from .channel import Channel
from .counts import Counts
from .links import framed_frame, raw_frame
from .peers import convolutional_frame, uncoded_frame
from .task import Task

_PEERS = {"uncoded": uncoded_frame, "convolutional": convolutional_frame}


def simulate_frames(task: Task, frames: range) -> Counts:
    """Count these frames. Each depends only on the task and on its own number."""
    send = _PEERS.get(task.scheme, framed_frame if task.framed else raw_frame)
    started_s = time.thread_time()
    counts = Counts()
    for frame in frames:
        channel = Channel(task, frame)
        counts += send(task, frame, channel).counts(frame, task.per_block)
        counts.channel_bits += channel.sent_bits
    counts.cpu_ms = round(1000 * (time.thread_time() - started_s))
    return counts
