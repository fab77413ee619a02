# SPDX-License-Identifier: GPL-3.0-or-later
"""The array types of the modem, and the operations that several of its parts need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]

#: Added to a power before dividing by it, since a run of zeros has none.
TINY_POWER = 1e-36

_OVERSAMPLING = 8


def oscillator(cycles: Floats) -> Complexes:
    """`exp(2 pi j cycles)` in single precision, however many cycles have passed.

    >>> oscillator(np.array([1e9 + 0.25])).imag.tolist()
    [1.0]
    """
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def row_products(left: Complexes, right: Complexes) -> Floats:
    """The real part of each row's inner product.

    >>> rows = np.array([[1, 1j], [2j, 0]], np.complex64)
    >>> row_products(rows, rows).tolist()
    [2.0, 4.0]
    """
    return np.einsum("ij,ij->i", left.view(np.float32), right.view(np.float32))


def strongest_tone(values: Complexes, limit: float = 0.5, around: float = 0) -> tuple[float, float]:
    """The frequency (cycles an item) and squared sum of the best tone within `limit` of `around`.

    >>> frequency, power = strongest_tone(np.exp(2j * np.pi * 0.1 * np.arange(50)))
    >>> round(frequency, 4), round(power, -1)
    (0.1, 2500.0)
    """
    size = 1 << (len(values) * _OVERSAMPLING - 1).bit_length()
    spectrum = np.fft.fft(values, size)
    reach = int(limit * size)
    lowest = round(around * size) - reach - 1
    sizes = np.abs(spectrum.take(np.arange(lowest, lowest + 2 * reach + 3), mode="wrap"))
    peak = int(sizes[1:-1].argmax()) + 1
    before, top, after = sizes[peak - 1 : peak + 2].tolist()
    bend = 2 * top - before - after
    shift = (after - before) / (2 * bend) if bend > abs(after - before) else 0.0
    return (lowest + peak + shift) / size, top * top
