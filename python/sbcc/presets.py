# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes and decoder settings for three common needs."""

from typing import NamedTuple

from ._core import Code, DecoderSettings


class Preset(NamedTuple):
    """A code for both ends, and settings for the decoder."""

    code: Code
    settings: DecoderSettings


# Block size and iterations. Near their threshold, longer blocks converge more slowly.
_PRESETS = {
    "low-latency": (2048, DecoderSettings().iterations),
    "paper": (Code().block_bits, DecoderSettings().iterations),
    "deep-space": (64000, 40),
}
PRESET_NAMES = tuple(_PRESETS)


def preset(name: str, rate: str = "1/3") -> Preset:
    """Return the code and settings called "low-latency", "paper" or "deep-space".

    >>> code, settings = sbcc.preset("low-latency", rate="1/2")
    >>> code
    Code(block_bits=2048, rate='1/2', seed=1)
    """
    if name not in _PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESET_NAMES)}, not {name!r}")
    block_bits, iterations = _PRESETS[name]
    return Preset(Code(block_bits, rate), DecoderSettings(iterations=iterations))
