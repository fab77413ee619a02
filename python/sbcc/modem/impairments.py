# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios and the air between them do to a signal."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .channel_profiles import profile_fields

#: How long a running channel takes to glide to other paths, or into and out of fading.
GLIDE_SYMBOLS = 4000

# The fields for which one infinity means that there is no such impairment.
_ABSENT = dict.fromkeys(["esn0_db", "amplifier_back_off_db"], math.inf) | dict.fromkeys(
    ["tone_db", "dc_db", "impulse_db", "tx_image_db"], -math.inf
)
# The least and the greatest value of each field that has limits.
_RANGES = {
    "clock_error_ppm": (-500_000, 500_000),
    "amplifier_smoothness": (0.5, 100),
    "impulse_share": (0, 1),
    "loss_interval_symbols": (1, math.inf),
    **dict.fromkeys(["retune_symbols", "step_symbols", "key_up_symbols"], (0, math.inf)),
    **dict.fromkeys(["noise_rise_db", "sweep_limit", "lost_samples"], (0, math.inf)),
}
# A keyword's unit, what replaces that in the field's name, and the power of the symbol rate.
_UNITS = ("_hz_per_s", "", -2), ("_hz", "", -1), ("_s", "_symbols", 1)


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
    #: Of flat Rayleigh fading; see `doppler_spectrum`. 0 is none.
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

    #: Of Rayleigh fading that is independent for each path. The gains in `paths` are then RMS.
    path_doppler_spread: float = 0.0
    #: With "clarke" a spread is the greatest Doppler shift, with "gaussian" twice the RMS shift.
    doppler_spectrum: str = "clarke"

    #: The carrier jumps by `frequency_step` after each so many symbols. 0 is never.
    step_symbols: float = 0.0
    frequency_step: float = 0.0
    #: Drift and steps turn round at this distance from `frequency_offset`. 0 is never.
    sweep_limit: float = 0.0

    #: The transmitter is silent for this long at the start of each burst.
    key_up_symbols: float = 0.0
    #: The mirror image that the transmitter's I/Q mixer adds: its level and its phase.
    tx_image_db: float = -math.inf
    tx_image_deg: float = 0.0
    #: Rapp's amplifier: how far saturation is above the mean power, and how sharp its knee is.
    amplifier_back_off_db: float = math.inf
    amplifier_smoothness: float = 2.0
    #: Its phase shift at an input as large as the saturated output.
    amplifier_phase_deg: float = 0.0

    #: The receiver loses so many samples in a row, at random times with this mean interval.
    lost_samples: float = 0.0
    loss_interval_symbols: float = 100_000.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.type is float):
            value = getattr(self, name)
            if not math.isfinite(value) and value != _ABSENT.get(name):
                raise ValueError(f"{name} must be a finite number, not {value!r}")
            least, most = _RANGES.get(name, (-math.inf, math.inf))
            if not least <= value <= most:
                limits = f"from {least:,} to {most:,}" if most < math.inf else f"{least} or more"
                raise ValueError(f"{name} must be {limits}, not {value!r}")
        for name in "doppler_spread", "path_doppler_spread", "dc_wander":
            if not 0 <= getattr(self, name) <= 0.5:
                raise ValueError(
                    f"{name} is a fraction of the symbol rate, and must be 0 or more and "
                    f"at most 0.5, not {getattr(self, name)!r}"
                )
        for name in "impulse_symbols", "noise_corner":
            if getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0, not {getattr(self, name)!r}")
        if self.doppler_spectrum not in ("clarke", "gaussian"):
            raise ValueError(
                f"doppler_spectrum must be 'clarke' or 'gaussian', not {self.doppler_spectrum!r}"
            )
        if self.paths and not (
            all(0 <= delay <= 1000 for delay, _ in self.paths)
            and any(gain for _, gain in self.paths)
        ):
            raise ValueError(
                "paths must be pairs of a delay from 0 to 1000 symbols and a gain, "
                f"and not all gains may be 0: {self.paths!r}"
            )

    @classmethod
    def at_symbol_rate(
        cls, symbol_rate: float, profile: str | None = None, **values: Any
    ) -> "Impairments":
        """From values in hertz and seconds, which add to those of a profile or replace them.

        Add `_hz` to the name of a frequency and `_hz_per_s` to that of a drift, and write `_s` for
        `_symbols`. `paths_s` has its delays in seconds. A value of None is left out.

        >>> air = Impairments.at_symbol_rate(2000, "short-wave-moderate", key_up_s=0.2)
        >>> air.paths, air.path_doppler_spread, air.key_up_symbols
        (((0.0, 1.0), (2.0, 1.0)), 0.00025, 400.0)
        """
        if not 0 < symbol_rate < math.inf:
            raise ValueError(f"symbol_rate must be above 0, not {symbol_rate!r}")
        converted: dict[str, Any] = {}
        for name, value in [*profile_fields(profile).items(), *values.items()]:
            if value is None:
                continue
            if name == "paths_s":
                converted["paths"] = tuple((delay * symbol_rate, gain) for delay, gain in value)
            elif unit := next((unit for unit in _UNITS if name.endswith(unit[0])), None):
                suffix, field_suffix, power = unit
                field = name.removesuffix(suffix) + field_suffix
                if field.endswith("_drift") != (suffix == "_hz_per_s"):
                    raise ValueError(f"{name}: a drift, and only a drift, is in _hz_per_s")
                converted[field] = value * symbol_rate**power
            else:
                converted[name] = value
        try:
            return cls(**converted)
        except ValueError as error:
            raise ValueError(f"at {symbol_rate:g} symbols a second, {error}") from None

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
