# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier's trend along a slot: its frequency and its drift, from the markers and the pilots.

The pilots give the frequency closely, but only modulo their own rate, and the markers give it
roughly but with no ambiguity. Fading spreads the pilots' tone into a band. So the statistic is the
likelihood ratio for a band of any of several widths against white noise (Whittle's approximation),
which also tells whether the slot is there at all.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..._core import SlotPattern, coherence
from ..arrays import TINY_POWER, Complexes, Floats, oscillator, squared, vertex
from ..layout import Closing, SlotLayout

#: The fastest drift that is searched, in cycles a symbol squared.
MAX_FREQUENCY_DRIFT = 2e-6

# A score is a log-likelihood ratio. On noise it exceeds x about once in exp(x) times.
#: The score from which a marker counts as present.
MARKER_SCORE = 16.0
# The same for a marker at any frequency, on the trend or not.
_STRAY_MARKER_SCORE = 20.0
#: The score from which the pilots alone prove a slot.
PILOTS_PROOF = 18.0
_JOINT_PROOF = 42.0
# Less is needed where no search has picked the place, since the next slot has been heard.
_JOINT_PROOF_AT_KNOWN_PLACE = 30.0
# What the opening marker, the pilots and the closing marker need to count toward a joint proof.
_SUPPORT_SCORES = 12.0, 8.0, 12.0
# Of a longer opening only this much is used, since a drift would blur its frequency.
_LONGEST_MARKER = 512
_SHORTEST_COPY = 16

#: How far a slot may be from the frequency that is expected, in cycles a symbol.
FREQUENCY_RANGE = 0.07
_DOPPLER_SPREADS = (1e-4, 3e-4, 1e-3, 2e-3)
# How far a marker's frequency may be from the trend, by noise or by fading.
_MARKER_TOLERANCE = 1.5e-3
_CURVATURE_STEP_RAD = 0.8
_OVERSAMPLING = 4
# The pilots of a steady carrier reach about the same share of their power as the markers do.
_STEADY_SHARE = 0.7
_NEGLIGIBLE_CURVATURE_RAD = 0.2
_CONTINUITY_SCORE = 6.0
# A trend with jumps can follow the phase of fading too, but slips in the fades. So its score must
# be better by this amount and this factor.
_JUMP_ODDS, _JUMP_FACTOR = 10.0, 1.1
# A part of any fading looks like a drift. So a new one must explain a band so much better.
_FADING_DRIFT_PENALTY = 3.0


@dataclass(frozen=True)
class Trend:
    """The carrier's phase along a slot, without its small and slow changes."""

    #: At each symbol, or empty if the trend is too small to be worth removing.
    cycles: Floats
    #: In the middle of the closing marker.
    end_frequency: float
    drift: float


@dataclass(frozen=True)
class Carrier:
    """A trend, and how well the known symbols support it."""

    trend: Trend
    closing: Closing
    opening_score: float
    closing_score: float
    pilot_score: float
    #: Whether a marker is strong, and yet it or the pilots do not follow the trend.
    is_contradicted: bool

    @property
    def total_score(self) -> float:
        """That of all the known symbols."""
        return self.opening_score + self.closing_score + self.pilot_score

    def is_closing_whole(self, layout: SlotLayout) -> bool:
        """Whether it fits about as well as the opening. If not, it may be faded, cut or moved."""
        opening = self.opening_score / min(len(layout.opening), _LONGEST_MARKER)
        return self.closing_score / layout.closing_symbols > _STEADY_SHARE * opening

    def proves_slot(self, is_closing_known: bool) -> bool:
        """Whether a slot is there: by its pilots alone, or by two of its three known parts.

        One marker proves nothing, since a part of another signal may look like it. Nor does a
        closing marker count that is known to be there, because it opens a slot that was heard.
        """
        closing = 0.0 if is_closing_known else self.closing_score
        scores = self.opening_score, self.pilot_score, closing
        supporters = sum(
            score >= least for score, least in zip(scores, _SUPPORT_SCORES, strict=True)
        )
        joint = _JOINT_PROOF_AT_KNOWN_PLACE if is_closing_known else _JOINT_PROOF
        return self.pilot_score >= PILOTS_PROOF or (supporters >= 2 and sum(scores) >= joint)


@dataclass(frozen=True)
class _PilotFit:
    score: float
    frequency: float
    drift: float
    #: Of the pilots' power, in a pure tone.
    tone_share: float


class CarrierSearch:
    """Finds the trend in the equalized symbols of a slot and its closing marker."""

    def __init__(self, layout: SlotLayout) -> None:
        self._layout = layout
        count = layout.symbols + layout.closing_symbols
        self._times: Floats = np.arange(count, dtype=float) - (count - 1) / 2
        self._drift_step = _CURVATURE_STEP_RAD / curvature_rad(1, layout.symbols)

        closings = layout.closings[Closing.START], layout.closings[Closing.PLAIN]
        self._markers = layout.opening[:_LONGEST_MARKER], *closings
        self._marker_bins = 2 * _OVERSAMPLING * max(map(len, self._markers))
        reach = int(FREQUENCY_RANGE * self._marker_bins)
        self._marker_range = np.arange(-reach, reach + 1)

        patterns = (layout.known(each).all for each in (Closing.START, Closing.PLAIN))
        opening_symbols, first_pilot = len(self._markers[0]), layout.pilot_places.start
        self.pattern = SlotPattern(
            next(patterns),
            next(patterns),
            opening_symbols,
            first_pilot,
            layout.cell_symbols,
            layout.symbols,
        )

        cells, rate = len(layout.pilots), 1 / layout.cell_symbols
        self._pilot_bins = 1 << (_OVERSAMPLING * cells - 1).bit_length()
        widths = (round(2 * spread / rate * self._pilot_bins) for spread in _DOPPLER_SPREADS)
        self._widths = [width for width in widths if width * cells > self._pilot_bins]
        aliases = math.ceil(FREQUENCY_RANGE / rate)
        self._aliases = np.arange(-aliases, aliases + 1) * rate

    def find(self, symbols: Complexes, drift: float | None) -> Carrier:
        """`drift` is what is expected, or None if nothing is known of it."""
        layout = self._layout
        head, tail = symbols[: len(self._markers[0])], symbols[layout.symbols :]
        spectra = np.array(list(map(self._marker_scores, (head, tail, tail), self._markers)))
        closing = Closing.START if spectra[1].max() >= spectra[2].max() else Closing.PLAIN
        spectra = spectra[[0, 1 if closing is Closing.START else 2]]
        steady_share = _STEADY_SHARE * float((spectra.max(axis=1) / [len(head), len(tail)]).max())

        pilots = symbols[layout.pilot_places] * layout.pilots.conj()
        fit = self._fit_pilots(pilots, np.array([drift or 0.0]))
        if drift is None or fit.tone_share < steady_share or fit.score < MARKER_SCORE:
            fit = self._fit_pilots(pilots, self._likely_drifts(spectra, drift), steady_share)

        frequency, scores = self._resolve_alias(fit, spectra)
        if fit.score < PILOTS_PROOF and self._is_sidelobe(symbols, float(scores.max())):
            scores *= 0
        if spectra[1].max() < _STRAY_MARKER_SCORE and scores[1] < MARKER_SCORE:
            closing = Closing.MISSING
        cycles = self._times * (frequency + fit.drift / 2 * self._times)
        is_off_trend = bool(np.any(scores < (spectra.max(axis=1) - MARKER_SCORE) / 2))
        return Carrier(
            Trend(cycles, frequency + fit.drift * layout.symbols / 2, fit.drift),
            closing,
            float(scores[0]),
            float(scores[1]),
            fit.score,
            is_off_trend or fit.tone_share < steady_share,
        )

    def confirm(self, symbols: Complexes, drift: float) -> Carrier | None:
        """The carrier, if `drift` is negligible and the known symbols are clearly all in phase."""
        if abs(curvature_rad(drift, self._layout.symbols)) > _NEGLIGIBLE_CURVATURE_RAD:
            return None
        scores = self.pattern.confirm_carrier(symbols)
        return scores and self.confirmed(scores, drift)

    def confirmed(self, scores: tuple[bool, float, float, float], drift: float) -> Carrier:
        """The carrier for the scores of `pattern`. No trend is left to be removed."""
        trend = Trend(np.zeros(0), drift * self._layout.symbols / 2, drift)
        kind = Closing.START if scores[0] else Closing.PLAIN
        return Carrier(trend, kind, *scores[1:], is_contradicted=False)

    def combined(self, carriers: list[Carrier], drift: float) -> Carrier:
        """The best that any of several looks at a fading slot has shown of each of its parts."""
        pilots = max(carriers, key=lambda each: each.pilot_score)
        closing = max(carriers, key=lambda each: each.closing_score)
        trend = Trend(drift / 2 * self._times**2, drift * self._layout.symbols / 2, drift)
        # The fading of one look may seem to move the carrier a little.
        is_moved = abs(pilots.trend.end_frequency - trend.end_frequency) > _MARKER_TOLERANCE / 2
        if is_moved and pilots.pilot_score >= PILOTS_PROOF:
            trend = pilots.trend
        opening_score = max(each.opening_score for each in carriers)
        return replace(
            closing, trend=trend, opening_score=opening_score, pilot_score=pilots.pilot_score
        )

    def with_trend(self, carrier: Carrier, trend: Trend, symbols: Complexes) -> Carrier:
        """The carrier with another trend, if the known symbols support that one clearly better."""
        layout = self._layout
        turned, known = symbols * oscillator(-trend.cycles), layout.known(carrier.closing).all
        places = slice(len(self._markers[0])), layout.pilot_places, slice(layout.symbols, None)
        opening, pilots, closing = (coherence(turned[part], known[part]) for part in places)
        count = len(layout.pilots)
        pilots = float(_band_scores(np.array(pilots / count), 1, count))
        other = Carrier(trend, carrier.closing, opening, closing, pilots, is_contradicted=False)
        is_better = other.total_score > _JUMP_ODDS + _JUMP_FACTOR * carrier.total_score
        return other if is_better else carrier

    def _is_sidelobe(self, symbols: Complexes, score: float) -> bool:
        """Whether a start marker fits far better when it is moved by some of its copies."""
        opening, closing, _ = self._markers
        shifts = range(_SHORTEST_COPY, min(len(closing), self._layout.body_symbols), _SHORTEST_COPY)
        return score >= min(_SUPPORT_SCORES) and any(
            self._marker_scores(symbols[place:][: len(marker)], marker).max() > 2 * score
            for shift in shifts
            for place, marker in ((shift, opening), (self._layout.symbols - shift, closing))
        )

    def _marker_scores(self, received: Complexes, sent: Complexes) -> Floats:
        """The score at each frequency of `_marker_range`."""
        spectrum = fft.fft(received * sent.conj(), self._marker_bins)[self._marker_range]
        return squared(spectrum) / (squared(received).sum() + TINY_POWER)

    def _likely_drifts(self, spectra: Floats, expected: float | None) -> Floats:
        """The drifts worth trying. The first is the expected one."""
        length = self._layout.symbols
        limit = 1.1 * MAX_FREQUENCY_DRIFT
        centre, reach = expected or 0.0, 2 * _MARKER_TOLERANCE / length
        if spectra.max(axis=1).min() >= MARKER_SCORE:
            opening, closing = spectra.argmax(axis=1)
            measured = (closing - opening) / self._marker_bins / length
            centre = measured if abs(measured) <= limit + reach else centre
        elif expected is None:
            reach = limit
        steps = int(min(reach, limit) / self._drift_step)
        return np.append(expected or 0.0, centre + np.arange(-steps, steps + 1) * self._drift_step)

    def _fit_pilots(self, pilots: Complexes, drifts: Floats, steady_share: float = 0) -> _PilotFit:
        """Bands are tried too, if no tone has `steady_share` of the power."""
        count, bins = len(pilots), self._pilot_bins
        chirps = oscillator(-drifts[:, None] / 2 * self._times[self._layout.pilot_places] ** 2)
        energy = float(squared(pilots).sum()) + TINY_POWER
        # Each row sums to 1.
        shares = squared(fft.fft(pilots * chirps, bins)) / (energy * bins)
        # Trying many drifts finds larger peaks in noise.
        penalties = np.where(np.arange(len(drifts)) > 0, 2 + math.log(len(drifts)), 0)

        tone_shares = shares.max(axis=1) * (bins / count)
        scores = _band_scores(tone_shares, 1, count) - penalties
        row = int(scores.argmax())
        peak = int(shares[row].argmax())
        place = peak - 1 + vertex(np.sqrt(shares[row, np.arange(peak - 1, peak + 2) % bins]))[0]
        best = float(scores[row]), place, row

        is_tone = tone_shares[row] >= steady_share and best[0] >= MARKER_SCORE
        widths = self._widths if steady_share and not is_tone else []
        if widths:
            running = np.cumsum(np.hstack([shares, shares[:, : widths[-1]]]), axis=1)
        for width in widths:
            bands = running[:, width : width + bins] - running[:, :bins]
            scores = _band_scores(bands.max(axis=1), width * count / bins, count)
            scores -= _FADING_DRIFT_PENALTY * penalties + 2
            row = int(scores.argmax())
            if scores[row] > best[0]:
                best = float(scores[row]), int(bands[row].argmax()) + (width + 1) / 2, row

        score, place, row = best
        # The scores hold for pilots of about equal power, and not if a few have most of it.
        loud_pilots = 1 / (np.sum((squared(pilots) / energy) ** 2) + 1 / count**2)
        score *= min(1, 3 * float(loud_pilots) / count)
        frequency = math.remainder(place / bins, 1) / self._layout.cell_symbols
        return _PilotFit(score, frequency, float(drifts[row]), float(tone_shares[row]))

    def _resolve_alias(self, fit: _PilotFit, spectra: Floats) -> tuple[float, Floats]:
        """The frequency in the slot's middle, and the two markers' scores there."""
        half_sweep = fit.drift * self._layout.symbols / 2
        frequencies = fit.frequency + self._aliases
        nearby = np.array([-_MARKER_TOLERANCE, 0, _MARKER_TOLERANCE]) / 1.5
        known = self._marker_range / self._marker_bins
        scores = np.array(
            [
                np.interp(frequencies[:, None] + sweep + nearby, known, row, 0, 0).max(axis=1)
                for row, sweep in zip(spectra, (-half_sweep, half_sweep), strict=True)
            ]
        )
        best = int((scores.sum(axis=0) + _CONTINUITY_SCORE * (self._aliases == 0)).argmax())
        return float(frequencies[best]), scores[:, best]


carrier_search = functools.lru_cache(maxsize=16)(CarrierSearch)


def curvature_rad(drift: float, symbols: int) -> float:
    """How far a drift bends the phase, at the ends of so many symbols against their middle."""
    return math.pi * drift * (symbols / 2) ** 2


def _band_scores(shares: Floats, inside: float, count: int) -> Floats:
    """The log-likelihood ratios if `inside` of `count` independent bins hold these power shares."""
    if inside >= count:
        return np.zeros_like(shares)
    even = inside / count
    shares = np.clip(shares, even, 1 - 1e-3 * (1 - even))
    return -inside * np.log(shares / even) - (count - inside) * np.log((1 - shares) / (1 - even))
