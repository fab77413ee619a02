# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates and cancels what a transmitter adds to its signal: an I/Q image, and distortion.

The image is linear, and is simply undone. An amplifier's gain and phase depend on the envelope, of
which they are taken to be a polynomial. The envelope is rebuilt from soft decisions, and what the
amplifier adds to it is passed through the matched filter and subtracted (decision-aided
cancellation, as by Tellado, Hoo and Cioffi). Decisions and polynomial are improved in turns.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, squared
from ..constellation import Constellation, NoisySymbols
from ..layout import KnownSymbols
from ..pulse import HALF_SPAN_SYMBOLS, root_raised_cosine
from .gain import Track, track_relative_gain

# Below this SNR even a hard limiter adds little to the noise.
_LEAST_SNR = 4.0
_DEGREE = 3
_FITTED_SYMBOLS = 8192
_MOST_ROUNDS, _CANCELLING_ROUNDS = 24, 3
# Distortion is cancelled if it has this share of the power of the noise.
_HARMFUL_SHARE = 0.01
# An amplifier's counts only in part, since to cancel the little that a limiter adds does harm.
_REMOVED_SHARE = 0.4
# The score that a first step needs, and that below which the steps end. Noise gives about 4.
_LEAST_SCORE, _SETTLED_SCORE = 16.0, 8.0
# Against that of expectation-maximization, which is stable up to twice its length.
_LONGEST_STEP = 1.7
_TIMES = np.arange(-HALF_SPAN_SYMBOLS, HALF_SPAN_SYMBOLS + 1)


class Distortion(NamedTuple):
    """What a transmitter does to its signal."""

    #: It sends `x + image * conj(x)`.
    image: complex
    #: The amplifier's polynomial, and the power that it adds against the signal's.
    coefficients: Complexes
    power: float
    #: That of the pulse, which gives the envelope.
    roll_off: float


def compensate(
    track: Track,
    known: KnownSymbols,
    constellation: Constellation,
    roll_off: float,
    last: Distortion | None,
) -> tuple[Track, Distortion | None]:
    """The symbols without the distortion, if there is any. `last` is that of the slot before."""
    if track.snr < _LEAST_SNR or constellation.is_real:
        return track, None
    snr = track.received.snr
    symbols = track.received.matched / (snr + np.float32(1e-20))
    start = last or Distortion(
        _blind_image(symbols, snr), np.zeros(_DEGREE + 1, complex), 0.0, roll_off
    )
    if start.image:  # it has misled the gain
        _, gain, precision = track_relative_gain(
            _without_image(symbols, start.image), snr, known, constellation
        ).received
        symbols, snr = symbols / gain, precision * squared(gain)
    part = slice(_FITTED_SYMBOLS)
    distortion, excess = _fit(symbols[part], snr[part], known.all[part], constellation, start)
    removed = _REMOVED_SHARE * distortion.power + abs(distortion.image) ** 2
    if removed * track.snr < _HARMFUL_SHARE * excess:
        return track, None

    ones = np.ones_like(symbols)
    received = NoisySymbols(_without_image(symbols, distortion.image), ones, snr)
    snr = snr / np.float32(excess)
    for _ in range(_CANCELLING_ROUNDS if distortion.power * track.snr > _HARMFUL_SHARE else 0):
        means = constellation.decide_softly(received, known.all).means
        received = _cancelled(symbols, snr, means, distortion)
    result = track_relative_gain(received.symbols, received.precision, known, constellation)
    return track._replace(received=result.received, snr=result.snr), distortion


def _fit(
    symbols: Complexes,
    snr: Floats,
    known: Complexes,
    constellation: Constellation,
    start: Distortion,
) -> tuple[Distortion, float]:
    """The distortion, and the factor by which the noise without it is more than `snr` says.

    It is stochastic expectation-maximization: each symbol is drawn from its posterior. Its mean
    would take a part of its own noise for distortion.
    """
    distortion, excess, generator = start, 1.0, np.random.default_rng(0)
    received = NoisySymbols(_without_image(symbols, start.image), np.ones_like(symbols), snr)
    for done in range(_MOST_ROUNDS):
        image, coefficients, power, roll_off = distortion
        if power or image:
            means = constellation.decide_softly(received, known).means
            received = _cancelled(symbols, snr / np.float32(excess), means, distortion)
        sent = np.where(known == 0, constellation.draw(received, generator), known)
        terms = _terms(sent + image * sent.conj(), roll_off)
        errors = symbols - terms[0] - np.einsum("i,ij->j", coefficients, terms)
        steps, score = _least_squares(np.vstack([terms, sent.conj()]), errors, snr / excess)
        if score < (_SETTLED_SCORE if power or image else _LEAST_SCORE) and (
            done > 2 or not (power or image)
        ):
            break
        excess *= (float(squared(errors) @ snr) / excess - score) / np.count_nonzero(snr) + 1e-3
        # Decisions that are in doubt follow the distortion, and so show only a share of it.
        shown = float(constellation.gain_information(received.precision[::64])[1].mean())
        steps *= min(1 / shown, _LONGEST_STEP)
        coefficients = coefficients + steps[:-1]
        added = np.einsum("i,ij->j", coefficients, terms)
        linear = abs(np.vdot(terms[0], added)) ** 2 / squared(terms[0]).sum()
        power = float(squared(added).sum() - linear) / len(added)
        distortion = Distortion(image + complex(steps[-1]), coefficients, power, roll_off)
    return distortion, excess


def _cancelled(
    symbols: Complexes, snr: Floats, means: Complexes, distortion: Distortion
) -> NoisySymbols:
    """The symbols without what the transmitter has made of these soft decisions."""
    sent = means + distortion.image * means.conj()
    added, slopes, images = _amplified(sent, distortion)
    # A symbol's own part of the distortion must not depend on the decision about it. So it is
    # taken as a plane through that decision, and undone.
    errors, slopes = symbols - sent - added, slopes + 1
    straight, crossed = squared(slopes), squared(images)
    determinants = np.maximum(straight - crossed, 0.1 * straight)
    errors = (errors * slopes.conj() - errors.conj() * images) * (1 / determinants)
    corrected = _without_image(sent + errors, distortion.image)
    return NoisySymbols(
        corrected, np.ones_like(symbols), snr * determinants**2 / (straight + crossed)
    )


def _blind_image(symbols: Complexes, weights: Floats) -> complex:
    """From the mean square of the symbols, which an image gives a direction. 0 if it is small."""
    image = complex((symbols * symbols) @ weights) / (2 * float(squared(symbols) @ weights))
    return image if 4 * abs(image) ** 2 * len(symbols) > 2 * _LEAST_SCORE else 0j


def _without_image(symbols: Complexes, image: complex) -> Complexes:
    restored = symbols - symbols.conj() * image
    restored /= 1 - min(abs(image) ** 2, 0.5)
    return restored


@functools.lru_cache(maxsize=16)
def _pulses(roll_off: float) -> Complexes:
    """On the symbols and between them. The far tails add too little to the envelope to matter."""
    return root_raised_cosine(_TIMES - np.array([[0], [0.5]]), roll_off).astype(np.complex64)


def _envelopes(sent: Complexes, roll_off: float) -> Iterator[tuple[Complexes, Complexes, Floats]]:
    """On the symbols and between them: the matched filter, the signal, and its envelope."""
    for pulse in _pulses(roll_off):
        samples = _core.fir(np.pad(sent, 2 * HALF_SPAN_SYMBOLS), pulse)
        # This levels off as an amplifier does, so that the rare peaks cannot spoil the fit.
        yield pulse[::-1] / 2, samples, squared(samples) / (squared(samples) + 3.0)


def _terms(sent: Complexes, roll_off: float) -> Complexes:
    """The symbols, and what each power of the envelope adds to them behind the matched filter."""
    terms = np.zeros((_DEGREE + 1, len(sent)), np.complex64)
    terms[0] = sent
    for matched, samples, envelope in _envelopes(sent, roll_off):
        for power in range(1, _DEGREE + 1):
            terms[power] += _core.fir(samples * envelope**power, matched)
    return terms


def _amplified(sent: Complexes, distortion: Distortion) -> tuple[Complexes, Complexes, Complexes]:
    """What the amplifier adds to each symbol, and its slopes against that and its conjugate."""
    first, *higher = distortion.coefficients.tolist()
    added, slopes, images = first * sent, np.full_like(sent, first), np.zeros_like(sent)
    for matched, samples, envelope in _envelopes(sent, distortion.roll_off):
        gains = rises = np.zeros_like(samples)
        for power, factor in enumerate(higher, 1):
            term = factor * envelope**power
            gains, rises = gains + term, rises + power * term
        rises *= (1 - envelope) / (squared(samples) + np.float32(1e-12))
        added += _core.fir(gains * samples, matched)
        slopes += _core.fir(gains + rises * squared(samples), 2 * matched**2)
        images += _core.fir(rises * samples**2, 2 * matched**2)
    return added, slopes, images


def _least_squares(terms: Complexes, values: Complexes, weights: Floats) -> tuple[Complexes, float]:
    """The amount of each term in the values, and the score that all but the first term add."""
    weighted = (terms * weights).conj().astype(complex)
    gram, pulls = np.einsum("ik,jk->ij", weighted, terms), np.einsum("ik,k->i", weighted, values)
    amounts = np.linalg.solve(gram + np.eye(len(gram)), pulls)
    first = abs(pulls[0]) ** 2 / (gram[0, 0].real + TINY_POWER)
    return amounts, float(np.vdot(pulls, amounts).real - first)
