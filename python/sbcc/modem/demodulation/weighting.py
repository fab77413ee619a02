# SPDX-License-Identifier: GPL-3.0-or-later
"""The second stage: weighs the samples in time, so that impulses and bursts count for little.

A short rise in power is taken to be noise, and its samples are divided by it, as in maximum-ratio
combining. A long one may as well be a step in gain or our own signal, so it is only brought to a
power of 1. The weights are kept: later stages undo them, and lose nothing by a wrong candidate.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, quantile, scaled, squared
from .tones import Tone, estimate_tones

#: A level is estimated for each group of this many symbols.
GROUP_SYMBOLS = 2

_GROUP_SAMPLES = 2 * GROUP_SYMBOLS
# Our own shortest bursts are longer.
_LONGEST_BURST_SYMBOLS = 704
# A tone's own power may swing, so its estimate ignores only what is this much louder than usual.
_LOUD_FOR_TONES = 6.0
_SAME_POWER_WITHIN = 0.04


@dataclass(frozen=True)
class Weights:
    """The two factors that each symbol's samples were multiplied with."""

    #: From 0 to 1: suppresses what is short and loud.
    blanking: Floats
    #: Brings the rest to a power of 1.
    levelling: Floats


@dataclass(frozen=True)
class CleanSamples:
    """Samples with a power of about 1, without tones, impulses and bursts."""

    samples: Complexes
    #: None if all samples were weighed alike.
    weights: Weights | None
    tones: tuple[Tone, ...]
    #: The usual power that the samples came with.
    power: float

    def has_power(self, power: float | None) -> bool:
        """Whether the samples came with about this power, so that nothing has probably changed."""
        return _is_same(self.power, power)


def clean(samples: Complexes, power_without_tones: float | None = None) -> CleanSamples:
    """Removes tones, and weighs what is left. There must be an even number of symbols.

    Each kind of interference hides the other. So tones are estimated from the samples that no loud
    impulse has hit, and weaker impulses are looked for once the tones are gone. No tone is looked
    for if the samples still have `power_without_tones`.
    """
    levels = _levels(samples)
    usual = levels if isinstance(levels, float) else _usual(levels)
    if not TINY_POWER < usual < math.inf:
        return CleanSamples(np.zeros_like(samples), None, (), 0.0)
    with np.errstate(over="ignore"):
        samples, levels = scaled(samples, usual**-0.5), levels / usual

    tones: tuple[Tone, ...] = ()
    if not _is_same(usual, power_without_tones):
        trust = None
        if np.max(levels) > _LOUD_FOR_TONES:
            trust = _core.repeat(np.minimum(1, _LOUD_FOR_TONES / levels), _GROUP_SAMPLES)
        interference, tones = estimate_tones(samples, trust)
        if interference is not None:
            samples -= interference if trust is None else interference * (trust > 0)
            levels = _levels(samples)

    if isinstance(levels, float):
        return CleanSamples(scaled(samples, levels**-0.5) if tones else samples, None, tones, usual)
    floor = level_floor(levels)
    blanking, levelling = floor / levels, floor**-0.5
    samples = _core.scale_groups(samples, blanking * levelling, _GROUP_SAMPLES)
    weights = Weights(_core.repeat(blanking, GROUP_SYMBOLS), _core.repeat(levelling, GROUP_SYMBOLS))
    return CleanSamples(samples, weights, tones, usual)


def _is_same(power: float, other: float | None) -> bool:
    return other is not None and abs(power - other) < _SAME_POWER_WITHIN * power


def _levels(samples: Complexes) -> Floats | float:
    return _core.local_levels(_core.group_means(squared(samples), _GROUP_SAMPLES), GROUP_SYMBOLS)


def _usual(levels: Floats) -> float:
    finite = levels[levels < math.inf]
    return quantile(finite, 0.3) if len(finite) else math.inf


@functools.lru_cache(maxsize=8)
def _mirrored(count: int, reach: int) -> NDArray[np.intp]:
    return np.pad(np.arange(count), reach, "symmetric")


def level_floor(levels: Floats, group_symbols: int = GROUP_SYMBOLS) -> Floats:
    """The levels without their short peaks, but with their steps: a morphological opening."""
    reach = _LONGEST_BURST_SYMBOLS // group_symbols
    floor = levels[_mirrored(len(levels), reach)]
    for extreme in np.minimum, np.maximum:
        covered = 0
        while step := min(covered + 1, reach - covered):
            floor, covered = extreme(floor[:-step], floor[step:]), covered + step
    floor[floor == math.inf] = 1
    return floor
