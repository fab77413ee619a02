# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios and the air between them do to a signal, for tests and measurements."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .arrays import Complexes, oscillator
from .waveform import Waveform

_TAPS = 2 * _core.TAP_MULTIPLE
_PHASES = 1024
_KAISER_BETA = 7.0


@dataclass(frozen=True)
class Impairments:
    """The defaults change nothing. Frequencies are fractions of the symbol rate."""

    esn0_db: float = math.inf
    delay_symbols: float = 0.0
    phase_rad: float = 0.0
    frequency_offset: float = 0.0
    #: In cycles a symbol squared.
    frequency_drift: float = 0.0
    #: Positive where the sender's clock is fast.
    clock_error_ppm: float = 0.0
    #: The RMS step of a random walk, a symbol.
    phase_noise_deg: float = 0.0
    gain_db: float = 0.0

    @classmethod
    def drawn(cls, esn0_db: float, seed: int) -> "Impairments":
        """All at once, as hard as the modem is specified for: one in two is at its limit."""
        generator = np.random.default_rng(seed)

        def up_to(limit: float) -> float:
            return limit * min(max(generator.uniform(-2, 2), -1), 1)

        return cls(
            esn0_db=esn0_db,
            delay_symbols=generator.uniform(0, 20000),
            phase_rad=generator.uniform(0, 2 * math.pi),
            frequency_offset=up_to(0.1),
            frequency_drift=math.copysign(1e-9, up_to(1)),
            clock_error_ppm=up_to(50),
            phase_noise_deg=0.1,
            gain_db=up_to(30),
        )


class Channel:
    """Applies impairments to a stream, with fresh noise. It holds back the last few samples."""

    def __init__(self, waveform: Waveform, impairments: Impairments, seed: int = 0) -> None:
        self._waveform = waveform
        self._impairments = impairments
        self._generator = np.random.default_rng(seed)
        offsets = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * offsets / _TAPS) ** 2)) / np.i0(_KAISER_BETA)
        self._bank = (np.sinc(offsets) * window).astype(np.float32)

        delay = impairments.delay_symbols * waveform.sps
        self._held = np.zeros((2, math.ceil(delay) + _TAPS // 2 - 1), np.float32)
        self._time = math.ceil(delay) - delay
        self._sent = 0
        self._walk_cycles = impairments.phase_rad / (2 * math.pi)

    def push(self, samples: Complexes) -> Complexes:
        """Takes samples as sent, and gives samples as received."""
        received = self._resample(samples)
        if len(received):
            received *= self._carrier(len(received))
            esn0 = 10 ** (self._impairments.esn0_db / 10)
            deviation = self._waveform.rms * math.sqrt(self._waveform.sps / esn0 / 2)
            noise = self._generator.standard_normal(2 * len(received), np.float32)
            received += (noise * deviation).view(np.complex64)
            received *= 10 ** (self._impairments.gain_db / 20)
        return received

    def _resample(self, samples: Complexes) -> Complexes:
        step = 1 + 1e-6 * self._impairments.clock_error_ppm
        planes = np.hstack([self._held, [samples.real, samples.imag]])
        count = max(math.floor((planes.shape[1] - _TAPS - 1 - self._time) / step), 0)
        received = _core.resample(planes, self._bank, self._time, step, count)
        used, self._time = divmod(self._time + count * step, 1)
        self._held = planes[:, int(used) :]
        return received

    def _carrier(self, count: int) -> Complexes:
        impairments, sps = self._impairments, self._waveform.sps
        step_cycles = impairments.phase_noise_deg / 360 / math.sqrt(sps)
        steps = self._generator.standard_normal(count, np.float32) * step_cycles
        cycles = self._walk_cycles + np.cumsum(steps, dtype=float)
        self._walk_cycles = cycles[-1]
        symbols = np.arange(self._sent, self._sent + count) / sps
        self._sent += count
        cycles += symbols * (
            impairments.frequency_offset + impairments.frequency_drift / 2 * symbols
        )
        return oscillator(cycles)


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
