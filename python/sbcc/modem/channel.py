# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel that applies `Impairments`, for tests and measurements."""

import cmath
import math

import numpy as np

from .. import _core
from .arrays import Complexes, Floats, oscillator
from .impairments import Impairments
from .pulse import frequency_response
from .random_processes import ColouredNoise, Impulses, Rayleigh, white_noise
from .waveform import Waveform

_TAPS = 2 * _core.TAP_MULTIPLE
_PHASES = 1024
_KAISER_BETA = 7.0


class Channel:
    """Applies impairments to a stream, with fresh noise. It holds back the last few samples."""

    def __init__(self, waveform: Waveform, impairments: Impairments, seed: int = 0) -> None:
        self._waveform = waveform
        self._impairments = impairments
        self._generator = np.random.default_rng(seed)
        offsets = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
        self._bank = _interpolator(offsets).astype(np.float32)

        delay = impairments.delay_symbols * waveform.sps
        self._held = np.zeros((2, math.ceil(delay) + _TAPS // 2 - 1), np.float32)
        self._time = math.ceil(delay) - delay
        self._sent = 0
        self._walk_cycles = impairments.phase_rad / (2 * math.pi)

        self._echo_taps = _echo_taps(waveform, impairments.paths)
        self._echo_input = np.zeros(max(len(self._echo_taps) - 1, 0), np.complex64)
        # Each process has a generator of its own, so that adding one changes none of the others.
        fading, dc, impulses = (np.random.default_rng([seed, index]) for index in (1, 2, 3))
        #: The gain of the fading, at any times in symbols of the output.
        self.fading = Rayleigh(impairments.doppler_spread, fading)
        self._dc = Rayleigh(impairments.dc_wander, dc)
        self._impulses = Impulses(
            impairments.impulse_share, impairments.impulse_symbols * waveform.sps, impulses
        )
        self._colour = ColouredNoise(
            impairments.noise_rise_db, impairments.noise_corner / waveform.sps
        )

    def push(self, samples: Complexes) -> Complexes:
        """Takes samples as sent, and gives samples as received."""
        impairments = self._impairments
        received = self._resample(samples)
        if not len(received):
            return received
        times = np.arange(self._sent, self._sent + len(received)) / self._waveform.sps
        self._sent += len(received)
        if impairments.paths:
            both = np.concatenate([self._echo_input, received])
            received, self._echo_input = _core.fir(both, self._echo_taps), both[len(received) :]
        if impairments.doppler_spread:
            received *= self.fading(times)
        received *= self._carrier(times)
        self._add_noise(received, times)
        if impairments.iq_imbalance_db or impairments.iq_skew_deg:
            ratio = cmath.rect(
                10 ** (-impairments.iq_imbalance_db / 20), math.radians(impairments.iq_skew_deg)
            )
            received.imag = (received * ratio).imag
        received *= 10 ** (impairments.gain_db / 20)
        return received

    def _resample(self, samples: Complexes) -> Complexes:
        step = 1 + 1e-6 * self._impairments.clock_error_ppm
        planes = np.hstack([self._held, [samples.real, samples.imag]])
        count = max(math.floor((planes.shape[1] - _TAPS - 1 - self._time) / step), 0)
        received = _core.resample(planes, self._bank, self._time, step, count)
        used, self._time = divmod(self._time + count * step, 1)
        self._held = planes[:, int(used) :]
        return received

    def _carrier(self, times: Floats) -> Complexes:
        impairments = self._impairments
        step_cycles = impairments.phase_noise_deg / 360 / math.sqrt(self._waveform.sps)
        steps = self._generator.standard_normal(len(times), np.float32) * step_cycles
        cycles = self._walk_cycles + np.cumsum(steps, dtype=float)
        self._walk_cycles = cycles[-1]
        if period := impairments.retune_symbols:
            drifted = (times % period) * (times % period - period)
        else:
            drifted = times**2
        return oscillator(
            cycles
            + times * impairments.frequency_offset
            + impairments.frequency_drift / 2 * drifted
        )

    def _add_noise(self, received: Complexes, times: Floats) -> None:
        wave, impairments = self._waveform, self._impairments

        def amplitude(level_db: float) -> float:
            return wave.rms * 10 ** (level_db / 20)

        noise = self._colour(white_noise(len(times), self._generator))
        received += noise * (amplitude(-impairments.esn0_db) * math.sqrt(wave.sps))
        if size := amplitude(impairments.tone_db):
            frequency = wave.offset * wave.sps + impairments.tone_frequency
            received += size * oscillator(times * (frequency + impairments.tone_drift / 2 * times))
        if size := amplitude(impairments.dc_db):
            received += size * self._dc(times)
        if size := amplitude(impairments.impulse_db):
            received += size * self._impulses.take(len(times))


def impair(
    samples: Complexes, waveform: Waveform, impairments: Impairments, seed: int = 0
) -> Complexes:
    """A whole signal through a `Channel`.

    >>> wave = Waveform(2000)
    >>> noise = impair(np.zeros(100000, np.complex64), wave, Impairments(esn0_db=0))
    >>> round(float(noise.var()) / wave.rms**2 / wave.sps, 1)
    1.0
    """
    padded = np.concatenate([samples, np.zeros(_TAPS // 2 + 2, np.complex64)])
    return Channel(waveform, impairments, seed).push(padded)


def _interpolator(offsets: Floats) -> Floats:
    inside = np.maximum(1 - (2 * offsets / _TAPS) ** 2, 0)
    return (
        np.sinc(offsets)
        * np.i0(_KAISER_BETA * np.sqrt(inside))
        / np.i0(_KAISER_BETA)
        * (inside > 0)
    )


def _echo_taps(waveform: Waveform, paths: tuple[tuple[float, complex], ...]) -> Complexes:
    """Newest sample last. The filter adds the delay of half an interpolator."""
    if not paths:
        return np.zeros(0, np.complex64)
    delays, gains = np.array([delay for delay, _ in paths]), np.array([gain for _, gain in paths])
    places = np.arange(math.ceil(delays.max() * waveform.sps) + _TAPS) - _TAPS // 2
    # Each path has its stated gain at the signal's own centre.
    turns = np.exp(2j * math.pi * waveform.offset * waveform.sps * delays)
    taps = (gains * turns) @ _interpolator(places - delays[:, None] * waveform.sps)
    band = np.linspace(-1, 1, 8192, endpoint=False)
    response = (gains * np.exp(-2j * math.pi * band[:, None] * delays)).sum(axis=1)
    power = 2 * np.mean(np.abs(response * frequency_response(band)) ** 2)
    return (taps[::-1] / math.sqrt(power)).astype(np.complex64)
