# SPDX-License-Identifier: GPL-3.0-or-later
"""The input's spectrum, and where in it something looks like our signal.

Frequencies and symbol rates are in cycles a sample.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..modem import MIN_SPS
from ..modem.arrays import TINY_POWER, Complexes, median, squared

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
        from scipy.fft import fft

        joined = np.concatenate([self._rest, samples])
        whole, self._rest = np.split(joined, [len(joined) // BINS * BINS])
        if not len(whole):
            return
        whole, size = _scaled(whole)
        spectra = fft(whole.reshape(-1, BINS) * _WINDOW, overwrite_x=True)
        self._sum += squared(spectra).sum(axis=0, dtype=float) * size**2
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


def symbol_rates_in(bands: list[Band], samples: Complexes) -> Iterator[float]:
    """Estimate each band's symbol rate from the line that it makes in the spectrum of |signal|².

    This is the square-law method of Oerder and Meyr. A band with no clear line is left out.
    """
    from scipy.fft import fft

    whole = fft(_scaled(samples[: 1 << (len(samples).bit_length() - 1)])[0])
    return filter(None, (_symbol_rate(band, whole) for band in bands))


def _scaled(samples: Complexes) -> tuple[Complexes, float]:
    """Return the samples over their largest value, and that. Integers read as floats are huge."""
    values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    if not math.isfinite(largest := float(np.maximum(values.max(), -values.min()))):
        return _scaled(finite(samples))
    largest = max(largest, TINY_POWER)
    return (values / np.float32(largest)).view(np.complex64), largest


def _symbol_rate(band: Band, whole: Complexes) -> float | None:
    from scipy.fft import ifft, rfft

    size = len(whole)
    reach = min(round(0.85 * band.width * size), size // 2)
    inside = np.roll(whole, reach - round(band.centre * size))[: 2 * reach]
    # Limiting each bin takes the tones out.
    magnitudes = np.abs(inside) + TINY_POWER
    inside *= np.minimum(1, 4 * median(magnitudes) / magnitudes)
    envelope = squared(ifft(_scaled(inside)[0], 1 << (4 * reach - 1).bit_length(), norm="ortho"))
    lowest, highest = (round(band.width * size * f) for f in (1 / _WIDTH_ERROR, _WIDTH_ERROR))
    # Twice the resolution, so that a line between two bins is not missed.
    lines = squared(rfft(envelope, 2 * len(envelope))[2 * lowest : 2 * highest])
    floors = [np.full(len(part), median(part)) for part in np.array_split(lines, 16)]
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
    if not is_clear.any():
        return []
    is_peak = contrast_db == maximum_filter1d(contrast_db, round(bins), mode="wrap")
    centres = np.fft.fftfreq(BINS, 1.0)
    peaks = np.flatnonzero(is_clear & is_peak)
    return [Band(float(centres[peak]), width, float(contrast_db[peak])) for peak in peaks]


def _distance(one: Band, other: Band) -> float:
    return abs(math.remainder(one.centre - other.centre, 1))
