# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded bits to samples."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import Parameter, ParameterError
from .arrays import Complexes, oscillator
from .constellation import CONSTELLATIONS
from .layout import GUARD_SYMBOLS, Superframe, white
from .packing import BitPacker, FramePacker, Packed
from .pulse import ResamplingFilter, half_span_symbols
from .waveform import Waveform, require_modulation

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


class Modulator:
    """Turns bits into bursts of samples, a whole superframe at a time.

    Version 1 takes any bits. Version 2 takes the frames of a framed encoder, and holds them until
    they fill a superframe. With `low_latency` that is about 12,000 symbols and not 60,000, which
    costs about 3% of the throughput. `lead_in_symbols` that carry nothing come before each burst.

    >>> modulator = Modulator(Waveform(2000))
    >>> samples = np.concatenate([modulator.push(np.ones(4000)), modulator.end_burst()])
    >>> len(samples), bool(np.abs(samples).max() <= 0.8)
    (10520, True)
    """

    def __init__(
        self, waveform: Waveform, low_latency: bool = False, lead_in_symbols: int = 0
    ) -> None:
        self.waveform = waveform
        # Pseudorandom QPSK has the power and the spectrum of the data, and looks like no marker.
        self._lead_in = CONSTELLATIONS["qpsk"].map(white(2, "lead-in", 2 * lead_in_symbols))
        self._filter = ResamplingFilter.shaping(
            waveform.rms * waveform.superframe.constellation.peak, waveform.roll_off
        )
        self._packer: BitPacker | FramePacker = BitPacker(waveform.superframe)
        if waveform.code is not None and waveform.format_version == 2:
            self._packer = FramePacker(waveform.code, waveform.modulation, low_latency)
        #: The waveform's at first. A change holds from the next superframe on.
        self.offset = waveform.offset
        self._last: Superframe | None = None
        self._start_burst()

    def push(self, bits: ArrayLike) -> Complexes:
        """Takes any number of bits, one an item (not 0 is 1), and gives the samples now due."""
        return self._send(self._packer.push((np.ravel(bits) != 0).view(np.uint8)))

    def set_modulation(self, modulation: str) -> None:
        """Changes the modulation from the next frame on, if that has not been pushed whole."""
        require_modulation(modulation)
        if isinstance(self._packer, FramePacker):
            self._packer.modulation = modulation
        elif modulation != self.waveform.modulation:
            raise ValueError("the modulation can change only with format_version=2")

    def end_burst(self) -> Complexes:
        """Gives the rest of the burst, from which a receiver can demodulate its last frame.

        Silence of any length may follow. An unfinished frame is filled up with zeros.
        """
        samples = self._send(self._packer.flush())
        if self._last is None:
            return samples
        ending = self._shape(np.pad(_ending(self._last), (0, self._filter.reach)))
        self._start_burst()
        return np.concatenate([samples, ending])

    def _send(self, packed: list[Packed]) -> Complexes:
        samples = []
        for superframe, bits in packed:
            last, self._last = self._last, superframe
            if last is None and len(self._lead_in):
                samples.append(self._shape(self._lead_in / superframe.constellation.peak))
            # The level or the marker changes, so that a receiver must begin anew.
            if last and (last.modulation, last.marker) != (
                superframe.modulation,
                superframe.marker,
            ):
                samples.append(self._shape(_ending(last)))
            samples.append(
                self._shape(superframe.modulate(bits) * (1 / superframe.constellation.peak))
            )
        return samples[0] if len(samples) == 1 else np.concatenate([_NO_SAMPLES, *samples])

    def _start_burst(self) -> None:
        self._last = None
        self._samples_sent = 0
        self._carrier = self.offset, 0.0  # its frequency, and its phase at the burst's start
        # Times count symbols from the burst's first sample, where the first pulse begins.
        self._held_from = -self._filter.reach
        zeros = self._filter.reach + half_span_symbols(self.waveform.roll_off)
        self._held = np.zeros((2, zeros), np.float32)

    def _shape(self, symbols: Complexes) -> Complexes:
        sps, reach = self.waveform.sps, self._filter.reach
        planes = np.hstack([self._held, [symbols.real, symbols.imag]])
        end = self._held_from + planes.shape[1]
        count = math.ceil((end - reach) * sps) - self._samples_sent
        samples = self._filter.at(
            planes, self._samples_sent / sps - self._held_from, 1 / sps, count
        )
        offset, (last_offset, cycles) = self.offset, self._carrier
        self._carrier = offset, (cycles := cycles + (last_offset - offset) * self._samples_sent)
        if offset or cycles:
            times = np.arange(self._samples_sent, self._samples_sent + count)
            samples *= oscillator(offset * times + cycles)
        self._samples_sent += count
        self._held, self._held_from = planes[:, -2 * reach :], end - 2 * reach
        return samples


def _ending(last: Superframe) -> Complexes:
    return np.pad(last.end_marker / last.constellation.peak, (0, GUARD_SYMBOLS))
