# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations: how bits become symbols, and what a noisy symbol says about them.

All that the estimators need is computed from a constellation's points and their probabilities.
"""

from __future__ import annotations

import cmath
import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .. import _core
from .arrays import TINY_POWER, Bits, Complexes, Floats, squared

# The signal-to-noise ratios at which the tables are computed.
_TABLE_SNRS = 10 ** (np.arange(-30.0, 37.0) / 10)
_QUADRATURE_NODES, _DENSE_QUADRATURE_NODES = 20, 8
# An extrinsic symbol is divided by the share of the slope that is not linear, or else by this.
_LEAST_EXTRINSIC_SHARE = 0.03
_MOST_SLOPE_RATIO = 2.0
_AVERAGED_SYMBOLS = 256


class NoisySymbols(NamedTuple):
    """Each symbol is `gain * sent` plus Gaussian noise of the variance `1 / precision`."""

    symbols: Complexes
    gain: Complexes
    precision: Floats

    @property
    def snr(self) -> Floats:
        """The signal-to-noise ratio of each symbol."""
        return squared(self.gain) * self.precision

    @property
    def matched(self) -> Complexes:
        """The symbols after maximum-ratio weighting."""
        return self.symbols * self.gain.conj() * self.precision


class SoftDecisions(NamedTuple):
    """What noisy symbols say about each symbol that was sent."""

    means: Complexes
    variances: Floats


class _Tables(NamedTuple):
    variance: Floats
    radial_information: Floats
    tangential_information: Floats


class Constellation:
    """Points with a mean power of 1, each at the index that its bits spell, top bit first.

    With `is_per_axis` the `alphabet` is real, and a symbol takes one of its values on the real axis
    and the next on the imaginary axis. Its values are as likely as their `shares`, or else equally.

    >>> CONSTELLATIONS["16qam"].map(np.array([1, 0, 0, 1])) * np.float32(10**0.5)
    array([3.-1.j], dtype=complex64)
    """

    def __init__(
        self, alphabet: Complexes | Floats, is_per_axis: bool, shares: Floats | None = None
    ) -> None:
        shares = np.ones(len(alphabet)) if shares is None else shares
        points = np.add.outer(alphabet, 1j * alphabet).ravel() if is_per_axis else alphabet
        weights = np.outer(shares, shares).ravel() if is_per_axis else shares
        scale = math.sqrt(np.average(np.abs(points) ** 2, weights=weights))
        #: Of each point.
        self.probabilities = weights / weights.sum()
        self.entropy = round(float(-self.probabilities @ np.log2(self.probabilities)), 9)
        self.is_shaped = bool(np.ptp(shares))
        self.points: Complexes = (points / scale).astype(np.complex64)
        self.bits_per_symbol = len(points).bit_length() - 1
        #: The greatest magnitude of a point.
        self.peak = round(float(np.abs(points).max()) / scale, 9)
        #: In how many ways it can be turned onto itself.
        self.symmetry = next(
            order for order in (2, 4, 8) if abs(np.mean(self.points**order)) > 0.01
        )
        self._alphabet = (alphabet / scale).astype(np.complex64)
        self._log_priors = np.log(shares / shares.max()).astype(np.float32)
        self._is_per_axis = is_per_axis
        #: As the kernels take it.
        self.alphabet = self._alphabet, self._log_priors, is_per_axis
        self.is_real = not self.points.imag.any()

    def map(self, bits: Bits) -> Complexes:
        """The symbols. There must be bits for a whole number of them."""
        columns = np.asarray(bits, np.uint8).reshape(-1, self.bits_per_symbol).T
        labels = columns[0].astype(np.uint8 if len(columns) <= 8 else np.uint16)
        for column in columns[1:]:
            labels += labels + column
        return self.points.take(labels)

    def llrs(self, received: NoisySymbols) -> Floats:
        """The exact LLRs, with a row for each symbol. Those of dense constellations end near ±60.

        >>> one = np.ones(1)
        >>> CONSTELLATIONS["bpsk"].llrs(NoisySymbols(0.5 * one, one, one)).tolist()
        [[2.0]]
        """
        count = len(received.symbols)
        if missing := -count % _core.TAP_MULTIPLE:
            received = NoisySymbols._make(np.pad(part, (0, missing)) for part in received)
        return _core.demap(*received, *self.alphabet)[:count]

    def decide_softly(self, received: NoisySymbols, known: Complexes) -> SoftDecisions:
        """`known` has the symbols that are known in their places, and zeros between them."""
        return SoftDecisions(*_core.decide_softly(*received, known, *self.alphabet))

    def draw(self, received: NoisySymbols, generator: np.random.Generator) -> Complexes:
        """For each symbol a point, drawn with the probability that it was the one sent."""
        sums = self._posteriors(received, None).cumsum(axis=0)
        chosen = (sums[:-1] < generator.random(sums.shape[1], np.float32)).sum(axis=0)
        return self._symbols(self._alphabet[chosen])

    def extrinsic_with_priors(
        self, received: NoisySymbols, known: Complexes, priors: Floats
    ) -> SoftDecisions:
        """As `extrinsic`, with the variances, if the decoder has given LLRs for each symbol."""
        posteriors, is_data = self._posteriors(received, priors), known == 0
        means = self._symbols(np.einsum("i,ij->j", self._alphabet, posteriors))
        energies = np.einsum("i,ij->j", squared(self._alphabet), posteriors)
        variances = np.maximum(energies.reshape(len(means), -1).sum(axis=1) - squared(means), 0)
        variances, slopes = (
            ndimage.uniform_filter1d(each * is_data, _AVERAGED_SYMBOLS)
            for each in (variances, variances * received.snr)
        )
        # Beside an impulse, the mean variance is far more than that of the symbols that are clear.
        variances = np.minimum(variances, (slopes + 1e-9) / (received.snr + 1e-20)) * is_data
        extrinsic, shares = self._without_slope(
            np.where(is_data, means, known), variances, received
        )
        return SoftDecisions(extrinsic, np.minimum(variances / shares, 1))

    @functools.cached_property
    def model(self) -> _core.DataModel:
        """What the gain's tracker needs to know of it."""
        return _core.DataModel(*self.alphabet, _TABLE_SNRS, *self._tables[1:])

    def extrinsic(self, received: NoisySymbols, known: Complexes) -> Complexes:
        """The soft decisions without their linear part, as in expectation propagation.

        What is left says something about each symbol, but is uncorrelated with its noise. So it can
        stand in for a pilot, where a plain soft decision would only confirm the last estimate.
        """
        decisions, snr = self.decide_softly(received, known), received.snr
        is_data = known == 0
        slopes = _core.repeat(np.interp(snr[::2], _TABLE_SNRS, self._tables.variance), 2) * is_data
        # The mean slope of the soft decision is measured, for the SNR is only an estimate. In a
        # strong signal the table has next to none, and a few outliers must not be blown up by that.
        measured = float(decisions.variances @ snr) / (float(slopes @ snr) + TINY_POWER)
        # Nor must those where the noise is locally high, whose slope is nearly 1 already.
        halfway = (slopes + 1 / ((1 + self.is_real) * snr + np.float32(1e-20))) / 2
        slopes = np.minimum(slopes * min(measured, _MOST_SLOPE_RATIO), halfway)
        extrinsic = self._without_slope(decisions.means, slopes, received)[0]
        if self.is_shaped:  # nearly all is linear, and the small share that is left is not known
            data = extrinsic * is_data
            scale = np.vdot(data, received.matched).real / (squared(data) @ snr + TINY_POWER)
            extrinsic += data * np.float32(max(scale, 0) - 1)
        return extrinsic

    def extrinsic_variance(self, snr: Floats) -> Floats:
        """The mean squared distance of the `extrinsic` symbols from those that were sent."""
        variances = np.interp(snr, _TABLE_SNRS, self._tables.variance)
        slopes = variances * snr * (1 + self.is_real)
        return np.minimum(variances / np.maximum(1 - slopes, _LEAST_EXTRINSIC_SHARE), 1)

    def gain_information(self, snr: Floats) -> tuple[Floats, Floats]:
        """What a data symbol tells about the gain's magnitude and its phase, against a pilot.

        >>> radial, tangential = CONSTELLATIONS["qpsk"].gain_information(np.array([0.72, 100]))
        >>> radial.round(2).tolist(), tangential.round(2).tolist()
        ([0.64, 1.0], [0.05, 1.0])
        """
        tables = self._tables
        return (
            np.interp(snr, _TABLE_SNRS, tables.radial_information),
            np.interp(snr, _TABLE_SNRS, tables.tangential_information),
        )

    def strip(self, symbols: Complexes) -> Complexes:
        """The symbols with their phase times `symmetry`, which removes the modulation.

        A plain power would give the noisiest symbols too much say, so the magnitude is compressed.
        """
        power = squared(symbols)
        stripped = symbols * symbols / (power + power.mean() + TINY_POWER)
        for _ in range(self.symmetry.bit_length() - 2):
            stripped *= stripped
        return stripped * cmath.rect(1, -cmath.phase(np.mean(self.points**self.symmetry)))

    def _without_slope(
        self, means: Complexes, slopes: Floats, received: NoisySymbols
    ) -> tuple[Complexes, Floats]:
        """Soft decisions without their linear part, and the share that they were divided by."""
        matched, snr = received.matched, received.snr
        if self.is_real:
            matched, snr = matched + matched.conj(), 2 * snr
        shares = np.maximum(1 - slopes * snr, _LEAST_EXTRINSIC_SHARE)
        return (means - slopes * matched) * (1 / shares), shares

    def _posteriors(self, received: NoisySymbols, priors: Floats | None) -> Floats:
        """A row for each value of the alphabet, and a column for each symbol or each axis."""
        matched: NDArray[Any] = received.matched
        snr, values = received.snr, self._alphabet[:, None]
        if self._is_per_axis:
            matched, snr = matched.view(np.float32), snr.repeat(2)
        scores = 2 * (values.real * matched.real + values.imag * matched.imag)
        scores += self._log_priors[:, None] - squared(values) * snr
        if priors is not None:
            bits = priors.reshape(len(snr), -1)
            labels = np.arange(len(values))[:, None] >> np.arange(bits.shape[1])[::-1] & 1
            scores += np.einsum("ik,jk->ij", labels.astype(np.float32), bits)
        weights = np.exp(np.maximum(scores - scores.max(axis=0), -60))
        return weights / weights.sum(axis=0)

    def _symbols(self, values: Complexes) -> Complexes:
        return values.real.copy().view(np.complex64) if self._is_per_axis else values

    @functools.cached_property
    def _tables(self) -> _Tables:
        """Means over the points and over the noise, by Gauss-Hermite quadrature."""
        is_dense = self.bits_per_symbol > 8 or (self.is_shaped and self.bits_per_symbol > 4)
        nodes, weights = np.polynomial.hermite.hermgauss(
            _DENSE_QUADRATURE_NODES if is_dense else _QUADRATURE_NODES
        )
        is_in_sector = (np.angle(self.points) + 1e-3) % (2 * math.pi) < 2 * math.pi / self.symmetry
        sector, shares = self.points[is_in_sector], self.probabilities[is_in_sector]
        sent = np.repeat(sector, len(nodes) ** 2)
        noise = np.tile(np.add.outer(nodes, 1j * nodes).ravel(), len(sector))
        chances = np.outer(shares / shares.sum(), np.outer(weights, weights) / math.pi).ravel()
        ones, rows = np.ones(len(sent)), []
        for gain in np.sqrt(_TABLE_SNRS):
            symbols = gain * sent + noise
            means, variances = self.decide_softly(
                NoisySymbols(symbols, gain * ones, ones), 0 * noise
            )
            gradients = (symbols - gain * means) * means.conj() - gain * variances
            terms = np.array([variances, 2 * gradients.real**2, 2 * gradients.imag**2])
            rows.append((terms * chances).sum(axis=1))
        return _Tables(*np.array(rows).T)


def _gray_coded(values: Complexes | Floats) -> Complexes:
    """Reorders neighbours by their labels, which differ in one bit."""
    places = np.arange(len(values))
    return values[np.argsort(places ^ places >> 1)].astype(complex)


def _constellation(bits: int, shares: list[int]) -> Constellation:
    """`shares` are those of groups of amplitudes, from the smallest up."""
    if bits == 3:
        return Constellation(_gray_coded(np.exp(0.25j * np.pi * np.arange(8))), is_per_axis=False)
    count = 1 << max(bits // 2, 1)
    half = np.repeat(shares or [1], count // 2 // (len(shares) or 1))
    levels = _gray_coded(np.linspace(1 - count, count - 1, count))
    return Constellation(levels, bits > 1, _gray_coded(np.r_[half[::-1], half]).real)


#: In the order of their numbers in a header.
CONSTELLATIONS = {name: _constellation(*each) for name, each in _core.MODULATIONS.items()}
