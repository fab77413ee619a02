# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's claims beside our values, as a Markdown table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..intervals import Estimate, ratio
from ..point import Point
from ..theory import shannon_limit_db
from . import experiments as names
from .experiments import Experiments, Replay

_Row = tuple[str, str, str]
_RELIABLE_BER = 1e-6
_TELLING_BITS = 10**9
_TOO_SHORT = "run too short to tell"


def table(run: Experiments, replays: Sequence[Replay]) -> str:
    """Return the table. Each interval is a 95% one over frames."""
    rows = [
        ("claim", "the paper", "measured (95% interval)"),
        ("---", "---", "---"),
        _distance(run, names.STOPPING, "0.6 dB"),
        _distance(run, names.FAST, ""),
        *_propagation(run),
        *_more_iterations(replays),
        *_gains(run, names.PLAIN, names.EXTENSION, "10×, 10×, 10×"),
        _mean_window(run),
        *_gains(run, names.PLAIN, names.BOTH, "1000×, 1000×, 10×"),
        *_gains(run, names.PLAIN_STOPPING, names.STOPPING, ""),
        *_stopping(run),
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _number(value: float) -> str:
    if math.isinf(value):
        return "∞"
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value >= 0.01 else f"{value:.1e}"


def _span(estimate: Estimate, unit: str = "") -> str:
    value, low, high = map(_number, estimate)
    if estimate.value == 0:
        return f"0 (below {high})"
    if not math.isfinite(estimate.value):
        return f"above {low}{unit}" if estimate.low > 1 else "unknown"
    return f"{value}{unit} ({low} to {high})"


def _distance(run: Experiments, decoder: str, quoted: str) -> _Row:
    curve = run.curve(decoder)
    good = [db for db, point in curve.items() if point.counts.bits >= _TELLING_BITS]
    bad = [db for db, point in curve.items() if point.ber.value > _RELIABLE_BER]
    good = [db for db in good if db > max(bad, default=math.inf)]
    measured = _TOO_SHORT
    if good:
        limit_db = shannon_limit_db(1 / 3)
        measured = f"between {max(bad) - limit_db:.2f} and {min(good) - limit_db:.2f} dB"
    claim = f"distance from the Shannon limit where the BER passes {_RELIABLE_BER:g}, {decoder}"
    return claim, quoted, measured


def _propagating(point: Point) -> str:
    share = _span(point.propagation_rate)
    return f"{len(point.propagating_frames)} of {point.counts.frames:,}: {share}"


def _propagation(run: Experiments) -> Iterator[_Row]:
    plain, wider = "9 of 10,000", "1 of 10,000"
    quotes = {
        names.PLAIN: plain,
        names.PLAIN_STOPPING: f"{plain} (no stopping)",
        names.WIDER: wider,
    }
    for decoder, quoted in quotes.items():
        for db, point in run.curve(decoder).items():
            if db in run.curve(names.WIDER):
                claim = f"propagating frames at {db:g} dB, {decoder}"
                yield claim, quoted if db == names.QUOTED_DB else "", _propagating(point)


def _more_iterations(replays: Sequence[Replay]) -> Iterator[_Row]:
    delays = [
        "never" if late is None else str(late - early)
        for early, late in (replay.starts for replay in replays)
        if early is not None
    ]
    if delays:
        claim = "blocks by which {1} iterations instead of {0} delay propagation".format(
            *names.ITERATION_LIMITS
        )
        levels = f"frames from {replays[0].ebn0_db:g} down to {replays[-1].ebn0_db:g} dB"
        yield claim, "2, in one frame", f"{', '.join(delays)} ({levels})"


def _gains(run: Experiments, baseline: str, decoder: str, quoted: str) -> Iterator[_Row]:
    claim = f"{decoder}: gain in BER, BLER, FER over {baseline}"
    pairs = run.comparisons(baseline, decoder)
    if not pairs:
        yield claim, quoted, _TOO_SHORT
    for plain, other in pairs:
        gains = (
            ratio(getattr(plain, rate), getattr(other, rate)) for rate in ("ber", "bler", "fer")
        )
        yield f"{claim}, at {plain.ebn0_db:g} dB", quoted, ", ".join(_span(g, "×") for g in gains)


def _mean_window(run: Experiments) -> _Row:
    point = run.curve(names.EXTENSION).get(names.QUOTED_DB)
    measured = f"{point.mean_window:.4f} over {point.counts.blocks:,} blocks" if point else None
    return f"mean window with extension at {names.QUOTED_DB} dB", "3.0014", measured or _TOO_SHORT


def _stopping(run: Experiments) -> Iterator[_Row]:
    without = run.curve(names.BOTH)
    for db, point in run.curve(names.STOPPING).items():
        if db < names.QUOTED_DB or db not in without:
            continue
        other, where = without[db], f"at {db:g} dB, with stopping; without"
        iterations = f"{point.mean_iterations:.2f}; {other.mean_iterations:.2f}"
        yield f"iterations {where}", "far fewer", iterations
        yield f"BER {where}", "slightly worse", f"{_span(point.ber)}; {_span(other.ber)}"
        yield f"BLER {where}", "worse at high Eb/N0", f"{_span(point.bler)}; {_span(other.bler)}"
