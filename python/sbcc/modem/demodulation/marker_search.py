# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds one kind of start marker at any time and frequency, with I and Q either way round.

A start marker is eight signed copies of one sequence. The scan adds the copies up and looks for
energy in the sum. That needs the frequency only modulo the rate of the copies, and works through
any echo. Only where it finds something is the marker itself correlated, at every frequency that
is then possible.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, oscillator, squared, vertex
from ..layout import StartMarker
from ..pulse import HALF_SPAN_SYMBOLS, frequency_response
from .carrier import curvature_rad

# In symbol rates, behind the front end.
_NOISE_BANDWIDTH = 1.8
_SCAN_FREQUENCIES = 24
_HOPS_A_COPY, _LEAST_HOP = 8, 8
# These two hold for the shortest copies. Longer ones give the scan fewer chances to be wrong, and
# the correlation more.
_SHORTEST_COPY = 16
_SCAN_FALSE_ALARMS = 3e-6
_LEAST_SCORE = 15.0
# No more peaks are followed up than this, and one for each so many symbols.
_MOST_PEAKS, _SYMBOLS_A_PEAK = 6, 256
_FINE_FREQUENCIES = 64
_LEAST_DELAY_SYMBOLS = 20
# So many aliases, with I and Q either way round, are correlated with the whole marker.
_SHORT_LIST = 24
# With several echoes, a wrong frequency can look nearly as good as the right one.
_RIVAL_SHARE = 0.6
_MOST_RIVALS = 3
# A match with this score may be a marker in a sweep that bends its phase by so much.
_SWEPT_SCORE, _SWEPT_COPIES = 15.0, 6
_CURVATURES_RAD = np.arange(-4, 5) * 1.5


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
        copies, copy_symbols = len(marker.signs), len(marker.copy)
        #: The samples must reach this many symbols before and after a place that is scanned. A
        #: marker's length on each side shows whether a peak is a sidelobe.
        self.before, self.after = len(marker.symbols), 2 * len(marker.symbols)

        self._hop = max(_LEAST_HOP, 2 * copy_symbols // _HOPS_A_COPY)
        # On noise, the share of the energy in the sum of the copies has a beta distribution.
        values, longer = _NOISE_BANDWIDTH * copy_symbols, copy_symbols / _SHORTEST_COPY
        false_alarms = _SCAN_FALSE_ALARMS * longer
        self._scan_share = special.betaincinv(values, (copies - 1) * values, 1 - false_alarms)
        #: A `Match` with a lower score is probably noise.
        self.least_score = _LEAST_SCORE + 3 * math.log(longer)

        # The scan's peak is as wide as a copy.
        self._delay = max(_LEAST_DELAY_SYMBOLS, copy_symbols * 3 // 4)
        self._margin = self._delay + HALF_SPAN_SYMBOLS
        size = 2 * copy_symbols * (copies + math.ceil(2 * self._margin / copy_symbols))
        self._pulse = frequency_response(fft.fftfreq(size, 0.5), roll_off).astype(np.float32)
        # Swapping I and Q only turns the phase of a marker that is real.
        markers = [marker.symbols, marker.symbols.conj()][: 1 + bool(marker.symbols.imag.any())]
        self._templates = np.tile(fft.fft(markers, size // 2), 2).conj() * self._pulse
        pulse = frequency_response(fft.fftfreq(2 * copy_symbols, 0.5), roll_off).astype(np.float32)
        self._copy_templates = (
            np.tile(fft.fft(np.array(markers)[:, :copy_symbols]), 2).conj() * pulse
        )
        self._aliases = np.arange(-copy_symbols, copy_symbols) / copy_symbols

    def scan(self, samples: Complexes, first: int, end: int) -> list[int]:
        """The places from `first` up to `end` where a marker may begin."""
        hop, length = self._hop, 2 * self.before // self._hop
        begin, hops = first - 2 * self.before, -((first - end) // hop)
        window = samples[begin : first + hops * hop + 2 * self.after]
        copy_hops = length // len(self.marker.signs)
        shares = _core.scan(window, self.marker.signs.tolist(), hop, copy_hops, _SCAN_FREQUENCIES)
        places = length + (shares[length:][:hops] > self._scan_share).nonzero()[0]
        peaks = [
            at for at in places.tolist() if shares[at - length : at + length].argmax() == length
        ]
        most = _MOST_PEAKS + (end - first) // (2 * _SYMBOLS_A_PEAK)
        return sorted(begin + at * hop for at in sorted(peaks, key=lambda at: -shares[at])[:most])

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
        signs, symbols, size = self.marker.signs, len(self.marker.symbols), len(self._pulse)
        copies = samples[peak:][: 2 * symbols].reshape(len(signs), -1) * signs[:, None]
        sums = fft.fft(copies, _FINE_FREQUENCIES, axis=0)
        best = int(squared(sums).sum(axis=1).argmax())
        fine = best / _FINE_FREQUENCIES / len(self.marker.copy)
        turns = oscillator(-fine / 2 * np.arange(2 * (symbols + 2 * self._margin)))

        # The sum of the copies is short, and so shows cheaply which aliases are worth trying.
        folded = _moved_spectra(
            sums[best] * turns[: sums.shape[1]], sums.shape[1], len(self._aliases)
        )
        rough = _peakedness(
            squared(fft.ifft(folded * self._copy_templates[:, None], overwrite_x=True))
        )
        swaps, aliases = np.divmod(np.argsort(-rough.ravel())[:_SHORT_LIST], len(self._aliases))

        begin = peak - 2 * self._margin
        spectra = _moved_spectra(samples[begin:][: len(turns)] * turns, size, len(self._aliases))[
            aliases
        ]
        correlations = fft.ifft(spectra * self._templates[swaps], overwrite_x=True)
        skipped = 2 * HALF_SPAN_SYMBOLS
        powers = squared(correlations[:, skipped : skipped + 4 * self._delay + 1])
        peakedness = _peakedness(powers)

        def match(row: int) -> Match:
            place, height = vertex(np.sqrt(powers[row]))
            noise = float(squared(spectra[row]) @ self._pulse**2) * symbols / (len(turns) * size)
            frequency = fine + float(self._aliases[aliases[row]])
            return Match(
                begin + skipped + place,
                frequency,
                bool(swaps[row]),
                height**2 / (noise + TINY_POWER),
            )

        rivals = np.argsort(-peakedness)[:_MOST_RIVALS].tolist()
        return [match(row) for row in rivals if peakedness[row] >= _RIVAL_SHARE * peakedness.max()]


def _moved_spectra(samples: Complexes, size: int, count: int) -> Complexes:
    """The spectrum, moved down by each of `count` frequencies from -1 up to 1 cycle a symbol."""
    spectrum = fft.fft(samples, size)
    item = spectrum.itemsize
    twice = np.concatenate([spectrum[size // 2 :], spectrum, spectrum[: size // 2]])
    return np.ndarray((count, size), twice.dtype, twice, strides=(size // count * item, item))


def _peakedness(powers: Floats) -> Floats:
    """At the right frequency the energy is in a few paths. At an alias it is spread out."""
    return np.einsum("...k,...k->...", powers, powers, dtype=float)
