# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes or packets to samples, and the choice of the format's version."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core import RATES, Code, Frame, FramedEncoder, FrameLayout
from ..modem import DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, Modulator, Waveform
from ..modem.arrays import Complexes
from ..modem.modes import CHAIN_BLOCKS, LONG_BLOCK_BITS, mode_for
from ..modem.modulator import lead_in_symbols
from ..modem.multirate import Interpolator
from ..modem.thresholds import BLOCK_SIZES
from ..modem.waveform import cycles_a_sample, require_modulation
from ..presets import at_rate

NEWEST_VERSION = 3

_NEED_VERSION_2 = "format_version", "retransmit", "stream_id", "interleave_frames", "max_latency_s"


def oldest_version(code: Code, modulation: str, packets: bool = False, **options: Any) -> int:
    """Return `format_version` if that is among the options, or else the oldest that has them all.

    >>> oldest_version(Code(), "qpsk"), oldest_version(Code(), "qpsk", interleave_frames=8)
    (1, 2)
    """
    of_waveform = Waveform.for_code(code, modulation).format_version
    deciding = {name: options[name] for name in _NEED_VERSION_2 if name in options}
    of_frames = FramedEncoder(code, **deciding).format_version
    if options.get("format_version") is not None:
        return of_frames
    return max(of_frames, of_waveform, 2 if packets or options.get("lead_in_s") else 1)


def describe_speed(
    sample_rate: float,
    sps: float,
    code: Code | None = None,
    modulation: str = DEFAULT_MODULATION,
    format_version: int = 2,
) -> str:
    """Return the symbol rate and, with a code, the rate of the user's bits in a chain.

    >>> describe_speed(2e6, 4, Code())
    '500 kBd, 321.3 kb/s'
    """
    text = f"{sample_rate / sps / 1e3:g} kBd"
    if code is None:
        return text
    waveform = Waveform.for_code(code, modulation, format_version=format_version)
    frame_s = waveform.frame_symbols * sps / sample_rate
    return f"{text}, {8e-3 * FrameLayout(code, format_version).payload_bytes / frame_s:.4g} kb/s"


class Transmitter:
    """A framed encoder and a modulator. Write to it, and take the samples that are due.

    `for_esn0`, in dB, chooses the modulation and the rate and, without a code, the block size. The
    format is the newest that has the code's block size, unless `format_version` is given.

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
    (0, 4...)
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
        format_version: int | None = None,
        low_latency: bool = False,
        lead_in_s: float = 0.0,
        **encoder_options: Any,
    ) -> None:
        if for_esn0 is not None:
            code = code or Code(Code().block_bits if low_latency else LONG_BLOCK_BITS)
            mode = mode_for(for_esn0, code.block_bits)
            modulation, rate = mode.modulation, mode.rate
        code = Code() if code is None else code
        code = at_rate(code, rate) if rate in RATES else code
        version = format_version or (NEWEST_VERSION if code.block_bits in BLOCK_SIZES else 2)
        cycles = cycles_a_sample(offset, sample_rate)
        self.waveform = Waveform.for_code(
            code, modulation, sps, cycles, version, roll_off=roll_off, rate=rate
        )
        encoder_options.setdefault("chain_blocks", CHAIN_BLOCKS[version])
        self.encoder = FramedEncoder(code, format_version=version, **encoder_options)
        if version == 3:
            self.encoder.change_mode(rate, modulation)
        lead_in = lead_in_symbols(lead_in_s, sample_rate, self.waveform.sps)
        self._interpolator = Interpolator(self.waveform)
        self._modulator = Modulator(self._interpolator.inner, low_latency, lead_in)
        self._next_modulation = modulation
        self.write, self.write_packet = self.encoder.write, self.encoder.write_packet
        self.flush, self.finish = self.encoder.flush, self.encoder.finish
        self.feedback = self.encoder.feedback
        #: Whether a receiver needs later frames to deliver the last ones.
        self.is_in_burst = False
        self.sent_bytes = self.frames = self.resent_frames = self.samples = 0

    def set_mode(self, modulation: str | None = None, rate: str | None = None) -> None:
        """Send the next frames in this mode. It needs version 2, which ends the chain for it."""
        require_modulation(modulation or self._next_modulation)
        self.encoder.change_mode(rate, modulation)
        self._next_modulation = modulation or self._next_modulation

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
            self._modulator.set_modulation(self._next_modulation)
        samples = self._modulator.push(frame.bits)
        if frame.ends_burst:
            samples = np.concatenate([samples, self._modulator.end_burst()])
        self.is_in_burst = not frame.ends_burst
        self.frames += 1
        self.resent_frames += frame.resent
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
    transmitter = Transmitter(code, modulation, sps, rate=rate, **options)
    transmitter.write(data)
    transmitter.finish()
    return transmitter.take()
