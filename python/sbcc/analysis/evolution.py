# SPDX-License-Identifier: GPL-3.0-or-later
"""How messages pass between the component decoders, and the search for a threshold.

Blocks are infinitely long here, and code interleavers random. A message is one number: the
entropy of a bit, given the message. On the erasure channel that is the probability of an erasure.
"""

import copy
import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._core import Code, DecoderSettings, sent_outputs

Floats = NDArray[np.float64]

INFORMATION, PARITY_INPUT, PARITY = range(3)
#: The longest puncturing pattern that is analysed position by position.
MAX_PERIOD = 16
# A chain without end is decoded in windows of these sizes, until a wider one gains nothing.
_WIDE_WINDOWS = (8, 16, 32, 64)
_MAX_ITERATIONS = 20_000
_SMALL_ENTROPY = 4e-3
_SLOW_DECLINE = 0.02


class Coupling(enum.Enum):
    """Where a component's parity goes, and which end of the chain is known."""

    NONE = "to the other component of the same block"
    FORWARD = "to the next block; all before the first block is known"
    BACKWARD = "to the next block; all after the last block is known"


@dataclass(frozen=True)
class Layout:
    """The blocks that are decoded together."""

    coupling: Coupling
    blocks: int

    @property
    def target(self) -> int:
        """The block at the known end. Once it decodes, the next one stands where it stood."""
        return -1 if self.coupling is Coupling.BACKWARD else 0

    def priors(self, sent: Floats) -> Floats:
        """Route messages, indexed by block, component and bit, to those who read them."""
        priors = sent[:, ::-1, [INFORMATION, PARITY, PARITY_INPUT]]
        if self.coupling is not Coupling.NONE:
            priors[1:, :, PARITY_INPUT] = priors[:-1, :, PARITY_INPUT]
            priors[:-1, :, PARITY] = priors[1:, :, PARITY]
            priors[0, :, PARITY_INPUT] = self.coupling is not Coupling.FORWARD
            priors[-1, :, PARITY] = self.coupling is not Coupling.BACKWARD
        return priors


class Components(Protocol):
    """The component decoders of all blocks of a layout."""

    #: An entropy that counts as none, and a relative improvement that counts as none.
    decoded: float
    stalled: float
    #: 1 if the two components of a block send equal messages, and else 2.
    count: int

    def run(self, priors: Floats, noise: float) -> Floats:
        """Return the messages that they send. That on the parity includes its channel value."""


class _Evolution:
    """An iterative decoder, with the flooding schedule."""

    def __init__(self, layout: Layout, components: Components) -> None:
        self._layout = layout
        self._components = components
        self._sent = np.ones((layout.blocks, components.count, 3))

    @property
    def entropy(self) -> float:
        """The largest among the target's messages."""
        return float(self._sent[self._layout.target].max())

    def decodes(self, noise: float) -> bool:
        """Iterate until the target is decoded, or until the messages stop improving."""
        entropy = last_halved = self.entropy
        last_decline = 1.0
        for _ in range(_MAX_ITERATIONS):
            before, entropy_before = self._sent, entropy
            self._sent = np.minimum(
                before, self._components.run(self._layout.priors(before), noise)
            )
            entropy = self.entropy
            if entropy < self._components.decoded:
                return True
            if (before - self._sent).max() < self._components.stalled * entropy:
                break
            if entropy < last_halved / 2:
                # Near the stability condition the entropy x falls very slowly, by a x + b x^2 in an
                # iteration. It reaches 0 if a is positive, which two samples show.
                decline = 1 - entropy / entropy_before
                if entropy < _SMALL_ENTROPY and max(decline, last_decline) < _SLOW_DECLINE:
                    return decline * last_halved > last_decline * entropy
                last_halved, last_decline = entropy, decline
        return False


@dataclass(frozen=True)
class Search:
    """A bisection for the most noise at which decoding succeeds."""

    components_for: Callable[[int], Components]  # takes the number of blocks
    least_noise: float
    most_noise: float
    tolerance: float

    def threshold(self, coupled: bool, window: int | None) -> float:
        """Return `least_noise` if decoding fails even there."""
        best = self.least_noise
        if window is not None:
            if not coupled:
                raise ValueError("an uncoupled code has no window: leave one of the two out")
            blocks = DecoderSettings(window=window).window
            return self._improve(best, Layout(Coupling.FORWARD, blocks))
        if not coupled:
            return self._improve(best, Layout(Coupling.NONE, 1))
        for blocks in _WIDE_WINDOWS:
            narrower = best
            for coupling in (Coupling.BACKWARD, Coupling.FORWARD):
                best = self._improve(best, Layout(coupling, blocks))
            if best == narrower:
                break
        return best

    def _improve(self, good: float, layout: Layout) -> float:
        start = _Evolution(layout, self.components_for(layout.blocks))
        bad, noise = self.most_noise, good + 2 * self.tolerance
        while bad - good > self.tolerance:
            trial = copy.deepcopy(start)
            if trial.decodes(noise):
                good = noise
            elif noise <= good + 2 * self.tolerance:
                break
            else:
                bad = noise
                if trial.entropy > 4 * _SMALL_ENTROPY:
                    start = trial  # with less noise the decoder gets at least this far
            noise = (good + bad) / 2
        return good


def sent_period(code: Code) -> Floats:
    """Return the probability that a bit is sent, by component, output and step of one period.

    A pattern whose period is above MAX_PERIOD is taken to be random. If one component's pattern is
    the other's with a delay, there is only the first.
    """
    if code.puncturing is None:  # a short block may hold too little of a rate's pattern
        sent = sent_outputs(Code(7200, code.rate))
    else:
        sent = np.tile(sent_outputs(code)[..., : len(code.puncturing[0])], 2)
    periods = (n for n in range(1, MAX_PERIOD + 1) if (sent[..., n:] == sent[..., :-n]).all())
    period = next(periods, None)
    shares = sent[..., :period].astype(float) if period else sent.mean(axis=-1, keepdims=True)
    delayed = (np.roll(shares[1], delay, axis=-1) for delay in range(period or 1))
    return shares[:1] if any((shares[0] == other).all() for other in delayed) else shares
