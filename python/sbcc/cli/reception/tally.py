# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sbcc rx` remembers of the signal, for its summary."""

import math

from ...modem import SignalStatus
from ...modem.arrays import Complexes
from .setup import Setup


class Tally:
    """Follows the demodulator's reports."""

    def __init__(self, setup: Setup) -> None:
        self._sample_rate_hz = setup.sample_rate_hz or math.nan
        #: The status at the last slot that was heard. Later ones describe only noise.
        self.last_heard = SignalStatus()
        self.lowest_esn0_db = math.inf
        self.highest_esn0_db = -math.inf

    def observe(self, status: SignalStatus, symbols: Complexes | None) -> None:
        """The demodulator's observer."""
        if symbols is not None:
            self.last_heard = status
            self.lowest_esn0_db = min(self.lowest_esn0_db, status.esn0_db)
            self.highest_esn0_db = max(self.highest_esn0_db, status.esn0_db)

    def heard_s(self, status: SignalStatus) -> float:
        """How long the input has been so far; NaN if its rate is not known."""
        return status.samples / self._sample_rate_hz

    def without_signal_s(self, status: SignalStatus) -> float:
        """How much of that came after the last slot."""
        return (status.samples - self.last_heard.samples) / self._sample_rate_hz
