# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a carrier whose frequency jumps, as when a satellite tracker retunes the radio.

The pilots are too far apart to show a jump. Raising the symbols to a power removes their modulation
(Viterbi and Viterbi), and leaves a tone in every stretch. That needs an Es/N0 of about 4 dB with
QPSK, and less with BPSK.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..arrays import TINY_POWER, Complexes, Floats, oscillator, squared
from ..constellation import Constellation
from .carrier import Trend

_STRETCH_SYMBOLS = 128
_BINS = 2 * _STRETCH_SYMBOLS
_JUMP_SCORE = 12.0
_DRIFT_SCORE = 1.0
# The mean score a stretch that the path must reach, and must gain on the trend that it replaces.
_LEAST_MEAN_SCORE = 4.0
_LEAST_MEAN_GAIN = 0.1
_PHASE_SYMBOLS = 96


def follow_jumps(
    symbols: Complexes, known: Complexes, trend: Trend, constellation: Constellation
) -> Trend | None:
    """A trend with jumps that fits clearly better than `trend`, or else None.

    `known` has the markers and the pilots in their places, and zeros between them.
    """
    order = constellation.symmetry
    stripped = constellation.strip(symbols)
    whole = len(symbols) // _STRETCH_SYMBOLS * _STRETCH_SYMBOLS
    stretches = stripped[:whole].reshape(-1, _STRETCH_SYMBOLS)
    energies = squared(stretches).sum(axis=1) + TINY_POWER
    scores = squared(fft.fft(stretches, _BINS)) / energies[:, None]
    if np.median(scores.max(axis=1)) < math.log(_BINS) + 2:
        return None

    path = _best_path(scores)
    on_path = scores[np.arange(len(path)), path]
    turned = stretches * oscillator(-order * trend.cycles[:whole]).reshape(stretches.shape)
    on_trend = squared(turned.sum(axis=1)) / energies
    if on_path.mean() < max(_LEAST_MEAN_SCORE, (1 + _LEAST_MEAN_GAIN) * on_trend.mean() + 0.5):
        return None

    lines = _fit_lines(path)
    borders = [
        _place_jump(stripped, first * _STRETCH_SYMBOLS, before, after)
        for (_, before), (first, after) in itertools.pairwise(lines)
    ]
    borders = np.maximum.accumulate([0, *borders, len(symbols)]).tolist()
    cycles = np.zeros(len(symbols))
    for (_, line), (begin, end) in zip(lines, itertools.pairwise(borders), strict=True):
        if end > begin:
            part = slice(begin, end)
            cycles[part] = _track_phase(stripped[part], line.integ()(np.arange(begin, end))) / order
            # The power leaves the phase open by a turn of the constellation onto itself.
            upright = np.vdot(known[part], symbols[part] * oscillator(-cycles[part]))
            cycles[part] += round(np.angle(upright) / (2 * math.pi) * order) / order
    longest = lines[int(np.diff(borders).argmax())][1]
    return Trend(cycles, lines[-1][1](len(symbols)) / order, longest.deriv()(0) / order)


def _best_path(scores: Floats) -> NDArray[np.intp]:
    """The bin of each stretch, by the Viterbi algorithm. A path drifts slowly, or else jumps."""
    totals = np.empty_like(scores)
    totals[0] = scores[0]
    for row in range(1, len(scores)):
        last = np.concatenate([totals[row - 1, -1:], totals[row - 1], totals[row - 1, :1]])
        near = np.maximum(last[1:-1], np.maximum(last[:-2], last[2:]) - _DRIFT_SCORE)
        totals[row] = scores[row] + np.maximum(near, last.max() - _JUMP_SCORE)

    costs = np.full(_BINS, _JUMP_SCORE)
    costs[[-1, 0, 1]] = _DRIFT_SCORE, 0, _DRIFT_SCORE
    costs = np.tile(costs, 2)
    path = [int(totals[-1].argmax())]
    for row in totals[-2::-1]:
        path.append(int((row - costs[_BINS - path[-1] :][:_BINS]).argmax()))
    return np.array(path[::-1])


def _fit_lines(path: NDArray[np.intp]) -> list[tuple[int, np.polynomial.Polynomial]]:
    """For each part between jumps: its first stretch, and the frequency against time in symbols."""
    signed = (path + _BINS // 2) % _BINS - _BINS // 2
    firsts = [0, *(1 + np.flatnonzero(np.abs(np.diff(signed)) > 1)).tolist(), len(path)]
    lines = []
    for first, end in itertools.pairwise(firsts):
        times = (np.arange(first, end) + 0.5) * _STRETCH_SYMBOLS
        degree = int(end - first >= 8)
        coefficients = np.polynomial.polynomial.polyfit(times, signed[first:end] / _BINS, degree)
        lines.append((first, np.polynomial.Polynomial(coefficients)))
    return lines


def _place_jump(
    stripped: Complexes,
    near: int,
    before: np.polynomial.Polynomial,
    after: np.polynomial.Polynomial,
) -> int:
    """The symbol at which the one tone most likely gives way to the other."""
    times = np.arange(near - _STRETCH_SYMBOLS, near + _STRETCH_SYMBOLS)
    early = np.cumsum(stripped[times] * oscillator(-before(near) * times))
    late = np.cumsum((stripped[times] * oscillator(-after(near) * times))[::-1])[::-1]
    counts = np.arange(1, len(times) + 1)
    return int(times[(squared(early) / counts + squared(late) / counts[::-1]).argmax()])


def _track_phase(stripped: Complexes, cycles: Floats) -> Floats:
    """The phase of the tone in `stripped`, which is near `cycles`, with no slip of a turn."""
    tone = ndimage.uniform_filter1d(stripped * oscillator(-cycles), _PHASE_SYMBOLS, mode="constant")
    return cycles + np.unwrap(np.angle(tone)) / (2 * math.pi)
