# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded bits to samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import Parameter, ParameterError
from .arrays import Bits, Complexes, oscillator
from .constellation import CONSTELLATIONS
from .layout import GUARD_SYMBOLS, Superframe, white
from .packing import BitPacker, FramePacker, Packed
from .peak_limiter import PeakLimiter
from .pulse import Resampler, ResamplingFilter, half_span_symbols, worst_peak
from .waveform import ALL_MODULATIONS, DEFAULT_MODULATION, PEAK_LIMIT, Waveform, require_modulation

MAX_LEAD_IN_S = 5.0

_MOST_LEAD_IN_SAMPLES = 1 << 24
_NO_SAMPLES = np.zeros(0, np.complex64)


def lead_in_symbols(lead_in_s: float, sample_rate: float, sps: float) -> int:
    """Converts a lead-in. A `sample_rate` of 1 stands for one that is not known."""
    most_s = min(MAX_LEAD_IN_S, _MOST_LEAD_IN_SAMPLES / sample_rate)
    if not 0 <= lead_in_s <= most_s:
        raise ParameterError(
            Parameter("lead_in_s"), f" must be from 0 to {most_s:.3g}, not {lead_in_s!r}"
        )
    if lead_in_s and sample_rate == 1:
        raise ParameterError(Parameter("lead_in_s"), " needs ", Parameter("sample_rate"), " too")
    return math.ceil(lead_in_s * sample_rate / sps)


class _Sent(NamedTuple):
    superframe: Superframe
    bits: Bits
    back_off_db: float | None

    @property
    def level(self) -> float | str:
        """Without a limiter it follows from the modulation."""
        return self.superframe.modulation if self.back_off_db is None else self.back_off_db


class Modulator:
    """Turns bits into bursts of samples, a whole superframe at a time.

    Version 1 takes any bits. The others take the frames of a framed encoder, and hold them until
    they fill a superframe. With `low_latency` that is about 12,000 symbols and not 60,000 or more,
    which costs about 3% of the throughput. `lead_in_symbols` of no data come before each burst.

    Version 3 limits its peaks, at the waveform's `back_off_db`. The others are so weak that no data
    can pass the peak.

    >>> modulator = Modulator(Waveform(2000))
    >>> samples = np.concatenate([modulator.push(np.ones(4000)), modulator.end_burst()])
    >>> len(samples), bool(np.abs(samples).max() <= 0.8)
    (10520, True)
    """

    def __init__(
        self, waveform: Waveform, low_latency: bool = False, lead_in_symbols: int = 0
    ) -> None:
        self.waveform, self._back_off_db = waveform, waveform.back_off_db
        # Pseudorandom QPSK has the power and the spectrum of the data, and looks like no marker.
        self._lead_in = CONSTELLATIONS["qpsk"].map(white(2, "lead-in", 2 * lead_in_symbols))
        self._pulse = ResamplingFilter.shaping(
            PEAK_LIMIT / worst_peak(waveform.roll_off), waveform.roll_off
        )
        self._packer: BitPacker | FramePacker = BitPacker(waveform.superframe)
        if waveform.code is not None and waveform.format_version > 1:
            old = waveform.modulation if waveform.format_version == 2 else DEFAULT_MODULATION
            self._packer = FramePacker(waveform.code, old, low_latency)
        #: The waveform's at first. A change holds from the next superframe on.
        self.offset = waveform.offset
        self._last: _Sent | None = None
        self._due: list[_Sent] = []
        self._shaper: Resampler | PeakLimiter

    def push(self, bits: ArrayLike) -> Complexes:
        """Takes any number of bits, one an item (not 0 is 1), and gives the samples now due."""
        return self._send(self._packer.push((np.ravel(bits) != 0).view(np.uint8)))

    def set_modulation(self, modulation: str) -> None:
        """Changes that of version 2 from the next frame on, if that has not been pushed whole."""
        require_modulation(modulation)
        if modulation not in ALL_MODULATIONS:
            raise ValueError(f"{modulation} needs format_version 3, whose frames state it")
        if isinstance(self._packer, FramePacker):
            self._packer.modulation = modulation
        elif modulation != self.waveform.modulation:
            raise ValueError("the modulation can change only with format_version=2")

    def set_back_off(self, back_off_db: float | None) -> None:
        """Changes the level from the next frame on, as a `Waveform` has it."""
        if back_off_db != self._back_off_db and isinstance(self._packer, FramePacker):
            self._due += [_Sent(*each, self._back_off_db) for each in self._packer.end_superframe()]
            self._back_off_db = back_off_db

    def end_burst(self) -> Complexes:
        """Gives the rest of the burst, from which a receiver can demodulate its last frame.

        Silence of any length may follow. An unfinished frame is filled up with zeros.
        """
        samples = self._send(self._packer.flush())
        if self._last is None:
            return samples
        last, self._last = self._last, None
        return np.concatenate([samples, self._end(last), self._mix(self._shaper.finish())])

    def _send(self, packed: list[Packed]) -> Complexes:
        due, self._due = [*self._due, *(_Sent(*each, self._back_off_db) for each in packed)], []
        samples = []
        for sent in due:
            last, self._last, superframe = self._last, sent, sent.superframe
            if last is None:
                self._samples_sent = 0
                self._carrier = self.offset, 0.0  # its frequency, and its phase at the start
            elif (last.level, last.superframe.marker) != (sent.level, superframe.marker):
                samples.append(self._end(last))  # a receiver must begin anew
            if last is None or (last.back_off_db is None) != (sent.back_off_db is None):
                samples += [self._mix(self._shaper.finish())] if last else []
                self._shaper = self._new_shaper(sent.back_off_db)
            if isinstance(self._shaper, PeakLimiter) and sent.back_off_db is not None:
                self._shaper.set_back_off(sent.back_off_db, superframe.constellation.is_real)
            if last is None and len(self._lead_in):
                samples.append(self._shape(self._lead_in, superframe))
            samples.append(self._shape(superframe.modulate(sent.bits), superframe))
        return samples[0] if len(samples) == 1 else np.concatenate([_NO_SAMPLES, *samples])

    def _new_shaper(self, back_off_db: float | None) -> Resampler | PeakLimiter:
        sps, roll_off = self.waveform.sps, self.waveform.roll_off
        if back_off_db is None:
            return Resampler(self._pulse, sps, half_span_symbols(roll_off))
        return PeakLimiter(PEAK_LIMIT, sps, roll_off, back_off_db)

    def _end(self, last: _Sent) -> Complexes:
        return self._shape(np.pad(last.superframe.end_marker, (0, GUARD_SYMBOLS)), last.superframe)

    def _shape(self, symbols: Complexes, superframe: Superframe) -> Complexes:
        if isinstance(self._shaper, Resampler):
            symbols = symbols * (1 / superframe.constellation.peak)
        return self._mix(self._shaper.push(symbols))

    def _mix(self, samples: Complexes) -> Complexes:
        offset, (last_offset, cycles) = self.offset, self._carrier
        self._carrier = offset, (cycles := cycles + (last_offset - offset) * self._samples_sent)
        if offset or cycles:
            times = np.arange(self._samples_sent, self._samples_sent + len(samples))
            samples *= oscillator(offset * times + cycles)
        self._samples_sent += len(samples)
        return samples
