# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that keeps a radio fed between a transmitter's bursts."""

import math
import time
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..radio.pacing import Pacer
from ..radio.recordings.sample_types import Samples
from .lifetime import RunWatch, keep_alive
from .modem import BURST_END_TAG

_PIECE_S = 0.02


class idle_fill(gr.basic_block):
    """Passes bursts of samples, and gives zeros whenever none is under way.

    Put it between a transmitter and a radio. The radio then never runs dry, and the end of a burst
    does not stay in its buffer. The zeros go on after the input has ended, until the flowgraph is
    stopped. Tags are not passed on.

    Give the radio's `sample_rate`, in hertz. The clock then paces the output, so that a driver with
    a long queue adds no delay, and the block warns when the radio has run dry within a burst.
    With 0 only the blocks that follow set the pace.

    >>> sbcc.idle_fill(2e6).name()
    'sbcc_idle_fill'
    """

    def __init__(self, sample_rate: float = 0) -> None:
        if not (sample_rate == 0 or 1 <= sample_rate < math.inf):
            raise ValueError(f"sample_rate must be 0 or at least 1 Hz, not {sample_rate}")
        super().__init__("sbcc_idle_fill", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._in_burst = False
        self._sample_rate_hz = sample_rate
        self._pacer: Pacer | None = None
        #: How often the radio has run dry within a burst.
        self.underflows = 0
        self._runs = RunWatch()
        keep_alive(self)

    def start(self) -> bool:
        """Called by the flowgraph."""
        if self._runs.is_new_run(self):
            self._in_burst, self.underflows = False, 0
        self._pacer = Pacer(self._sample_rate_hz) if self._sample_rate_hz else None
        return True

    def forecast(self, _output_items: int, _inputs: int) -> list[int]:
        """Called by the scheduler."""
        return [1 if self._in_burst else 0]

    def general_work(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        """Called by the scheduler."""
        room = len(outputs[0])
        if self._pacer:
            time.sleep(self._pacer.wait_s)
            room = min(room, math.ceil(_PIECE_S * self._sample_rate_hz))
        count = min(len(inputs[0]), room)
        if count == 0 and not self._in_burst:
            outputs[0][:room] = 0
            self._keep_time(room, is_silence=True)
            return room
        outputs[0][:count] = inputs[0][:count]
        if count:
            self._keep_time(count, is_silence=False)
            ends = self.get_tags_in_window(0, count - 1, count, pmt.intern(BURST_END_TAG))
            self._in_burst = not ends
            self.consume(0, count)
        return count

    def _keep_time(self, count: int, *, is_silence: bool) -> None:
        gap_s = self._pacer.add(count, is_silence=is_silence) if self._pacer else 0
        if gap_s and self._in_burst:
            self.underflows += 1
            # At the 1st, 2nd, 4th and so on, so that a slow computer cannot fill the log.
            if self.underflows.bit_count() == 1:
                self.logger.warn(
                    f"underflow {self.underflows}: the radio had no samples for {gap_s:.2f} s "
                    "within a burst; lower the sample rate"
                )
