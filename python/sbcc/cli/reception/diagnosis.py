# SPDX-License-Identifier: GPL-3.0-or-later
"""Why nothing was decoded: tries the likely mistakes on the strongest stretch of the input."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...modem import MAX_SPS, MIN_SPS, MODULATIONS, Demodulator, SignalStatus, Waveform
from ...modem.waveform import max_offset
from ...radio.recordings.sample_types import CF32, NAMED_TYPES, Samples, SampleType
from . import spectrum
from .setup import Setup

_LEAST_EXCERPT_SAMPLES = 1 << 19
_TRIED_SLOTS = 3.2
_COMMON_SPS = (2, 3, 4, 5, 8, 10, 16)
_OTHER_TYPES = (
    *NAMED_TYPES.values(),
    SampleType("f", 64),
    SampleType("u", 16),
    SampleType("i", 32),
    SampleType("i", 16, big_endian=True),
    SampleType("f", 32, big_endian=True),
)
_WHOLE_SAMPLE_BYTES = 48  # a multiple of the size of every type
_TRIED_BANDS = 3
_CLEARLY_BETTER_DB = 3.0
# The likelier mistakes are tried first, and a later one must do better by more than chance.
_CHANCE_DB = 1.0
# A band that is nearer than this share of the symbol rate is where we have been looking.
_SAME_FREQUENCY = 0.1
# A measured symbol rate holds the error of two clocks.
_SAME_SPEED = 200e-6
_POWER_STRIDE = 61  # every so many samples tell the power well enough


class Alternative(NamedTuple):
    """Another way to read the input."""

    waveform: Waveform
    sample_type: SampleType | None


class Diagnosis:
    """Watches the input for as long as nothing has been decoded from it."""

    def __init__(self, setup: Setup) -> None:
        self._waveform = setup.waveform
        self._sample_type = setup.sample_type
        self._stored_as = setup.sample_type or CF32
        samples = max(_LEAST_EXCERPT_SAMPLES, _tried_samples(setup.waveform))
        self._excerpt_bytes = samples * self._stored_as.sample_bytes
        self._stretch = bytearray()
        self._strided: list[Samples] = []
        self._excerpt = bytearray()
        self._excerpt_power = -1.0

    def watch(self, samples: Samples, stored: bytes | None) -> None:
        """Take the next samples, and for a recording the bytes that they were read from."""
        self._stretch += CF32.encode(samples) if stored is None else stored
        self._strided.append(samples[::_POWER_STRIDE].copy())
        if len(self._stretch) >= self._excerpt_bytes:
            self._close_stretch()

    def better(self) -> Alternative | None:
        """Return a way to read the input with which the signal is clearly better, if any."""
        stored = self._strongest()
        samples = _decode(self._stored_as, stored)
        to_beat_db, best = _try(self._waveform, samples).esn0_db + _CLEARLY_BETTER_DB, None
        for waveform, sample_type in dict.fromkeys(self._alternatives(samples)):
            is_reread = sample_type and sample_type != self._sample_type
            found = _try(
                waveform, _decode(sample_type, stored) if sample_type and is_reread else samples
            )
            if found.esn0_db > to_beat_db:
                to_beat_db = found.esn0_db + _CHANCE_DB
                if waveform.offset != self._waveform.offset:
                    offset = waveform.offset + found.frequency_offset / waveform.sps
                    best = Alternative(
                        self._like(waveform.modulation, waveform.sps, offset), sample_type
                    )
                else:
                    best = Alternative(waveform, sample_type)
        return best

    def is_constant(self) -> bool:
        """Tell whether even the strongest stretch is one value over and over."""
        stored, size = self._strongest(), self._stored_as.sample_bytes
        return stored[size:] == stored[:-size]

    def _strongest(self) -> bytearray:
        if self._excerpt_power <= 0 or len(self._stretch) > self._excerpt_bytes // 2:
            self._close_stretch()
        return self._excerpt

    def _close_stretch(self) -> None:
        if not self._strided:
            return
        # Each stretch must start on a whole sample, of whichever type the input really has.
        end = len(self._stretch) - len(self._stretch) % _WHOLE_SAMPLE_BYTES
        stretch, self._stretch = self._stretch[:end], self._stretch[end:]
        with np.errstate(all="ignore"):
            power = float(np.concatenate(self._strided).var())
        self._strided = []
        # Integers that are read as floats have no power that can be stated.
        power = math.inf if math.isnan(power) else power
        if power > self._excerpt_power:
            self._excerpt, self._excerpt_power = stretch, power

    def _alternatives(self, samples: Samples) -> Iterator[Alternative]:
        tried = self._waveform
        if self._sample_type:
            for other in _OTHER_TYPES:
                if other != self._sample_type and (tried.offset or not other.is_real):
                    yield Alternative(tried, other)
        places = [(sps, tried.offset) for sps in (tried.sps, *_COMMON_SPS)]
        places = [place for place in places if abs(tried.offset) <= max_offset(place[0])]
        places = list(dict.fromkeys([*places, *self._places_in_spectrum(samples)]))
        for (sps, offset), modulation in itertools.product(places, MODULATIONS):
            if (sps, offset, modulation) != (tried.sps, tried.offset, tried.modulation):
                yield Alternative(self._like(modulation, sps, offset), self._sample_type)

    def _places_in_spectrum(self, samples: Samples) -> Iterator[tuple[float, float]]:
        """Yield the samples a symbol, and the offset, of what looks like a signal."""
        tried, heard = self._waveform, spectrum.Spectrum()
        heard.add(samples)
        if not heard.segments:
            return
        speeds = [tried.sps]
        for band in spectrum.bands_of_any_width(heard, _TRIED_BANDS):
            if symbol_rate := spectrum.symbol_rate_in(band, samples):
                speeds.append(_rounded(1 / symbol_rate, tried.sps))
        for sps in dict.fromkeys(sps for sps in speeds if MIN_SPS <= sps <= MAX_SPS):
            for band in spectrum.bands_of_width(heard, [1 / sps], _TRIED_BANDS):
                # Mono audio has the same spectrum on both sides.
                offset = abs(band.centre) if self._stored_as.is_real else band.centre
                is_same = abs(offset - tried.offset) * sps < _SAME_FREQUENCY
                yield sps, tried.offset if is_same else offset

    def _like(self, modulation: str, sps: float, offset: float) -> Waveform:
        limit = max_offset(sps)
        return Waveform(self._waveform.frame_bits, modulation, sps, min(max(offset, -limit), limit))


def _rounded(sps: float, expected: float) -> float:
    """Return the simplest number that a measured one can stand for.

    >>> _rounded(4.80021, 4), _rounded(4.16671, 4), _rounded(6.66671, 20 / 3) == 20 / 3
    (4.8, 4.167, True)
    """
    simple = [expected, *(float(f"{sps:.{digits}g}") for digits in range(1, 6))]
    return next(value for value in simple if math.isclose(value, sps, rel_tol=_SAME_SPEED))


def _decode(sample_type: SampleType, stored: bytearray) -> Samples:
    return sample_type.decode(bytes(stored))


def _tried_samples(waveform: Waveform) -> int:
    """Only a frame's first slot can be acquired, so this is a frame and a few slots."""
    symbols = waveform.frame_symbols + (_TRIED_SLOTS - 1) * waveform.slot_symbols
    return round(symbols * waveform.sps)


def _try(waveform: Waveform, samples: Samples) -> SignalStatus:
    """Return the status at the median slot, since one that the excerpt cuts off looks weak."""
    found: list[SignalStatus] = []
    demodulator = Demodulator(
        waveform, lambda status, symbols: None if symbols is None else found.append(status)
    )
    demodulator.push(samples[: _tried_samples(waveform)])
    demodulator.finish()
    found.sort(key=lambda status: status.esn0_db)
    return found[len(found) // 2] if found else SignalStatus(esn0_db=-math.inf)
