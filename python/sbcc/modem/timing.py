# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol timing over a whole slot, from the ripple in the signal's power."""

import cmath
import math

import numpy as np

from .arrays import TINY_POWER, Complexes, row_products, strongest_tone

#: How far the sender's symbol clock may be from the receiver's.
MAX_CLOCK_ERROR_PPM = 300


def timing_error(symbols: Complexes, between: Complexes, cell: int) -> tuple[float, float]:
    """Fits a line to the timing error, and gives its value at the first symbol and its slope.

    The error is in symbols, and positive where the true instants come later. `between` is the
    matched filter's output half a symbol after each of `symbols`, which has one item more.
    The carrier's phase and the data do not matter.
    """
    now, following = symbols[:-1].reshape(-1, cell), symbols[1:].reshape(-1, cell)
    between = between.reshape(-1, cell)
    power_now, power_between = row_products(now, now), row_products(between, between)
    # The difference in power goes with the cosine of the error and Gardner's detector with its
    # sine. For this pulse their gains agree within 2%, so together they are a phasor.
    gardner = row_products(between, now) - row_products(between, following)
    phasors = (power_now - power_between + 1j * gardner) / (power_now + power_between + TINY_POWER)

    # Twice the limit, since the last estimate may have been at its other end.
    per_cell, _ = strongest_tone(phasors, limit=2e-6 * MAX_CLOCK_ERROR_PPM * cell)
    centres = np.arange(len(phasors)) + 0.5
    at_start = (phasors * np.exp(-2j * math.pi * per_cell * centres)).sum()
    return cmath.phase(at_start) / (2 * math.pi), per_cell / cell
