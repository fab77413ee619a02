# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear MMSE equalizer, for a known channel in noise of a known spectrum.

It takes two samples a symbol, so it is also the matched filter and the interpolator. Coloured noise
is whitened here, by as much as pays.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ... import _core
from ..arrays import TINY_POWER, Complexes, Floats, Values, median, squared
from .multipath import FINEST_BINS, MARGIN_SYMBOLS, Multipath
from .spectrum import BINS, FREQUENCIES, relative_scatter, smoothed

_LONGEST_REACH_SYMBOLS = 220
# The ideal filter is simply cut off if that leaves it this share of its SINR.
_SHORTENED_SHARE = 0.99
_DESIGN_STEPS = 12
_IN_BAND = np.abs(FREQUENCIES) < 0.6
#: The least noise that a design assumes, against the signal: beyond 45 dB the pulse is the limit.
LEAST_NOISE = 3e-5


@dataclass(frozen=True)
class Disturbance:
    """The spectra of what a signal is received with."""

    noise: Floats
    #: The noise, and the part of the signal whose symbols are not known.
    interference: Floats

    @classmethod
    def estimate(
        cls, measured: Floats, samples: int, signal: Floats, white_level: float | None = None
    ) -> Disturbance:
        """From the smooth spectrum of so many samples, and that of the unknown signal in them.

        The noise is taken to be white wherever it does not clearly differ from that, for every
        error in its spectrum distorts the equalizer. Under a strong unknown signal its level cannot
        be measured here, and is given as `white_level`.
        """
        noise = measured - smoothed(signal)
        white = white_level or median(np.maximum(noise, 0.05 * measured)[_IN_BAND])
        tolerance = measured * (0.06 + 4 * relative_scatter(samples))
        # The non-negative garrote, which leaves large deviations nearly whole.
        share = np.maximum(1 - tolerance**2 / ((noise - white) ** 2 + TINY_POWER), 0)
        least = (
            white if white_level else np.maximum(np.minimum(0.05 * measured, white), 0.02 * white)
        )
        noise = np.maximum(white + share * (noise - white), least) + TINY_POWER
        return cls(noise, noise + signal)


class Equalizer:
    """Turns samples into symbols, with a gain of 1. `noise` is against the signal's power."""

    def __init__(self, multipath: Multipath, noise: Floats) -> None:
        self.multipath = multipath
        self.noise = noise
        self._channel = multipath.response(FINEST_BINS)
        places = np.arange(FINEST_BINS) * (BINS / FINEST_BINS)
        self._noise = np.interp(places, np.arange(BINS + 1), np.append(noise, noise[0]))
        self._noise += LEAST_NOISE
        response = self._design()
        #: In the order of an FFT at two samples a symbol.
        self.response = response / np.mean(response * self._channel).real
        self.sinr = self._sinr_of(self.response)

    @property
    def channel_reach(self) -> int:
        """How many symbols to either side the channel spreads a symbol."""
        return len(self._impulse) // 2

    def gain_over(self, other: Equalizer) -> float:
        """How many times this one's SINR is that of `other`, if this one's channel is right."""
        return self.sinr / self._sinr_of(other.response)

    def overall_response(self, reach: int) -> Complexes:
        """What a symbol adds to those within `reach`, and how that changes if it comes later."""
        overall = self.response * self._channel
        spectra = np.array([overall, overall * (-2j * np.pi * fft.fftfreq(FINEST_BINS, 0.5))])
        return fft.ifft(fold(spectra))[:, np.arange(-reach, reach + 1)]

    def apply(self, phases: Complexes) -> Complexes:
        """The symbols, from the samples on and between them with a margin on each side."""
        reach = len(self._taps) // 2
        on, between = (
            _core.fir(_with_margin(samples, reach - MARGIN_SYMBOLS), taps)
            for samples, taps in zip(phases, self._taps.T, strict=True)
        )
        on += between
        return on

    def gains(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The gain of each symbol, if its samples were multiplied with either of these weights."""
        # One complex filter does the work of two real ones.
        both = np.empty(len(first), np.complex64)
        both.real, both.imag = first, second
        padded = _with_margin(both, len(self._shares) // 2 - MARGIN_SYMBOLS)
        gains = _core.fir(padded, self._shares)
        return gains.real.copy(), gains.imag.copy()

    def residual(self, phases: Complexes, sent: Complexes) -> Complexes:
        """The samples without what the channel makes of `sent`."""
        padded = _with_margin(sent, self.channel_reach + MARGIN_SYMBOLS)
        residual = np.empty_like(phases)
        for samples, taps, row in zip(phases, self._impulse[::-1].T, residual, strict=True):
            np.subtract(samples, _core.fir(padded, taps), out=row)
        return residual

    @functools.cached_property
    def _taps(self) -> Complexes:
        return _trim(self._whole_taps, 1e-3 / (1 + self.sinr))

    @functools.cached_property
    def _impulse(self) -> Complexes:
        return _trim(self._whole_impulse, 1e-4 / (1 + self.sinr))

    @functools.cached_property
    def _shares(self) -> Floats:
        """How much of a symbol's gain comes from the samples of each symbol around it."""
        shares = _trim((self._whole_taps * self._whole_impulse).real, 1e-5).sum(axis=1).real
        return shares / shares.sum()

    @functools.cached_property
    def _whole_taps(self) -> Complexes:
        """In the order in which they meet the samples: a row for each symbol."""
        return fft.fftshift(fft.fft(self.response, norm="forward")).reshape(-1, 2)

    @functools.cached_property
    def _whole_impulse(self) -> Complexes:
        return fft.fftshift(fft.ifft(self._channel)).reshape(-1, 2)

    def _design(self) -> Complexes:
        """The best frequency response of a filter that is no longer than allowed.

        Near a deep null the ideal filter rings for too long, and to cut it off costs several dB.
        The normal equations are then solved by conjugate gradients, from the ideal solution.
        """
        channel, noise = self._channel, self._noise
        matched = channel.conj() / noise
        ideal = matched / np.tile(1 + fold((matched * channel).real), 2)
        response = _shortened(ideal)
        if self._sinr_of(response) > _SHORTENED_SHARE * self._sinr_of(ideal):
            return ideal

        def forward(items: Complexes) -> Complexes:
            return _shortened(channel.conj() * np.tile(fold(items * channel), 2) + noise * items)

        def inverse(items: Complexes) -> Complexes:
            return _shortened(items / noise - ideal * np.tile(fold(items * matched.conj()), 2))

        residual = _shortened(channel.conj()) - forward(response)
        direction = inverse(residual)
        size = np.vdot(residual, direction).real
        for _ in range(_DESIGN_STEPS):
            change = forward(direction)
            step = size / (np.vdot(direction, change).real + TINY_POWER)
            response, residual = response + step * direction, residual - step * change
            steepest, last_size = inverse(residual), size
            size = np.vdot(residual, steepest).real
            direction = steepest + size / (last_size + TINY_POWER) * direction
        return response

    def _sinr_of(self, response: Complexes) -> float:
        overall = fold(response * self._channel)
        signal = abs(overall.sum() / len(overall)) ** 2
        power = np.vdot(overall, overall).real / len(overall)
        noise = squared(response) @ self._noise / len(response)
        return float(signal / (power - signal + noise)) + TINY_POWER


def fold(spectrum: Values) -> Values:
    """The spectrum after every second sample is dropped."""
    half = spectrum.shape[-1] // 2
    folded = spectrum[..., :half] + spectrum[..., half:]
    folded *= 0.5
    return folded


def _shortened(response: Complexes) -> Complexes:
    """The response without the taps beyond the longest reach."""
    taps = fft.fft(response)
    taps[2 * _LONGEST_REACH_SYMBOLS + 2 : -2 * _LONGEST_REACH_SYMBOLS] = 0
    return fft.ifft(taps, overwrite_x=True)


def _trim(rows: Complexes | Floats, negligible_share: float) -> Complexes:
    """The rows around the middle one that hold all but a negligible share of the energy."""
    middle, energies = len(rows) // 2, (np.abs(rows) ** 2).sum(axis=1)
    inward = (energies[1:middle] + energies[:middle:-1]).cumsum()
    dropped = int(np.searchsorted(inward, negligible_share * energies.sum()))
    reach = min(middle - 1 - dropped, _LONGEST_REACH_SYMBOLS)
    return rows[middle - reach : middle + reach + 1].astype(np.complex64)


def _with_margin(items: Values, margin: int) -> Values:
    """Adds so many zeros at each end, or takes so many items off if it is negative."""
    if margin <= 0:
        return items[-margin : len(items) + margin]
    zeros = np.zeros(margin, items.dtype)
    return np.concatenate([zeros, items, zeros])
