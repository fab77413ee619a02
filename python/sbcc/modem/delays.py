# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of the simulated channel that move a signal in time: the clock and the echoes."""

import math

import numpy as np

from .. import _core
from .arrays import Complexes, Floats
from .impairments import GLIDE_SYMBOLS
from .pulse import frequency_response
from .waveform import Waveform

Paths = tuple[tuple[float, complex], ...]

TAPS = 2 * _core.TAP_MULTIPLE
_PHASES = 1024
_KAISER_BETA = 7.0


class Resampler:
    """Samples a stream with another clock, which starts `delay` samples early."""

    def __init__(self, delay: float) -> None:
        if delay <= -TAPS // 2:  # a few samples can be taken from the filter's own delay
            raise ValueError(f"the delay must be 0 or more, not {delay:g} samples")
        offsets = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
        self._bank = interpolator(offsets).astype(np.float32)
        self._held = np.zeros((2, math.ceil(delay) + TAPS // 2 - 1), np.float32)
        self._time = math.ceil(delay) - delay

    def push(self, samples: Complexes, step: float) -> Complexes:
        """Gives one sample for each `step` of the input's."""
        planes = np.hstack([self._held, [samples.real, samples.imag]])
        count = max(math.floor((planes.shape[1] - TAPS - 1 - self._time) / step), 0)
        received = _core.resample(planes, self._bank, self._time, step, count)
        used, self._time = divmod(self._time + count * step, 1)
        self._held = planes[:, int(used) :]
        return received


class Echoes:
    """Filters for the sum of all paths, and for each alone. They glide to other paths."""

    def __init__(self, waveform: Waveform, paths: Paths) -> None:
        self._waveform = waveform
        self._is_filtering = bool(paths)
        self._taps = _echo_taps(waveform, paths)
        self._history = np.zeros(self._taps.shape[1] - 1, np.complex64)
        self._samples_to_skip = 0
        # What the earlier taps differ by, and for how many more samples a part of that is added.
        self._difference = np.zeros_like(self._taps)
        self._glide_samples = math.ceil(GLIDE_SYMBOLS * waveform.sps)
        self._samples_to_glide = 0

    def set_paths(self, paths: Paths) -> None:
        """A path that has the same delay as before keeps its place in time."""
        if not self._is_filtering:
            # The filter's own delay would send these samples a second time.
            self._is_filtering, self._samples_to_skip = True, TAPS // 2
        wanted = _echo_taps(self._waveform, paths)
        present = self._taps + self._difference * (self._samples_to_glide / self._glide_samples)
        rows, length = np.maximum(wanted.shape, present.shape)
        self._taps = _enlarged(wanted, rows, length)
        self._difference = _enlarged(present, rows, length) - self._taps
        self._history = np.pad(self._history, (length - 1 - len(self._history), 0))
        self._samples_to_glide = self._glide_samples

    def push(self, samples: Complexes, *, each_path: bool) -> list[Complexes]:
        """Gives the sum, and then each path if asked.

        Each has as many samples as were taken, except just after the first paths were set.
        """
        both = np.concatenate([self._history, samples])
        self._history = both[len(samples) :]
        if not self._is_filtering:
            return [samples]
        skipped = min(self._samples_to_skip, len(samples))
        self._samples_to_skip -= skipped
        if skipped == len(samples):
            return [samples[:0]]
        both = both[skipped:]
        outputs = [_core.fir(both, taps) for taps in self._taps[: None if each_path else 1]]
        if count := min(self._samples_to_glide, len(outputs[0])):
            shares = (self._samples_to_glide - np.arange(count)) / self._glide_samples
            for output, difference in zip(outputs, self._difference, strict=False):
                output[:count] += shares * _core.fir(both[: count + len(self._history)], difference)
            self._samples_to_glide -= count
        return outputs


def _enlarged(taps: Complexes, rows: int, length: int) -> Complexes:
    return np.pad(taps, ((0, rows - taps.shape[0]), (length - taps.shape[1], 0)))


def interpolator(offsets: Floats) -> Floats:
    """The weights of samples at these distances from the wanted time: a windowed sinc."""
    inside = np.maximum(1 - (2 * offsets / TAPS) ** 2, 0)
    return (
        np.sinc(offsets)
        * np.i0(_KAISER_BETA * np.sqrt(inside))
        / np.i0(_KAISER_BETA)
        * (inside > 0)
    )


def _echo_taps(waveform: Waveform, paths: Paths) -> Complexes:
    """A row for the sum, then one for each path. Both the sum and the paths together have power 1.

    Newest sample last. The filters add the delay of half an interpolator.
    """
    paths = paths or ((0, 1),)
    delays, gains = np.array([delay for delay, _ in paths]), np.array([gain for _, gain in paths])
    places = np.arange(math.ceil(delays.max() * waveform.sps) + TAPS) - TAPS // 2
    # Each path has its stated gain at the signal's own centre.
    turns = np.exp(2j * math.pi * waveform.offset * waveform.sps * delays)
    shapes = interpolator(places - delays[:, None] * waveform.sps)
    band = np.linspace(-1, 1, 8192, endpoint=False)
    response = (gains * np.exp(-2j * math.pi * band[:, None] * delays)).sum(axis=1)
    power = 2 * np.mean(np.abs(response * frequency_response(band, waveform.roll_off)) ** 2)
    together = (gains * turns) @ shapes / math.sqrt(power)
    alone = (gains * turns / np.linalg.norm(gains))[:, None] * shapes
    return np.vstack([together, alone])[:, ::-1].astype(np.complex64)
