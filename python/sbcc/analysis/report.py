# SPDX-License-Identifier: GPL-3.0-or-later
"""A code's thresholds and EXIT curves as tables."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from .._core import Code
from ..modem.capacity import limit_esn0_db
from ..simulation.code_text import generator_text
from .erasures import bec_capacity_limit, bec_threshold
from .evolution import sent_period
from .exit_charts import ExitCurves

_LEAST_PROBABILITY = 1e-4


def threshold_lines(code: Code, windows: Sequence[int]) -> Iterator[str]:
    """Give each line of the table as soon as it is computed."""
    sent = sent_period(code)
    is_random = ((sent > 0) & (sent < 1)).any()
    yield f"generator {generator_text(code.generator)}, rate {code.rate}" + (
        ", analysed as if its parity were punctured at random" if is_random else ""
    )
    yield f"{'':20}{'erasure probability':>20}{'gap':>8}{'Eb/N0 of equal capacity':>26}"
    limit = bec_capacity_limit(code)
    yield f"{'capacity':20}{limit:20.4f}{'':8}{equal_capacity_db(code, limit):23.2f} dB"
    rows = {"uncoupled": (False, None)} | {f"window of {size}": (True, size) for size in windows}
    for name, options in (rows | {"coupled, terminated": (True, None)}).items():
        erased = bec_threshold(code, *options)
        ebn0_db = equal_capacity_db(code, erased)
        yield f"{name:20}{erased:20.4f}{limit - erased:8.4f}{ebn0_db:23.2f} dB"


def equal_capacity_db(code: Code, erasure_probability: float) -> float:
    """Return the Eb/N0 at which BPSK in white noise has the capacity of this erasure channel."""
    if erasure_probability < _LEAST_PROBABILITY:
        return math.inf
    return limit_esn0_db("bpsk", 1 - erasure_probability) - 10 * math.log10(Fraction(code.rate))


def exit_lines(curves: ExitCurves) -> Iterator[str]:
    """Give the curves in steps of 0.1."""
    yield f"\nEXIT curves at Eb/N0 = {curves.ebn0_db:.2f} dB"
    for name in ("prior", "information", "parity_input", "parity", "mean"):
        values = "".join(f"{value:6.3f}" for value in getattr(curves, name)[::2])
        yield f"{name.replace('_', ' '):13}{values}"
