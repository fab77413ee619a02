# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as something to read arrays from or write arrays to.

Each runs a flowgraph of two blocks, the Soapy block and a queue, so that the radio is served on
time however the caller's work is cut up.
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pmt
from gnuradio import gr

from .recordings.sample_types import Samples
from .sample_queue import SampleQueue
from .tuning import Tuning, describe, open_block

# The Soapy blocks retry for ever when a radio is unplugged.
STALL_S = 5.0
# The Soapy sink drops what the driver still holds when it stops. A HackRF holds 2.5 million
# samples, which at its lowest rate last 2.5 s.
DRAIN_S = 3.0
MAX_DRAIN_SAMPLES = 1 << 22

_POLL_S = 0.05
_SEND_QUEUE_S = 0.1
_RECEIVE_QUEUE_SAMPLES = 1 << 23
_CHUNK_SAMPLES = 1 << 17
_WORK_DONE = -1

_Self = TypeVar("_Self", bound="_Radio")


class _FromQueue(gr.sync_block):
    def __init__(self, queue: SampleQueue) -> None:
        super().__init__("sbcc_from_queue", None, [np.complex64])
        self._queue = queue
        self.closed = False

    def work(self, _inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        closed = self.closed
        samples = self._queue.get(len(outputs[0]), _POLL_S)
        outputs[0][: len(samples)] = samples
        return _WORK_DONE if closed and not len(samples) else len(samples)


class _ToQueue(gr.sync_block):
    def __init__(self, queue: SampleQueue) -> None:
        super().__init__("sbcc_to_queue", [np.complex64], None)
        self._queue = queue
        self.overflows = 0

    def work(self, inputs: Sequence[Samples], _outputs: Sequence[Samples]) -> int:
        if not self._queue.put(inputs[0].copy(), _POLL_S):
            return 0
        # The Soapy source tags its first sample, and the first one after each overflow.
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("rx_rate"))
        self.overflows += sum(tag.offset > 0 for tag in tags)
        return len(inputs[0])


class _Radio:
    """The flowgraph's life: it streams within the `with` block."""

    def __init__(self, soapy_block: Any, source: Any, sink: Any) -> None:
        self.summary = describe(soapy_block)
        self.sample_rate_hz: float = soapy_block.get_sample_rate(0)
        self.frequency_hz: float = soapy_block.get_frequency(0)
        # Enough to bridge a wait for the interpreter's lock.
        source.set_min_output_buffer(_CHUNK_SAMPLES)
        self._flowgraph = gr.top_block(catch_exceptions=True)
        self._flowgraph.connect(source, sink)

    def __enter__(self: _Self) -> _Self:
        # When a driver throws as its stream starts, GNU Radio logs that and start() never returns.
        if not _returns_in_time(self._flowgraph.start, 2 * STALL_S):
            raise OSError("the radio's stream did not start; is another program using it?")
        return self

    def __exit__(self, *_error: object) -> None:
        self._flowgraph.stop()
        _returns_in_time(self._flowgraph.wait, STALL_S)


class RadioSink(_Radio):
    """A transmitting radio."""

    def __init__(self, tuning: Tuning) -> None:
        block = open_block(tuning, transmit=True)
        self._capacity = max(1, round(_SEND_QUEUE_S * tuning.sample_rate_hz))
        self._queue = SampleQueue(self._capacity)
        self._source = _FromQueue(self._queue)
        super().__init__(block, self._source, block)

    def write(self, samples: Samples) -> None:
        """Send samples, waiting while the radio is behind."""
        for start in range(0, len(samples), self._capacity):
            if not self._queue.put(samples[start : start + self._capacity], self._patience_s):
                raise OSError("the radio has stopped taking samples; is it still plugged in?")

    def write_silence(self, duration_s: float) -> None:
        """Send zeros, so that the radio does not run dry and what it holds goes out."""
        self.write(np.zeros(max(1, round(duration_s * self.sample_rate_hz)), np.complex64))

    def drain(self) -> None:
        """Push all that was written through the radio's buffers, and end the stream."""
        self.write_silence(min(DRAIN_S, MAX_DRAIN_SAMPLES / self.sample_rate_hz))
        self._source.closed = True
        if not _returns_in_time(self._flowgraph.wait, self._patience_s):
            raise OSError("the radio has not taken the last samples; is it still plugged in?")

    @property
    def _patience_s(self) -> float:
        return STALL_S + _CHUNK_SAMPLES / self.sample_rate_hz


class RadioSource(_Radio):
    """A receiving radio. It reads like a `Recording`, which ends only if the radio fails."""

    def __init__(self, tuning: Tuning) -> None:
        block = open_block(tuning, transmit=False)
        self._queue = SampleQueue(_RECEIVE_QUEUE_SAMPLES)
        self._sink = _ToQueue(self._queue)
        self.damage = ""
        super().__init__(block, block, self._sink)

    @property
    def overflows(self) -> int:
        """How often the radio has dropped samples."""
        return self._sink.overflows

    def read(self) -> Samples | None:
        """Return the next samples, or None if the radio has stopped giving any."""
        # Each call into the modem has a fixed cost, and some drivers give 1000 samples at a time.
        if len(self._queue) < _CHUNK_SAMPLES:
            time.sleep(min(_POLL_S, _CHUNK_SAMPLES / self.sample_rate_hz / 2))
        samples = self._queue.get(2 * _CHUNK_SAMPLES, STALL_S)
        if len(samples):
            return samples
        self.damage = "the radio has stopped giving samples; is it still plugged in?"
        return None


def _returns_in_time(function: Callable[[], object], timeout_s: float) -> bool:
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    thread.join(timeout_s)
    return not thread.is_alive()
