# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON of a SigMF recording.

People edit it by hand. So letter case, spaces around a value, quotes around a number and the
file's code page are accepted, since none of them leaves any doubt about the meaning.
"""

import contextlib
import json
import re
import reprlib
from dataclasses import dataclass, replace
from typing import Any

from ...modem.pulse import DEFAULT_ROLL_OFF
from .description import Capture, Description
from .sample_types import SampleType, from_sigmf_name

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
MAX_METADATA_BYTES = 16 << 20

_SIGMF_VERSION = "1.2.0"
# The versions of our extension after 1.0.0, the newest first, and the fields that each has added.
# A recording states the oldest version that has all of its fields.
_ADDED_FIELDS = {
    "1.3.0": ("sbcc:roll_off",),
    "1.2.0": ("sbcc:format_version", "sbcc:rate", "sbcc:block_bits", "sbcc:seed"),
    "1.1.0": ("sbcc:offset",),
}
LARGEST_NUMBER = 1e12  # SigMF's bound on rates and frequencies


@dataclass(frozen=True)
class Metadata:
    """The fields that reading the samples depends on."""

    description: Description
    dataset: str | None  # the data file's name, if it is not the usual one
    header_bytes: int
    trailing_bytes: int
    sha512: str | None
    captures: list[Capture]


def parse(text: bytes) -> Metadata:
    """Check and pick the fields that we use; raise ValueError for one that we cannot follow.

    >>> str(parse(b'{"global": {"core:datatype": "ci16_le"}}').description.sample_type)
    'cs16'
    """
    fields, captures = _load(text)
    first = captures[0] if captures else {}
    if str(fields.get("core:metadata_only")).strip().lower() in ("true", "1"):
        raise ValueError("the SigMF recording is metadata only: it has no samples")
    if any(_number(capture, "core:header_bytes", above=-1) for capture in captures[1:]):
        raise ValueError("the SigMF dataset has headers between its samples; convert it first")
    modulation = _text(fields, "sbcc:modulation", r"[a-zA-Z\d.-]{1,16}", "the name of a modulation")
    description = Description(
        _sample_type(fields),
        _number(fields, "core:sample_rate", above=0),
        _number(first, "core:frequency", above=-LARGEST_NUMBER),
        modulation and modulation.lower(),
        _number(fields, "sbcc:sps", above=0),
        _number(fields, "sbcc:offset", above=-LARGEST_NUMBER),
        _whole_number(fields, "sbcc:format_version", least=1),
        _text(fields, "sbcc:rate", r"\d{1,3}/\d{1,3}", "a code rate such as 1/3"),
        _whole_number(fields, "sbcc:block_bits", least=1),
        _whole_number(fields, "sbcc:seed", least=0),
        _number(fields, "sbcc:roll_off", above=0),
    )
    return Metadata(
        description,
        # A bare name, so that metadata from a stranger cannot point at a file elsewhere.
        _text(fields, "core:dataset", r"[^/\\]{1,255}", "a file's name with no folder"),
        int(_number(first, "core:header_bytes", above=-1) or 0),
        int(_number(fields, "core:trailing_bytes", above=-1) or 0),
        _text(fields, "core:sha512", r"[0-9a-fA-F]{128}", "128 hexadecimal digits"),
        _tuned_captures(fields, captures),
    )


def check_size(size_bytes: int) -> None:
    """Raise ValueError if metadata of this size is past the limit."""
    if size_bytes > MAX_METADATA_BYTES:
        raise ValueError(
            f"the SigMF metadata is larger than {MAX_METADATA_BYTES >> 20} MiB; "
            "remove its annotations"
        )


def compose(sample_type: SampleType, description: Description) -> bytes:
    """Make the metadata of a recording with one capture."""
    ours = _known(
        {
            "sbcc:modulation": description.modulation,
            "sbcc:sps": description.sps,
            "sbcc:offset": description.offset_hz or None,
            "sbcc:format_version": description.format_version,
            "sbcc:rate": description.rate,
            "sbcc:block_bits": description.block_bits,
            "sbcc:seed": description.seed,
            "sbcc:roll_off": None
            if description.roll_off == DEFAULT_ROLL_OFF
            else description.roll_off,
        }
    )
    needed = (version for version, keys in _ADDED_FIELDS.items() if ours.keys() & keys)
    fields = {
        "core:version": _SIGMF_VERSION,
        "core:datatype": sample_type.sigmf_name,
        "core:sample_rate": description.sample_rate_hz,
        "core:recorder": "gr-sbcc",
        "core:extensions": [{"name": "sbcc", "version": next(needed, "1.0.0"), "optional": True}],
        **ours,
    }
    capture = {"core:sample_start": 0, "core:frequency": description.frequency_hz}
    document = {"global": _known(fields), "captures": [_known(capture)], "annotations": []}
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def _tuned_captures(fields: dict[str, Any], captures: list[dict[str, Any]]) -> list[Capture]:
    """A lone capture covers the recording, wherever it says that it starts."""
    if len(captures) < 2:
        return []
    tuned = sorted(
        Capture(_whole_number(capture, "core:sample_start", least=0) or 0, hz)
        for capture in captures
        if (hz := _number(capture, "core:frequency", above=-LARGEST_NUMBER)) is not None
    )
    # In a part of a longer recording, the samples may be counted from the start of the whole.
    offset = _whole_number(fields, "core:offset", least=0) or 0
    if tuned and tuned[0].first_sample >= offset:
        return [Capture(first - offset, hz) for first, hz in tuned]
    return tuned


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _load(text: bytes) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    check_size(len(text))
    try:
        document = _parse_json(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the SigMF metadata is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('the SigMF metadata has no "global" object')
    captures = document.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise _wrong(document, "captures", "a list of objects")
    return document["global"], captures


def _parse_json(text: bytes) -> Any:
    parse_text = json.JSONDecoder(object_hook=_with_plain_keys, strict=False).decode
    with contextlib.suppress(UnicodeDecodeError):
        return parse_text(text.decode(json.detect_encoding(text)))
    # A legacy code page. The fields that we use are ASCII, which is the same in all of them.
    with contextlib.suppress(json.JSONDecodeError):
        return parse_text(text.decode("cp1252", errors="replace"))
    # In the East Asian ones, the second byte of a character can look like a backslash.
    return parse_text(re.sub(rb"[\x81-\xfe][\x40-\xfe]", b"?", text).decode("latin-1"))


def _with_plain_keys(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in fields.items()}


def _sample_type(fields: dict[str, Any]) -> SampleType:
    name = fields.get("core:datatype")
    sample_type = from_sigmf_name(name.strip().lower()) if isinstance(name, str) else None
    if sample_type is None:
        raise _wrong(fields, "core:datatype", "a type such as cf32_le or ci16_le")
    channels = _number(fields, "core:num_channels", above=0) or 1
    if sample_type.is_real and channels == 2:
        return replace(sample_type, is_real=False)  # I and Q as two channels, as in a WAV file
    if channels != 1:
        raise _wrong(fields, "core:num_channels", "1; extract the channel that has the signal")
    return sample_type


def _number(fields: dict[str, Any], key: str, above: float) -> float | None:
    value: Any = fields.get(key)
    if value is None:
        return None
    with contextlib.suppress(ValueError):
        value = float(value) if isinstance(value, str) else value
    if type(value) not in (int, float) or not above < value <= LARGEST_NUMBER:
        raise _wrong(
            fields,
            key,
            f"a plain number above {above:g} and up to {LARGEST_NUMBER:g}, with no unit",
        )
    return float(value)


def _whole_number(fields: dict[str, Any], key: str, least: int) -> int | None:
    value = fields.get(key)
    if value is None:
        return None
    # A seed can have more digits than a float holds.
    digits = re.fullmatch(r"(\d{1,20})(\.0*)?", str(value).strip(), re.ASCII)
    if not digits or not least <= int(digits[1]) < 2**64:
        raise _wrong(fields, key, f"a whole number from {least} to 2^64 - 1")
    return int(digits[1])


def _text(fields: dict[str, Any], key: str, pattern: str, meaning: str) -> str | None:
    value = fields.get(key)
    if value is None:
        return None
    text = value.strip() if isinstance(value, str) else ""
    if text.isprintable() and re.fullmatch(pattern, text, re.ASCII):
        return text
    raise _wrong(fields, key, meaning)


def _wrong(fields: dict[str, Any], key: str, meaning: str) -> ValueError:
    found = reprlib.repr(fields[key]) if key in fields else "missing"
    return ValueError(f"{key} in the SigMF metadata is {found}, but must be {meaning}")
