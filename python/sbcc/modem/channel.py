# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel that applies `Impairments`, for tests and measurements."""

import cmath
import math

import numpy as np

from .arrays import Complexes, Floats, oscillator
from .delays import TAPS, Echoes, Paths, Resampler
from .equipment import KeyUp, SampleLoss, amplified, with_image
from .impairments import Impairments
from .oscillators import Carrier, Drift
from .random_processes import ColouredNoise, Impulses, Rayleigh, white_noise
from .waveform import Waveform


class Channel:
    """Applies impairments to a stream, with fresh noise. It holds back the last few samples."""

    def __init__(self, waveform: Waveform, impairments: Impairments, seed: int = 0) -> None:
        self._waveform = waveform
        self._impairments = impairments
        self._seed = seed
        self._generator = np.random.default_rng(seed)
        #: What the levels count from.
        self.rms = waveform.rms
        self._sent = 0
        self._key_up = KeyUp(waveform.sps)
        self._resampler = Resampler(impairments.delay_symbols * waveform.sps)
        self._echoes = Echoes(waveform, _paths(impairments))
        self._walk_cycles = impairments.phase_rad / (2 * math.pi)
        self._carrier, self._tone = Carrier(waveform.sps), Drift()
        # Each process has a generator of its own, so that adding one changes none of the others.
        fading, dc, self._impulse_generator, loss = (
            np.random.default_rng([seed, index]) for index in (1, 2, 3, 4)
        )
        #: The gain of the flat fading, at any times in symbols of the output, lost samples counted.
        self.fading = Rayleigh(impairments.doppler_spread, fading, 1, impairments.doppler_spectrum)
        #: The same for each path. These gains have a mean power of 1, or are 0 if no path fades.
        self.path_fading: list[Rayleigh] = []
        self._loss = SampleLoss(loss)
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
        if _paths(impairments) != _paths(earlier):
            self._echoes.set_paths(_paths(impairments))
        spectrum = impairments.doppler_spectrum
        is_reshaped = spectrum != earlier.doppler_spectrum
        if is_reshaped or impairments.doppler_spread != earlier.doppler_spread:
            self.fading.set_spread(impairments.doppler_spread, now, spectrum)
        if is_reshaped or impairments.path_doppler_spread != earlier.path_doppler_spread:
            for fading in self.path_fading:
                fading.set_spread(impairments.path_doppler_spread, now, spectrum)
        if impairments.dc_wander != earlier.dc_wander:
            self._dc.set_spread(impairments.dc_wander, now)
        self._tune(now)

    def push(self, samples: Complexes) -> Complexes:
        """Takes samples as sent, and gives samples as received."""
        impairments, sps = self._impairments, self._waveform.sps
        sent = with_image(self._key_up.push(samples, impairments.key_up_symbols), impairments)
        sent = amplified(sent, self.rms, impairments)
        sent = self._resampler.push(sent, 1 + 1e-6 * impairments.clock_error_ppm)
        do_paths_fade = not self.path_fading[0].is_steady(self._sent / sps)
        received, *paths = self._echoes.push(sent, each_path=do_paths_fade)
        if not len(received):
            return received
        times = np.arange(self._sent, self._sent + len(received)) / sps
        self._sent += len(received)
        if paths:
            received *= 1 - self.path_fading[0].depth(times)
            for path, fading in zip(paths, self.path_fading, strict=True):
                received += path * fading(times)
        if not self.fading.is_steady(times[0]):
            received *= self.fading(times)
        received *= oscillator(self._phase_walk(len(times)) + self._carrier.take(times))
        self._add_noise(received, times)
        if impairments.iq_imbalance_db or impairments.iq_skew_deg:
            ratio = cmath.rect(
                10 ** (-impairments.iq_imbalance_db / 20), math.radians(impairments.iq_skew_deg)
            )
            received.imag = (received * ratio).imag
        if impairments.iq_swapped:
            received = 1j * received.conj()
        received *= 10 ** (impairments.gain_db / 20)
        interval = impairments.loss_interval_symbols * sps
        return self._loss.push(received, round(impairments.lost_samples), interval)

    def finish(self) -> Complexes:
        """Gives the samples that were held back, at the end of the stream."""
        return self.push(np.zeros(TAPS + 2, np.complex64))

    def _tune(self, now: float) -> None:
        wave, impairments = self._waveform, self._impairments
        spread, spectrum = impairments.path_doppler_spread, impairments.doppler_spectrum
        for index in range(len(self.path_fading), max(len(impairments.paths), 1)):
            generator = np.random.default_rng([self._seed, 5, index])
            self.path_fading.append(Rayleigh(spread, generator, 0, spectrum))
        self._carrier.tune(now, impairments)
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
            return self.rms * 10 ** (level_db / 20)

        noise = self._colour(white_noise(len(times), self._generator))
        received += noise * (amplitude(-impairments.esn0_db) * math.sqrt(wave.sps))
        if size := amplitude(impairments.tone_db):
            received += size * oscillator(self._tone.cycles(times))
        if size := amplitude(impairments.dc_db):
            received += size * self._dc(times)
        if size := amplitude(impairments.impulse_db):
            received += size * self._impulses.take(len(times))


def _paths(impairments: Impairments) -> Paths:
    """Where paths fade and none is given, there is the direct one."""
    return impairments.paths or (((0, 1),) if impairments.path_doppler_spread else ())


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
