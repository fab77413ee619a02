# SPDX-License-Identifier: GPL-3.0-or-later
"""What limiting the peaks costs, and how hard each mode should drive the limiter.

The figures are measured when they are first needed, on seeded symbols. That takes about 50 ms for
a constellation and a roll-off.
"""

import functools
import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from .. import _core
from ..errors import Parameter, ParameterError
from .arrays import Floats, squared
from .constellation import Constellation
from .peak_limiter import PeakLimiter
from .pulse import half_span_symbols, root_raised_cosine

_MEASURED_DB, _STEP_DB = np.arange(13.0), 0.05
# With less back-off the signal would not stay in its band.
_LEAST_DB, LEAST_BPSK_DB, _MOST_DB = 0.0, 1.5, 40.0
_SYMBOLS, _SPS = 1 << 15, _core.PEAK_SPS
# Distortion is worse than noise of its power: it comes in bursts, and hits the outer points.
# The second weight is for 256QAM and denser. Both are fitted with `bench/ladder.py --peak`.
_DISTORTION_WEIGHT, _DENSE_DISTORTION_WEIGHT = 1.3, 1.8
# The receiver loses up to three times what the distortion's power explains.
_HARMLESS_LOSS_DB = 0.003
# A smaller share of noise beside the distortion cannot be measured.
_LEAST_NOISE_SHARE = 0.5


class Drive(NamedTuple):
    """A level at the limiter's input, and what it gives for a mode."""

    #: The limit over the mean power of the input. This is the setting.
    back_off_db: float
    #: The peak over the mean power of the output.
    crest_db: float
    #: The mean Es/N0 that the mode needs at this level.
    esn0_db: float

    @property
    def peak_esn0_db(self) -> float:
        """The same threshold, counted against the peak."""
        return self.esn0_db + self.crest_db


def drive_for_peak(constellation: Constellation, esn0_db: float, roll_off: float) -> Drive:
    """Return the level with the lowest threshold against the peak. Unlimited, it is `esn0_db`.

    >>> from .constellation import CONSTELLATIONS
    >>> drive = drive_for_peak(CONSTELLATIONS["16qam"], 6.0, 0.35)
    >>> round(drive.crest_db), round(drive.peak_esn0_db - 6, 1)
    (2, 2.6)
    """
    drives = _drives(constellation, esn0_db, roll_off)
    return Drive(*drives[:, np.argmin(drives[1] + drives[2])].tolist())


def drive_for_mean(constellation: Constellation, esn0_db: float, roll_off: float) -> Drive:
    """Return the highest level that adds less than 0.01 dB to the mode's threshold."""
    drives = _drives(constellation, esn0_db, roll_off)
    is_harmless = drives[2] <= max(esn0_db + _HARMLESS_LOSS_DB, drives[2].min())
    return Drive(*drives[:, np.argmax(is_harmless)].tolist())


def best_snr_db(constellation: Constellation, peak_esn0_db: float, roll_off: float) -> float:
    """Return the highest ratio of signal to noise and distortion that any level gives."""
    _, crests_db, useful_db, sdrs_db = _levels(constellation, roll_off)
    noise = 10 ** ((crests_db - useful_db - peak_esn0_db) / 10) + 10 ** (-sdrs_db / 10)
    return -10 * math.log10(noise.min())


def crest_db(constellation: Constellation, back_off_db: float, roll_off: float) -> float:
    """Return the limit over the mean power of the limiter's output."""
    cut_db = _measured(constellation, roll_off)[0] - _MEASURED_DB
    return back_off_db + float(np.interp(back_off_db, _MEASURED_DB, cut_db))


def peak_esn0_db(
    constellation: Constellation, back_off_db: float, roll_off: float, measured_db: float
) -> float:
    """Return the Es/N0 of the peak, from what a receiver measures at a level, with distortion."""
    _, useful_db, sdr_db = (
        float(np.interp(back_off_db, _MEASURED_DB, row))
        for row in _measured(constellation, roll_off)
    )
    noise_share = max(1 - 10 ** ((measured_db - sdr_db) / 10), _LEAST_NOISE_SHARE)
    crest = crest_db(constellation, back_off_db, roll_off)
    return float(measured_db - 10 * math.log10(noise_share) + crest - useful_db)


def checked_back_off(back_off_db: float, constellation: Constellation) -> float:
    """Return it, or raise a ValueError with the range."""
    least_db = _least_db(constellation)
    if not (isinstance(back_off_db, Real) and least_db <= float(back_off_db) <= _MOST_DB):
        raise ParameterError(
            Parameter("back_off_db"),
            f" must be from {least_db:g} to {_MOST_DB:g} dB, not {back_off_db!r}",
        )
    return float(back_off_db)


def _least_db(constellation: Constellation) -> float:
    return LEAST_BPSK_DB if constellation.is_real else _LEAST_DB


def _drives(constellation: Constellation, esn0_db: float, roll_off: float) -> Floats:
    """A row for each field of `Drive`, and a column for each back-off."""
    back_offs_db, crests_db, useful_db, sdrs_db = _levels(constellation, roll_off)
    noise = np.maximum(10 ** (-esn0_db / 10) - 10 ** (-sdrs_db / 10), 1e-30)
    return np.array([back_offs_db, crests_db, -10 * np.log10(noise) - useful_db])


def _levels(constellation: Constellation, roll_off: float) -> list[Floats]:
    """The back-offs that may be used, and the rows of `_measured` at them."""
    back_offs_db = np.arange(_least_db(constellation), _MEASURED_DB[-1], _STEP_DB).round(2)
    rows = _measured(constellation, roll_off)
    return [back_offs_db, *(np.interp(back_offs_db, _MEASURED_DB, row) for row in rows)]


@functools.cache
def _measured(constellation: Constellation, roll_off: float) -> Floats:
    """For each back-off, in dB: the crest factor, the useful share of the power, and the SDR.

    That is the signal over the noise that would do as much harm as the distortion.
    """
    symbols = np.random.default_rng(0).choice(
        constellation.points, _SYMBOLS, p=constellation.probabilities
    )
    symbols /= math.sqrt(squared(symbols).mean())
    span = half_span_symbols(roll_off) * _SPS
    pulse = root_raised_cosine(np.arange(-span, span) / _SPS, roll_off)[None] / _SPS

    def receive(back_off_db: float) -> tuple[float, Floats]:
        samples = PeakLimiter(1.0, _SPS, roll_off, back_off_db, constellation.is_real).push(symbols)
        filtered = _core.resample([samples.real, samples.imag], pulse, 0, _SPS, _SYMBOLS - 200)
        return float(squared(samples).mean()), filtered.view(np.float32).astype(float)

    # Against the unlimited signal, the pulse's own small error does not count as distortion.
    clean, rows = receive(20)[1] * 10, []
    weight = _DENSE_DISTORTION_WEIGHT if constellation.bits_per_symbol >= 8 else _DISTORTION_WEIGHT
    weight *= 1 + constellation.is_real  # which has half of the noise
    for power, limited in map(receive, _MEASURED_DB):
        gain = np.mean(limited * clean) / np.mean(clean**2)
        distortion = weight * 2 * np.mean((limited / gain - clean) ** 2) + 1e-9
        rows.append([1 / power, gain**2 / power, 1 / distortion])
    return 10 * np.log10(np.array(rows)).T
