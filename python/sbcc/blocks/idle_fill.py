# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that keeps a radio fed between a transmitter's bursts."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..radio.recordings.sample_types import Samples
from .lifetime import keep_alive
from .modem import BURST_END_TAG


class idle_fill(gr.basic_block):
    """Passes bursts of samples, and gives zeros whenever none is under way.

    Put it between a transmitter and a radio. The radio then never runs dry, and the end of a burst
    does not stay in its buffer. The zeros go on after the input has ended, until the flowgraph is
    stopped. Tags are not passed on.

    >>> sbcc.idle_fill().name()
    'sbcc_idle_fill'
    """

    def __init__(self) -> None:
        super().__init__("sbcc_idle_fill", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._in_burst = False
        keep_alive(self)

    def forecast(self, _output_items: int, _inputs: int) -> list[int]:
        """Called by the scheduler."""
        return [1 if self._in_burst else 0]

    def general_work(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        """Called by the scheduler."""
        count = min(len(inputs[0]), len(outputs[0]))
        if count == 0 and not self._in_burst:
            outputs[0][:] = 0
            return len(outputs[0])
        outputs[0][:count] = inputs[0][:count]
        if count:
            ends = self.get_tags_in_window(0, count - 1, count, pmt.intern(BURST_END_TAG))
            self._in_burst = not ends
            self.consume(0, count)
        return count
