# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the demodulator and the decoder for `sbcc rx`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._core import Summary
from ...modem import Demodulator, Mode, SignalStatus
from ...modem.arrays import Complexes
from ...modem.modes import mode_of
from ...radio.recordings.sample_types import Samples
from .decoders import Decoders
from .setup import Setup
from .tally import REPORT_DELAY_SYMBOLS, Tally
from .timeline import Timeline

if TYPE_CHECKING:
    from ..._core import FramedOutput

# Longer than `sbcc tx` goes on by default while it waits for the last ACK.
_SENDER_GONE_S = 10.0
# How the decoder's notices about frames that it cannot take begin.
_FOREIGN_FRAMES = ("the signal's code has", "the signal has frame format")


class Decoding:
    """Decodes with one setup, from the input's sample number `first_sample` on."""

    def __init__(self, setup: Setup, decoders: Decoders, first_sample: int = 0) -> None:
        self.setup = setup
        self.tally = Tally(setup, first_sample)
        self.timeline = Timeline(setup.waveform, first_sample)
        #: Whether any part of the input had frames of another code.
        self.has_met_other_code = False
        self._decoder = decoders.make(setup.code)
        self._preset = decoders.follower_of(self._decoder)
        self._demodulator = Demodulator(setup.waveform, self._observe)
        # Since the demodulator last gave LLRs, which through a fade it does by itself.
        self._idle_symbols = 0.0

    @property
    def status(self) -> SignalStatus:
        """The demodulator's."""
        return self._demodulator.status

    @property
    def totals(self) -> Summary:
        """The decoder's."""
        return self._decoder.summary

    @property
    def mode(self) -> Mode:
        """That of the last slot, or else the one that is expected."""
        status = self.status
        return mode_of(
            status.modulation or self.setup.waveform.modulation, status.rate or self.setup.code.rate
        )

    def push(self, samples: Samples, *, more_follows: bool = False) -> None:
        """Decode the next samples. `more_follows` is as for the demodulator."""
        llrs = self._demodulator.push(samples, more_follows)
        self._decoder.push(llrs)
        self.tally.count(len(samples))
        self._preset.update()
        symbols = len(samples) / self.setup.waveform.sps
        self._idle_symbols = 0 if len(llrs) else self._idle_symbols + symbols
        if (
            self.tally.without_signal_s > _SENDER_GONE_S
            and self._idle_symbols > REPORT_DELAY_SYMBOLS
        ):
            # The decoder tells time by its input, and would wait for a repeat for ever.
            erasures = round(symbols * self.setup.waveform.bits_per_symbol)
            self._decoder.push(np.zeros(erasures, np.float32))
            self.timeline.add_erasures(erasures)

    def finish(self) -> None:
        """Decode what is still held, at the end of the input."""
        self._decoder.push(self._demodulator.finish())
        self._decoder.finish()

    def take(self) -> FramedOutput:
        """Return what has been decoded since the last call."""
        output = self._decoder.take()
        if self.status.mismatch or any(text.startswith(_FOREIGN_FRAMES) for text in output.notices):
            self.has_met_other_code = True
        self.timeline.add_blocks(output.reports)
        return output

    def _observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        self.tally.observe(status, is_slot=symbols is not None)
        self.timeline.observe(status, symbols)
