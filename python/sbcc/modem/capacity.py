# SPDX-License-Identifier: GPL-3.0-or-later
"""The most information that LLRs can hold in white noise.

That is the capacity of bit-interleaved coded modulation (BICM), by Gauss-Hermite quadrature.
"""

import functools
import math

import numpy as np
from scipy import special

from .constellation import CONSTELLATIONS, NoisySymbols

_NODES, _WEIGHTS = np.polynomial.hermite.hermgauss(32)
_SEARCHED_EBN0_DB = (-30, 35)


def capacity(modulation: str, esn0_db: float) -> float:
    """Return the highest code rate that can be reliable. With shaping, the priors count too."""
    constellation = CONSTELLATIONS[modulation]
    values, log_priors, is_per_axis = constellation.alphabet
    noise, chances = _NODES, _WEIGHTS / math.sqrt(math.pi)
    if values.imag.any():
        noise, chances = np.add.outer(noise, 1j * noise).ravel(), np.outer(chances, chances).ravel()
    bits = constellation.bits_per_symbol // (1 + is_per_axis)
    signs = 2.0 * (np.arange(len(values))[:, None, None] >> np.arange(bits)[::-1] & 1) - 1
    ones, esn0 = np.ones(len(values) * len(noise)), 10 ** (esn0_db / 10)
    symbols = np.add.outer(values, noise / math.sqrt(esn0)).ravel()
    llrs = constellation.llrs(NoisySymbols(symbols, ones + 0j, esn0 * ones))[:, :bits]
    doubt = np.logaddexp(0, -signs * llrs.reshape(len(values), -1, bits)) / math.log(2)
    return 1 - float(np.average(doubt.mean(axis=2) @ chances, weights=np.exp(log_priors)))


def phase_information(modulation: str, esn0_db: float) -> float:
    """Return what a data symbol tells about the carrier's phase, against a pilot.

    It follows from the error of the soft decisions on one axis. PSK counts as QPSK.

    >>> round(phase_information("qpsk", -1.4), 2), round(phase_information("ps1024qam-8.9", 22), 2)
    (0.05, 0.02)
    """
    constellation = CONSTELLATIONS[modulation if "qam" in modulation else "qpsk"]
    values, log_priors, _ = constellation.alphabet
    values, esn0 = values.real.astype(float), 10 ** (esn0_db / 10)
    heard = np.add.outer(values, _NODES / math.sqrt(esn0))
    chances = special.softmax(log_priors - esn0 * (heard[..., None] - values) ** 2, axis=2)
    errors = (chances @ values - values[:, None]) ** 2 @ _WEIGHTS / math.sqrt(math.pi)
    return max(1 - 2 * (1 + esn0) * float(np.average(errors, weights=np.exp(log_priors))), 0)


@functools.lru_cache(maxsize=1024)
def limit_esn0_db(modulation: str, rate: float) -> float:
    """Return the least Es/N0 at which a code of this rate can be reliable.

    >>> round(limit_esn0_db("qpsk", 1 / 2), 2), round(limit_esn0_db("16qam", 1 / 2), 2)
    (0.19, 5.28)
    """
    from scipy.optimize import brentq

    bits = CONSTELLATIONS[modulation].bits_per_symbol
    lowest_db, highest_db = (db + 10 * math.log10(rate * bits) for db in _SEARCHED_EBN0_DB)
    return float(
        brentq(lambda db: capacity(modulation, db) - rate, lowest_db, highest_db, xtol=1e-5)
    )
