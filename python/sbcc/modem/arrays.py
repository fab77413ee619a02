# SPDX-License-Identifier: GPL-3.0-or-later
"""The array types of the modem, and the operations that several of its parts need."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core

Bits = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Values = TypeVar("Values", Floats, Complexes)

#: Added to a power before dividing by it, since a run of zeros has none.
TINY_POWER = 1e-36


def oscillator(cycles: Floats) -> Complexes:
    """`exp(2 pi j cycles)` in single precision, however many cycles have passed.

    >>> oscillator(np.array([1e9 + 0.25])).imag.tolist()
    [1.0]
    """
    return _core.phasors(cycles)


def scaled(items: Complexes, factor: float) -> Complexes:
    """Quicker than NumPy's product, which takes the factor for a complex number."""
    return (items.view(np.float32) * np.float32(factor)).view(np.complex64)


def squared(values: Complexes) -> Floats:
    """The squared magnitudes."""
    if values.dtype == np.complex64:
        return _core.squared_magnitudes(values)
    powers = np.square(values.real)
    powers += np.square(values.imag)
    return powers


def quantile(values: Floats, share: float) -> float:
    """The value that has this share of the others below it. NumPy's own takes far longer."""
    place = int(share * len(values))
    return float(np.partition(values, place)[place])


def median(values: Floats) -> float:
    """The middle value, or the upper of the two middle ones."""
    return quantile(values, 0.5)


def vertex(values: Floats) -> tuple[float, float]:
    """The place and the height of the highest peak, by a parabola through its three points.

    >>> vertex(4 - (np.arange(5) - 2.25) ** 2)
    (2.25, 4.0)
    """
    peak = int(values[1:-1].argmax()) + 1
    before, top, after = values[peak - 1 : peak + 2].tolist()
    bend = 2 * top - before - after
    shift = (after - before) / (2 * bend) if bend > abs(after - before) else 0.0
    return peak + shift, top + shift * (after - before) / 4
