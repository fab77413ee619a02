# SPDX-License-Identifier: GPL-3.0-or-later
"""EXIT analysis for BPSK in white noise.

Each a-priori LLR is taken to be Gaussian. The decoder's own BCJR pass then measures the mutual
information of the extrinsic LLRs, always on the same noise, so that the curves are smooth.
"""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .._core import Code, extrinsic_llrs
from ..simulation.parameters import PARAMETERS
from ..simulation.theory import shannon_limit_db
from .evolution import PARITY, PARITY_INPUT, Floats, Search, sent_period

_STEPS = 2**15
_TOLERANCE_DB = 0.01
_SEARCHED_DB = 12
_DEVIATIONS = np.linspace(0, 12, 601)


@functools.cache
def _entropies() -> Floats:
    """1 - J: the entropy of a bit, given a Gaussian LLR with each of _DEVIATIONS."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(96)
    llrs = np.outer(_DEVIATIONS, nodes) - _DEVIATIONS[:, None] ** 2 / 2
    return np.logaddexp(0, llrs) @ weights / weights.sum() / math.log(2)


def _deviation_for(entropy: ArrayLike) -> Floats:
    return np.interp(np.asarray(entropy, float), _entropies()[::-1], _DEVIATIONS[::-1])


def _measured_entropy(llrs: Floats) -> Floats:
    """For true LLRs it follows from their sizes alone, which has less variance."""
    size = np.abs(llrs)
    odds = np.exp(-size)
    return (np.log1p(odds) + size * odds / (1 + odds)).mean(axis=-1) / math.log(2)


@functools.cache
def _noise() -> Floats:
    """For each bit of a branch, the quantiles of a normal distribution in a random order."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(_STEPS) + 0.5) / _STEPS).astype(np.float32)
    return np.random.default_rng(1).permuted(np.tile(quantiles, (7, 1)), axis=1)


class _Components:
    decoded = 1e-3
    stalled = 1e-3

    def __init__(self, code: Code, _blocks: int = 1) -> None:
        self._code = code
        sent = sent_period(code)
        self.count = len(sent)
        self._shares = sent[:, 0].mean(axis=-1)
        along_block = sent[..., np.arange(_STEPS) % sent.shape[-1]]
        self._sent = np.random.default_rng(2).random(along_block.shape) < along_block

    def _channel_deviation(self, ebn0_db: float) -> float:
        return math.sqrt(8 * Fraction(self._code.rate) * 10 ** (ebn0_db / 10))

    def _measure(self, component: int, priors: Floats, ebn0_db: float) -> Floats:
        """The entropies of the three extrinsic values, and of that on p with its channel value."""
        channel = [self._channel_deviation(ebn0_db)] * 4
        deviations = np.array([*_deviation_for(priors), *channel], np.float32)[:, None]
        llrs = deviations * (_noise() - deviations / 2)
        llrs[4:] *= self._sent[component]
        u, v, p, systematic, parity, *state_bits = llrs
        rows = [u + systematic, v, p + parity, *state_bits]
        extrinsics = extrinsic_llrs(self._code, rows if self._sent[:, 1:].any() else rows[:3])
        return _measured_entropy(np.vstack([extrinsics, extrinsics[PARITY] + parity]))

    def run(self, priors: Floats, noise: float) -> Floats:
        sent = np.empty_like(priors)
        for place in np.ndindex(priors.shape[:2]):
            sent[place] = np.delete(self._measure(place[1], priors[place], -noise), PARITY)
        return sent

    def transfer(self, prior: float, ebn0_db: float) -> Floats:
        """The mutual information of the extrinsic values, if each bit has this a priori."""
        heard = math.hypot(_deviation_for(1 - prior), self._channel_deviation(ebn0_db))
        priors = np.full((self.count, 3), 1 - prior)
        gain = 1 - prior - np.interp(heard, _DEVIATIONS, _entropies())
        priors[:, PARITY_INPUT] -= self._shares[::-1] * gain
        entropies = [self._measure(*each, ebn0_db)[: PARITY + 1] for each in enumerate(priors)]
        return 1 - np.mean(entropies, axis=0)


@dataclass(frozen=True, eq=False)
class ExitCurves:
    """The mutual information of a component decoder's extrinsic values, for each `prior`.

    That is the mutual information that each of its three bits has a priori, beside the channel's.
    """

    ebn0_db: float
    prior: Floats
    information: Floats
    parity_input: Floats
    parity: Floats

    @property
    def mean(self) -> Floats:
        """The uncoupled code converges about where this stays above `prior`."""
        return (self.information + self.parity_input + self.parity) / 3


def exit_curves(code: Code, ebn0_db: float) -> ExitCurves:
    """Measure the EXIT curves of the code's component decoder, in steps of 0.05.

    >>> curves = exit_curves(sbcc.Code(), 1.5)
    >>> bool((curves.mean > curves.prior)[:-1].all())
    True
    """
    PARAMETERS["ebn0_db"].checked(ebn0_db)
    priors, components = np.linspace(0, 1, 21), _Components(code)
    extrinsics = np.array([components.transfer(prior, ebn0_db) for prior in priors])
    return ExitCurves(ebn0_db, priors, *extrinsics.T)


def exit_threshold_db(code: Code, coupled: bool = True, window: int | None = None) -> float:
    """Estimate the least Eb/N0 at which the code decodes, with the options of `bec_threshold`.

    It follows the mutual information of each message through the iterations, which for a coupled
    chain takes a minute or more. It is infinite if decoding fails 12 dB above the Shannon limit.
    """
    limit_db = shannon_limit_db(float(Fraction(code.rate)))
    components = functools.partial(_Components, code)
    search = Search(components, -limit_db - _SEARCHED_DB, -limit_db, _TOLERANCE_DB)
    noise = search.threshold(coupled, window)
    return -noise if noise > search.least_noise else math.inf
