# SPDX-License-Identifier: GPL-3.0-or-later
"""Times as the blocks of UHD and Soapy write them: a tuple of whole seconds and their fraction."""

import math
from collections import deque
from typing import Any, NamedTuple

import pmt

#: As `ArrayBlock` takes and gives a tag: an item's index, a key, and a value as a PMT.
Tag = tuple[int, str, Any]

CLOCK_TAGS = ("rx_time", "rx_rate")
# A radio tags its first sample, and the first one after each overflow or retuning.
_KEPT_REFERENCES = 1024


def read_time(value: Any) -> tuple[int, float] | None:
    """Return the two parts of a time, or None if the PMT is something else.

    >>> read_time(make_time(5, 1.25)), read_time(pmt.from_double(6.25))
    ((6, 0.25), None)
    """
    if not pmt.is_tuple(value) or pmt.length(value) != 2:
        return None
    try:
        seconds = pmt.to_uint64(pmt.tuple_ref(value, 0))
        fraction = pmt.to_double(pmt.tuple_ref(value, 1))
    except (TypeError, ValueError, RuntimeError):
        return None
    return (seconds, fraction) if abs(fraction) < 2**32 and seconds < 2**63 else None


def make_time(seconds: int, more_s: float) -> Any:
    """Return the sum as a PMT. A time before 0 becomes 0."""
    whole, fraction = divmod(more_s, 1.0)
    seconds += int(whole)
    return pmt.make_tuple(
        pmt.from_uint64(max(seconds, 0)), pmt.from_double(fraction if seconds >= 0 else 0.0)
    )


def _read_rate(value: Any) -> float | None:
    rate_hz = pmt.to_double(value) if pmt.is_real(value) else math.nan
    return rate_hz if 1 <= rate_hz < math.inf else None


class _Reference(NamedTuple):
    sample: int
    seconds: int
    more_s: float
    rate_hz: float | None


class SampleClock:
    """Tells a sample's time from a radio's tags. Without `rx_time`, the first sample is at 0.

    >>> clock = SampleClock(1000.0)
    >>> clock.read_tags([(1500, "rx_time", make_time(70, 0.0))])
    >>> read_time(clock.time_of(250)), read_time(clock.time_of(1750))
    ((0, 0.25), (70, 0.25))
    """

    def __init__(self, rate_hz: float | None) -> None:
        self._references = deque([_Reference(0, 0, 0.0, rate_hz)], _KEPT_REFERENCES)
        self._samples = 0
        # A block that resamples passes the radio's rx_rate on unchanged, so the user's comes first.
        self._is_rate_given = rate_hz is not None

    @property
    def rate_hz(self) -> float | None:
        """The sample rate, if it is known."""
        return self._references[-1].rate_hz

    def count(self, samples: int) -> None:
        """Count samples whose tags have been read."""
        self._samples += samples

    def read_tags(self, tags: list[Tag]) -> None:
        """Take the tags of the next samples."""
        for index, key, value in tags:
            reference = self._moved(self._references[-1], self._samples + index)
            if key == "rx_time" and (time := read_time(value)):
                self._references.append(reference._replace(seconds=time[0], more_s=time[1]))
            elif key == "rx_rate" and not self._is_rate_given and (rate_hz := _read_rate(value)):
                self._references.append(reference._replace(rate_hz=rate_hz))

    def time_of(self, sample: float) -> Any:
        """Return a time as a PMT, or None if the sample rate is not known."""
        earlier = (each for each in reversed(self._references) if each.sample <= max(sample, 0))
        reference = next(earlier, self._references[0])
        if reference.rate_hz is None:
            return None
        since_s = (sample - reference.sample) / reference.rate_hz
        return make_time(reference.seconds, reference.more_s + since_s)

    @staticmethod
    def _moved(reference: _Reference, sample: int) -> _Reference:
        since_s = (sample - reference.sample) / (reference.rate_hz or math.inf)
        return reference._replace(sample=sample, more_s=reference.more_s + since_s)
