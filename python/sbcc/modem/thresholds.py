# SPDX-License-Identifier: GPL-3.0-or-later
"""How strong a signal each of the many modes of version 3 needs.

A block decodes if its LLRs hold a little more mutual information than the code's rate, whatever
the modulation. So one table of that surplus, and the modem's own loss, give every threshold.
`bench/ladder.py` measures both.
"""

import functools
import math

import numpy as np

from .capacity import capacity, phase_information

#: Every rate of version 3 is a whole number of these steps.
RATE_STEPS = 240

# The surplus in bits a coded bit, with blocks of 32,000 bits, and its factor for each block size.
_RATES = 1 / 7, 0.2, 1 / 3, 0.5, 0.6, 2 / 3, 0.75, 0.8, 0.85, 0.9
_SURPLUS = 0.013, 0.018, 0.020, 0.023, 0.024, 0.026, 0.027, 0.028, 0.029, 0.028
_FACTORS = {1024: 3.5, 2048: 2.6, 4096: 2.0, 8000: 1.55, 16000: 1.22, 32000: 1.0, 64000: 0.87}
BLOCK_SIZES = tuple(_FACTORS)

# The modem multiplies the noise by this, and adds noise so far below the signal.
_NOISE_FACTOR, _FLOOR = 10 ** (0.02 / 10), 10 ** (-39.5 / 10)
# What it leaves of a phase noise of 0.1° RMS a symbol, if each is a pilot at an Es/N0 of 0 dB.
_PHASE_ERROR, _PILOT_SHARE = 8.5e-4, 1 / 128
# In 1024QAM it now and then loses the phase for some hundred symbols, which counts as this noise.
_PHASE_LOSSES = 4e-4
_LOWEST_DB, _HIGHEST_DB = -30.0, 60.0


def needed_information(rate: float, block_bits: int) -> float:
    """Return the mutual information of a coded bit from which chains decode.

    Any other size than BLOCK_SIZES is that of a short frame, of which 1 in 100 then fails.
    """
    if block_bits not in _FACTORS:
        surplus = (1.15 + 15 / math.sqrt(block_bits)) * rate
        return surplus / (surplus + 1 - rate)
    return rate + _FACTORS[block_bits] * float(np.interp(rate, _RATES, _SURPLUS))


def highest_rate(information: float, block_bits: int) -> float:
    """Return the reverse of that. It is 0 if no rate works, and at most 9/10."""
    needed = [needed_information(rate, block_bits) for rate in _RATES]
    return float(np.interp(information, needed, _RATES, left=0))


def information_at(modulation: str, esn0_db: float) -> float:
    """Return the mutual information of a coded bit behind the modem, in white noise."""
    noise, pilots = 10 ** (-esn0_db / 10), _PILOT_SHARE + phase_information(modulation, esn0_db)
    noise = _NOISE_FACTOR * noise + _FLOOR + _PHASE_ERROR * math.sqrt(noise / pilots)
    noise += _PHASE_LOSSES * ("1024" in modulation)
    return capacity(modulation, -10 * math.log10(noise))


@functools.lru_cache(maxsize=1024)
def threshold_db(modulation: str, rate: float, block_bits: int) -> float:
    """Return the Es/N0 from which files arrive exactly in white noise, through the whole modem."""
    needed, low_db, high_db = needed_information(rate, block_bits), _LOWEST_DB, _HIGHEST_DB
    while high_db - low_db > 0.002:
        middle_db = (low_db + high_db) / 2
        is_enough = information_at(modulation, middle_db) >= needed
        low_db, high_db = (low_db, middle_db) if is_enough else (middle_db, high_db)
    return high_db
