# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known about a recording beside its samples."""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

from .sample_types import SampleType


@dataclass(frozen=True)
class Description:
    """Facts about a recording; None where nothing tells."""

    sample_type: SampleType | None = None
    sample_rate_hz: float | None = None
    #: Of the recording's centre.
    frequency_hz: float | None = None
    modulation: str | None = None
    sps: float | None = None
    #: The signal's distance from the centre.
    offset_hz: float | None = None
    #: The signal's version and its code. Only recordings of version 2 or later state them.
    format_version: int | None = None
    rate: str | None = None
    block_bits: int | None = None
    seed: int | None = None
    #: Recordings state it only if it is not the default.
    roll_off: float | None = None

    def completed_by(self, other: "Description") -> "Description":
        """Take from `other` what this one leaves open.

        >>> Description(sps=2).completed_by(Description(sps=4, modulation="bpsk")).sps
        2
        """
        unknown = [each.name for each in fields(self) if getattr(self, each.name) is None]
        return replace(self, **{name: getattr(other, name) for name in unknown})


class Capture(NamedTuple):
    """From this sample on, the recorder was tuned to this frequency."""

    first_sample: int
    frequency_hz: float


@dataclass(frozen=True)
class Contents:
    """What a container says about the samples that follow in its stream."""

    description: Description
    size_bytes: int | None = None  # None: up to the end of the stream
    sha512: str | None = None
    files: tuple[str, ...] = ()  # those it is in, where the recording's name may not tell
    captures: list[Capture] = field(default_factory=list)  # in the order of their samples
    least_bytes: int = 0  # with fewer, it is cut short
    damage: str = ""  # what is known of it before the samples are read
    is_decoded: bool = False  # by a library, so that no other sample type can be meant
