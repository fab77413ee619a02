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

from ... import _core
from ..arrays import TINY_POWER, Complexes, oscillator, squared, vertex
from ..layout import SlotLayout
from ..pulse import frequency_response
from .equalizer import Equalizer
from .multipath import MARGIN_SYMBOLS

#: How far the sender's symbol clock may be from the receiver's.
MAX_CLOCK_ERROR_PPM = 1000

_SEGMENT_SYMBOLS = 64
_OVERSAMPLING = 8
# Over the score that noise gives each lag.
_LAG_SCORE = 3.0
_SCORE = 9.0
# A slip is sought between so many pieces of a slot, and costs this score.
_PIECES, _JUMP_SCORE, _MOST_PIECE_SCORE = 48, 8.0, 60.0
# How many turns along the slot the slips may have added to the estimate.
_TURNS = np.arange(-32, 33) / 16
# The score that a marker needs near its place, and far from it.
_MARKER_SCORE, _FAR_MARKER_SCORE = 20.0, 26.0
_OPENING_REACH_SYMBOLS = 2
_SUMMED_SYMBOLS = 4
# The standard deviation of a marker's time, in symbols, if its energy is that of the noise density.
_MARKER_DEVIATION = 0.4
_SIGNIFICANT_DEVIATIONS = 2.5
_LONGEST_MARKER = 512

_FREQUENCIES = np.linspace(0, 1, _SEGMENT_SYMBOLS, endpoint=False)


def limited_sps(sps: float, nominal: float) -> float:
    """The nearest that the clock's greatest error allows."""
    limit = 1.02e-6 * MAX_CLOCK_ERROR_PPM * nominal
    return min(max(sps, nominal - limit), nominal + limit)


def timing_slope(samples: Complexes, roll_off: float) -> float:
    """How much later each symbol comes than two samples after the last, in symbols.

    It is 0 if the ripple is too weak to tell. The carrier's phase and the data do not matter.
    """
    count = len(samples) // (2 * _SEGMENT_SYMBOLS)
    if count < 8:
        return 0.0
    spectra = fft.fft(samples[: count * 2 * _SEGMENT_SYMBOLS].reshape(count, -1))
    lower, upper = (frequency_response(_FREQUENCIES - each, roll_off) for each in (0, 1))
    overlap = (lower * upper).astype(np.float32)
    products = spectra[:, :_SEGMENT_SYMBOLS] * spectra[:, _SEGMENT_SYMBOLS:].conj() * overlap
    # The lags are as far apart as the overlap of the edges can resolve.
    phasors = fft.fft(products, axis=1)[:, :: 1 << round(math.log2(0.7 / roll_off))]

    size = 1 << (_OVERSAMPLING * count - 1).bit_length()
    reach = int(1e-6 * MAX_CLOCK_ERROR_PPM * _SEGMENT_SYMBOLS * size) + 2
    tones = squared(fft.fft(phasors, size, axis=0)[np.arange(-reach, reach + 1)])
    scores = tones / (squared(phasors).sum(axis=0) + TINY_POWER)
    place, score = vertex(np.maximum(scores - _LAG_SCORE, 0).sum(axis=1))
    if score < _SCORE:
        return 0.0
    cycles = (place - reach) / size
    steady = phasors * oscillator(-cycles * np.arange(count))[:, None]
    shape = steady.sum(axis=0).conj() * (scores[round(place)] > _LAG_SCORE)
    return -(cycles + _turn_between_slips(np.einsum("ij,j->i", steady, shape))) / _SEGMENT_SYMBOLS


def _turn_between_slips(phasors: Complexes) -> float:
    """How fast these nearly steady phasors turn between their jumps, or 0 if they have none.

    For each rate that is tried, dynamic programming finds the best places for jumps.
    """
    length = len(phasors) // _PIECES + 1
    pieces = np.add.reduceat(phasors, np.arange(0, len(phasors), length))
    size = float(np.abs(pieces).mean()) + TINY_POWER
    noise = length * float(squared(np.diff(phasors)).mean()) / 2
    pieces *= 2 * size / max(noise, size**2 / _MOST_PIECE_SCORE)
    times = np.arange(len(pieces)) / len(pieces)
    sums = np.pad(
        np.cumsum(pieces * oscillator(-np.outer(_TURNS, times)), axis=1), ((0, 0), (1, 0))
    )
    scores = np.zeros(sums.shape)
    for end in range(1, len(pieces) + 1):
        last_runs = np.abs(sums[:, end, None] - sums[:, :end])
        scores[:, end] = (scores[:, :end] + last_runs).max(axis=1) - _JUMP_SCORE
    place, score = vertex(scores[:, -1])
    if score < np.abs(sums[:, -1]).max():
        return 0.0
    return float(np.interp(place, np.arange(len(_TURNS)), _TURNS)) / (length * len(pieces))


def is_on_time(phases: Complexes, place: int, marker: Complexes, equalizer: Equalizer) -> bool:
    """Whether a marker that is near its place is just there, by an early-late gate."""
    samples = phases[:, place:].T.ravel()
    between = equalizer.apply(samples[1:-1].reshape(-1, 2).T)
    return _core.is_on_time(between, marker, equalizer.sinr)


def closing_slide(
    phases: Complexes, layout: SlotLayout, equalizer: Equalizer, most_early: int
) -> float:
    """How much later the closing marker comes than the opening says, in symbols.

    It is 0 if that marker is too weak, or if their distance may be right.
    """
    opening, reach = layout.opening[:_LONGEST_MARKER], _OPENING_REACH_SYMBOLS
    first_energy, first_time = _locate(phases, 0, [opening], equalizer, reach, reach)
    if first_energy < _MARKER_SCORE:  # a slip may have hit it
        first_energy, first_time = _MARKER_SCORE, 0.0
    late = math.ceil(1e-6 * MAX_CLOCK_ERROR_PPM * layout.symbols) + reach
    closings, early = (
        list(layout.closings.values()),
        min(max(most_early, late), layout.body_symbols // 2),
    )
    last_energy, last_time = _locate(phases, layout.symbols, closings, equalizer, early, late)
    if last_energy < (_MARKER_SCORE if last_time >= -late else _FAR_MARKER_SCORE):
        return 0.0
    deviation = _MARKER_DEVIATION * math.sqrt(1 / first_energy + 1 / last_energy)
    slide = last_time - first_time
    return slide if abs(slide) > _SIGNIFICANT_DEVIATIONS * deviation else 0.0


def _locate(
    phases: Complexes,
    place: int,
    markers: list[Complexes],
    equalizer: Equalizer,
    early: int,
    late: int,
) -> tuple[float, float]:
    """The best marker's energy against the noise density, and how much after `place` it comes."""
    count = len(markers[0])
    samples = np.pad(phases, ((0, 0), (early, late)))[:, place:]
    samples = samples[:, : early + count + late + 2 * MARGIN_SYMBOLS + 1].T.ravel()
    on, between = (equalizer.apply(samples[half : half - 2].reshape(-1, 2).T) for half in (0, 1))
    halves = np.column_stack([on, between]).ravel()
    windows = np.lib.stride_tricks.sliding_window_view(halves, 2 * count - 1)[:, ::2]
    found = []
    for marker in markers:
        products = (windows * marker.conj()).reshape(len(windows), -1, _SUMMED_SYMBOLS)
        spectra = squared(fft.fft(np.einsum("ijk->ij", products), 4 * count // _SUMMED_SYMBOLS))
        time, height = vertex(np.sqrt(spectra[:, spectra.max(axis=0).argmax()]))
        explained = height**2 / count
        left = float(squared(windows[round(time)]).sum()) - explained
        found.append(
            (count * explained / max(left, 1e-4 * explained + TINY_POWER), time / 2 - early)
        )
    return max(found)
