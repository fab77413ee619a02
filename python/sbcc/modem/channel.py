# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel that applies `Impairments`, for tests and measurements."""

import cmath
import math

import numpy as np

from .arrays import Complexes, Floats, oscillator
from .delays import TAPS, Echoes, Resampler
from .impairments import Impairments
from .random_processes import ColouredNoise, Impulses, Rayleigh, white_noise
from .waveform import Waveform


class Channel:
    """Applies impairments to a stream, with fresh noise. It holds back the last few samples."""

    def __init__(self, waveform: Waveform, impairments: Impairments, seed: int = 0) -> None:
        self._waveform = waveform
        self._impairments = impairments
        self._generator = np.random.default_rng(seed)
        self._sent = 0
        self._resampler = Resampler(impairments.delay_symbols * waveform.sps)
        self._echoes = Echoes(waveform, impairments.paths)
        self._walk_cycles = impairments.phase_rad / (2 * math.pi)
        self._carrier, self._tone = _Sweep(), _Sweep()
        # Each process has a generator of its own, so that adding one changes none of the others.
        fading, dc, self._impulse_generator = (
            np.random.default_rng([seed, index]) for index in (1, 2, 3)
        )
        #: The gain of the fading, at any times in symbols of the output.
        self.fading = Rayleigh(impairments.doppler_spread, fading, steady=1)
        self._dc = Rayleigh(impairments.dc_wander, dc)
        self._tune(0)

    @property
    def impairments(self) -> Impairments:
        """Those that the next samples get."""
        return self._impairments

    def set_impairments(self, impairments: Impairments) -> None:
        """Changes them from the next sample on, with no jump in time or phase.

        Other paths, and the start or end of fading, glide in over 4000 symbols. `delay_symbols`
        and `phase_rad` only say how the stream begins, so a change of these has no effect.
        """
        earlier, self._impairments = self._impairments, impairments
        now = self._sent / self._waveform.sps
        if impairments.paths != earlier.paths:
            self._echoes.set_paths(impairments.paths)
        if impairments.doppler_spread != earlier.doppler_spread:
            self.fading.set_spread(impairments.doppler_spread, now)
        if impairments.dc_wander != earlier.dc_wander:
            self._dc.set_spread(impairments.dc_wander, now)
        self._tune(now)

    def push(self, samples: Complexes) -> Complexes:
        """Takes samples as sent, and gives samples as received."""
        impairments = self._impairments
        step = 1 + 1e-6 * impairments.clock_error_ppm
        received = self._echoes.push(self._resampler.push(samples, step))
        if not len(received):
            return received
        times = np.arange(self._sent, self._sent + len(received)) / self._waveform.sps
        self._sent += len(received)
        if not self.fading.is_steady(times[0]):
            received *= self.fading(times)
        received *= oscillator(self._phase_walk(len(times)) + self._carrier.cycles(times))
        self._add_noise(received, times)
        if impairments.iq_imbalance_db or impairments.iq_skew_deg:
            ratio = cmath.rect(
                10 ** (-impairments.iq_imbalance_db / 20), math.radians(impairments.iq_skew_deg)
            )
            received.imag = (received * ratio).imag
        if impairments.iq_swapped:
            received = 1j * received.conj()
        received *= 10 ** (impairments.gain_db / 20)
        return received

    def finish(self) -> Complexes:
        """Gives the samples that were held back, at the end of the stream."""
        return self.push(np.zeros(TAPS + 2, np.complex64))

    def _tune(self, now: float) -> None:
        wave, impairments = self._waveform, self._impairments
        self._carrier.tune(
            now,
            impairments.frequency_offset,
            impairments.frequency_drift,
            impairments.retune_symbols,
        )
        self._tone.tune(
            now, wave.offset * wave.sps + impairments.tone_frequency, impairments.tone_drift
        )
        self._impulses = Impulses(
            impairments.impulse_share,
            impairments.impulse_symbols * wave.sps,
            self._impulse_generator,
        )
        self._colour = ColouredNoise(impairments.noise_rise_db, impairments.noise_corner / wave.sps)

    def _phase_walk(self, count: int) -> Floats:
        step_cycles = self._impairments.phase_noise_deg / 360 / math.sqrt(self._waveform.sps)
        steps = self._generator.standard_normal(count, np.float32) * step_cycles
        cycles = self._walk_cycles + np.cumsum(steps, dtype=float)
        self._walk_cycles = cycles[-1]
        return cycles

    def _add_noise(self, received: Complexes, times: Floats) -> None:
        wave, impairments = self._waveform, self._impairments

        def amplitude(level_db: float) -> float:
            return wave.rms * 10 ** (level_db / 20)

        noise = self._colour(white_noise(len(times), self._generator))
        received += noise * (amplitude(-impairments.esn0_db) * math.sqrt(wave.sps))
        if size := amplitude(impairments.tone_db):
            received += size * oscillator(self._tone.cycles(times))
        if size := amplitude(impairments.dc_db):
            received += size * self._dc(times)
        if size := amplitude(impairments.impulse_db):
            received += size * self._impulses.take(len(times))


class _Sweep:
    """The phase of an oscillator that drifts, and that a tracker may retune once a period."""

    def __init__(self) -> None:
        self._settings = (0.0, 0.0, 0.0)
        # The time of the last change, the phase then, and how far the frequency had drifted.
        self._since = self._cycles_then = self._drifted_then = 0.0

    def tune(self, now: float, frequency: float, drift: float, period: float = 0.0) -> None:
        """The phase goes on from its value at `now`. With no tracker, so does the drift so far."""
        if (frequency, drift, period) == self._settings:
            return
        self._cycles_then = float(self.cycles(np.array([now]))[0]) % 1
        _, earlier_drift, earlier_period = self._settings
        self._drifted_then += earlier_drift * (now - self._since)
        if period or earlier_period:
            self._drifted_then = 0.0
        self._since, self._settings = now, (frequency, drift, period)

    def cycles(self, times: Floats) -> Floats:
        frequency, drift, period = self._settings
        passed = times - self._since
        squares = (passed % period) * (passed % period - period) if period else passed**2
        return self._cycles_then + passed * (frequency + self._drifted_then) + drift / 2 * squares


def impair(
    samples: Complexes, waveform: Waveform, impairments: Impairments, seed: int = 0
) -> Complexes:
    """A whole signal through a `Channel`.

    >>> wave = Waveform(2000)
    >>> noise = impair(np.zeros(100000, np.complex64), wave, Impairments(esn0_db=0))
    >>> round(float(noise.var()) / wave.rms**2 / wave.sps, 1)
    1.0
    """
    padded = np.concatenate([samples, np.zeros(TAPS // 2 + 2, np.complex64)])
    return Channel(waveform, impairments, seed).push(padded)
