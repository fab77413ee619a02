# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios and the air between them do to a signal."""

import math
from dataclasses import dataclass, fields

import numpy as np

#: How long a running channel takes to glide to other paths, or into and out of fading.
GLIDE_SYMBOLS = 4000

# The fields for which one infinity means that there is no such impairment.
_ABSENT = {"esn0_db": math.inf, "tone_db": -math.inf, "dc_db": -math.inf, "impulse_db": -math.inf}


@dataclass(frozen=True)
class Impairments:
    """The defaults change nothing. Frequencies are fractions of the symbol rate.

    The levels of interference are against the signal's power. A tone's frequency counts from the
    signal's nominal centre, and DC and the rise of the noise are at the centre of the sampled band.
    """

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

    #: A tracker takes the drift out again after each so many symbols, in one step. 0 is never.
    retune_symbols: float = 0.0
    #: Each path's delay in symbols and its complex gain. The signal's power stays the same.
    paths: tuple[tuple[float, complex], ...] = ()
    #: The greatest Doppler shift of flat Rayleigh fading. 0 is none.
    doppler_spread: float = 0.0

    tone_db: float = -math.inf
    tone_frequency: float = 0.0
    #: In cycles a symbol squared.
    tone_drift: float = 0.0
    dc_db: float = -math.inf
    #: How fast the DC wanders: the greatest frequency in it.
    dc_wander: float = 0.0
    #: Pulses of white noise: their power while they last, their share of the time, their length.
    impulse_db: float = -math.inf
    impulse_share: float = 0.01
    impulse_symbols: float = 20.0
    #: How far the noise rises toward DC, and the frequency at which half of the rise is left.
    noise_rise_db: float = 0.0
    noise_corner: float = 0.02

    #: How much stronger the receiver's I branch is than Q, and how far from a right angle.
    iq_imbalance_db: float = 0.0
    iq_skew_deg: float = 0.0
    iq_swapped: bool = False

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.type is float):
            value = getattr(self, name)
            if not math.isfinite(value) and value != _ABSENT.get(name):
                raise ValueError(f"{name} must be a finite number, not {value!r}")
        if not abs(self.clock_error_ppm) <= 5e5:
            raise ValueError(
                f"clock_error_ppm must be from -500,000 to 500,000, not {self.clock_error_ppm!r}"
            )
        for name in "doppler_spread", "dc_wander":
            if getattr(self, name) > 0.5:
                raise ValueError(
                    f"{name} is a fraction of the symbol rate, and must be at most 0.5, "
                    f"not {getattr(self, name)!r}"
                )
        for name in "retune_symbols", "doppler_spread", "dc_wander", "noise_rise_db":
            if getattr(self, name) < 0:
                raise ValueError(f"{name} must be 0 or more, not {getattr(self, name)!r}")
        for name in "impulse_symbols", "noise_corner":
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0, not {getattr(self, name)!r}")
        if not 0 <= self.impulse_share <= 1:
            raise ValueError(f"impulse_share must be from 0 to 1, not {self.impulse_share!r}")
        if self.paths and not (
            all(0 <= delay <= 1000 for delay, _ in self.paths)
            and any(gain for _, gain in self.paths)
        ):
            raise ValueError(
                "paths must be pairs of a delay from 0 to 1000 symbols and a gain, "
                f"and not all gains may be 0: {self.paths!r}"
            )

    @classmethod
    def drawn(cls, esn0_db: float, seed: int) -> "Impairments":
        """Those of two oscillators and white noise, all at once: one in two is at its limit."""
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
