# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a simulation: their names, types, limits and spelling as text."""

import math
import numbers
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from .._core import MAX_INTERLEAVE_FRAMES, RATES
from ..modem.constellation import CONSTELLATIONS
from .code_text import PAPER_GENERATOR, generator_text, puncturing_text

Value = bool | int | float | str | None

MAX_POINTS = 2000
MAX_CHAIN_BITS = 10**9
EBN0_DECIMALS = 6


@dataclass(frozen=True)
class Parameter:
    """One setting that may be swept. The codec checks the limits of its own."""

    name: str
    kind: type
    help: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    optional: bool = False
    #: For a value with parts: takes it as `sbcc.Code` does or as text, and gives its one spelling.
    spell: Callable[[Any], str | None] | None = None

    def checked(self, value: object) -> Value:
        """Return `value` as a plain Python value of this parameter's type, or raise ValueError."""
        if value is None and self.optional:
            return None
        if self.spell:
            return self.spell(value)
        is_flag = isinstance(value, bool | np.bool_)
        if self.kind is bool and is_flag:
            return bool(value)
        if self.kind is str and isinstance(value, str) and value in (self.choices or (value,)):
            return value
        if isinstance(value, numbers.Real) and not is_flag and self.kind in (int, float):
            low, high = self.limits or (-(2.0**64), 2.0**64)
            if low <= value <= high:  # type: ignore[operator]
                if self.kind is float:
                    return float(value) + 0.0  # so that -0.0 and 0.0 are one task
                if value == math.floor(value):
                    return operator.index(math.floor(value))
        raise ValueError(f"{self.name} must be {self._expected()}, not {value!r}")

    def parse(self, text: str) -> list[Value]:
        """Read a comma-separated list of values and of inclusive `start:stop:step` ranges.

        >>> PARAMETERS["ebn0_db"].parse("-0.1:0.1:0.1,2")
        [-0.1, 0.0, 0.1, 2.0]
        """
        values: list[object] = []
        for item in map(str.strip, text.split(",")):
            if ":" in item and self.kind in (int, float):
                values += self._expand(item)
            else:
                values.append(item if self.kind is str else from_text(item.lower()))
        return [self.checked(value) for value in values]

    def _expand(self, text: str) -> list[object]:
        # Decimal, because -0.1 + 3 * 0.05 must be the 0.05 that a later run types.
        try:
            start, stop, *steps = map(Decimal, text.split(":"))
            (step,) = steps or ([Decimal(1)] if self.kind is int else [])
            count = math.floor((stop - start) / step) + 1
        except (ArithmeticError, ValueError):
            count = 0
        if not 1 <= count <= MAX_POINTS:
            raise ValueError(
                f"{self.name}: {text!r} is not a range START:STOP:STEP of 1 to {MAX_POINTS} values"
            )
        exact = [start + index * step for index in range(count)]
        return [from_text(str(value).lower()) for value in exact]

    def _expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        kinds = {bool: "true or false", int: "a whole number", float: "a number", str: "a name"}
        span = " from {} to {}".format(*self.limits) if self.limits else ""
        return kinds[self.kind] + span + (", or none" if self.optional else "")


_BLOCKS = (0, 10**6)
_PROBABILITY = (0, 1)

CODE = (
    Parameter("preset", str, "start from this preset's code and decoder settings"),
    Parameter("block_bits", int, "information bits in a block, T"),
    Parameter("rate", str, "code rate: " + ", ".join(RATES) + "; in version 3, steps of 1/240"),
    Parameter("code_seed", int, "seed of the code interleavers"),
    Parameter(
        "generator",
        str,
        f"component code in octal: two numerators and the denominator, as in {PAPER_GENERATOR}",
        spell=generator_text,
    ),
    Parameter(
        "puncturing",
        str,
        "in place of a rate: which parity bits each encoder sends, as in 10/01",
        optional=True,
        spell=puncturing_text,
    ),
)
DECODER = (
    Parameter("window", int, "blocks in the decoding window, w"),
    Parameter("max_window", int, "largest extended window, w_max; equal to the window: off"),
    Parameter("vertical_iterations", int, "vertical iterations in a visit to a block, I1"),
    Parameter("iterations", int, "maximum number of horizontal iterations, I2"),
    Parameter("watched_blocks", int, "blocks that window extension checks, tau"),
    Parameter("llr_threshold", float, "mean |LLR| below which a block is weak, theta"),
    Parameter("resync_after", int, "failed blocks in a row before a resync, N_r; 0: never"),
    Parameter("stop_ber", float, "estimated BER at which to stop, gamma; 0: never"),
    Parameter("schedule", str, "fast or paper"),
)
LINK = (
    Parameter("framed", bool, "use the framed format instead of the paper's raw bits"),
    Parameter(
        "feedback_delay",
        int,
        "blocks sent before feedback arrives; none: a one-way link",
        _BLOCKS,
        optional=True,
    ),
    Parameter("feedback_loss", float, "probability that a feedback message is lost", _PROBABILITY),
    Parameter("hold_blocks", int, "failed blocks kept for decoding backward", _BLOCKS),
    Parameter("terminate_on_resync", bool, "end a failed chain with a tail"),
    Parameter("chain_blocks", int, "start a new chain after this many blocks; 0: never", _BLOCKS),
    Parameter("retransmit", bool, "ARQ: send lost blocks again (framed only)"),
)
FRAMING = (
    Parameter("format_version", int, "version of the frames (framed only)", (1, 3), optional=True),
    Parameter(
        "interleave_frames",
        int,
        "frames over which each block is spread (framed only, from version 2)",
        (1, MAX_INTERLEAVE_FRAMES),
        optional=True,
    ),
    Parameter(
        "true_llrs", bool, "give the framed decoder true LLRs instead of the samples", optional=True
    ),
)
CHANNEL = (
    Parameter(
        "ebn0_db", float, "Eb/N0 in dB for each information bit, without overhead", (-30, 60)
    ),
    Parameter(
        "modulation",
        str,
        "bpsk (the default) to 1024qam, or a shaped one of sbcc modes, with exact LLRs",
        choices=tuple(CONSTELLATIONS),
        optional=True,
    ),
    Parameter(
        "rice_factor",
        float,
        "block fading with this ratio K of direct to scattered power; 0: Rayleigh",
        (0, 10**6),
        optional=True,
    ),
    Parameter("erasure_rate", float, "probability that a sent block is erased", _PROBABILITY),
    Parameter(
        "fade_at", int, "erase blocks of each chain from this one on", _BLOCKS, optional=True
    ),
    Parameter("fade_blocks", int, "number of blocks that fade_at erases", (1, _BLOCKS[1])),
)
OWN_CHANNEL = (
    Parameter(
        "channel",
        str,
        "FILE.py:FUNCTION, which takes bits, Es/N0 in dB and a NumPy generator, and gives LLRs",
        optional=True,
    ),
    Parameter(
        "channel_parameter",
        float,
        "in place of an Eb/N0: what that function gets as its second argument",
        optional=True,
    ),
)
EXPERIMENT = (
    Parameter(
        "scheme",
        str,
        "sbcc, or for comparison uncoded or convolutional (gr-fec, K = 7, rate 1/2)",
        choices=("sbcc", "uncoded", "convolutional"),
    ),
    Parameter("frame_blocks", int, "data blocks in a simulated chain", (1, _BLOCKS[1])),
    Parameter("seed", int, "seed of the data, the noise and the fades", (0, 2**63 - 1)),
    Parameter("per_block", bool, "also count the bit errors of each block along the chain"),
)
PARAMETERS = {
    item.name: item for item in EXPERIMENT + CHANNEL + OWN_CHANNEL + CODE + DECODER + LINK + FRAMING
}
#: A task names these only if they are set, so that tasks without them keep their keys.
NAMED_IF_SET = (
    "modulation",
    "generator",
    "puncturing",
    *(item.name for item in FRAMING + OWN_CHANNEL),
)

_WORDS: dict[str, Value] = {"none": None, "true": True, "false": False}
_NUMBER = re.compile(r"[-+]?([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(e[-+]?[0-9]{1,3})?")


def from_text(text: str) -> Value:
    """Read one value as `to_text` spells it."""
    if not _NUMBER.fullmatch(text):
        return _WORDS.get(text, text)
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def to_text(value: Value) -> str:
    """Spell a value as the command line and the result file do."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def describe(parameters: Mapping[str, Value]) -> str:
    """Spell parameters as `name=value` words.

    >>> describe({"rate": "1/2", "feedback_delay": None})
    'rate=1/2 feedback_delay=none'
    """
    return " ".join(f"{name}={to_text(value)}" for name, value in parameters.items())


def parameter_named(spelling: str) -> Parameter:
    """Find a parameter by its name, or by that of its option."""
    name = "ebn0_db" if spelling == "ebn0" else spelling.replace("-", "_")
    if name not in PARAMETERS:
        raise ValueError(f"{spelling!r} is not a parameter; they are {', '.join(PARAMETERS)}")
    return PARAMETERS[name]
