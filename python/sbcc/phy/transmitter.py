# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes or packets to samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core import Code, Frame, FramedEncoder
from ..modem import DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, Mode, Modulator
from ..modem.arrays import Complexes
from ..modem.modes import CHAIN_BLOCKS
from ..modem.modulator import lead_in_symbols
from ..modem.multirate import Interpolator
from ..modem.waveform import cycles_a_sample
from .choice import ModeChoice, choose_block_bits, choose_version, choose_waveform


def describe_speed(
    sample_rate: float,
    sps: float,
    code: Code | None = None,
    modulation: str = DEFAULT_MODULATION,
    format_version: int | None = 2,
    **mode: Any,
) -> str:
    """Return the symbol rate and, with a code, the rate of the user's bits in a chain.

    The other keywords are those with which a `Transmitter` chooses its mode.

    >>> describe_speed(2e6, 4, Code())
    '500 kBd, 321.3 kb/s'
    """
    text = f"{sample_rate / sps / 1e3:g} kBd"
    if code is None:
        return text
    version = choose_version(code, modulation, format_version=format_version, **mode)
    wave = choose_waveform(code, modulation, format_version=version, **mode)
    return f"{text}, {8e-3 * wave.payload_bytes * sample_rate / sps / wave.frame_symbols:.4g} kb/s"


class Transmitter:
    """A framed encoder and a modulator. Write to it, and take the samples that are due.

    `for_esn0` or `for_peak_esn0`, in dB, chooses the modulation and the rate and, without a code,
    the block size. The format is the newest that has that size, unless `format_version` is given.
    `back_off_db` fixes the level of all modes, which otherwise each have their own.

    `offset` puts the signal beside the centre of the band; it and `sample_rate` are in hertz.
    The signal is `1 + roll_off` symbol rates wide, and the receiver needs the same value.
    `low_latency` makes the superframes short, for a slow source. For `lead_in_s` before each burst
    it sends a signal that may be lost, while a transmitter keys up. Other keyword arguments go to
    the `FramedEncoder`, which is `encoder`.

    >>> transmitter = Transmitter(sps=2)
    >>> transmitter.write(b"hello")
    >>> before = transmitter.take()
    >>> transmitter.flush()
    >>> len(before), len(transmitter.take())
    (0, 3...)
    """

    def __init__(
        self,
        code: Code | None = None,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        rate: str | None = None,
        for_esn0: float | None = None,
        for_peak_esn0: float | None = None,
        back_off_db: float | None = None,
        format_version: int | None = None,
        low_latency: bool = False,
        lead_in_s: float = 0.0,
        **encoder_options: Any,
    ) -> None:
        mode: dict[str, Any] = {
            "rate": rate,
            "for_esn0": for_esn0,
            "for_peak_esn0": for_peak_esn0,
            "back_off_db": back_off_db,
            "interleave_frames": encoder_options.get("interleave_frames", 1),
        }
        version = choose_version(code, modulation, True, format_version=format_version, **mode)
        cycles = cycles_a_sample(offset, sample_rate)
        #: That of the frames that are being sent.
        self.waveform = wave = choose_waveform(
            code,
            modulation,
            sps,
            cycles,
            version,
            roll_off=roll_off,
            low_latency=low_latency,
            **mode,
        )
        assert wave.code is not None
        self._choice = ModeChoice(wave, back_off_db, format_version, mode["interleave_frames"])
        if encoder_options.get("chain_blocks") is None:
            encoder_options["chain_blocks"] = CHAIN_BLOCKS[version]
        self.encoder = FramedEncoder(wave.code, format_version=version, **encoder_options)
        if version == 3:
            self.encoder.change_mode(wave.rate, wave.modulation)
        lead_in = lead_in_symbols(lead_in_s, sample_rate, self.waveform.sps)
        self._interpolator = Interpolator(self.waveform)
        self._modulator = Modulator(self._interpolator.inner, low_latency, lead_in)
        self.write, self.write_packet = self.encoder.write, self.encoder.write_packet
        self.flush, self.finish = self.encoder.flush, self.encoder.finish
        self.feedback = self.encoder.feedback
        #: Whether a receiver needs later frames to deliver the last ones.
        self.is_in_burst = False
        self.sent_bytes = self.frames = self.resent_frames = self.samples = 0

    def set_mode(
        self, modulation: str | None = None, rate: str | None = None, **levels: float | None
    ) -> None:
        """Send the next frames in this mode, or in that for `for_esn0` or `for_peak_esn0`.

        It takes `back_off_db` too. Version 2 ends the chain for it, and version 1 refuses it.
        """
        wave = self._choice.change(modulation, rate, **levels)
        self.encoder.change_mode(wave.rate, wave.modulation, wave.format_version)

    def write_feedback_frame(self, data: bytes, mode: Mode) -> None:
        """Send a feedback section next, in a short frame of another mode but at the same level."""
        self.encoder.write_feedback_frame(data, mode.rate, mode.modulation, mode.format_version)
        if mode.format_version == 2:
            self._modulator.set_modulation(mode.modulation)
        self._modulator.set_back_off(self._choice.waveform.back_off_db)

    def break_off(self) -> Complexes:
        """End the burst, and return its last samples. The chain goes on in the next one."""
        self.is_in_burst = False
        self._interpolator.write(self._modulator.end_burst())
        return self._interpolator.read(self._interpolator.waiting)

    def take(self) -> Complexes:
        """Return the samples of all the frames that are due.

        With ARQ that includes all of `linger_blocks`, so there use `modulate` frame by frame.
        """
        parts = [self.modulate(frame) for frame in iter(self.encoder.next_frame, None)]
        return np.concatenate([np.zeros(0, np.complex64), *parts])

    def modulate(self, frame: Frame) -> Complexes:
        """Take the result of `encoder.next_frame()`, and return the samples that it completes."""
        self._modulate(frame)
        return self._interpolator.read(self._interpolator.waiting)

    def modulate_in_pieces(self, frame: Frame) -> Iterator[Complexes]:
        """As `modulate`, in pieces that take little memory at any number of samples a symbol."""
        self._modulate(frame)
        while self._interpolator.waiting:
            yield self._interpolator.read()

    def _modulate(self, frame: Frame) -> None:
        if frame.begins_mode:
            self.waveform = self._choice.waveform
            if self.waveform.format_version == 2:
                self._modulator.set_modulation(self.waveform.modulation)
            self._modulator.set_back_off(self.waveform.back_off_db)
        samples = self._modulator.push(frame.bits)
        if frame.ends_burst:
            samples = np.concatenate([samples, self._modulator.end_burst()])
        self.is_in_burst = not frame.ends_burst
        self.frames += 1
        self.resent_frames += frame.resent or frame.has_increments
        self.sent_bytes += 0 if frame.resent else frame.length
        self.samples += len(samples) * self._interpolator.factor
        self._interpolator.write(samples)


def transmit(
    data: bytes | bytearray | memoryview,
    modulation: str = DEFAULT_MODULATION,
    rate: str | None = None,
    sps: float = DEFAULT_SPS,
    *,
    code: Code | None = None,
    **options: Any,
) -> Complexes:
    """Return the samples of one burst that carries `data`. The options are `Transmitter`'s."""
    if isinstance(data, str):
        raise TypeError("data must be bytes, not text: encode it first")
    code = code or Code(choose_block_bits(memoryview(data).nbytes, **options))
    transmitter = Transmitter(code, modulation, sps, rate=rate, **options)
    transmitter.write(data)
    transmitter.finish()
    return transmitter.take()
