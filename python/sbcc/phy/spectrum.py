# SPDX-License-Identifier: GPL-3.0-or-later
"""The input's spectrum, and where in it something looks like our signal.

Frequencies and symbol rates are in cycles a sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..modem import MIN_SPS
from ..modem.arrays import TINY_POWER, Complexes, squared

Doubles = NDArray[np.float64]

#: A signal with more samples a symbol is too narrow to be seen: this one has 16 bins.
MOST_SPS = 256
BINS = 16 * MOST_SPS
_WINDOW = np.hanning(BINS).astype(np.float32)
_TONE_BINS = 9
_WIDTH_STEP = 1.2
_LEAST_CONTRAST_DB = 0.5
_LEAST_CONTRAST_SIGMAS = 5
# How far the true symbol rate may be from the width that was found, as a factor.
_WIDTH_ERROR = 1.5
# Against the median. Among 100,000 bins of noise the highest has about 17.
_LEAST_LINE_POWER = 20


class Spectrum:
    """Estimates the power spectrum as the mean of windowed periodograms (Welch's method)."""

    def __init__(self) -> None:
        self.segments = 0
        self._sum = np.zeros(BINS)
        self._rest: Complexes = np.empty(0, np.complex64)

    def add(self, samples: Complexes) -> None:
        """Take any number of samples."""
        joined = np.concatenate([self._rest, finite(samples)])
        whole, self._rest = np.split(joined, [len(joined) // BINS * BINS])
        # In double precision, because integers that are read as floats can be huge.
        spectra = np.fft.fft(whole.reshape(-1, BINS).astype(complex) * _WINDOW)
        self._sum += np.sum(np.abs(spectra) ** 2, axis=0)
        self.segments += len(whole) // BINS

    def join(self, other: "Spectrum") -> None:
        """Take all the segments of another estimate."""
        self._sum += other._sum
        self.segments += other.segments

    @property
    def total_power(self) -> float:
        """The samples' mean power."""
        return float(self._sum.mean() / (max(self.segments, 1) * (_WINDOW @ _WINDOW)))

    @property
    def power_db(self) -> Doubles:
        """Each bin's power against that of a tone of magnitude 1, in the FFT's order."""
        power = self._sum / (max(self.segments, 1) * float(_WINDOW.sum()) ** 2)
        return 10 * np.log10(power + TINY_POWER)


@dataclass(frozen=True)
class Band:
    """A stretch of the spectrum that stands above both of its sides."""

    centre: float
    width: float
    contrast_db: float


def finite(samples: Complexes) -> Complexes:
    """Return the samples with zeros in place of NaN and infinity."""
    return np.where(np.isfinite(samples), samples, np.complex64(0))


def is_white(samples: Complexes, bands: int) -> bool:
    """Tell quickly whether so many equal parts of the spectrum all have about the same power."""
    from scipy.fft import fft

    segments = samples[: len(samples) // bands * bands].reshape(-1, bands)
    if not len(segments):
        return False
    with np.errstate(all="ignore"):
        powers = squared(fft(segments, axis=1)).sum(axis=0)
        return bool(powers.max() < 10 ** (_LEAST_CONTRAST_DB / 10) * powers.min())


def bands_of_width(spectrum: Spectrum, widths: list[float], count: int) -> list[Band]:
    """Return the bands of the highest contrast that do not overlap, the highest first."""
    from scipy.ndimage import median_filter

    level_db = median_filter(spectrum.power_db, _TONE_BINS, mode="wrap")
    found = [band for width in widths for band in _bands(level_db, width, spectrum.segments)]
    kept: list[Band] = []
    for band in sorted(found, key=lambda band: -band.contrast_db):
        if all(_distance(band, other) > (band.width + other.width) / 2 for other in kept):
            kept.append(band)
    return kept[:count]


def bands_of_any_width(spectrum: Spectrum, count: int) -> list[Band]:
    """The same for every symbol rate that can be seen."""
    steps = math.ceil(math.log(MOST_SPS / MIN_SPS, _WIDTH_STEP))
    return bands_of_width(spectrum, np.geomspace(1 / MOST_SPS, 1 / MIN_SPS, steps).tolist(), count)


def symbol_rate_in(band: Band, samples: Complexes) -> float | None:
    """Estimate the symbol rate from the line that it makes in the spectrum of |signal|².

    This is the square-law method of Oerder and Meyr. None if there is no clear line.
    """
    size = 1 << (len(samples).bit_length() - 1)
    reach = min(round(0.85 * band.width * size), size // 2)
    bins = (round(band.centre * size) + np.arange(-reach, reach)) % size
    inside = np.fft.fft(finite(samples[:size]))[bins]
    # Limiting each bin takes the tones out.
    magnitudes = np.abs(inside) + TINY_POWER
    inside *= np.minimum(1, 4 * np.median(magnitudes) / magnitudes)
    envelope = np.abs(np.fft.ifft(inside, 1 << (4 * reach).bit_length())) ** 2
    lowest, highest = (round(band.width * size * f) for f in (1 / _WIDTH_ERROR, _WIDTH_ERROR))
    # Twice the resolution, so that a line between two bins is not missed.
    lines = np.abs(np.fft.rfft(envelope, 2 * len(envelope))[2 * lowest : 2 * highest]) ** 2
    floors = [np.full(len(part), np.median(part)) for part in np.array_split(lines, 16)]
    lines /= np.concatenate(floors) + TINY_POWER
    return (lowest + int(lines.argmax()) / 2) / size if lines.max() > _LEAST_LINE_POWER else None


def _bands(level_db: Doubles, width: float, segments: int) -> list[Band]:
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    bins = width * BINS
    side_bins, side_distance = round(0.3 * bins), round(0.8 * bins)
    inside = uniform_filter1d(level_db, round(0.9 * bins), mode="wrap")
    side = uniform_filter1d(level_db, side_bins, mode="wrap")
    contrast_db = inside - np.maximum(np.roll(side, side_distance), np.roll(side, -side_distance))
    # The window makes neighbouring bins depend on each other, which halves their number.
    sigma_db = 10 / math.log(10) / math.sqrt(max(segments, 1) * side_bins / 2)
    is_clear = contrast_db > max(_LEAST_CONTRAST_DB, _LEAST_CONTRAST_SIGMAS * sigma_db)
    is_peak = contrast_db == maximum_filter1d(contrast_db, round(bins), mode="wrap")
    centres = np.fft.fftfreq(BINS, 1.0)
    peaks = np.flatnonzero(is_clear & is_peak)
    return [Band(float(centres[peak]), width, float(contrast_db[peak])) for peak in peaks]


def _distance(one: Band, other: Band) -> float:
    return abs(math.remainder(one.centre - other.centre, 1))
