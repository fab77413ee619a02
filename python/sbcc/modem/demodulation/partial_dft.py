# SPDX-License-Identifier: GPL-3.0-or-later
"""A few bins of a long Fourier transform, and the way back.

The samples are laid out in columns, which the library transforms side by side with vector
instructions. The last step of Cooley and Tukey's method is then done only for the wanted bins.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..arrays import Complexes, Floats

_COLUMNS = 32


def fast_size(least: int) -> int:
    """The shortest transform of at least this length that the functions here take."""
    return _COLUMNS * int(fft.next_fast_len(math.ceil(least / _COLUMNS)))


def spectrum_at(samples: Complexes | Floats, bins: NDArray[np.intp], size: int) -> Complexes:
    """`fft(samples, size)[bins]`.

    >>> samples, bins = np.cos(np.arange(300) ** 2), np.array([0, 7, 319])
    >>> np.allclose(spectrum_at(samples, bins, 320), fft.fft(samples, 320)[bins])
    True
    """
    padded = np.zeros(size, samples.dtype)
    padded[: len(samples)] = samples
    spectra = fft.fft(padded.reshape(-1, _COLUMNS), axis=0, overwrite_x=True)
    return np.einsum("ij,ij->i", spectra[bins % len(spectra)], _twiddles(-bins, size))


def sum_of_bins(amounts: Complexes, bins: NDArray[np.intp], size: int) -> Complexes:
    """The `size` samples whose spectrum is `size` times these amounts, and 0 in all other bins.

    >>> samples = sum_of_bins(np.array([2j, 1]), np.array([5, 15]), 320)
    >>> np.allclose(fft.fft(samples)[[5, 15, 25]] / 320, [2j, 1, 0])
    True
    """
    spectra = np.zeros((size // _COLUMNS, _COLUMNS), amounts.dtype)
    (folds, rows), terms = np.divmod(bins, len(spectra)), amounts[:, None] * _twiddles(bins, size)
    for fold in np.unique(folds):  # within one, no two bins have the same row
        spectra[rows[folds == fold]] += terms[folds == fold]
    return fft.ifft(spectra, axis=0, norm="forward", overwrite_x=True).ravel()


def _twiddles(bins: NDArray[np.intp], size: int) -> Complexes:
    return np.vander(np.exp(2j * math.pi / size * bins), _COLUMNS, increasing=True)
