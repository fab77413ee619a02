# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds one kind of start marker at any time and frequency, with I and Q either way round.

A start marker is eight signed copies of one sequence. The scan adds the copies up and looks for
energy in the sum. That needs the frequency only modulo the rate of the copies, and works through
any echo. Only where it finds something is the marker itself correlated, at every frequency that
is then possible.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, oscillator, squared, vertex
from ..layout import StartMarker
from ..pulse import HALF_SPAN_SYMBOLS, frequency_response
from .carrier import curvature_rad

_SCAN_FREQUENCIES = 24
_HOPS_A_COPY, _LEAST_HOP = 8, 8
# These two hold for the shortest copies. Longer ones give the scan fewer chances to be wrong, and
# the correlation more.
_SHORTEST_COPY = 16
_SCAN_FALSE_ALARMS = 3e-6
_LEAST_SCORE = 15.0
_FINE_FREQUENCIES = 64
_LEAST_DELAY_SYMBOLS, _MOST_DELAY_SYMBOLS = 20, 58
# With several echoes, a wrong frequency can look nearly as good as the right one.
_RIVAL_SHARE = 0.6
_MOST_RIVALS = 3
# A match with this score may be a marker in a sweep that bends its phase by so much.
_SWEPT_SCORE, _SWEPT_COPIES = 15.0, 6
_CURVATURES_RAD = np.arange(-4, 5) * 1.5


class Peak(NamedTuple):
    """What the scan has found."""

    #: How far it is above the noise, against how far the threshold is.
    strength: float
    place: int


class Match(NamedTuple):
    """A way to read a marker."""

    #: The place of its first symbol on the strongest path, among the samples.
    place: float
    frequency: float
    swapped: bool
    #: The squared correlation over the power. Noise gives an exponential distribution with a mean
    #: of 1, and a marker at the code's threshold about 54.
    score: float


class MarkerSearch:
    """Works on samples with white noise, two a symbol."""

    def __init__(self, marker: StartMarker, roll_off: float) -> None:
        self.marker = marker
        copy_symbols = len(marker.copy)
        #: The samples must reach this many symbols before and after a place that is scanned. A
        #: marker's length on each side shows whether a peak is a sidelobe.
        self.before, self.after = len(marker.symbols), 2 * len(marker.symbols)

        self._hop = max(_LEAST_HOP, 2 * copy_symbols // _HOPS_A_COPY)
        longer = copy_symbols / _SHORTEST_COPY
        self._false_alarms = _SCAN_FALSE_ALARMS * longer
        #: A `Match` with a lower score is probably noise.
        self.least_score = _LEAST_SCORE + 3 * math.log(longer)

        # The scan's peak is as wide as a copy.
        self._delay = min(max(copy_symbols * 3 // 4, _LEAST_DELAY_SYMBOLS), _MOST_DELAY_SYMBOLS)
        self._margin = self._delay + HALF_SPAN_SYMBOLS
        size = 1 << (2 * (copy_symbols + 2 * self._margin) - 1).bit_length()
        pulse = frequency_response(fft.fftfreq(size, 0.5), roll_off).astype(np.float32)
        self._pulse_power = pulse**2
        # Swapping I and Q only turns the phase of a marker that is real.
        ways = [marker.copy, marker.copy.conj()][: 1 + bool(marker.copy.imag.any())]
        self._templates = np.tile(fft.fft(ways, size // 2), 2).conj() * pulse

    def scan(self, samples: Complexes, first: int, end: int, bandwidth: float) -> list[Peak]:
        """Where from `first` up to `end` a marker may begin, the strongest first.

        `bandwidth` is that of the noise, in symbol rates.
        """
        hop, length, copies = self._hop, 2 * self.before // self._hop, len(self.marker.signs)
        begin, hops = first - 2 * self.before, -((first - end) // hop)
        window = samples[begin : first + hops * hop + 2 * self.after]
        signs = self.marker.signs.tolist()
        shares = _core.scan(window, signs, hop, length // copies, _SCAN_FREQUENCIES)
        least = _least_share(round(bandwidth * len(self.marker.copy)), copies, self._false_alarms)
        excess = (shares[length:][:hops] - 1 / copies) / (least - 1 / copies)
        peaks = []
        while excess[best := int(excess.argmax())] > 1:
            # Within a marker's length of a higher share, it is a sidelobe.
            if shares[best : best + 2 * length].argmax() == length:
                peaks.append(Peak(float(excess[best]), first + best * hop))
            excess[max(best - length + 1, 0) : best + length] = 0
        return peaks

    def correlate(self, samples: Complexes, peak: int) -> list[Match]:
        """The best peaks of the cross-ambiguity function near `peak`, the likeliest first."""
        matches = self._correlate(samples, peak)
        if self.marker.header_symbols and matches[0].score > _SWEPT_SCORE:
            place, drift = self._find_sweep(samples, peak)
            if drift:
                times = (np.arange(len(samples)) - place) / 2 - len(self.marker.symbols) / 2
                swept = self._correlate(samples * oscillator(-drift / 2 * times**2), place)
                return max(matches, swept, key=lambda each: each[0].score)
        return matches

    def _find_sweep(self, samples: Complexes, peak: int) -> tuple[int, float]:
        """The place and the drift at which the copies add up best.

        A fast sweep upsets their signs, so that the scan's peak is whole copies from its place.
        """
        count, size, reach = len(self.marker.signs), 2 * len(self.marker.copy), _SWEPT_COPIES
        copies = samples[peak - reach * size :][: (count + 2 * reach) * size].reshape(-1, size)
        gram = np.einsum("ik,jk->ij", copies, copies.conj())
        blocks = np.array([gram[at : at + count, at : at + count] for at in range(2 * reach + 1)])
        bends = np.outer(_CURVATURES_RAD, (np.linspace(1 - count, count - 1, count) / count) ** 2)
        weights = self.marker.signs * np.exp(-1j * bends)
        terms = blocks[:, None] * (weights[:, :, None] * weights[:, None].conj())
        lags = np.stack([terms.trace(-lag, 2, 3) for lag in range(1, count)], axis=-1)
        sums = fft.fft(np.pad(lags, ((0, 0), (0, 0), (1, 0))), _SCAN_FREQUENCIES).real.max(axis=-1)
        shift, bend = np.unravel_index(sums.argmax(), sums.shape)
        drift = _CURVATURES_RAD[bend] / curvature_rad(1, len(self.marker.symbols))
        return peak + (int(shift) - reach) * size, float(drift)

    def _correlate(self, samples: Complexes, peak: int) -> list[Match]:
        signs, copy, size = self.marker.signs, 2 * len(self.marker.copy), len(self._pulse_power)
        copies = samples[peak:][: len(signs) * copy].reshape(-1, copy) * signs[:, None]
        best = int(squared(fft.fft(copies, _FINE_FREQUENCIES, axis=0)).sum(axis=1).argmax())
        fine = 2 * best / _FINE_FREQUENCIES / copy

        # The aliases of that frequency all turn each copy by whole cycles. So the copies are added
        # up once, and the sum is correlated with one copy at each alias.
        begin, length = peak - 2 * self._margin, len(signs) * copy + 4 * self._margin
        window = samples[begin:][:length] * oscillator(-fine / 2 * np.arange(length))
        shape, item = (len(signs), copy + 4 * self._margin), window.itemsize
        rows: Complexes = np.ndarray(shape, window.dtype, window, strides=(copy * item, item))
        spectrum = fft.fft(np.einsum("i,ij->j", signs, rows), size)
        skipped, delays = 2 * HALF_SPAN_SYMBOLS, 4 * self._delay + 1
        peakedness = np.concatenate(
            [
                _core.alias_peakedness(spectrum, one, copy, skipped, delays)
                for one in self._templates
            ]
        )
        rivals = np.argsort(-peakedness)[:_MOST_RIVALS]
        rivals = rivals[peakedness[rivals] >= _RIVAL_SHARE * peakedness[rivals[0]]]

        swaps, aliases = np.divmod(rivals, copy)
        bins = (np.arange(size) + size // copy * aliases[:, None]) & (size - 1)
        correlations = fft.ifft(spectrum[bins] * self._templates[swaps], overwrite_x=True)
        # The noise is what the matched filter lets through at that alias.
        parts = np.zeros(-(-length // size) * size, window.dtype)
        parts[:length] = window
        powers = squared(fft.fft(parts.reshape(-1, size), overwrite_x=True)).sum(axis=0)
        noises = powers[bins] @ self._pulse_power * (len(self.marker.symbols) / (length * size))

        def match(sizes: Floats, alias: int, swap: int, noise: float) -> Match:
            place, height = vertex(sizes)
            frequency = fine + math.remainder(2 * alias / copy, 2)
            return Match(begin + skipped + place, frequency, swap == 1, height**2 / noise)

        sizes = np.abs(correlations[:, skipped : skipped + delays])
        noises = (noises + TINY_POWER).tolist()
        return list(map(match, sizes, aliases.tolist(), swaps.tolist(), noises))


@functools.cache
def _least_share(values: int, copies: int, false_alarms: float) -> float:
    """On noise, the share of the energy in the sum of the copies has a beta distribution."""
    values = max(values, copies)
    return float(special.betaincinv(values, (copies - 1) * values, 1 - false_alarms))
