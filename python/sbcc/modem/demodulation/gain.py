# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks one complex gain along a slot, and the variance of the noise at each symbol.

The markers and the pilots give a first path. Soft decisions on the data then refine it by Fisher
scoring: the data is weighed by what it really tells, which near the code's threshold is much about
the gain's magnitude and little about its phase.

More power may be more signal or more noise. So the noise is first taken to be steady, but for loud
bursts, and is estimated at each symbol only once the gain has explained what it can.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, median, quantile, squared
from ..constellation import Constellation, NoisySymbols
from ..layout import KnownSymbols
from .weighting import GROUP_SYMBOLS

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
#: A symbol counts as blanked below this share of the usual weight.
BLANKED_WEIGHT = 0.25
# Above this SNR it does not: that is the sender's peak limiter, heard in a strong signal.
_CLEAR_SNR = 50.0
_SNR_STRIDE = 15
# In a dense constellation each estimate of the noise goes only a part of the way.
_DENSE_NOISE_ROUNDS = 3
_OUTLIER_RATIO = 10.0
_LOCAL_PILOTS, _LOCAL_RATIO = 11, 2.5


class Received(NamedTuple):
    """Equalized symbols without the carrier's trend."""

    symbols: Complexes
    #: The local power of signal and noise together. It is infinite for a symbol that is missing,
    #: and one number if it is steady.
    power: Floats | float
    known: KnownSymbols


class Track(NamedTuple):
    """The symbols with the gain and the noise at each, which is all that the demapper needs."""

    received: NoisySymbols
    #: The mean frequency of the gain.
    frequency: float
    #: How fast it changes around that frequency, or 0 if it is steady.
    doppler_spread: float
    #: The steady noise, as a share of the usual power.
    noise_share: float
    #: Whether the gain has shown nothing but the least phase noise.
    is_steady: bool
    #: The mean signal-to-noise ratio of the symbols that were not blanked.
    snr: float
    blanked_share: float

    @property
    def information(self) -> float:
        """The mean of Shannon's capacity at each symbol, in nats."""
        return float(np.log1p(self.received.snr[::_SNR_STRIDE]).mean())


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
            tracker.estimate_noise(tracker.observe())
        tracker.fit_data(may_change_process=done == _FADING_ROUNDS // 2)
    tracker.estimate_noise(tracker.observe())
    tracker.fit_data(may_change_process=False)
    return tracker.result()


def track_steady_gain(
    received: Received, constellation: Constellation, cell_symbols: int, noise_share: float
) -> Track | None:
    """The same in fewer steps, or None if the gain is no longer steady with this `noise_share`."""
    tracker = _Tracker(received, constellation, math.gcd(cell_symbols, len(received.symbols), 64))
    tracker.assume_noise(noise_share)
    tracker.fit_known_symbols(noise_share)
    if not tracker.path.is_steady:
        return None
    errors = tracker.fit_data(may_change_process=False)
    if tracker.is_strong:
        errors = tracker.fit_data(may_change_process=False)
    tracker.estimate_noise(errors)
    if tracker.is_strong and not tracker.is_noise_steady:
        tracker.fit_data(may_change_process=False)
    return tracker.result()


def track_relative_gain(
    symbols: Complexes, snr: Floats, known: KnownSymbols, constellation: Constellation
) -> Track:
    """For symbols whose gain is about 1, and whose noise is about as `snr` says."""
    tracker = _Tracker(Received(symbols, 2.0, known), constellation, math.gcd(len(symbols), 32))
    tracker.fit_relative_to(snr)
    track = tracker.result()
    mean_snr = float(track.received.snr.mean())
    # A fade is no blanking.
    weights = (track.received.precision / (snr + np.float32(1e-20)))[::_SNR_STRIDE]
    is_light = weights < BLANKED_WEIGHT * quantile(weights, 0.75)
    blanked = float(np.mean(is_light & (track.received.snr[::_SNR_STRIDE] < _CLEAR_SNR)))
    return track._replace(snr=mean_snr, noise_share=1 / (1 + mean_snr), blanked_share=blanked)


def doppler(gains: Complexes, spacing_symbols: int) -> tuple[float, float]:
    """The mean frequency of gains in rows, and the Doppler spread of Rayleigh fading as fast.

    >>> gains = np.exp(2j * np.pi * np.outer([0.01, 0.03], np.arange(50)))
    >>> np.round(doppler(gains, 10), 4).tolist()
    [0.002, 0.0014]
    """
    before, after = gains[..., :-1], gains[..., 1:]
    turn = complex(np.vdot(before, after))
    power = math.sqrt(squared(before).sum() * squared(after).sum()) + TINY_POWER
    scale = 2 * math.pi * spacing_symbols
    return cmath.phase(turn) / scale, 2 * math.sqrt(max(1 - abs(turn) / power, 0)) / scale


def _noise_precision(errors: Floats) -> Floats | float:
    """The inverse of the level of the expected squared errors, or one number if that is steady."""
    levels = _core.local_levels(_core.group_means(errors, GROUP_SYMBOLS), GROUP_SYMBOLS)
    return 1 / levels if isinstance(levels, float) else _core.repeat(1 / levels, GROUP_SYMBOLS)


class _Tracker:
    """The estimates so far, and the steps that improve them."""

    def __init__(self, received: Received, constellation: Constellation, block: int) -> None:
        self._symbols, self._power = received.symbols, received.power
        self._known = received.known
        self._constellation = constellation
        self._block = block
        self._is_heard: NDArray[np.bool_] | None = None
        self._usual_power = self._steady_noise = 1.0
        if isinstance(self._power, float):
            self._usual_power = self._steady_noise = self._power
        elif len(heard := self._power[::8][self._power[::8] < np.inf]):
            self._is_heard = self._power < np.inf if self._power.max() == np.inf else None
            self._usual_power, self._steady_noise = median(heard), quantile(heard, 0.1)
        self.path = _core.GainPath(len(self._symbols) // block, block, self._usual_power / 2)
        self._gain: Complexes = np.zeros(0, np.complex64)
        self._precision: Floats | float = 1 / self._power

    @property
    def is_strong(self) -> bool:
        """Whether the steady noise is only a small part of the power."""
        return self._steady_noise < _STRONG_NOISE_SHARE * self._usual_power

    @property
    def is_noise_steady(self) -> bool:
        """Whether all the symbols have the same weight."""
        return isinstance(self._precision, float)

    def assume_noise(self, noise_share: float) -> None:
        """Starts from this steady noise, and not from all of the power."""
        self._steady_noise = max(noise_share, _LEAST_NOISE) * self._usual_power
        self._weigh_bursts(self._usual_power - self._steady_noise)

    def fit_known_symbols(self, last_noise_share: float | None) -> None:
        """Estimates the gain and the steady noise from the markers and the pilots alone."""
        places = self._known.places
        products = self._symbols[places] * self._known.conjugates
        power, precision = _at(self._power, places), _at(self._precision, places)
        rivals = [precision]
        if not self.path.is_steady:
            # What has been taken for bursts of noise may be the peaks of fading.
            is_peak = power < _HIGHEST_PEAK * self._usual_power
            rivals.append(np.where(is_peak, 1 / self._steady_noise, precision))
        self.path.fit_known(self._symbols, self._known.all, places, rivals)
        self._gain = self.path.at_symbols()

        gain = self._gain[places]
        is_quiet = power < _BURST_RATIO * (squared(gain) + self._steady_noise)
        if (count := np.count_nonzero(is_quiet)) >= _FEWEST_QUIET_SYMBOLS:
            noise = float(squared(products - gain) @ is_quiet) / count
            last = (last_noise_share or 0) * self._usual_power
            if 0.8 * last < noise < 1.25 * last:
                noise += _NOISE_MEMORY * (last - noise)
            self._steady_noise = max(noise, _LEAST_NOISE * self._usual_power)
        self._weigh_bursts(0.0 if isinstance(self._power, float) else squared(self._gain))

    def fit_relative_to(self, snr: Floats) -> None:
        """Estimates the gain and the noise, which is at first a multiple of `1 / snr`."""
        places, self._steady_noise = self._known.places, 1.0
        products = self._symbols[places] * self._known.conjugates
        for _ in range(2):
            rivals = [snr[places] / self._steady_noise]
            self.path.fit_known(self._symbols, self._known.all, places, rivals)
            self._gain = self.path.at_symbols()
            errors = squared(products - self._gain[places]) * snr[places]
            # Neither an impulse nor the many symbols of a marker must outweigh the other pilots.
            usual = np.minimum(errors, _OUTLIER_RATIO * median(errors))
            spans = np.gradient(places) * (snr[places] > 0)
            self._steady_noise = float(usual @ spans / (spans.sum() + 1)) + _LEAST_NOISE
        # Soft decisions in a dense constellation hide much noise, but the pilots show it.
        local = ndimage.median_filter(errors, _LOCAL_PILOTS) / math.log(2)
        local[local < _LOCAL_RATIO * self._steady_noise] = self._steady_noise
        noise = np.interp(np.arange(0, len(snr), self._block), places, local)
        self._precision = snr / _core.repeat(noise, self._block)
        self.fit_data(may_change_process=True)
        errors = self.fit_data(may_change_process=False)
        self._precision = snr * _noise_precision(errors * snr)
        for _ in range(_DENSE_NOISE_ROUNDS if self._constellation.bits_per_symbol > 2 else 0):
            self._precision = snr * _noise_precision(self.observe() * snr)

    def observe(self) -> Floats:
        """The expected squared magnitude of each symbol's noise, given the estimates so far."""
        model = self._constellation.model
        return self.path.observe(self._symbols, self._known.all, self._precision, model)

    def fit_data(self, may_change_process: bool) -> Floats:
        """One step of Fisher scoring on all the symbols. Gives their errors before the step."""
        errors = self.observe()
        self.path.fit_data(self._constellation.model, may_change_process)
        self._gain = self.path.at_symbols()
        return errors

    def estimate_noise(self, errors: Floats) -> None:
        """Follows the level of the expected squared errors."""
        np.maximum(errors, np.float32(_LEAST_NOISE * self._usual_power), out=errors)
        self._precision = _noise_precision(self._where_heard(errors))
        if self._is_heard is not None:
            self._precision = np.asarray(self._precision, np.float32) * self._is_heard

    def result(self) -> Track:
        path, share = self.path, self._steady_noise / (self._usual_power + TINY_POWER)
        spread = 0.0 if path.is_steady else doppler(path.gains, self._block)[1]
        received = self._received()
        return Track(received, path.frequency, spread, share, path.is_steady, *self._quality())

    def _quality(self) -> tuple[float, float]:
        if isinstance(self._precision, float):
            gains = self.path.gains
            return float(np.vdot(gains, gains).real) / len(gains) * self._precision, 0.0
        gain, precision = self._gain[::_SNR_STRIDE], self._precision[::_SNR_STRIDE]
        is_heard = precision >= BLANKED_WEIGHT * quantile(precision, 0.75)
        snr = squared(gain) * precision
        return float(snr[is_heard].mean()), float(np.mean(~is_heard & (snr < _CLEAR_SNR)))

    def _weigh_bursts(self, signal: Floats | float) -> None:
        """Takes the noise to be steady, except where the power is too much for that."""
        self._precision = 1 / self._steady_noise
        if not isinstance(self._power, float):
            is_burst = self._power > _BURST_RATIO * (signal + self._steady_noise)
            self._precision = 1 / np.where(is_burst, self._power - signal, self._steady_noise)

    def _where_heard(self, values: Floats) -> Floats:
        return values if self._is_heard is None else values * self._is_heard

    def _received(self) -> NoisySymbols:
        precision = self._precision
        if isinstance(precision, float):
            precision = np.full(len(self._symbols), precision, np.float32)
        return NoisySymbols(self._symbols, self._gain, precision.astype(np.float32, copy=False))


def _at(values: Floats | float, places: NDArray[np.intp]) -> Floats | float:
    return values if isinstance(values, float) else values[places]
