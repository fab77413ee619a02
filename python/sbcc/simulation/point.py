# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a curve: what was simulated, what was counted, and the rates that follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from .._core import BlockReport
from ..modem.constellation import CONSTELLATIONS
from ..modem.modes import nominal_bits_a_symbol
from .code_text import PAPER_GENERATOR
from .counts import TOTALS, Counts
from .intervals import Estimate, bursty_rate, proportion
from .parameters import NAMED_IF_SET, Value, describe, parameter_named, to_text


@dataclass
class Point:
    """The result for one set of parameters.

    >>> point = Point({"ebn0_db": 0.1}, Counts(frames=100, frame_errors=3))
    >>> [round(value, 3) for value in point.fer]
    [0.03, 0.006, 0.085]
    """

    parameters: dict[str, Value]
    counts: Counts = field(default_factory=Counts)
    #: From `replay` with `trace`: the decoder's report on each block.
    reports: list[BlockReport] = field(default_factory=list, repr=False, compare=False)

    @property
    def full_parameters(self) -> dict[str, Value]:
        """The parameters, with the generator also if it is the paper's."""
        usual = {"generator": PAPER_GENERATOR} if self.parameters.get("scheme") == "sbcc" else {}
        return self.parameters | usual | self.parameters

    def label(self, names: Sequence[str]) -> str:
        """Spell those of the named parameters that this point has."""
        values = self.full_parameters
        return describe({name: values[name] for name in names if name in values})

    @property
    def ebn0_db(self) -> float:
        """Eb/N0 in dB."""
        return float(self.parameters["ebn0_db"] or 0.0)

    @property
    def esn0_db(self) -> float:
        """Es/N0 in dB."""
        bits = nominal_bits_a_symbol(self._modulation, str(self.parameters["rate"]))
        return self.ebn0_db + 10 * math.log10(bits)

    @property
    def throughput(self) -> float:
        """Bits of right blocks for each sent symbol, with tails, framing and all that ARQ sends."""
        counts = self.counts
        bits = counts.bits - counts.block_errors * (counts.bits // max(counts.blocks, 1))
        return _mean(bits * CONSTELLATIONS[self._modulation].bits_per_symbol, counts.channel_bits)

    @property
    def _modulation(self) -> str:
        return str(self.parameters.get("modulation") or "bpsk")

    @property
    def ber(self) -> Estimate:
        """Bit error rate."""
        errors = [failure.bit_errors for failure in self.counts.failures]
        return bursty_rate(errors, self.counts.frames, self.counts.bits)

    @property
    def bler(self) -> Estimate:
        """Block error rate."""
        errors = [failure.block_errors for failure in self.counts.failures]
        return bursty_rate(errors, self.counts.frames, self.counts.blocks)

    @property
    def fer(self) -> Estimate:
        """FER: the fraction of the chains that have an error."""
        return proportion(self.counts.frame_errors, self.counts.frames)

    @property
    def propagating_frames(self) -> list[int]:
        """The numbers of the chains with error propagation, for `replay`."""
        return [failure.frame for failure in self.counts.failures if failure.propagations]

    @property
    def propagation_rate(self) -> Estimate:
        """Fraction of the chains with error propagation."""
        return proportion(len(self.propagating_frames), self.counts.frames)

    @property
    def mean_iterations(self) -> float:
        """Horizontal iterations for each decoded block."""
        return _mean(self.counts.iterations, self.counts.decoded_blocks)

    @property
    def mean_window(self) -> float:
        """Window size for each decoded block."""
        return _mean(self.counts.windows, self.counts.decoded_blocks)

    @property
    def errors_per_block(self) -> list[float]:
        """Mean bit errors of each block along the chain; empty unless `per_block` was set."""
        if not (self.parameters.get("per_block") and self.counts.frames):
            return []
        positions = range(self.counts.blocks // self.counts.frames)
        return [self.counts.per_block[block] / self.counts.frames for block in positions]

    def as_dict(self) -> dict[str, object]:
        """Return everything but the CPU time as JSON values; a seed fixes all of them."""
        totals = {name: getattr(self.counts, name) for name in TOTALS if name != "cpu_ms"}
        rates = {"mean_iterations": self.mean_iterations, "mean_window": self.mean_window}
        for name, rate in (("ber", self.ber), ("bler", self.bler), ("fer", self.fer)):
            rates |= {name: rate.value, f"{name}_low": rate.low, f"{name}_high": rate.high}
        result: dict[str, object] = {"ebn0_db": self.ebn0_db, **totals}
        result |= {name: None if math.isnan(value) else value for name, value in rates.items()}
        result["propagating_frames"] = self.propagating_frames
        if self.parameters.get("per_block"):
            result["errors_per_block"] = self.errors_per_block
        return result | {"parameters": self.parameters}


def _mean(total: int, count: int) -> float:
    return total / count if count else math.nan


def differing(points: Sequence[Point]) -> list[str]:
    """Name the parameters that tell these points apart."""
    values: dict[str, set[Value]] = {}
    for point in points:
        optional = {name: point.parameters.get(name) for name in NAMED_IF_SET}
        for name, value in (point.parameters | optional).items():
            values.setdefault(name, set()).add(value)
    return [name for name, seen in values.items() if len(seen) > 1]


def level_name(points: Sequence[Point]) -> str:
    """Name the parameter along which these points form curves."""
    has_own = points and all("channel_parameter" in point.parameters for point in points)
    return "channel_parameter" if has_own else "ebn0_db"


def matching(points: Sequence[Point], condition: str) -> list[Point]:
    """Keep the points that meet a condition NAME=LIST."""
    spelling, _, text = condition.partition("=")
    parameter = parameter_named(spelling)
    wanted = parameter.parse(text)
    values = [point.full_parameters.get(parameter.name) for point in points]
    if not any(value in wanted for value in values):
        present = ", ".join(sorted({to_text(value) for value in values}))
        raise ValueError(f"no point has {condition}; there is {present}")
    return [point for point, value in zip(points, values, strict=True) if value in wanted]
