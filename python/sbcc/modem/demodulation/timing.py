# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol clock's error over a slot, from the ripple in the signal's power and from the markers.

The two edges of the signal's band are the same signal, turned by the timing phase. Their product is
the phasor of Godard's and of Oerder and Meyr's estimators, and it rotates at the clock's error. An
echo turns the product differently at each frequency, so it is formed in several narrow bands.

An echo may also cancel the edges altogether. So the distance between the markers is the check.
"""

import math

import numpy as np
from scipy import fft

from ..arrays import TINY_POWER, Complexes, squared, vertex
from ..layout import SlotLayout
from ..pulse import frequency_response
from .equalizer import Equalizer
from .multipath import MARGIN_SYMBOLS

#: How far the sender's symbol clock may be from the receiver's.
MAX_CLOCK_ERROR_PPM = 300

_SEGMENT_SYMBOLS = 64
_LAGS = 32
_OVERSAMPLING = 16
# Over the score that noise gives each lag.
_LAG_SCORE = 3.0
_SCORE = 9.0
# The farthest that a marker is looked for from its place, and the score that it needs.
_MARKER_REACH_SYMBOLS = 12
_MARKER_SCORE = 20.0
# The standard deviation of a marker's time, in symbols, if its energy is that of the noise density.
_MARKER_DEVIATION = 0.4
_SIGNIFICANT_DEVIATIONS = 2.5
_LONGEST_MARKER = 512

_FREQUENCIES = np.linspace(0, 1, _SEGMENT_SYMBOLS, endpoint=False)
_OVERLAP = (frequency_response(_FREQUENCIES) * frequency_response(_FREQUENCIES - 1)).astype("f4")


def limited_sps(sps: float, nominal: float) -> float:
    """The nearest that the clock's greatest error allows."""
    limit = 1e-6 * MAX_CLOCK_ERROR_PPM * nominal
    return min(max(sps, nominal - limit), nominal + limit)


def timing_slope(samples: Complexes) -> float:
    """How much later each symbol comes than two samples after the last, in symbols.

    It is 0 if the ripple is too weak to tell. The carrier's phase and the data do not matter.
    """
    count = len(samples) // (2 * _SEGMENT_SYMBOLS)
    if count < 8:
        return 0.0
    spectra = fft.fft(samples[: count * 2 * _SEGMENT_SYMBOLS].reshape(count, -1))
    products = spectra[:, :_SEGMENT_SYMBOLS] * spectra[:, _SEGMENT_SYMBOLS:].conj() * _OVERLAP
    # The lags are as far apart as the overlap of the edges can resolve.
    phasors = fft.fft(products, axis=1)[:, :: _SEGMENT_SYMBOLS // _LAGS]

    size = 1 << (_OVERSAMPLING * count - 1).bit_length()
    reach = int(1e-6 * MAX_CLOCK_ERROR_PPM * _SEGMENT_SYMBOLS * size) + 2
    tones = squared(fft.fft(phasors, size, axis=0)[np.arange(-reach, reach + 1)])
    scores = tones / (squared(phasors).sum(axis=0) + TINY_POWER)
    place, score = vertex(np.maximum(scores - _LAG_SCORE, 0).sum(axis=1))
    return (reach - place) / (size * _SEGMENT_SYMBOLS) if score >= _SCORE else 0.0


def marker_slope(phases: Complexes, layout: SlotLayout, equalizer: Equalizer) -> float:
    """The same from the two markers, or 0 if either is too weak or their distance may be right."""
    opening = layout.opening[:_LONGEST_MARKER]
    first_energy, first_time = _locate(phases, 0, opening, equalizer)
    last_energy, last_time = max(
        _locate(phases, layout.symbols, closing, equalizer) for closing in layout.closings.values()
    )
    if min(first_energy, last_energy) < _MARKER_SCORE:
        return 0.0
    deviation = _MARKER_DEVIATION * math.sqrt(1 / first_energy + 1 / last_energy)
    slide = last_time - first_time
    return slide / layout.symbols if abs(slide) > _SIGNIFICANT_DEVIATIONS * deviation else 0.0


def _locate(
    phases: Complexes, place: int, marker: Complexes, equalizer: Equalizer
) -> tuple[float, float]:
    """A marker's energy against the noise density, and how much later than `place` it comes."""
    count, reach = len(marker), _MARKER_REACH_SYMBOLS
    samples = np.pad(phases[:, place:][:, : count + 2 * MARGIN_SYMBOLS].T.ravel(), 2 * reach)
    on, between = (equalizer.apply(samples[half : half - 2].reshape(-1, 2).T) for half in (0, 1))
    halves = np.column_stack([on, between]).ravel()
    windows = np.lib.stride_tricks.sliding_window_view(halves, 2 * count - 1)[:, ::2]
    spectra = squared(fft.fft(windows * marker.conj(), 4 * count))
    time, height = vertex(np.sqrt(spectra[:, spectra.max(axis=0).argmax()]))
    explained = height**2 / count
    left = float(squared(windows[round(time)]).sum()) - explained
    return count * explained / max(left, 1e-4 * explained + TINY_POWER), time / 2 - reach
