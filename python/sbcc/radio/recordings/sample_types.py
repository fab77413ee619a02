# SPDX-License-Identifier: GPL-3.0-or-later
"""How one sample is stored, and its conversion to and from complex64."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class SampleType:
    """I, then Q, each a number of `bits` bits. Full scale of an integer type is 1.

    A real type is mono audio. It stores only I, and Q reads as zero.

    >>> CS8.encode(np.array([0.5 - 2j], np.complex64)).hex()
    '4080'
    >>> CS8.decode(bytes.fromhex("4080")).tolist()
    [(0.5-1j)]
    """

    kind: str  # "f", "i" or "u", as in both NumPy and SigMF
    bits: int
    big_endian: bool = False
    is_real: bool = False
    unused_bits: int = 0  # at the top of an integer

    @property
    def sample_bytes(self) -> int:
        """The size of I and Q together."""
        return self.bits // (8 if self.is_real else 4)

    @property
    def sigmf_name(self) -> str:
        """The value of `core:datatype`."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'r' if self.is_real else 'c'}{self.kind}{self.bits}{order}"

    def __str__(self) -> str:
        return next((name for name, t in NAMED_TYPES.items() if t == self), self.sigmf_name)

    @property
    def _dtype(self) -> str:
        return f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}"

    @property
    def _full_scale(self) -> float:
        return float(1 << (self.bits - self.unused_bits - 1))

    @property
    def _zero(self) -> float:
        return self._full_scale - 0.5 if self.kind == "u" else 0.0

    def decode(self, data: bytes) -> Samples:
        """Convert a whole number of stored samples."""
        if self.bits == 24:  # only WAV has it, and NumPy has no such type
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return replace(self, bits=32).decode(wide.tobytes())
        # A double too large for a float becomes infinite, which the demodulator copes with.
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self._dtype).astype(np.float32)
        if self.kind != "f":
            values -= np.float32(self._zero)
            values *= np.float32(1 / self._full_scale)
        return values.astype(np.complex64) if self.is_real else values.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """Convert for storing. An integer type clips at full scale and stores NaN as zero."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.is_real:
            values = values[::2]
        if self.kind != "f":
            limits = np.iinfo(self._dtype)
            # A float32 cannot hold the limits of 32 bits, and would overflow at full scale.
            values = values.astype(np.float64 if self.bits > 16 else np.float32, copy=False)
            scaled = np.nan_to_num(values.clip(-1, 1)) * self._full_scale + self._zero
            values = np.rint(scaled).clip(limits.min, limits.max)
        return values.astype(self._dtype, copy=False).tobytes()


CF32 = SampleType("f", 32)
CS16 = SampleType("i", 16)
CS8 = SampleType("i", 8)
CU8 = SampleType("u", 8)
SAMPLE_TYPES = {"cf32": CF32, "cs16": CS16, "cs8": CS8, "cu8": CU8}
S16 = replace(CS16, is_real=True)
F32 = replace(CF32, is_real=True)
AUDIO_TYPES = {"s16": S16, "f32": F32}
NAMED_TYPES = SAMPLE_TYPES | AUDIO_TYPES


def from_sigmf_name(name: str) -> SampleType | None:
    """Return the type that a `core:datatype` names, or None.

    >>> from_sigmf_name("ci16_le") == CS16
    True
    """
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", name)
    if not match:
        return None
    bits = int(match[2][1:])
    return SampleType(match[2][0], bits, match[3] == "_be" and bits > 8, is_real=match[1] == "r")
