# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates the channel's paths from symbols that are known, or partly known.

A radio channel has few paths, and each tap that is estimated adds noise. So paths are taken one by
one, for as long as each explains more than chance would (orthogonal least squares). The evidence is
kept from slot to slot while the channel stays the same.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.linalg import blas

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, oscillator, squared, vertex
from ..pulse import frequency_response
from .spectrum import BINS, FREQUENCIES, autocorrelation

#: Paths are found this many symbols either side of the nominal time.
REACH_SYMBOLS = 20
#: The samples must go on for this many symbols before and after those that are known.
MARGIN_SYMBOLS = 32
#: The most frequencies at which a channel gives its response.
FINEST_BINS = 1024

_STEPS_A_SYMBOL = 8
_REACH = REACH_SYMBOLS * _STEPS_A_SYMBOL
_DELAYS = np.arange(-_REACH, _REACH + 1)
_MOST_PATHS = 48
# The log-likelihood that a second path must add, and each further one.
_SECOND_PATH_SCORE = 10.0
_FURTHER_PATH_SCORE = 6.0
# A path with less than this share of the first one's energy harms no constellation.
_WEAKEST_SHARE = 3e-5
_WEAKEST_ECHO_DB = -25.0
_MEMORY = 0.85
_CHANGE_SCORE = 12.0


@functools.lru_cache(maxsize=16)
def pulse_spectrum(roll_off: float, bins: int = BINS) -> Floats:
    """The spectrum of a symbol, at two samples a symbol."""
    return 2 * frequency_response(fft.fftfreq(bins, 0.5), roll_off)


@dataclass(frozen=True)
class Evidence:
    """The normal equations of the least-squares problem, as spectra."""

    correlation: Complexes
    gram: Floats

    @classmethod
    def measure(
        cls,
        residual: Complexes,
        sent: Complexes,
        interference: Floats,
        channel: Multipath,
        is_removed: bool = False,
        weights: Floats | None = None,
    ) -> Evidence:
        """From the samples on and between the symbols, and the expected values of those symbols.

        `residual` has a margin on each side. If `is_removed`, lacks what `channel` makes of `sent`.
        `interference` is the spectrum of all that `sent` does not explain. It is so many times
        weaker at each symbol as `weights` says.
        """
        if weights is not None:
            residual = residual * np.pad(weights, MARGIN_SYMBOLS)
        lags = np.zeros((BINS // 2, 2), complex)
        for phase, samples in enumerate(residual):
            lags[: 2 * MARGIN_SYMBOLS + 1, phase] = _core.correlate(
                samples[: len(sent) + 2 * MARGIN_SYMBOLS], sent
            )
        correlation = fft.fft(np.roll(lags.ravel(), -2 * MARGIN_SYMBOLS))
        weighted = sent if weights is None else sent * np.sqrt(weights)
        lagged = autocorrelation(weighted, BINS // 4).astype(complex)
        power = np.tile(fft.hfft(lagged, BINS // 2), 2)
        if is_removed:
            correlation += power * channel.response(BINS)
        return cls(
            correlation * channel.pulse / interference, power * channel.pulse**2 / interference
        )

    def advanced(self, symbols: float) -> Evidence:
        """The same for paths that come so much earlier."""
        turns = np.exp(2j * math.pi * symbols * FREQUENCIES)
        return Evidence(self.correlation * turns, self.gram)


@dataclass(frozen=True)
class Multipath:
    """A channel of unit energy."""

    #: The gain at each of the delays, of which most have none.
    taps: Complexes
    roll_off: float
    #: All paths come this much later than their places among the taps say.
    delay: float = 0.0
    evidence: Evidence | None = None

    @classmethod
    def single(cls, roll_off: float) -> Multipath:
        """One path with no delay."""
        return cls((_DELAYS == 0).astype(complex), roll_off)

    @classmethod
    def of_unit_energy(cls, taps: Complexes, roll_off: float) -> Multipath:
        """The channel that these taps are a multiple of."""
        return cls(
            taps / math.sqrt(cls(taps, roll_off).power_spectrum().mean() + TINY_POWER), roll_off
        )

    @property
    def pulse(self) -> Floats:
        """The spectrum of a symbol as it was sent."""
        return pulse_spectrum(self.roll_off)

    def response(self, bins: int) -> Complexes:
        """The frequency response with the pulse, in the order of an FFT at two samples a symbol."""
        response = self.paths(bins) * pulse_spectrum(self.roll_off, bins)
        return (
            response * oscillator(-self.delay * fft.fftfreq(bins, 0.5)) if self.delay else response
        )

    def power_spectrum(self) -> Floats:
        """That of the samples, for symbols with a power of 1."""
        return squared(self.response(BINS)) / 2

    def paths(self, bins: int) -> Complexes:
        """The same without the pulse and `delay`. `bins` is a power of two up to `FINEST_BINS`."""
        return self._spectrum[:: FINEST_BINS // bins]

    def recentred(self) -> tuple[Multipath, float]:
        """The channel with its strongest path near no delay, and by how much it has moved."""
        steps = int(_DELAYS[self._profile().argmax()])
        if abs(steps) < 2 * _STEPS_A_SYMBOL:
            return replace(self, delay=0.0), self.delay
        taps = np.roll(np.pad(self.taps, _REACH), -steps)[_REACH:-_REACH]
        symbols = steps / _STEPS_A_SYMBOL
        evidence = self.evidence and self.evidence.advanced(symbols)
        return Multipath(taps, self.roll_off, 0.0, evidence), self.delay + symbols

    @functools.cached_property
    def echoes(self) -> tuple[tuple[float, float], ...]:
        """The delay and the level in dB of each path that can be told apart, against the strongest.

        >>> Multipath.single(0.35).echoes
        ((0.0, 0.0),)
        """
        if np.count_nonzero(self.taps) == 1:
            return ((0.0, 0.0),)
        # The taps also model the filters' small errors, in large pairs that nearly cancel. A fit
        # with so little evidence that it ends at the weakest echo has none of these.
        gram = self.pulse**2 / np.mean(self.pulse**2)
        gram *= _FURTHER_PATH_SCORE / 10 ** (_WEAKEST_ECHO_DB / 10)
        gains, _ = _fit_paths(Evidence(self.paths(BINS) * gram, gram))
        taps = np.flatnonzero(gains)
        # Taps that are closer than half a symbol stand for one path between them.
        groups = np.split(taps, 1 + np.flatnonzero(np.diff(taps) >= _STEPS_A_SYMBOL // 2))
        places = [group[np.abs(gains[group]).argmax()] for group in groups]
        powers = np.array([abs(gains[group].sum()) ** 2 for group in groups]) + TINY_POWER
        levels_db = 10 * np.log10(powers / powers.max())
        delays = (np.array(places) - places[powers.argmax()]) / _STEPS_A_SYMBOL
        return tuple(
            (delay, level_db)
            for delay, level_db in zip(delays.tolist(), levels_db.tolist(), strict=True)
            if level_db >= _WEAKEST_ECHO_DB
        )

    @functools.cached_property
    def delay_spread(self) -> float:
        """The RMS of the delays of the `echoes`, in symbols."""
        delays, levels_db = np.array(self.echoes).T
        shares = 10 ** (levels_db / 10) / np.sum(10 ** (levels_db / 10))
        return math.sqrt(shares @ (delays - shares @ delays) ** 2)

    @functools.cached_property
    def _spectrum(self) -> Complexes:
        places = np.flatnonzero(self.taps)
        return np.einsum("i,ij->j", self.taps[places], _tap_responses()[places])

    def _profile(self) -> Floats:
        """The power at each delay, behind a matched filter."""
        return squared(_at_delays(self.paths(BINS) * self.pulse**2)[_DELAYS])


@functools.cache
def _tap_responses() -> Complexes:
    return oscillator(np.outer(-_DELAYS / _STEPS_A_SYMBOL, fft.fftfreq(FINEST_BINS, 0.5)))


def estimate_multipath(
    evidence: Evidence, last: Multipath, earlier: Evidence | None = None
) -> tuple[Multipath, float]:
    """The channel, and the factor that it was divided by to have unit energy.

    `last` is the estimate that the delay is measured against. `earlier` is the evidence of the
    slots before, which is added unless the channel has changed.
    """
    shape = last.paths(BINS)
    matches = np.abs(_at_delays(evidence.correlation * shape.conj()))
    place, match = vertex(matches[np.arange(-_STEPS_A_SYMBOL, _STEPS_A_SYMBOL + 1)])
    delay = place / _STEPS_A_SYMBOL - 1
    evidence = evidence.advanced(delay)
    taps, explained = _fit_paths(evidence)

    if earlier is not None:
        explained_by_last = match**2 / (np.mean(evidence.gram * squared(shape)) + TINY_POWER)
        if explained - explained_by_last < _CHANGE_SCORE + 2 * np.count_nonzero(taps):
            evidence = Evidence(
                evidence.correlation + _MEMORY * earlier.correlation,
                evidence.gram + _MEMORY * earlier.gram,
            )
            taps, _ = _fit_paths(evidence)

    scale = math.sqrt(Multipath(taps, last.roll_off).power_spectrum().mean())
    if not scale > 0:
        return last, 0.0
    evidence = Evidence(evidence.correlation * scale, evidence.gram * scale**2)
    return Multipath(taps / scale, last.roll_off, delay, evidence), scale


class PathSearch:
    """Takes paths one by one, by a pivoted Cholesky factorization of the normal equations.

    Each row of `correlations` is a look at the same paths with other gains.
    """

    def __init__(self, correlations: Complexes, gram: Floats) -> None:
        self._unexplained, self._gram = _at_delays(correlations)[:, _DELAYS], _at_delays(gram)
        self._columns = np.zeros((_MOST_PATHS, len(_DELAYS)), complex)
        self._chosen: list[int] = []

    def find(self, scores_of: Callable[[Floats], Floats], least_scores: list[float]) -> Complexes:
        """For each path and each look, the part of its amplitude that the paths before it lack.

        `scores_of` gives each delay's log-likelihood ratio, from its energy in each look.
        """
        columns, chosen, energy = self._columns, self._chosen, self._gram[0].real
        norms, weakest = np.full(len(_DELAYS), energy), 0.0
        amounts = []
        for done, least in enumerate(least_scores if energy > TINY_POWER else ()):
            # A delay that is nearly a sum of the chosen ones would only fit rounding errors.
            usable = np.where(norms > 1e-3 * energy, norms, math.inf)
            scores = scores_of(squared(self._unexplained) / usable)
            best = int(scores.argmax())
            if not scores[best] > max(least, weakest):
                break
            root, weakest = math.sqrt(norms[best]), weakest or _WEAKEST_SHARE * scores[best]
            overlap = np.einsum("i,ij->j", columns[:done, best].conj(), columns[:done])
            columns[done] = (self._gram[_DELAYS - _DELAYS[best]] - overlap) / root
            chosen.append(best)
            amounts.append(self._unexplained[:, best] / root)
            self._unexplained -= amounts[-1][:, None] * columns[done]
            norms -= squared(columns[done])
        return np.array(amounts)

    def taps(self, amounts: Complexes) -> Complexes:
        """The channel that has these parts of the paths that were found."""
        taps, chosen = np.zeros(len(_DELAYS), complex), self._chosen
        if chosen:
            # The system is triangular. A general solver would wake OpenBLAS's threads, which spin.
            taps[chosen] = blas.ztrsv(self._columns[: len(chosen), chosen].conj(), amounts)
        return taps


def _at_delays(spectra: Complexes | Floats) -> Complexes:
    """The inverse transform on the grid of the taps, with negative delays at the end."""
    padded = np.zeros((*spectra.shape[:-1], BINS * _STEPS_A_SYMBOL // 2), complex)
    padded[..., : BINS // 2] = spectra[..., : BINS // 2]
    padded[..., -BINS // 2 :] = spectra[..., BINS // 2 :]
    return fft.ifft(padded, norm="forward") / BINS


def _fit_paths(evidence: Evidence) -> tuple[Complexes, float]:
    """The taps, and the log-likelihood that they add."""
    search = PathSearch(evidence.correlation[None], evidence.gram)
    least_scores = [0, _SECOND_PATH_SCORE] + [_FURTHER_PATH_SCORE] * (_MOST_PATHS - 2)
    amounts = search.find(np.ravel, least_scores).ravel()
    return search.taps(amounts), float(np.sum(np.abs(amounts) ** 2))
