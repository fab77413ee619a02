# SPDX-License-Identifier: GPL-3.0-or-later
"""A generator and a puncturing as the command line and the result files spell them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from .._core import Code

PAPER_GENERATOR = "{:o}/{:o}/{:o}".format(*Code(8).generator)


def code_keywords(generator: str | None = None, puncturing: str | None = None) -> dict[str, Any]:
    """Turn the texts into keywords of `Code`.

    >>> code_keywords("17/15/13", "10/01")
    {'generator': (15, 13, 11), 'puncturing': ('10', '01')}
    """
    return {
        "generator": tuple(int(part, 8) for part in (generator or PAPER_GENERATOR).split("/")),
        "puncturing": tuple(puncturing.split("/")) if puncturing else None,
    }


def generator_text(value: str | Sequence[int]) -> str:
    """Check a generator, and spell it."""
    if isinstance(value, str):
        if not re.fullmatch("/".join(["(0o)?[0-7]+"] * 3), value):
            raise ValueError(
                f"generator must be three octal numbers, such as {PAPER_GENERATOR}, not {value!r}"
            )
        value = code_keywords(value)["generator"]
    return "{:o}/{:o}/{:o}".format(*Code(8, generator=value).generator)


def puncturing_text(value: str | Sequence[Sequence[int] | str]) -> str | None:
    """Spell the two patterns. The code that gets them checks more."""
    if not isinstance(value, str):
        rows = value if isinstance(value, Iterable) else ()
        size = max(8, *(len(row) for row in rows if hasattr(row, "__len__")), 0)
        return "/".join(Code(size, puncturing=value).puncturing or ())
    if value.lower() != "none" and not re.fullmatch("[01]+/[01]+", value):
        raise ValueError(f"puncturing must be two patterns, such as 10/01, not {value[:60]!r}")
    return value if "/" in value else None


def is_one_value(name: str, values: Sequence[object]) -> bool:
    """Whether a sequence is one generator or one puncturing, and not a list of them."""
    if name == "generator":
        return not any(hasattr(item, "__len__") for item in values)
    return name == "puncturing" and all(map(_is_pattern, values))


def _is_pattern(item: Any) -> bool:
    if isinstance(item, str):
        return item.isdigit()
    return hasattr(item, "__len__") and not any(hasattr(bit, "__len__") for bit in item)
