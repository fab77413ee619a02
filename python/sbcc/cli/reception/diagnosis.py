# SPDX-License-Identifier: GPL-3.0-or-later
"""Why nothing was decoded: tries the likely mistakes on the strongest stretch of the input."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core import Code
from ...modem import MAX_FREQUENCY_OFFSET, MAX_SPS, MIN_SPS, Demodulator, SignalStatus, Waveform
from ...modem.waveform import max_offset
from ...presets import PRESET_NAMES, preset
from ...radio.recordings.sample_types import CF32, Samples, SampleType
from . import spectrum
from .mode_search import other_modes
from .setup import Setup
from .type_guess import WHOLE_SAMPLE_BYTES, other_types

_LEAST_EXCERPT_SAMPLES = 1 << 19
_MOST_EXCERPT_SAMPLES = 1 << 24
_TRIED_SLOTS = 3.2
# The longest distance between two start markers of version 2, and a slot after it.
_TRIED_VERSION_2_SYMBOLS = 270_000
_MOST_VERSION_2_SAMPLES = 1 << 22
_ENOUGH_SLOTS = 3
_STEP_SYMBOLS = 8192
_COMMON_SPS = (2, 3, 4, 5, 8, 10, 16)
_TRIED_BANDS = 3
_PLACES_TRIED_IN_EVERY_MODE = 2
_CLEARLY_BETTER_DB = 3.0
_BEYOND_CHANCE_DB = 0.0
# The likelier mistakes are tried first, and a later one must do better by more than chance.
_CHANCE_DB = 0.3
# A band that is nearer than this share of the symbol rate is where we have been looking.
_SAME_FREQUENCY = 0.9 * MAX_FREQUENCY_OFFSET
# A measured symbol rate holds the error of two clocks.
_SAME_SPEED = 200e-6
_POWER_STRIDE = 61  # every so many samples tell the power well enough


class Diagnosis:
    """Watches the input for as long as nothing has been decoded from it."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._stored_as = setup.sample_type or CF32
        samples = min(
            max(_tried_samples(setup.waveform), _LEAST_EXCERPT_SAMPLES), _MOST_EXCERPT_SAMPLES
        )
        self._excerpt_bytes = samples * self._stored_as.sample_bytes
        self._stretch = bytearray()
        self._strided: list[Samples] = []
        self._excerpt = bytearray()
        self._excerpt_power = -1.0

    def watch(self, samples: Samples, stored: bytes | None) -> None:
        """Take the next samples, and for a recording the bytes that they were read from."""
        size_bytes = len(samples) * self._stored_as.sample_bytes
        self._stretch += CF32.encode(samples) if stored is None else stored[:size_bytes]
        self._strided.append(samples[::_POWER_STRIDE].copy())
        if len(self._stretch) >= self._excerpt_bytes:
            self._close_stretch()

    def better(self, *, was_heard: bool) -> Setup | None:
        """Return a way to read the input with which the signal is clearly better, if any.

        `was_heard` tells whether the setup as it is has found a signal.
        """
        stored = self._strongest()
        samples = _decode(self._stored_as, stored)
        own_db = _try(self._setup.waveform, samples).esn0_db if was_heard else -math.inf
        to_beat_db = own_db + _CLEARLY_BETTER_DB
        found = (self._best_of(kind, stored, to_beat_db) for kind in self._mistakes(samples))
        return next(filter(None, found), None)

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
        end = len(self._stretch) - len(self._stretch) % WHOLE_SAMPLE_BYTES
        stretch, self._stretch = self._stretch[:end], self._stretch[end:]
        with np.errstate(all="ignore"):
            power = float(np.concatenate(self._strided).var())
        self._strided = []
        # Integers that are read as floats have no power that can be stated.
        power = math.inf if math.isnan(power) else power
        if power > self._excerpt_power:
            self._excerpt, self._excerpt_power = stretch, power

    def _mistakes(self, samples: Samples) -> Iterator[list[Setup]]:
        """Yield the setups that would mend each kind of mistake, the likelier kinds first."""
        own, tried = self._setup, self._setup.waveform
        types = []
        if own.sample_type:
            types = other_types(bytes(self._excerpt), own.sample_type, with_audio=tried.offset != 0)
        in_spectrum = dict.fromkeys(self._places_in_spectrum(samples))
        in_spectrum.pop((tried.sps, tried.offset), None)
        moved = [_moved(own, *place) for place in in_spectrum]
        # These compete: a type of twice the size looks like a signal of twice the symbol rate.
        yield [replace(own, sample_type=other) for other in types] + _in_each_modulation(moved)
        sizes = {preset(name).code.block_bits for name in PRESET_NAMES} - {own.code.block_bits}
        codes = (Code(size, own.code.rate, own.code.seed) for size in sorted(sizes))
        yield _in_each_modulation([own.in_mode(code, tried.modulation) for code in codes])
        yield [
            other
            for setup in moved[:_PLACES_TRIED_IN_EVERY_MODE]
            for other in other_modes(setup)
            if other.code.rate != own.code.rate
        ]
        usual = [sps for sps in _COMMON_SPS if abs(tried.offset) <= max_offset(sps)]
        usual = [
            sps for sps in usual if sps != tried.sps and (sps, tried.offset) not in in_spectrum
        ]
        yield _in_each_modulation([_moved(own, sps, tried.offset) for sps in usual])

    def _best_of(self, setups: list[Setup], stored: bytearray, to_beat_db: float) -> Setup | None:
        best = None
        for setup in setups:
            waveform, own = setup.waveform, self._setup
            # Version 2 is heard in any mode, so once for each place is enough.
            if (setup.code, waveform.modulation) != (own.code, own.waveform.modulation):
                waveform = setup.only_version_1()
            found = _try(waveform, _decode(setup.sample_type or CF32, stored))
            if found.esn0_db > to_beat_db:
                to_beat_db, best = found.esn0_db + _CHANCE_DB, setup
                if waveform.offset != own.waveform.offset:
                    offset = waveform.offset + found.frequency_offset / waveform.sps
                    best = _moved(setup, waveform.sps, offset)
        return best

    def _places_in_spectrum(self, samples: Samples) -> Iterator[tuple[float, float]]:
        """Yield the samples a symbol, and the offset, of what looks like a signal."""
        tried, heard = self._setup.waveform, spectrum.Spectrum()
        heard.add(samples)
        if not heard.segments:
            return
        speeds = []
        for band in spectrum.bands_of_any_width(heard, _TRIED_BANDS):
            if symbol_rate := spectrum.symbol_rate_in(band, samples):
                speeds.append(_rounded(1 / symbol_rate, tried.sps))
        for sps in dict.fromkeys(sps for sps in [*speeds, tried.sps] if MIN_SPS <= sps <= MAX_SPS):
            for band in spectrum.bands_of_width(heard, [1 / sps], _TRIED_BANDS):
                # Mono audio has the same spectrum on both sides.
                offset = abs(band.centre) if self._stored_as.is_real else band.centre
                is_same = abs(offset - tried.offset) * sps < _SAME_FREQUENCY
                yield sps, tried.offset if is_same else offset


def _moved(setup: Setup, sps: float, offset: float) -> Setup:
    offset = min(max(offset, -max_offset(sps)), max_offset(sps))
    waveform = Waveform.for_code(setup.code, setup.waveform.modulation, sps, offset, 1)
    return replace(setup, waveform=waveform)


def _in_each_modulation(setups: list[Setup]) -> list[Setup]:
    return [
        each
        for setup in setups
        for each in (setup, *other_modes(setup))
        if each.code.rate == setup.code.rate
    ]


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
    for_version_2 = min(_TRIED_VERSION_2_SYMBOLS * waveform.sps, _MOST_VERSION_2_SAMPLES)
    return round(max(symbols * waveform.sps, for_version_2 if waveform.code else 0))


def _try(waveform: Waveform, samples: Samples) -> SignalStatus:
    """Return the status at the median slot, since one that the excerpt cuts off looks weak."""
    found: list[SignalStatus] = []
    demodulator = Demodulator(
        waveform, lambda status, symbols: None if symbols is None else found.append(status)
    )
    samples, step = samples[: _tried_samples(waveform)], round(_STEP_SYMBOLS * waveform.sps)
    for start in range(0, len(samples), step):
        demodulator.push(samples[start : start + step], more_follows=True)
        if len(found) >= _ENOUGH_SLOTS:
            break
    else:
        demodulator.finish()
    if not (found and _is_convincing(found)):
        return SignalStatus(esn0_db=-math.inf)
    return sorted(found, key=lambda status: status.esn0_db)[len(found) // 2]


def _is_convincing(slots: list[SignalStatus]) -> bool:
    """A strong signal that is read wrongly can look like lone, weak slots of version 1.

    >>> weak = SignalStatus(format_version=1, esn0_db=-5)
    >>> [_is_convincing(slots) for slots in ([weak], [weak, replace(weak, lock_losses=1)])]
    [False, False]
    >>> _is_convincing([weak, weak])
    True
    """
    has_two_in_a_row = slots[-1].lock_losses < len(slots) - 1
    return has_two_in_a_row or any(
        slot.format_version > 1 or slot.esn0_db > _BEYOND_CHANCE_DB for slot in slots
    )
