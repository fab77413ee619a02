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


def preset_of(block_bits: int) -> str | None:
    """Return the name of the preset that has this block size, if one has."""
    return next((name for name, (size, _) in _PRESETS.items() if size == block_bits), None)


def settings_for(block_bits: int) -> DecoderSettings:
    """Return the settings of the preset whose blocks are most like these."""
    return DecoderSettings(iterations=_PRESETS["deep-space" if block_bits >= 32000 else "paper"][1])


def at_rate(code: Code, rate: str) -> Code:
    """Return the code with the same code interleavers and this rate."""
    permutors = code.permutors if code.seed is None else None
    return Code(code.block_bits, rate, code.seed, permutors, code.generator, code.puncturing)
