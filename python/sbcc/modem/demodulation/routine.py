# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter for routine slots: those whose channel is as it was last estimated.

They need no samples between the symbols, so the front end's filter and the equalizer become one
short filter. It and all later stages are one call into `lib/modem/routine_slot.cc`.
That leaves tones in, and weighs bursts of noise only behind the filter. So where there are any, a
slot is routine only if it has information to spare.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import _core
from ..arrays import Complexes, Floats, squared
from ..constellation import Constellation, NoisySymbols
from ..layout import Superframe
from ..pulse import Mixing, ResamplingFilter
from .equalizer import Equalizer
from .front_end import Baseband, FrontEnd
from .multipath import MARGIN_SYMBOLS, REACH_SYMBOLS

# The filter is computed at so many points a symbol, and is linear between them.
_POINTS = 32
# Each of three simplifications may add this share to the noise: the filter's length, the rounding
# of its times, and real taps in place of complex ones.
_NEGLIGIBLE_SHARE = 2e-3
# In symbol rates, behind the front end.
_NOISE_BANDWIDTH = 1.6
# The RMS error of a symbol if times were rounded to whole symbols.
_TIMING_ERROR = 0.53
# In bits a coded bit.
_SURPLUS = 0.07
# The log-likelihood from which an echo is not chance.
_ECHO_SCORE = 9.0


class RoutineFilter(NamedTuple):
    """From the input's samples to equalized symbols."""

    slot: _core.RoutineSlot
    #: Its first tap is so many samples before the time of its output.
    lead: int
    #: Times are rounded to so many parts of a sample.
    phases: int
    #: The front end's setting when it was made.
    mixing: Mixing

    def rounding(self, at: float, step: float, count: int) -> float:
        """How many steps late it takes so many outputs, on average."""
        ticks = (at + step * np.linspace(0, count, _POINTS).round()) * self.phases
        return float(np.mean(ticks.round() - ticks)) / self.phases / step


def design_filter(
    front_end: FrontEnd,
    equalizer: Equalizer,
    sps: float,
    is_swapped: bool,
    baseband: Baseband,
    band_power: float,
) -> RoutineFilter | None:
    """None if it would reach beyond a slot's margin. `band_power` is that behind the front end."""
    # What is cut off the filter lets the whole input in, so a strong neighbour makes it longer.
    excess = max(baseband.quality.power * _NOISE_BANDWIDTH / sps / band_power, 1)
    negligible_share = _NEGLIGIBLE_SHARE / (1 + equalizer.sinr)
    response = equalizer.response * front_end.response * band_power**-0.5
    half, padded = len(response) // 2, np.zeros(len(response) * _POINTS // 2, np.complex64)
    padded[:half], padded[-half:] = response[:half], response[half:]
    whole, most = fft.fft(padded), MARGIN_SYMBOLS * _POINTS
    energies = squared(whole)
    negligible = negligible_share / excess * float(energies.sum())
    outside = (
        energies.sum(dtype=float)
        - energies[0]
        - np.cumsum(energies[1:most] + energies[:-most:-1], dtype=float)
    )
    if not outside[-1] < negligible:
        return None
    reach = 1 + int(np.argmax(outside < negligible))

    taps = whole[np.arange(-most, most)] * (2 / sps / len(response))
    # The gain's tracker does not mind a constant phase, and real taps are half the work.
    taps *= np.exp(-0.5j * np.angle(taps @ taps))
    times = np.arange(-most, most) * (sps / _POINTS)
    phases = 1 << max(math.ceil(math.log2(_TIMING_ERROR / negligible_share**0.5 / sps)), 0)

    def sampled(values: Floats) -> ResamplingFilter:
        span = 2 * reach * sps / _POINTS
        return ResamplingFilter(lambda at: np.interp(at, times, values, 0, 0), span, phases)

    real = sampled(taps.real)
    is_real = taps.imag @ taps.imag < negligible_share * squared(taps).sum()
    imag = None if is_real else sampled(-taps.imag if is_swapped else taps.imag).bank
    slot = _core.RoutineSlot(real.bank, imag, sps, is_swapped)
    return RoutineFilter(slot, real.lead, phases, baseband.mixing)


def measure_delay(
    received: NoisySymbols, known: Complexes, constellation: Constellation, equalizer: Equalizer
) -> float | None:
    """How late the symbols have come, or None if the channel has changed in another way too.

    The errors are correlated with the neighbouring symbols, as in Mueller and Müller's detector.
    """
    sent = received.gain * constellation.extrinsic(received, known)
    errors, energy = received.symbols - sent, np.vdot(sent, received.symbols).real
    expected, slope = equalizer.overall_response(REACH_SYMBOLS)
    change = _core.correlate(errors, sent[REACH_SYMBOLS:-REACH_SYMBOLS]) / energy - expected
    change[REACH_SYMBOLS] = slope[REACH_SYMBOLS] = 0
    delay = float(np.vdot(slope, change).real / np.vdot(slope, slope).real)
    chance = np.vdot(errors, errors).real / len(errors) * np.vdot(sent, sent).real / energy**2
    harmless = _ECHO_SCORE * chance + _NEGLIGIBLE_SHARE / (1 + equalizer.sinr)
    return delay if squared(change - delay * slope).max() < harmless else None


def has_surplus(llrs: Floats, superframe: Superframe) -> bool:
    """Whether each frame's length of a slot's LLRs has about 1 dB more than its blocks need."""
    needed, size = superframe.needed_information, superframe.frame_bits
    ample, last = min(needed + _SURPLUS, (1 + needed) / 2), max(len(llrs) - size, 0)
    starts = *range(0, last, size // 2 + 1), last
    windows = (llrs[start : start + size] for start in starts)
    return ample < 1 and all(_core.mean_information(each) > ample for each in windows)
