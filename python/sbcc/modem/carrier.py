# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier's phase along a slot, smoothed over its known symbols and its data.

The phase is taken to be a line plus a random walk. Markers and pilots give a first, unambiguous
path. The data, raised to the power that removes the modulation, knows several times more, and
refines that path by Gauss-Newton steps. Each step is one tridiagonal system with a row per cell.
"""

import functools
import math

import numpy as np
from scipy.linalg.lapack import dptsv

from .arrays import Complexes, Floats

#: The phase noise that is tried, in degrees RMS a symbol. Less than the first gains nothing.
_WALKS_DEG = (0.1, 0.25, 0.6, 1.5)
#: A faster walk must be this much more likely (natural logarithm) to be believed.
_FASTER_WALK_ODDS = 4.0
_STEPS = 3
# Outside this range the weights change little but their ratio gets out of hand.
_ESN0_DB_RANGE = (-8, 20)


def strip_modulation(cells: Complexes, bits_per_symbol: int) -> Complexes:
    """Each row's sum of its symbols with their phase doubled (BPSK) or quadrupled (QPSK).

    The symbols' mean power must be 1. A plain power would give the noisiest symbols too much say,
    so the magnitude is compressed.
    """
    # NumPy is several times faster on contiguous real arrays.
    real, imag = cells.real.copy(), cells.imag.copy()
    real_squared, imag_squared = real * real, imag * imag
    cosine, half_sine = real_squared - imag_squared, real * imag
    scale = 1 / (1 + real_squared + imag_squared)
    if bits_per_symbol == 1:
        scale = np.sqrt(scale)
    else:
        cosine, half_sine = 4 * half_sine * half_sine - cosine * cosine, -2 * cosine * half_sine
    return np.einsum("ij,ij->i", scale, cosine) + 2j * np.einsum("ij,ij->i", scale, half_sine)


def smooth_phase(
    known: Complexes,
    known_counts: Floats,
    stripped: Complexes,
    stripped_counts: Floats,
    *,
    esn0: float,
    cell_symbols: int,
    bits_per_symbol: int,
) -> Floats:
    """The phase of each cell in radians, unwrapped. Any large frequency offset must be gone.

    `known` is each cell's sum of symbols times the conjugates of what was sent, and `stripped` is
    from `strip_modulation`. The counts say how many symbols are in each sum.
    """
    esn0_db = round(min(max(10 * math.log10(esn0), _ESN0_DB_RANGE[0]), _ESN0_DB_RANGE[1]))
    esn0 = 10 ** (esn0_db / 10)
    order = 2**bits_per_symbol
    mean, variance = _stripped_moments(esn0_db, bits_per_symbol)

    # Scaled so that their imaginary parts, turned back by a phase, are the log-likelihood's slope.
    known = known * (2 * math.sqrt(esn0 * (1 + esn0)))
    stripped = stripped * (order * mean / variance)
    known_weights = 2 * esn0 * known_counts
    weights = known_weights + (order * mean) ** 2 / variance * stripped_counts

    stiffnesses = [1 / (math.radians(walk) ** 2 * cell_symbols) for walk in _WALKS_DEG]
    for stiffness, slacker in zip(stiffnesses, [*stiffnesses[1:], None], strict=True):
        first_path, _ = _smooth(known_weights, known.view(float).reshape(-1, 2), stiffness)
        phase = _unwrap(np.arctan2(first_path[:, 1], first_path[:, 0]))
        for _ in range(_STEPS):
            turn = np.exp(-1j * phase)
            pulls = weights * phase + (known * turn + stripped * turn**order).imag
            phase, likelihood = _smooth_about_line(weights, pulls, stiffness)
        if slacker is None:
            break
        if _smooth_about_line(weights, pulls, slacker)[1] < likelihood + _FASTER_WALK_ODDS:
            break
    return phase


def _unwrap(angles: Floats) -> Floats:
    # np.unwrap takes as long as the rest of a step.
    angles[1:] -= 2 * math.pi * np.rint((angles[1:] - angles[:-1]) / (2 * math.pi)).cumsum()
    return angles


def _smooth(weights: Floats, pulls: Floats, stiffness: float) -> tuple[Floats, Floats]:
    """The likeliest random walk through observations `pulls / weights`, and the system's pivots."""
    diagonal = weights + 2 * stiffness
    diagonal[0] -= stiffness
    diagonal[-1] -= stiffness
    pivots, _, path, _ = dptsv(diagonal, np.full(len(weights) - 1, -stiffness), pulls)
    return path, pivots


def _smooth_about_line(weights: Floats, pulls: Floats, stiffness: float) -> tuple[Floats, float]:
    """As `_smooth` for a walk with an unknown mean step. Also how likely that stiffness is."""
    steps = len(weights) - 1
    # A mean step pulls only on the two ends, so it is a second right-hand side.
    sides = np.zeros((steps + 1, 2), order="F")
    sides[:, 0] = pulls
    sides[0, 1], sides[-1, 1] = -stiffness, stiffness
    paths, pivots = _smooth(weights, sides, stiffness)
    rise, rise_per_step = (paths[-1] - paths[0]).tolist()
    path = paths[:, 0] + rise / (steps - rise_per_step) * paths[:, 1]
    log_determinant = np.log(pivots).sum() + math.log(stiffness * (steps - rise_per_step))
    return path, float(pulls.dot(path) - log_determinant + steps * math.log(stiffness)) / 2


@functools.cache
def _stripped_moments(esn0_db: int, bits_per_symbol: int) -> tuple[float, float]:
    """The mean of `strip_modulation`, and its variance across that mean, by quadrature."""
    noise_power = 1 / (1 + 10 ** (esn0_db / 10))
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    sent = 1 if bits_per_symbol == 1 else (1 + 1j) * math.sqrt(0.5)
    noise = nodes[:, None] + 1j * nodes
    received = sent * math.sqrt(1 - noise_power) + math.sqrt(noise_power) * noise
    stripped = strip_modulation(received.reshape(-1, 1), bits_per_symbol)
    probabilities = np.outer(weights, weights).ravel() / math.pi
    return (probabilities * stripped.real).sum(), (probabilities * stripped.imag**2).sum()
