# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks one complex gain along a slot, and the variance of the noise at each symbol.

The markers and the pilots give a first path. Soft decisions on the data then refine it by Fisher
scoring: the data is weighed by what it really tells, which near the code's threshold is much about
the gain's magnitude and little about its phase.

More power may be more signal or more noise. So the noise is first taken to be steady, but for loud
bursts, and is estimated at each symbol only once the gain has explained what it can.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, median, quantile, squared
from ..constellation import Constellation, NoisySymbols, SoftDecisions
from .levels import GROUP_SYMBOLS, group_means, local_levels
from .smoothing import GainPath, Observations

_LONGEST_BLOCK_SYMBOLS = 32
_FADING_ROUNDS = 4
# Against the signal. Less noise than this cannot be measured behind our filters.
_LEAST_NOISE = 1e-5
_STRONG_NOISE_SHARE = 0.15
_NOISE_MEMORY = 0.75
# Where the power is this many times what the gain and the steady noise explain, there is a burst.
_BURST_RATIO = 1.8
# Against the usual power. Rayleigh fading is above this for a thousandth of the time.
_HIGHEST_PEAK = 10.0
_FEWEST_QUIET_SYMBOLS = 16
_SNR_STRIDE = 31


@dataclass(frozen=True)
class Received:
    """Equalized symbols without the carrier's trend."""

    symbols: Complexes
    #: The local power of signal and noise together. It is infinite for a symbol that is missing,
    #: and one number if it is steady.
    power: Floats | float
    #: The markers and the pilots in their places, and zeros between them.
    known: Complexes


@dataclass(frozen=True)
class Track:
    """The symbols with the gain and the noise at each, which is all that the demapper needs."""

    received: NoisySymbols
    #: The mean frequency of the gain.
    frequency: float
    #: The steady noise, as a share of the usual power.
    noise_share: float
    #: Whether the gain has shown nothing but the least phase noise.
    is_steady: bool

    @property
    def snr(self) -> float:
        """The mean signal-to-noise ratio, from a sample of the symbols."""
        return float(NoisySymbols._make(part[::_SNR_STRIDE] for part in self.received).snr.mean())


def track_gain(
    received: Received, constellation: Constellation, cell_symbols: int, noise_share: float | None
) -> Track:
    """`noise_share` is that of the slot before, which steadies this one's if the two agree."""
    tracker = _Tracker(received, constellation, min(cell_symbols, _LONGEST_BLOCK_SYMBOLS))
    tracker.fit_known_symbols(noise_share)
    # The first fit takes all the power for noise, and so smooths a strong signal's gain too much.
    if tracker.is_strong or not tracker.path.is_steady:
        tracker.fit_known_symbols(noise_share)
    tracker.fit_data(may_change_process=True)
    for done in range(0 if tracker.path.is_steady else _FADING_ROUNDS):
        if done == _FADING_ROUNDS // 2:
            tracker.estimate_noise()
        tracker.fit_data(may_change_process=done == _FADING_ROUNDS // 2)
    tracker.estimate_noise()
    tracker.fit_data(may_change_process=False)
    return tracker.result()


def track_steady_gain(
    received: Received, constellation: Constellation, cell_symbols: int, noise_share: float
) -> Track:
    """The same in fewer steps, for a gain that has been steady with this `noise_share`."""
    tracker = _Tracker(received, constellation, min(cell_symbols, _LONGEST_BLOCK_SYMBOLS))
    tracker.assume_noise(noise_share)
    tracker.fit_known_symbols(noise_share, may_change_process=False)
    tracker.fit_data(may_change_process=False)
    tracker.estimate_noise()
    if tracker.is_strong:
        tracker.fit_data(may_change_process=False)
    return tracker.result()


class _Tracker:
    """The estimates so far, and the steps that improve them."""

    def __init__(self, received: Received, constellation: Constellation, block: int) -> None:
        self._symbols, self._power = received.symbols, received.power
        self._places = np.flatnonzero(received.known.view(np.uint64))
        self._known = received.known
        self._constellation = constellation
        self._block = block
        self._is_heard: NDArray[np.bool_] | None = None
        self._usual_power = self._steady_noise = 1.0
        if isinstance(self._power, float):
            self._usual_power = self._steady_noise = self._power
        elif len(heard := self._power[::8][self._power[::8] < np.inf]):
            self._is_heard = self._power < np.inf
            self._usual_power, self._steady_noise = median(heard), quantile(heard, 0.1)
        self.path = GainPath(len(self._symbols) // block, block, self._usual_power / 2)
        self._gain = np.zeros_like(self._symbols)
        self._precision = self._at_symbols(1 / self._power)

    @property
    def is_strong(self) -> bool:
        """Whether the steady noise is only a small part of the power."""
        return self._steady_noise < _STRONG_NOISE_SHARE * self._usual_power

    def assume_noise(self, noise_share: float) -> None:
        """Starts from this steady noise, and not from all of the power."""
        self._steady_noise = max(noise_share, _LEAST_NOISE) * self._usual_power
        self._weigh_bursts(self._usual_power - self._steady_noise)

    def fit_known_symbols(
        self, last_noise_share: float | None, may_change_process: bool = True
    ) -> None:
        """Estimates the gain and the steady noise from the markers and the pilots alone."""
        places = self._places
        products = self._symbols[places] * self._known[places].conj()
        power = self._power if isinstance(self._power, float) else self._power[places]
        rivals = [self._precision[places]]
        if not self.path.is_steady:
            # What has been taken for bursts of noise may be the peaks of fading.
            is_peak = power < _HIGHEST_PEAK * self._usual_power
            rivals.append(np.where(is_peak, 1 / self._steady_noise, rivals[0]))
        seen = [self._observe_known(products, each) for each in rivals]
        if may_change_process:
            self.path.choose_process(*seen)
        else:
            self.path.smooth(*seen)
        self._gain = self.path.at_symbols()

        gain = self._gain[places]
        is_quiet = power < _BURST_RATIO * (squared(gain) + self._steady_noise)
        if (count := np.count_nonzero(is_quiet)) >= _FEWEST_QUIET_SYMBOLS:
            noise = float(squared(products - gain) @ is_quiet) / count
            last = (last_noise_share or 0) * self._usual_power
            if 0.8 * last < noise < 1.25 * last:
                noise += _NOISE_MEMORY * (last - noise)
            self._steady_noise = max(noise, _LEAST_NOISE * self._usual_power)
        self._weigh_bursts(squared(self._gain))

    def fit_data(self, may_change_process: bool) -> None:
        """One step of Fisher scoring on all the symbols."""
        score = _sums(self._decide().scores, self._block // _core.TAP_MULTIPLE)
        weight = _sums(self._precision, self._block)
        known = self._known_sums(self._precision[self._places])
        snr = squared(self.path.gains) * weight / self._block
        radial, tangential = (
            known + (weight - known) * share for share in self._constellation.gain_information(snr)
        )
        seen = Observations.from_score(score, self.path.gains, radial, tangential)
        if may_change_process:
            # The magnitude has little say here, or every burst of noise would look like fading.
            self.path.choose_process(seen.without_extra_weight())
        self.path.smooth(seen)
        self._gain = self.path.at_symbols()

    def estimate_noise(self) -> None:
        """Follows the level of the expected squared errors."""
        least = np.float32(_LEAST_NOISE * self._usual_power)
        errors = np.maximum(self._decide().errors, least)
        levels = local_levels(group_means(self._where_heard(errors), GROUP_SYMBOLS))
        each = levels if isinstance(levels, float) else np.repeat(levels, GROUP_SYMBOLS)
        self._precision = self._where_heard(self._at_symbols(1 / each))

    def result(self) -> Track:
        share = self._steady_noise / (self._usual_power + TINY_POWER)
        return Track(self._received(), self.path.frequency, share, self.path.is_steady)

    def _weigh_bursts(self, signal: Floats | float) -> None:
        """Takes the noise to be steady, except where the power is too much for that."""
        noise: Floats | float = self._steady_noise
        if not isinstance(self._power, float):
            is_burst = self._power > _BURST_RATIO * (signal + self._steady_noise)
            noise = np.where(is_burst, self._power - signal, self._steady_noise)
        self._precision = self._at_symbols(1 / noise)

    def _at_symbols(self, values: Floats | float) -> Floats:
        return np.full(len(self._symbols), values, np.float32)

    def _where_heard(self, values: Floats) -> Floats:
        return values if self._is_heard is None else values * self._is_heard

    def _observe_known(self, products: Complexes, precision: Floats) -> Observations:
        real, imag = (self._known_sums(part * precision) for part in (products.real, products.imag))
        base = float(np.sum(np.log(precision + TINY_POWER) - precision * squared(products)))
        return Observations(real + imag * 1j, self._known_sums(precision), base=base)

    def _received(self) -> NoisySymbols:
        return NoisySymbols(self._symbols, self._gain, self._precision)

    def _decide(self) -> SoftDecisions:
        return self._constellation.decide_softly(self._received(), self._known)

    def _known_sums(self, values: Floats) -> Floats:
        return np.bincount(self._places // self._block, values, len(self.path.gains)).astype(float)


def _sums(values: Complexes | Floats, size: int) -> Complexes:
    sums = np.einsum("ij->i", values.reshape(-1, size))
    return sums.astype(np.result_type(sums, float))
