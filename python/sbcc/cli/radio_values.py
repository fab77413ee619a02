# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the values of the radio commands' options: frequencies, times, gains and sample types."""

import argparse
import math
import re

from ..radio.recordings.sample_types import (
    AUDIO_TYPES,
    NAMED_TYPES,
    SAMPLE_TYPES,
    SampleType,
    from_sigmf_name,
)
from ..radio.tuning import Gain

_EXPONENTS = {None: 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
TYPE_CHOICES = (
    f"{', '.join(SAMPLE_TYPES)}; {' or '.join(AUDIO_TYPES)} for mono audio; "
    "or a SigMF name such as ci16_be"
)
_HIGHEST_HZ = 1e12


def hertz(text: str) -> float:
    """Read a frequency or a rate.

    >>> hertz("434e6") == hertz("434M") == hertz("434 MHz")
    True
    """
    value = _read_hertz(text)
    if not 1 <= value <= _HIGHEST_HZ:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number from 1 to {_HIGHEST_HZ:g}, such as 434e6, 434M or 250k"
        )
    return value


def signed_hertz(text: str) -> float:
    """Read a difference of frequencies.

    >>> signed_hertz("-250k"), signed_hertz("+1500"), signed_hertz("0")
    (-250000.0, 1500.0, 0.0)
    """
    value = _read_hertz(text)
    if not abs(value) <= _HIGHEST_HZ:
        raise argparse.ArgumentTypeError(f"{text!r} is not a frequency such as 1500 or -250k")
    return value


def _read_hertz(text: str) -> float:
    match = re.fullmatch(r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?) ?([kKMG])?(?:Hz)?", text)
    return float(match[1]) * _EXPONENTS[match[2]] if match else math.nan


def sample_type(text: str) -> SampleType:
    """Read a sample type.

    >>> sample_type("ci16_le") == sample_type("cs16")
    True
    """
    if found := NAMED_TYPES.get(text) or from_sigmf_name(text):
        return found
    raise argparse.ArgumentTypeError(f"{text!r} is not one of {TYPE_CHOICES}")


def seconds(text: str) -> float:
    """Read a duration."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return value


def gain(text: str) -> Gain:
    """Read an overall gain, or one for each stage.

    >>> gain("20"), gain("LNA=16, VGA=20")
    (20.0, {'LNA': 16.0, 'VGA': 20.0})
    """
    try:
        if "=" not in text:
            return float(text)
        stages = (stage.split("=") for stage in text.split(","))
        return {name.strip(): float(value) for name, value in stages}
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a gain in dB, such as 20 or LNA=16,VGA=20"
        ) from None
