# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates the gain and the channel's paths in turns, each with the other's help."""

import numpy as np

from ..._core import coherence
from ..arrays import TINY_POWER, Complexes, Floats, median, squared
from ..layout import KnownSymbols, SlotLayout
from .candidate import TrackingState
from .equalizer import Disturbance, Equalizer
from .gain import Received, Track, track_gain
from .multipath import MARGIN_SYMBOLS, Evidence, Multipath, estimate_multipath
from .spectrum import smooth_spectrum
from .weighting import Weights

_MOST_ROUNDS = 4
# Another round must promise this much more SINR at the code's threshold: 0.02 dB.
_WORTHWHILE_GAIN = 0.004
# Where unknown data is this much stronger than the noise, the markers get extra weight.
_MASKING_RATIO = 2.0
# The share of the band at two samples a symbol that the front end lets noise fill.
_NOISE_BANDWIDTH = 0.78
# A step in the levelling of this size is tested for being a step in the receiver's own gain.
_GAIN_STEP_RATIO = 1.6
# The coherence of the known symbols must grow by this factor and this amount for that.
_GAIN_STEP_FACTOR, _GAIN_STEP_SCORE = 1.06, 3.0
_LEAST_HEARD_WEIGHT = 1e-4
_EMPTY_SHARE = 0.1


def train(phases: Complexes, opening: Complexes, roll_off: float) -> Equalizer:
    """A first equalizer, from the opening symbols alone."""
    samples = phases.T.ravel()
    spectrum = smooth_spectrum(samples)
    direct = Multipath.single(roll_off)
    # A part of the band that a filter has emptied, noise and all, must not outweigh the rest.
    least = _EMPTY_SHARE * median(spectrum[direct.pulse > 1]) * (direct.pulse / 2) ** 2
    evidence = Evidence.measure(phases, opening, np.maximum(spectrum, least), direct)
    multipath, amplitude = estimate_multipath(evidence, direct)
    power = amplitude**2 + 1e-6
    disturbance = Disturbance.estimate(spectrum, len(samples), multipath.power_spectrum() * power)
    return Equalizer(multipath, disturbance.noise / power)


def refine(
    phases: Complexes,
    weights: Weights | None,
    layout: SlotLayout,
    known: KnownSymbols,
    equalizer: Equalizer,
    tracking: TrackingState | None,
) -> tuple[Equalizer, Track]:
    """A better equalizer, and the equalized symbols. `phases` lack the carrier's trend."""
    constellation = layout.constellation
    for _ in range(_MOST_ROUNDS):
        received, scale = undo_weights(equalizer.apply(phases), weights, equalizer, known)
        noise_share = tracking.noise_share if tracking else None
        track = track_gain(received, constellation, layout.cell_symbols, noise_share)

        gain = track.received.gain * scale
        sent = gain * constellation.extrinsic(track.received, known.all)
        last = equalizer
        equalizer = _reestimate(
            phases, gain, sent, _markers(layout, known.all, last), last, tracking
        )
        if equalizer.gain_over(last) < 1 + _WORTHWHILE_GAIN * (1 + equalizer.sinr / 4) ** 0.5:
            break
    return equalizer, track


def _markers(layout: SlotLayout, known: Complexes, equalizer: Equalizer) -> list[slice]:
    """The places whose samples hold nothing but known symbols and noise."""
    edge = min(equalizer.channel_reach, MARGIN_SYMBOLS)
    opening, closing = slice(edge, len(layout.opening) - edge), slice(layout.symbols + edge, -edge)
    return [opening, closing] if known[-1] else [opening]


def _reestimate(
    phases: Complexes,
    gain: Complexes,
    sent: Complexes,
    markers: list[slice],
    last: Equalizer,
    tracking: TrackingState | None,
) -> Equalizer:
    """The equalizer for the channel that best turns `sent` into `phases`."""
    power = float(np.vdot(gain, gain).real) / len(gain) + TINY_POWER
    unknown_power = max(power - float(np.vdot(sent, sent).real) / len(sent), 0)
    residual = last.residual(phases, sent)
    inner = residual[:, MARGIN_SYMBOLS:-MARGIN_SYMBOLS]

    white_level = weights = None
    quiet = float(squared(np.hstack([inner[:, part] for part in markers])).mean())
    if unknown_power > _MASKING_RATIO * quiet > 0:
        white_level = quiet / _NOISE_BANDWIDTH
        weights = np.ones(len(sent), np.float32)
        for part in markers:
            weights[part] += unknown_power / quiet
    unknown = last.multipath.power_spectrum() * unknown_power
    spectrum = smooth_spectrum(inner.T.ravel())
    disturbance = Disturbance.estimate(spectrum, inner.size, unknown, white_level)
    evidence = Evidence.measure(
        residual, sent, disturbance.interference, last.multipath, True, weights
    )
    earlier = tracking.estimate.equalizer.multipath.evidence if tracking else None
    multipath, _ = estimate_multipath(evidence, last.multipath, earlier)
    return Equalizer(multipath, disturbance.noise / power)


def undo_weights(
    symbols: Complexes, weights: Weights | None, equalizer: Equalizer, known: KnownSymbols
) -> tuple[Received, Floats | float]:
    """The symbols with a gain that is smooth again, and the factor that they were divided by."""
    power = float(np.vdot(symbols, symbols).real) / len(symbols) + 1e-20
    if weights is None:
        return Received(symbols, power, known), 1.0
    blanking, both = equalizer.gains(weights.blanking, weights.blanking * weights.levelling)
    is_heard = (blanking > _LEAST_HEARD_WEIGHT) & (both > 0)
    blanking, both = np.where(is_heard, blanking, 1), np.where(is_heard, both, 1)
    scale = blanking if _is_step_in_gain(symbols, known, both / blanking, weights) else both
    levels = power / np.mean(blanking * is_heard + 1e-9) * blanking / scale**2
    received = Received(symbols * (is_heard / scale), np.where(is_heard, levels, np.inf), known)
    return received, scale * is_heard


def _is_step_in_gain(
    symbols: Complexes, known: KnownSymbols, levelling: Floats, weights: Weights
) -> bool:
    """Whether the levelling has undone a step in the receiver's own gain, and should stay."""
    coarse = weights.levelling[2 * MARGIN_SYMBOLS : -2 * MARGIN_SYMBOLS : 32]
    ratios = coarse[2:] / coarse[:-2]
    if not np.any((ratios > _GAIN_STEP_RATIO) | (ratios < 1 / _GAIN_STEP_RATIO)):
        return False
    levelled, sent = symbols[known.places], known.all[known.places]
    plain = coherence(levelled * levelling[known.places], sent)
    return coherence(levelled, sent) > _GAIN_STEP_FACTOR * plain + _GAIN_STEP_SCORE
