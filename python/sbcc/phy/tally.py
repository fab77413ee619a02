# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver remembers of the signal, for its summary."""

import math
from dataclasses import dataclass

from .._core import TAIL_BLOCKS
from ..modem import SignalStatus
from ..modem.constellation import CONSTELLATIONS
from ..modem.version_2 import LONGEST_SLOT_SYMBOLS
from .information import BlockInformation, effective_esn0_db
from .setup import Setup

#: The demodulator tells of a slot only when it has searched past its start, and heard all of it.
REPORT_DELAY_SYMBOLS = 1.5 * LONGEST_SLOT_SYMBOLS


@dataclass
class Conditions:
    """What the demodulator has reported over some time."""

    last: SignalStatus = SignalStatus()  # noqa: RUF009 (it is frozen)
    reports: int = 0
    #: These are means over the reports.
    blanked_share: float = 0.0
    clipped_share: float = 0.0
    fading_db: float = 0.0

    def add(self, status: SignalStatus) -> None:
        """Take the next report."""
        self.last = status
        self.reports += 1
        self.blanked_share += (status.blanked_share - self.blanked_share) / self.reports
        self.clipped_share += (status.clipped_share - self.clipped_share) / self.reports
        self.fading_db += (status.fading_db - self.fading_db) / self.reports


@dataclass
class Levels:
    """The Es/N0 of the slots."""

    slots: int = 0
    mean_db: float = 0.0
    lowest_db: float = math.inf
    highest_db: float = -math.inf

    def add(self, esn0_db: float) -> None:
        """Take the next slot's."""
        self.slots += 1
        self.mean_db += (esn0_db - self.mean_db) / self.slots
        self.lowest_db = min(self.lowest_db, esn0_db)
        self.highest_db = max(self.highest_db, esn0_db)


class Tally:
    """Follows the demodulator's reports, from the input's sample number `first_sample` on."""

    def __init__(self, setup: Setup, first_sample: int) -> None:
        self._sample_rate_hz = setup.sample_rate_hz or math.nan
        self._last_heard = first_sample
        self._unsure_samples = REPORT_DELAY_SYMBOLS * setup.waveform.sps
        self._in_slots, self._in_searches = Conditions(), Conditions()
        #: Of the whole input.
        self.samples = first_sample
        #: The last slot in the mode of the data, which is not always that of a chain's tails.
        self.data_slot = SignalStatus()
        #: Since that mode last changed.
        self.levels, self.information = Levels(), BlockInformation()

    def observe(self, status: SignalStatus, *, is_slot: bool) -> None:
        """Take a report on a slot, or on a search."""
        if not is_slot:
            self._in_searches.add(status)
            return
        if not (self._may_be_tails(status) or self._interrupts_chain(status)):
            before, self.data_slot = self.data_slot, status
            if (status.modulation, status.rate) != (before.modulation, before.rate):
                self.levels, self.information = Levels(), BlockInformation()
        self.levels.add(status.esn0_db)
        self._in_slots.add(status)
        self._last_heard = status.samples

    def _may_be_tails(self, status: SignalStatus) -> bool:
        """Those of a shaped chain are sent in a plain mode."""
        before = self.data_slot
        return (
            before.format_version == 3
            and CONSTELLATIONS[before.modulation].is_shaped
            and not CONSTELLATIONS[status.modulation].is_shaped
            and status.frames - before.frames <= TAIL_BLOCKS
        )

    def _interrupts_chain(self, status: SignalStatus) -> bool:
        """Increments and control messages have modes of their own."""
        before = self.data_slot
        goes_on = status.samples - self._last_heard < self._unsure_samples
        return status.is_short and before.format_version == 3 and not before.is_short and goes_on

    def block_levels(self) -> Levels:
        """The blocks' effective Es/N0, or the slots' Es/N0 where the information is complete."""
        slots, modulation = self.levels, self.data_slot.modulation
        mean_db = min(effective_esn0_db(modulation, self.information.mean), slots.mean_db)
        lowest_db = effective_esn0_db(modulation, self.information.lowest)
        lowest_db = min(slots.lowest_db if lowest_db == math.inf else lowest_db, mean_db)
        return Levels(slots.slots, mean_db, lowest_db, slots.highest_db)

    def samples_until(self, time_s: float) -> int:
        """How many more make the input this long."""
        return math.ceil(time_s * self._sample_rate_hz) - self.samples

    @property
    def conditions(self) -> Conditions:
        """Those while a signal was heard. If none was, those of the search."""
        return self._in_slots if self._in_slots.reports else self._in_searches

    @property
    def heard_s(self) -> float:
        """How long the input has been so far; NaN if its rate is not known."""
        return self.samples / self._sample_rate_hz

    @property
    def without_signal_s(self) -> float:
        """How much of that is certain to have had no signal since the last slot."""
        return max(self.samples - self._last_heard - self._unsure_samples, 0) / self._sample_rate_hz
