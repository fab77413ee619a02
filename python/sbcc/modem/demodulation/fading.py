# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates and equalizes a channel whose paths fade each by itself.

The channel is a sum of a few `components`, each with a gain that changes along the slot. For the
case of one component, `refinement` is quicker.

The markers and the pilots give the first gains. Equalizer, demapper and estimator then take turns,
by expectation propagation: the extrinsic soft decisions serve as pilots, and their echoes are
cancelled before a linear MMSE filter, which is another one in each short window.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, median, squared
from ..constellation import Constellation, NoisySymbols
from ..layout import KnownSymbols
from .components import WindowEvidence
from .equalizer import LEAST_NOISE, Disturbance, Equalizer, fold
from .gain import Track, doppler, track_relative_gain
from .multipath import MARGIN_SYMBOLS, Multipath, pulse_spectrum
from .overlap_add import HOP_SYMBOLS, analysed, at_symbols, synthesised, window_means
from .spectrum import BINS, smooth_spectrum, smoothed
from .weighting import Weights

_LEAST_ROUNDS, _MOST_ROUNDS = 3, 10
# The rounds end when one changes the information in the symbols by less than this share.
_SETTLED_SHARE = 0.005
# Where the power is this many times what the channel explains, there is a burst of noise.
_BURST_RATIO = 3.0
# The first estimate of the noise is a small difference, and is at least this share of the power.
_LEAST_FIRST_NOISE = 0.3
_NOISE_STEPS = 0.2, 3.0
_TINY = np.float32(1e-20)


class Equalized(NamedTuple):
    """A slot's symbols, and what has been learned about its channel."""

    track: Track
    #: For the channel as it is at the end of the slot.
    equalizer: Equalizer
    #: The principal components, if there are several.
    components: tuple[Multipath, ...] = ()
    #: How much later each symbol came than it was sampled, against the one before, in symbols.
    timing_slope: float = 0.0


def track_paths(
    phases: Complexes,
    weights: Weights | None,
    known: KnownSymbols,
    constellation: Constellation,
    roll_off: float,
    priors: Floats | None = None,
) -> Equalized | None:
    """The slot, or None if `refinement` would do as well. `phases` lack the carrier's trend.

    `priors` are the decoder's LLRs, with a row for each symbol.
    """
    tracker, information = _PathTracker(phases, weights, known, constellation, roll_off), 0.0

    def take_decisions(received: NoisySymbols) -> None:
        if priors is None:
            variances = constellation.extrinsic_variance(received.snr[::8]).repeat(8)
            tracker.take_decisions(constellation.extrinsic(received, known.all), variances)
        else:
            tracker.take_decisions(
                *constellation.extrinsic_with_priors(received, known.all, priors)
            )

    take_decisions(NoisySymbols(known.all, known.all, np.zeros(len(known.all), np.float32)))
    for done in range(1, _MOST_ROUNDS + 1):
        evidence = tracker.observe()
        taps, gains = tracker.estimate_channel(evidence)
        if not len(taps):
            return None
        track, last = tracker.equalize(), information
        information = track.information
        if not math.isfinite(information + track.snr):  # the iteration has diverged
            return None
        if done >= _LEAST_ROUNDS and abs(information - last) < _SETTLED_SHARE * last:
            break
        take_decisions(track.received)
    if len(taps) == 1 and priors is None:
        return None
    frequency, spread = doppler(gains, HOP_SYMBOLS)
    final, *components = (
        Multipath.of_unit_energy(each, roll_off)
        for each in [np.einsum("i,ij", gains[:, -1], taps), *taps]
    )
    return Equalized(
        track._replace(frequency=frequency, doppler_spread=spread, is_steady=False),
        Equalizer(final, tracker.relative_noise),
        tuple(components),
        evidence.timing_slope(),
    )


class _PathTracker:
    """The estimates so far, and the steps that improve them."""

    def __init__(
        self,
        phases: Complexes,
        weights: Weights | None,
        known: KnownSymbols,
        constellation: Constellation,
        roll_off: float,
    ) -> None:
        self._roll_off, self._pulse = roll_off, pulse_spectrum(roll_off)
        self._known, self._constellation = known, constellation
        self._samples = phases.T.flatten()
        # The local power of the samples, and the weight that each symbol's samples deserve.
        self._levels: Floats | None = None
        self._trust = np.ones(phases.shape[1], np.float32)
        if weights is not None:
            # These have taken the peaks of the fading for bursts, and have levelled the rest.
            factors = weights.blanking * weights.levelling
            self._samples /= _core.repeat(factors + _TINY, 2)
            self._levels = 1 / (factors * weights.levelling + _TINY)
            usual = median(self._levels[factors >= min(factors.max(), _TINY)])
            self._weigh_bursts(_BURST_RATIO * usual, usual)
        windows = math.ceil(phases.shape[1] / HOP_SYMBOLS) + 1
        self._channel = np.zeros((windows, BINS), np.complex64)
        self._noise = smooth_spectrum(self._samples * _core.repeat(self._trust, 2)).astype("f4")
        self._white_level = 0.0

    @property
    def relative_noise(self) -> Floats:
        """The spectrum of the noise, against the signal's mean power."""
        return self._noise.astype(float) / (squared(self._channel).mean() / 2 + TINY_POWER)

    def take_decisions(self, sent: Complexes, variances: Floats) -> None:
        """Takes soft decisions that do not depend on their own noise."""
        self._sent = sent
        self._sent_spectra = np.tile(analysed(np.pad(sent, MARGIN_SYMBOLS), 1), 2)
        unknown = np.pad(variances * (self._known.all == 0), MARGIN_SYMBOLS, "edge")
        self._variances = window_means(unknown.astype(np.float32))[:, None]

    def observe(self) -> WindowEvidence:
        """What the samples and the soft decisions say about the channel in each window."""
        interference = squared(self._channel) * (self._variances / 2) + self._noise
        shape = (self._pulse / interference.mean(axis=0)).astype(np.float32)
        precisions = np.sum(self._pulse**2) / np.einsum(
            "ij,j->i", interference, shape * self._pulse
        )
        energies = squared(self._sent_spectra).mean(axis=1) * window_means(self._trust)
        correlations = self._residual() * self._sent_spectra.conj()

        # A soft decision goes with its own symbol's phase, and so asks for far too long a step in
        # the gain that all paths share. That is left to `equalize`.
        weighted = self._channel.conj() * shape
        common = np.einsum("ij,ij->i", correlations, weighted)
        common /= np.einsum("ij,ij->i", self._channel, weighted).real + _TINY
        correlations += self._channel * (energies - common * self._variances[:, 0])[:, None]
        correlations *= precisions.astype(np.float32)[:, None] * shape
        return WindowEvidence(correlations, energies * precisions, shape * self._pulse)

    def estimate_channel(self, evidence: WindowEvidence) -> tuple[Complexes, Complexes]:
        """Gives the taps of each component, and its gain in each window."""
        components, powers = evidence.components()
        self._channel, gains = np.zeros_like(self._channel), []
        for taps, power in zip(components, powers, strict=True):
            response = Multipath(taps, self._roll_off).paths(BINS).astype(np.complex64)
            pulls = np.einsum("ij,j->i", evidence.correlations, response.conj()) / BINS
            path = _core.GainPath(len(pulls), HOP_SYMBOLS, power)
            path.fit_blocks(pulls, evidence.weights)
            self._channel += path.gains.astype("c8")[:, None] * (response * self._pulse).astype(
                "c8"
            )
            gains.append(path.gains)
        return components, np.array(gains)

    def equalize(self) -> Track:
        """The extrinsic symbols. They also correct the common gain and the level of the noise."""
        residual, powers = self._residual(), squared(self._channel)
        self._estimate_noise(residual, powers * (self._variances / 2))
        snrs = fold(powers / self._noise)
        shares = 1 / (1 + self._variances * snrs)
        errors = synthesised(fold(residual * self._channel.conj() * (1 / self._noise)) * shares)
        gains = (snrs * shares).mean(axis=1) + np.float32(1e-12)

        part = slice(MARGIN_SYMBOLS, MARGIN_SYMBOLS + len(self._sent))
        gain = at_symbols(gains)[part] * self._trust[part]
        snr = gain / at_symbols(shares.mean(axis=1))[part]
        symbols = self._sent + errors[part] * (1 / (gain + np.float32(1e-12)))
        track = track_relative_gain(symbols, snr, self._known, self._constellation)

        self._channel *= window_means(np.pad(track.received.gain, MARGIN_SYMBOLS, "edge"))[:, None]
        excess = median(snr[::16] / (track.received.precision[::16] + _TINY))
        noise_share = np.mean((snrs * shares**2).mean(axis=1) / (gains * shares.mean(axis=1)))
        self._white_level *= float(np.clip(1 + (excess - 1) / (noise_share + _TINY), *_NOISE_STEPS))
        signal = powers.mean(axis=1) / 2
        self._weigh_bursts(
            at_symbols(signal + self._noise.mean())[: len(self._trust)],
            at_symbols(signal * self._variances[:, 0] + self._noise.mean())[: len(self._trust)],
        )
        return track

    def _residual(self) -> Complexes:
        """The spectra of the samples without what the channel makes of the soft decisions."""
        expected = synthesised(self._channel * self._sent_spectra)[: len(self._samples)]
        residual = self._samples - expected
        residual *= _core.repeat(self._trust, 2)
        return analysed(residual, 2)

    def _estimate_noise(self, residual: Complexes, unknown: Floats) -> None:
        """Its colour, mostly from the windows with no burst and little unknown signal."""
        levels = unknown.mean(axis=1) + self._noise.mean()
        weights = window_means(self._trust) ** 16 * (levels.min() / levels) ** 2
        weights = (weights + _TINY) / (weights + _TINY).sum()
        measured = smoothed(np.einsum("i,ij->j", weights, squared(residual)) / (BINS / 2))
        signal, band = np.einsum("i,ij->j", weights, unknown), self._pulse > 1
        self._white_level = self._white_level or max(
            median((measured - signal)[band]), _LEAST_FIRST_NOISE * median(measured[band])
        )
        samples = round(BINS / 2 / (weights @ weights))
        noise = Disturbance.estimate(measured, samples, signal, self._white_level).noise
        self._noise = (noise + LEAST_NOISE * squared(self._channel).mean() / 2).astype(np.float32)

    def _weigh_bursts(self, expected: Floats | float, usual_residual: Floats | float) -> None:
        """Where there is far more power than `expected`, the rest is noise."""
        if self._levels is not None:
            excess = np.where(self._levels > _BURST_RATIO * expected, self._levels - expected, 0)
            self._trust = (usual_residual / (usual_residual + excess)).astype(np.float32)
