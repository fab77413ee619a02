# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries the likely mistakes in a receiver's setup on the strongest stretch of its input."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core import Code
from ..modem import MAX_FREQUENCY_OFFSET, MIN_SPS, Demodulator, SignalStatus, Waveform
from ..modem.arrays import Complexes
from ..modem.waveform import max_offset
from ..presets import PRESET_NAMES, preset
from . import spectrum
from .mode_search import other_modes
from .setup import Setup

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
_WHITE_BANDS = 16
# So many show the symbol rate of a signal at the threshold of QPSK 1/3.
_GLANCE_SYMBOLS, _LEAST_GLANCE_SAMPLES = 1 << 15, 1 << 17
_SECOND_GLANCE_RATIO = 4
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
_MOST_PIECES = 1 << 14
# A multiple of the size of every sample type.
_WHOLE_SAMPLE_BYTES = 48


class _Stretch(NamedTuple):
    """A part of the input. It never changes, so any thread may read it."""

    first_byte: int = 0
    size_bytes: int = 0
    stored: tuple[bytes | memoryview, ...] = ()
    strided: tuple[Complexes, ...] = ()

    def power(self) -> float:
        if not self.size_bytes:
            return -1.0
        with np.errstate(all="ignore"):
            power = float(np.concatenate(self.strided).var())
        # Integers that are read as floats have no power that can be stated.
        return math.inf if math.isnan(power) else power

    def part(self, first: int, count: int, sample_bytes: int) -> bytes:
        """The bytes of `count` samples from its sample `first` on."""
        begin, end, pieces = first * sample_bytes, (first + count) * sample_bytes, []
        for stored in self.stored:
            piece = memoryview(stored).cast("B")
            pieces.append(piece[max(begin, 0) : max(end, 0)])
            begin, end = begin - len(piece), end - len(piece)
        return b"".join(pieces)

    def whole_samples(self) -> bytes:
        """Its bytes, from and to a whole sample of whichever type the input really has."""
        stored = b"".join(self.stored)[-self.first_byte % _WHOLE_SAMPLE_BYTES :]
        return stored[: len(stored) - len(stored) % _WHOLE_SAMPLE_BYTES]


class MistakeSearch:
    """Watches the input for as long as nothing has been decoded from it."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._sample_bytes = setup.storage.sample_type.sample_bytes if setup.storage else 8
        samples = min(
            max(_tried_samples(setup.waveform), _LEAST_EXCERPT_SAMPLES), _MOST_EXCERPT_SAMPLES
        )
        self._excerpt_bytes = samples * self._sample_bytes
        self._newest = self._excerpt = _Stretch()

    def watch(self, samples: Complexes, stored: bytes | None) -> None:
        """Keep the next samples, or for a recording the bytes that they were read from."""
        if not len(samples):
            return
        size_bytes, old = len(samples) * self._sample_bytes, self._newest
        self._newest = newest = _Stretch(
            old.first_byte,
            old.size_bytes + size_bytes,
            (*old.stored, samples.data if stored is None else stored[:size_bytes]),
            (*old.strided, samples[::_POWER_STRIDE].copy()),
        )
        if newest.size_bytes >= self._excerpt_bytes or len(newest.stored) >= _MOST_PIECES:
            self._excerpt = max(self._excerpt, newest, key=_Stretch.power)
            self._newest = _Stretch(newest.first_byte + newest.size_bytes)

    def better(self, thorough: bool) -> Setup | None:
        """Return a way to read the input with which the signal is clearly better, if any.

        The setup as it is competes too, in each modulation. The receiver may not have come to the
        newest samples yet, and a part of a slot fits other block sizes as well.
        Unless `thorough`, only what the spectrum suggests is tried.
        """
        stored = self._strongest().whole_samples()
        samples = _decode(self._setup, stored)
        own, *others = _in_each_modulation([self._setup])
        waveforms = [own.waveform, *(other.only_version_1() for other in others)]
        own_db = max(_try(waveform, samples).esn0_db for waveform in waveforms)
        to_beat_db = own_db + _CLEARLY_BETTER_DB
        kinds = itertools.islice(self._mistakes(stored, samples), None if thorough else 1)
        return next(filter(None, (self._best_of(kind, stored, to_beat_db) for kind in kinds)), None)

    def is_constant(self) -> bool:
        """Tell whether even the strongest stretch is one value over and over."""
        if 0 < (stretch := self._strongest()).power() < math.inf:
            return False
        stored = stretch.whole_samples()
        return stored[self._sample_bytes :] == stored[: -self._sample_bytes]

    def typical_size(self) -> float:
        """Return the median size of the strongest stretch's values that are not 0; 1 if all are."""
        values = np.concatenate([np.zeros(0, np.complex64), *self._strongest().strided])
        sizes = np.sort(abs(values.view(np.float32)))  # NaN comes last
        sizes = sizes[sizes != 0]
        return float(sizes[len(sizes) // 2]) if len(sizes) else 1.0

    def shows_a_band(self) -> bool:
        """Tell whether the strongest stretch has a band that stands above the noise."""
        heard = spectrum.Spectrum()
        heard.add(_decode(self._setup, self._strongest().whole_samples()))
        return bool(heard.segments and spectrum.bands_of_any_width(heard, 1))

    def shows_a_symbol_rate(self) -> bool:
        """Tell quickly whether a band in the loudest samples has a linear modulation."""
        stretch = self._strongest()
        if not stretch.size_bytes:
            return False
        count = max(_LEAST_GLANCE_SAMPLES, round(_GLANCE_SYMBOLS * self._setup.waveform.sps))
        with np.errstate(all="ignore"):
            strided = np.concatenate(stretch.strided)
            parts = np.array_split(strided, max(len(strided) * _POWER_STRIDE // count, 1))
            loudest = int(np.argmax([part.var() for part in parts]))
        first = stretch.size_bytes * loudest // len(parts) // self._sample_bytes
        # Noise shows a line now and then, but not again among more samples around these.
        total = stretch.size_bytes // self._sample_bytes
        more = min(_SECOND_GLANCE_RATIO * count, total)
        more = 1 << (more.bit_length() - 1)  # only so many are transformed
        around = min(max(first - (more - count) // 2, 0), total - more)
        return self._has_line(stretch, first, count) and self._has_line(stretch, around, more)

    def _has_line(self, stretch: _Stretch, first: int, count: int) -> bool:
        samples = _decode(self._setup, stretch.part(first, count, self._sample_bytes))
        heard = spectrum.Spectrum()
        if spectrum.is_white(samples, _WHITE_BANDS):
            return False
        heard.add(samples)
        bands = spectrum.bands_of_any_width(heard, _TRIED_BANDS) if heard.segments else []
        return any(spectrum.symbol_rates_in(bands, samples))

    def _strongest(self) -> _Stretch:
        best, newest = self._excerpt, self._newest
        if best.power() <= 0 or newest.size_bytes > self._excerpt_bytes // 2:
            best = max(best, newest, key=_Stretch.power)
        return best

    def _mistakes(self, stored: bytes, samples: Complexes) -> Iterator[list[Setup]]:
        """Yield the setups that would mend each kind of mistake, the likelier kinds first."""
        own, tried = self._setup, self._setup.waveform
        retyped = []
        if storage := own.storage:
            types = storage.other_types(stored, storage.sample_type, with_audio=tried.offset != 0)
            retyped = [replace(own, storage=storage._replace(sample_type=each)) for each in types]
        in_spectrum = dict.fromkeys(self._places_in_spectrum(samples))
        in_spectrum.pop((tried.sps, tried.offset), None)
        moved = [_moved(own, *place) for place in in_spectrum]
        # These compete: a type of twice the size looks like a signal of twice the symbol rate.
        yield retyped + _in_each_modulation(moved)
        sizes = {preset(name).code.block_bits for name in PRESET_NAMES} - {own.code.block_bits}
        codes = (Code(size, own.code.rate, own.code.seed or 0) for size in sorted(sizes))
        yield _in_each_modulation([own.changed(code) for code in codes])
        yield [
            other
            for setup in moved[:_PLACES_TRIED_IN_EVERY_MODE]
            for other in other_modes(setup)
            if other.code.rate != own.code.rate
        ]
        usual = [sps for sps in _COMMON_SPS if abs(tried.offset) <= max_offset(sps, tried.roll_off)]
        usual = [
            sps for sps in usual if sps != tried.sps and (sps, tried.offset) not in in_spectrum
        ]
        yield _in_each_modulation([_moved(own, sps, tried.offset) for sps in usual])

    def _best_of(self, setups: list[Setup], stored: bytes, to_beat_db: float) -> Setup | None:
        best = None
        for setup in setups:
            waveform, own = setup.waveform, self._setup
            # Version 2 is heard in any mode, so once for each place is enough.
            if (setup.code, waveform.modulation) != (own.code, own.waveform.modulation):
                waveform = setup.only_version_1()
            # A lone slot fits frames of any length.
            least_slots = 1 if setup.code == own.code else 2
            found = _try(waveform, _decode(setup, stored), least_slots)
            if found.esn0_db > to_beat_db:
                to_beat_db, best = found.esn0_db + _CHANCE_DB, setup
                if waveform.offset != own.waveform.offset:
                    offset = waveform.offset + found.frequency_offset / waveform.sps
                    best = _moved(setup, waveform.sps, offset)
        return best

    def _places_in_spectrum(self, samples: Complexes) -> Iterator[tuple[float, float]]:
        """Yield the samples a symbol, and the offset, of what looks like a signal."""
        tried, heard = self._setup.waveform, spectrum.Spectrum()
        heard.add(samples)
        if not heard.segments:
            return
        rates = spectrum.symbol_rates_in(spectrum.bands_of_any_width(heard, _TRIED_BANDS), samples)
        speeds = [_rounded(1 / rate, tried.sps) for rate in rates]
        for sps in dict.fromkeys(
            sps for sps in [*speeds, tried.sps] if MIN_SPS <= sps <= spectrum.MOST_SPS
        ):
            for band in spectrum.bands_of_width(heard, [1 / sps], _TRIED_BANDS):
                # Mono audio has the same spectrum on both sides.
                offset = abs(band.centre) if self._setup.is_audio else band.centre
                is_same = abs(offset - tried.offset) * sps < _SAME_FREQUENCY
                yield sps, tried.offset if is_same else offset


def _moved(setup: Setup, sps: float, offset: float) -> Setup:
    most = max_offset(sps, setup.waveform.roll_off)
    return setup.changed(sps=sps, offset=min(max(offset, -most), most))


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


def _decode(setup: Setup, stored: bytes) -> Complexes:
    if setup.storage:
        return setup.storage.sample_type.decode(stored)
    return np.frombuffer(stored, np.complex64)


def _tried_samples(waveform: Waveform) -> int:
    """Only a frame's first slot can be acquired, so this is a frame and a few slots."""
    symbols = waveform.frame_symbols + (_TRIED_SLOTS - 1) * waveform.slot_symbols
    for_version_2 = min(_TRIED_VERSION_2_SYMBOLS * waveform.sps, _MOST_VERSION_2_SAMPLES)
    return round(max(symbols * waveform.sps, for_version_2 if waveform.code else 0))


def _try(waveform: Waveform, samples: Complexes, least_slots: int = 1) -> SignalStatus:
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
    if len(found) < least_slots or not _is_convincing(found):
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
