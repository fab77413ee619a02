# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and demodulator as GNU Radio blocks. They only move items and messages."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._blocks import ArrayBlock
from .._core import Code
from ..modem import DEFAULT_ROLL_OFF, Demodulator, SignalStatus
from ..modem.arrays import Bits, Complexes, Floats
from ..modem.modulator import Modulator, lead_in_symbols
from ..modem.multirate import Interpolator
from ..modem.waveform import DEFAULT_MODULATION, DEFAULT_SPS, Waveform, cycles_a_sample
from .burst_tags import TIME_TAG, BurstTagger
from .signal_messages import SignalMessages
from .time_tags import CLOCK_TAGS, Tag

BURST_END_TAG = "sbcc_burst_end"
MODE_TAG = "sbcc_mode"
SIGNAL_TAG = "sbcc_signal"

MOST_SAMPLES_A_CALL = 1 << 17


class modulator(ArrayBlock):
    """Coded bits, one an item, to root-raised-cosine symbols with peaks of at most 0.8.

    A burst ends at the tag `sbcc_burst_end`, which is passed on to its last sample, and at the end
    of the input. Nothing comes out between bursts. `offset` puts the signal beside the centre of
    the band; it and `sample_rate` are in hertz. The signal is `1 + roll_off` symbol rates wide.

    The waveform is of version 1, unless `format_version`, the modulation, the code's rate or a tag
    `sbcc_mode` asks for a later one. That tag is a dictionary, whose "modulation" holds from its
    frame on. `low_latency` makes the superframes short. For `lead_in_s` before each burst it
    sends a signal that may be lost, while a transmitter keys up.

    A tag `tx_time` in a burst's first frame goes to the burst's first sample. Such a burst, or with
    `burst_tags` every burst, also gets `tx_sob` and `tx_eob`. If `length_tag` names a key, a burst
    is held until it ends, and its first sample gets its length.

    >>> from gnuradio import sbcc
    >>> sbcc.modulator(sbcc.Code(), "bpsk", sps=2.5).waveform.frame_symbols
    24832
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        burst_tags: bool = False,
        length_tag: str = "",
        format_version: int | None = None,
        low_latency: bool = False,
        lead_in_s: float = 0.0,
        rate: str | None = None,
        back_off_db: float | None = None,
    ) -> None:
        cycles = cycles_a_sample(offset, sample_rate)
        in_version = functools.partial(
            Waveform.for_code, code, modulation, sps, cycles, roll_off=roll_off
        )
        waveform = in_version(format_version, rate=rate, back_off_db=back_off_db)
        is_open = format_version is None and waveform.format_version == 1
        for_modes = Interpolator(in_version(2)).inner if is_open else None
        if not isinstance(length_tag, str):
            raise TypeError(f"length_tag must be the tag's key as a string, not {length_tag!r}")
        # Where a superframe is held anyway, larger steps add little delay and wake threads less.
        frames_held = 1 if low_latency else waveform.superframe.frames
        lead_in = lead_in_symbols(lead_in_s, sample_rate, waveform.sps)
        make = functools.partial(Modulator, low_latency=low_latency, lead_in_symbols=lead_in)
        worker = _Modulating(waveform, for_modes, make, burst_tags, length_tag)
        super().__init__(
            "sbcc_modulator",
            worker,
            np.dtype(np.uint8),
            np.dtype(np.complex64),
            most_input=frames_held * waveform.frame_bits,
            end_tag=BURST_END_TAG,
            read_tags=[TIME_TAG, MODE_TAG],
        )
        self.set_relative_rate(waveform.frame_symbols * waveform.sps / waveform.frame_bits)
        if frames_held > 1:
            self.set_min_output_buffer(0, MOST_SAMPLES_A_CALL // 2)
        self.waveform = waveform
        self._worker, self._sample_rate = worker, sample_rate

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Add a message port. Unlike a block for that alone, it ends with the flowgraph."""
        self._worker.take_message = handler
        self._listen(port)

    def set_offset(self, offset: float) -> None:
        """Move the signal, from the next superframe on. Any thread may call it."""
        cycles = cycles_a_sample(offset, self._sample_rate)
        sps, roll_off = self.waveform.sps, self.waveform.roll_off
        self._worker.offset = Waveform(1, sps=sps, offset=cycles, roll_off=roll_off).offset


class demodulator(ArrayBlock):
    """Complex samples to true LLRs, with no hint of timing, frequency, phase, level or echoes.

    Versions 2 and 3 are received in every mode. `modulation` is that of version 1.

    The port `stats` carries the fields of `status()` as a dictionary, about once a frame. The port
    `symbols` carries PDUs of synchronized symbols for a constellation plot. `offset` is the
    signal's distance from the centre of the band; it and `sample_rate` are in hertz.

    Each slot's first soft bit has the tag `sbcc_signal`, a dictionary with the slot's Es/N0,
    frequency offset and time. A decoder copies it into the metadata of its packets.

    >>> from gnuradio import sbcc
    >>> sbcc.demodulator(sbcc.Code()).status().locked
    False
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
    ) -> None:
        cycles = cycles_a_sample(offset, sample_rate)
        waveform = Waveform.for_code(code, modulation, sps, cycles, roll_off=roll_off)
        worker = _Demodulating(waveform, sample_rate)
        super().__init__(
            "sbcc_demodulator",
            worker,
            np.dtype(np.complex64),
            np.dtype(np.float32),
            most_input=MOST_SAMPLES_A_CALL,
            ports=["stats", "symbols"],
            read_tags=CLOCK_TAGS,
        )
        # The scheduler makes the input buffer twice the decimation, so one half fills while a call
        # reads the other. Its usual size wakes threads too often. No tag depends on this rate.
        self.set_relative_rate(1, MOST_SAMPLES_A_CALL)
        self.waveform = waveform
        self._worker = worker

    def status(self) -> SignalStatus:
        """Lock, Es/N0, frequency offset and counts. Any thread may ask, also after the run."""
        return self._worker.demodulator.status


def mode_from(message: Any) -> dict[str, Any]:
    """Reads a dictionary of plain values, or one key and its value as a pair, as GRC sends it."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.list1(message)
    mode = {}
    while pmt.is_pair(message) and pmt.is_pair(entry := pmt.car(message)):
        value, message = pmt.cdr(entry), pmt.cdr(message)
        is_plain = pmt.is_integer(value) or pmt.is_real(value) or pmt.is_null(value)
        mode[str(pmt.car(entry))] = pmt.to_python(value) if is_plain else str(value)
    if not pmt.is_null(message):
        raise ValueError("a mode must be a dictionary, such as {'for_esn0': 8}")
    return {key: value for key, value in mode.items() if value is not None}


def require_framed(options: dict[str, Any]) -> None:
    """Takes `framed` out of a codec block's options, and refuses False."""
    if not options.pop("framed", True):
        raise ValueError(
            "framed=False cannot go over the air: a raw stream needs tags and true LLRs. "
            "Leave framed out, or use encoder_bb and decoder_fb without the modem"
        )


class _Modulating:
    take_message: Callable[[Any], None]

    def __init__(
        self,
        waveform: Waveform,
        for_modes: Waveform | None,
        make: Callable[[Waveform], Modulator],
        burst_tags: bool,
        length_tag: str,
    ) -> None:
        self._first_waveform, self._for_modes = waveform, for_modes
        self._make, self.offset = make, waveform.offset
        self._burst_tags = burst_tags
        self._length_tag = length_tag
        self._warn = gr.logger("sbcc_modulator").warn
        self.restart()

    def restart(self) -> None:
        self._interpolator = Interpolator(self._first_waveform)
        self._modulator = self._make(self._interpolator.inner)
        self._is_ending, self._modulation = False, self._first_waveform.modulation
        self._tagger = BurstTagger(self._burst_tags, self._length_tag, self._warn)
        self._modes: list[tuple[int, Any]] = []

    @property
    def has_more(self) -> bool:
        return self._interpolator.waiting > 0

    def read_tags(self, tags: list[Tag]) -> None:
        for index, key, value in tags:
            if key == MODE_TAG:
                self._modes.append((index, value))
            else:
                self._tagger.set_time(value)

    def push(self, bits: Bits) -> Complexes:
        modes, self._modes = self._modes, []
        mixer = self._modulator if self._interpolator.factor == 1 else self._interpolator
        mixer.offset = self.offset
        first, *later = np.split(bits, [index for index, _ in modes])
        samples = [self._modulator.push(first)]
        for (_, mode), part in zip(modes, later, strict=True):
            samples += [self._change_mode(mode), self._modulator.push(part)]
        self._interpolator.write(np.concatenate(samples) if modes else samples[0])
        # The last piece of a burst must come from `end`, which tags it.
        return samples[0] if self._is_ending else self._tagger.push(self._interpolator.read())

    def _change_mode(self, mode: Any) -> Complexes:
        """Gives the samples that end the old waveform, if that cannot go on."""
        samples = np.zeros(0, np.complex64)
        if self._modulator.waveform.format_version == 1 and self._for_modes:
            samples, offset = self._modulator.end_burst(), self._modulator.offset
            self._modulator = self._make(self._for_modes)
            self._modulator.offset = offset
        wave = self._modulator.waveform
        try:
            asked = mode_from(mode)
            modulation = asked.get("modulation", self._modulation)
            if asked.get("format_version", wave.format_version) == 3 and wave.code:
                wave = Waveform.for_code(
                    wave.code,
                    modulation,
                    format_version=3,
                    roll_off=wave.roll_off,
                    rate=asked.get("rate", wave.rate),
                    back_off_db=asked.get("back_off_db"),
                )
                self._modulator.set_back_off(wave.back_off_db)
            else:
                self._modulator.set_modulation(modulation)
                self._modulator.set_back_off(None)
            self._modulation = modulation
        except ValueError as error:
            self._warn(f"keeping the modulation: {error}")
        return samples

    def end(self) -> Complexes:
        self._interpolator.write(self._modulator.end_burst())
        samples, self._is_ending = self._interpolator.read(), self.has_more
        return self._tagger.push(samples) if self._is_ending else self._tagger.end(samples)

    def tags(self) -> list[Tag]:
        return self._tagger.take_tags()


class _Demodulating:
    def __init__(self, waveform: Waveform, sample_rate: float) -> None:
        self._waveform, self._sample_rate = waveform, sample_rate
        self.restart()

    def restart(self) -> None:
        self._signal = SignalMessages(self._waveform.sps, self._sample_rate)
        self.read_tags = self._signal.clock.read_tags
        self._has_warned = False
        self._given_bits = self._first_bit = 0
        self.demodulator = Demodulator(self._waveform, self._signal.observe)

    def push(self, samples: Complexes) -> Floats:
        self._signal.clock.count(len(samples))
        self._first_bit = self._given_bits
        return self._counted(self.demodulator.push(samples, more_follows=True))

    def pause(self) -> Floats:
        return self._counted(self.demodulator.push([]))

    def end(self) -> Floats:
        return self._counted(self.demodulator.finish())

    def tags(self) -> list[Tag]:
        return [
            (status.slot_first_bit - self._first_bit, SIGNAL_TAG, self._signal.describe(status))
            for status, symbols in self._signal.reports
            if symbols is not None
        ]

    def messages(self, ports: list[str]) -> list[tuple[str, Any]]:
        for status, _ in self._signal.reports:
            if status.mismatch and not self._has_warned:
                gr.logger("sbcc_demodulator").warn(status.mismatch)
            self._has_warned = bool(status.mismatch)
        self.demodulator.shows_symbols = "symbols" in ports
        return self._signal.take(ports)

    def _counted(self, llrs: Floats) -> Floats:
        self._given_bits += len(llrs)
        return llrs
