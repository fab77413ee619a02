# SPDX-License-Identifier: GPL-3.0-or-later
"""What is expected of a slot, and what the slots before it have shown."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..layout import SlotLayout, Superframe
from .carrier import MAX_FREQUENCY_DRIFT
from .distortion import Distortion
from .equalizer import Equalizer
from .multipath import Multipath
from .routine import RoutineFilter


class ChannelEstimate(NamedTuple):
    """What the last slot has shown whose channel and noise were estimated in full."""

    equalizer: Equalizer
    #: The usual power of its samples, and whether there were tones in them.
    power: float
    has_tones: bool
    snr: float
    #: Slots that look the same use these results again, for up to so many symbols.
    lasts_symbols: int
    #: Slots with information to spare do so for this many, also in noise that changes.
    suffices_symbols: int
    #: Of that slot.
    bits_per_symbol: int
    #: If the paths fade each by itself, the channel's principal components.
    components: tuple[Multipath, ...] = ()
    #: None unless one filter can serve the slots to come.
    filter: RoutineFilter | None = None


class TrackingState(NamedTuple):
    """What the slots so far have shown."""

    estimate: ChannelEstimate
    #: The length of the slots since that of the estimate.
    symbols_since_estimate: int
    noise_share: float
    #: The length of all the slots.
    symbols: int
    distortion: Distortion | None
    #: Whether the last slot had impulses, bursts or gaps.
    was_weighted: bool
    #: Whether each of its frames had clearly more information than the decoder needs.
    has_surplus: bool

    @property
    def is_plain(self) -> bool:
        """Whether the last slot had nothing that a filter cannot remove."""
        return not (self.was_weighted or self.estimate.has_tones)

    @property
    def is_estimate_enough(self) -> bool:
        """Whether the estimate may serve a slot that has information to spare."""
        return self.symbols_since_estimate < self.estimate.suffices_symbols

    @property
    def is_estimate_due(self) -> bool:
        """Whether the estimate is too old to be used again."""
        return self.symbols_since_estimate >= self.estimate.lasts_symbols

    @property
    def may_renew_estimate(self) -> bool:
        """Whether the channel has been so plain and steady that a check can replace an estimate."""
        estimate = self.estimate
        has_one_path = estimate.lasts_symbols > 0 and len(estimate.equalizer.multipath.echoes) == 1
        return self.is_plain and has_one_path


class Alignment(NamedTuple):
    """Where a signal is in time and in frequency."""

    #: The time of a slot's first symbol, in samples since the stream began.
    start: float
    sps: float
    #: In cycles a nominal symbol, at that first symbol.
    frequency: float
    #: Whether I and Q are swapped.
    swapped: bool
    #: In cycles a symbol squared.
    drift: float = 0.0
    tracking: TrackingState | None = None

    def moved(self, symbols: float) -> Alignment:
        """The same for a slot that begins so many symbols later."""
        start, frequency = self.start + symbols * self.sps, self.frequency + symbols * self.drift
        return Alignment(start, self.sps, frequency, self.swapped, self.drift, self.tracking)

    @property
    def components(self) -> tuple[Multipath, ...]:
        """Those of the last estimate of the channel."""
        return self.tracking.estimate.components if self.tracking else ()

    @property
    def routine_filter(self) -> RoutineFilter | None:
        """That of the last estimate, if the slot here is likely to need nothing else."""
        tracking = self.tracking
        if not tracking or tracking.distortion or self.sweep:
            return None
        return tracking.estimate.filter if tracking.is_plain or tracking.has_surplus else None

    @property
    def sweep(self) -> float:
        """The drift, if it is so fast that the front end must follow it. Otherwise 0."""
        is_fast = abs(self.drift) > 1.2 * MAX_FREQUENCY_DRIFT or not self.tracking
        return self.drift if is_fast else 0.0

    @property
    def residual_drift(self) -> float:
        """The drift that is expected behind the front end, once I and Q are the right way round."""
        return (self.drift - self.sweep) * (-1 if self.swapped else 1)


@dataclass(frozen=True)
class Candidate:
    """A slot of a superframe, and where it is."""

    at: Alignment
    superframe: Superframe
    index: int = 0
    #: 1 if the candidate comes from the slot before, and -1 if it comes from the one after.
    direction: int = 1
    #: How much shorter the slot was than it was sent, because the receiver lost samples.
    lost_symbols: float = 0.0

    @property
    def layout(self) -> SlotLayout:
        """That of the slot."""
        return self.superframe.slots[self.index]

    def with_superframe(self, superframe: Superframe) -> Candidate:
        """A denser constellation needs a new estimate, since faults that were harmless now harm."""
        at, tracking = self.at, self.at.tracking
        if (
            tracking
            and superframe.constellation.bits_per_symbol > tracking.estimate.bits_per_symbol
        ):
            estimate = tracking.estimate._replace(snr=0.0, lasts_symbols=0, suffices_symbols=0)
            at = at._replace(tracking=tracking._replace(estimate=estimate))
        return Candidate(at, superframe, self.index, self.direction)

    def following(self) -> Candidate:
        """The next slot, if the next superframe is like this one."""
        index = (self.index + 1) % len(self.superframe.slots)
        at = self.at.moved(self.layout.symbols)
        at = at._replace(start=at.start - self.lost_symbols * at.sps)
        return Candidate(at, self.superframe, index)

    def preceding(self, earlier: Superframe) -> Candidate:
        """The slot before, if the superframe before this one was `earlier`."""
        superframe = self.superframe if self.index else earlier
        index = (self.index - 1) % len(superframe.slots)
        return Candidate(self.at.moved(-superframe.slots[index].symbols), superframe, index, -1)
