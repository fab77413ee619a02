# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of `sbcc rx`, from the first sample to the list of what went wrong."""

from collections.abc import Callable

from ...radio.recordings.sample_types import Samples
from .causes import why_nothing_arrived
from .decoders import Decoders
from .decoding import Decoding
from .delivery import Delivery
from .diagnosis import Diagnosis
from .mode_search import ModeSearch
from .setup import Setup


class Reception:
    """Decodes and delivers. Until data arrives, it also looks for a setup that would do better."""

    def __init__(
        self,
        setup: Setup,
        decoders: Decoders,
        delivery: Delivery,
        note: Callable[[str], None],
    ) -> None:
        self.decoding = Decoding(setup, decoders)
        self._decoders = decoders
        self._delivery = delivery
        self._note = note
        self._diagnosis = Diagnosis(setup)
        # None once the mode is known.
        self._search: ModeSearch | None = ModeSearch(setup)

    def push(self, samples: Samples, stored: bytes | None, *, more_follows: bool) -> None:
        """Take the next samples, and for a recording the bytes that they were read from."""
        self.decoding.push(samples, more_follows=more_follows)
        if self._search:
            self._search.add(samples)
            if self._search.is_due(self.decoding.status):
                self._follow_mode()
        self._deliver()
        if not self.decoding.totals.good_bytes:
            self._diagnosis.watch(samples, stored)

    def finish(self) -> None:
        """Deliver the rest, at the end of the input."""
        self.decoding.finish()
        if self._follow_mode():
            self.decoding.finish()
        self._deliver()
        if self.decoding.totals.ended:
            self._delivery.send_last_ack()

    def problems(self) -> list[str]:
        """Return a line for each way in which the output is not what was sent."""
        totals = self.decoding.totals
        if not (totals.good_bytes or totals.ended):
            return [why_nothing_arrived(self.decoding, self._diagnosis)]
        problems = list(self._delivery.losses.describe(totals))
        if self.decoding.has_met_other_code:
            problems.append("a part of the signal has another code, and was not decoded")
        return problems

    def _deliver(self) -> None:
        self._delivery.pass_on(self.decoding.take(), self.decoding.status)
        if self._is_mode_known():
            self._search = None

    def _is_mode_known(self) -> bool:
        return self.decoding.totals.blocks > 0 or self.decoding.status.format_version > 1

    def _follow_mode(self) -> bool:
        """If the signal has another modulation or rate, decode the kept input again with those."""
        search = None if self._is_mode_known() else self._search
        setup = search.find(self.decoding.status) if search else None
        if not (search and setup):
            return False
        self._note(f"the signal is {setup.waveform.modulation.upper()} at rate {setup.code.rate}")
        self.decoding = Decoding(setup, self._decoders, search.first_sample)
        self._diagnosis, self._search = Diagnosis(setup), None
        for samples in search.kept:
            self.decoding.push(samples, more_follows=True)
        return True
