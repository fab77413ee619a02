# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded noisy signals to time decoders on."""

import numpy as np
from numpy.typing import NDArray

from .._core import Code, FramedEncoder, FrameLayout, bpsk_awgn


def random_bits(count: int) -> NDArray[np.uint8]:
    """The same bits at every call."""
    return np.random.default_rng(0).integers(0, 2, count, dtype=np.uint8)


def random_payload(code: Code, blocks: int) -> bytes:
    """The bytes that fill `blocks` frames."""
    return np.random.default_rng(0).bytes(blocks * FrameLayout(code).payload_bytes)


def framed_bits(code: Code, payload: bytes) -> NDArray[np.uint8]:
    """What encoder_bb makes of `payload`."""
    encoder = FramedEncoder(code)
    encoder.write(payload)
    encoder.finish()
    return np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])


def true_llrs(
    code: Code, coded: NDArray[np.uint8], ebn0_db: float, stream: int = 0
) -> NDArray[np.float32]:
    """BPSK through white noise. Each `stream` has other noise."""
    mean = 4 * 10 ** (ebn0_db / 10) * code.block_bits / code.coded_bits
    return bpsk_awgn(coded, mean, (2 * mean) ** 0.5, 0, stream)
