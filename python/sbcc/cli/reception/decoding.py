# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the demodulator and the decoder for `sbcc rx`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..._core import Code, FramedDecoder, Summary
from ...modem import Demodulator, SignalStatus
from ...modem.arrays import Complexes
from ...radio.recordings.sample_types import Samples
from .setup import Setup
from .tally import Tally
from .timeline import Timeline

if TYPE_CHECKING:
    from ..._core import FramedOutput

# Longer than `sbcc tx` goes on by default while it waits for the last ACK.
_SENDER_GONE_S = 10.0


class Decoding:
    """Decodes with one setup, from the input's sample number `first_sample` on."""

    def __init__(
        self, setup: Setup, make_decoder: Callable[[Code], FramedDecoder], first_sample: int = 0
    ) -> None:
        self.setup = setup
        self.tally = Tally(setup, first_sample)
        self.timeline = Timeline(setup.waveform, first_sample)
        self._decoder = make_decoder(setup.code)
        self._demodulator = Demodulator(setup.waveform, self._observe)

    @property
    def status(self) -> SignalStatus:
        """The demodulator's."""
        return self._demodulator.status

    @property
    def totals(self) -> Summary:
        """The decoder's."""
        return self._decoder.summary

    def push(self, samples: Samples) -> None:
        """Decode the next samples."""
        self._decoder.push(self._demodulator.push(samples))
        self.tally.count(len(samples))
        if self.tally.without_signal_s > _SENDER_GONE_S:
            # The decoder tells time by its input, and would wait for a repeat for ever.
            waveform = self.setup.waveform
            erasures = round(len(samples) / waveform.sps * waveform.bits_per_symbol)
            self._decoder.push(np.zeros(erasures, np.float32))
            self.timeline.add_erasures(erasures)

    def finish(self) -> None:
        """Decode what is still held, at the end of the input."""
        self._decoder.push(self._demodulator.finish())
        self._decoder.finish()

    def take(self) -> FramedOutput:
        """Return what has been decoded since the last call."""
        output = self._decoder.take()
        self.timeline.add_blocks(output.reports)
        return output

    def _observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        self.tally.observe(status, is_slot=symbols is not None)
        self.timeline.observe(status, symbols)
