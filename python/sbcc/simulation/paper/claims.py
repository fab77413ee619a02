# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's seven claims beside our values, and the measurements behind them, as Markdown."""

import math
from collections.abc import Iterable, Iterator, Sequence

from ..intervals import Estimate, ratio
from ..point import Point
from ..theory import shannon_limit_db
from . import experiments as names
from .experiments import Experiments, Replay

_Row = Sequence[str]
_RELIABLE_BER = 1e-6
_ENOUGH_BITS = 10**9
_TOO_SHORT = "run too short to tell"
_ERROR_RATES = ("ber", "bler", "fer")
_FEWER_ITERATIONS, _MORE_ITERATIONS = names.ITERATION_LIMITS


def table(run: Experiments, replays: Sequence[Replay]) -> str:
    """Return a row for each claim. Each interval is a 95% one over chains."""
    at = f"at {names.QUOTED_DB} dB"
    return _table(
        ("claim", "the paper", "measured (95% interval)"),
        [
            ("distance from the Shannon limit", "about 0.6 dB", _distance(run, names.STOPPING)),
            (
                f"chains with error propagation {at}, plain decoder",
                "9 of 10,000; 1 with a larger window",
                _quoted_propagation(run),
            ),
            (
                f"{_MORE_ITERATIONS} iterations instead of {_FEWER_ITERATIONS}",
                "error propagation starts 2 blocks later, in one chain",
                _more_iterations(replays),
            ),
            (
                "gain of window extension",
                "about 10× in BER, BLER and FER",
                _best_gains(run, names.EXTENSION),
            ),
            (f"mean window with extension {at}", "3.0014", _mean_window(run)),
            (
                "gain of extension and resynchronization",
                "about 1000× in BER and BLER, 10× in FER",
                _best_gains(run, names.BOTH),
            ),
            (
                "soft stopping",
                "far fewer iterations; slightly worse BER; worse BLER at high Eb/N0",
                _quoted_stopping(run),
            ),
        ],
    )


def details(run: Experiments, replays: Sequence[Replay]) -> str:
    """Return a page with the measurements at each Eb/N0."""
    return "\n".join(_sections(run, replays))


def _sections(run: Experiments, replays: Sequence[Replay]) -> Iterator[str]:
    yield "# Results in detail\n"
    yield (
        "`sbcc paper` writes this page from [results.csv](results.csv). A chain has "
        f"{run.scale.frame_blocks} data blocks, unless a table\ngives another length. "
        "Brackets hold 95% intervals over chains.\n"
    )
    yield "## Chains at each point\n"
    yield _chain_counts(run)
    yield "## Distance from the Shannon limit\n"
    decoders = (names.STOPPING, names.FAST)
    yield _table(("decoder", "distance"), ((name, _distance(run, name)) for name in decoders))
    yield "## Chains with error propagation\n"
    yield _table(("decoder", "Eb/N0 (dB)", "chains"), _propagation_rows(run))
    yield f"## {_MORE_ITERATIONS} iterations instead of {_FEWER_ITERATIONS}\n"
    yield "The last two columns give the block at which error propagation starts.\n"
    limits = (f"{limit} iterations" for limit in names.ITERATION_LIMITS)
    yield _table(("Eb/N0 (dB)", "chain", *limits), map(_replay_row, replays))
    yield "## Gains\n"
    yield "A gain is the error rate of the second decoder divided by that of the first.\n"
    for baseline, decoder, lengths in (
        (names.PLAIN, names.EXTENSION, run.scale.plain_chain_lengths),
        (names.PLAIN, names.BOTH, run.scale.plain_chain_lengths),
        (names.PLAIN_STOPPING, names.STOPPING, run.scale.gain_chain_lengths),
    ):
        yield f'### "{decoder}" against "{baseline}"\n'
        headings = ("blocks in a chain", "Eb/N0 (dB)", *map(str.upper, _ERROR_RATES))
        yield _table(headings, _gain_rows(run, baseline, decoder, lengths))
    yield "## Soft stopping\n"
    yield "Both decoders have window extension and resynchronization.\n"
    yield _table(("Eb/N0 (dB)", "stopping", "iterations", "BER", "BLER"), _stopping_rows(run))


def _table(headings: _Row, rows: Iterable[_Row]) -> str:
    body = list(rows)
    if not body:
        return f"({_TOO_SHORT})\n"
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *body))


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


def _chain_counts(run: Experiments) -> str:
    curves = {name: run.curve(name) for name in (*names.CURVES, *names.PLAIN_DECODERS)}
    levels = sorted({db for curve in curves.values() for db in curve})
    rows = (
        [name, *(f"{curve[db].counts.frames:,}" if db in curve else "" for db in levels)]
        for name, curve in curves.items()
    )
    return _table(["Eb/N0 (dB)", *(f"{db:g}" for db in levels)], rows)


def _distance(run: Experiments, decoder: str) -> str:
    curve = run.curve(decoder)
    good = [db for db, point in curve.items() if point.counts.bits >= _ENOUGH_BITS]
    bad = [db for db, point in curve.items() if point.ber.value > _RELIABLE_BER]
    good = [db for db in good if db > max(bad, default=math.inf)]
    if not good:
        return _TOO_SHORT
    low, high = (db - shannon_limit_db(1 / 3) for db in (max(bad), min(good)))
    return f"between {low:.2f} and {high:.2f} dB, at a BER of {_RELIABLE_BER:g}"


def _propagating(point: Point | None) -> str:
    if point is None:
        return _TOO_SHORT
    fraction = _span(point.propagation_rate)
    return f"{len(point.propagating_frames)} of {point.counts.frames:,}, or {fraction}"


def _quoted_propagation(run: Experiments) -> str:
    decoders = names.PLAIN_LATE_STOPPING, names.WIDER_LATE_STOPPING
    plain, wider = (_propagating(run.curve(name).get(names.QUOTED_DB)) for name in decoders)
    return f"{plain}; with a window of 4: {wider}; both stop at {names.LATE_STOP_BER:g}"


def _propagation_rows(run: Experiments) -> Iterator[_Row]:
    for decoder in names.PLAIN_DECODERS:
        for db, point in run.curve(decoder).items():
            if db in run.curve(names.WIDER):
                yield decoder, f"{db:g}", _propagating(point)


def _more_iterations(replays: Sequence[Replay]) -> str:
    starts = [replay.starts for replay in replays]
    delays = [late - early for early, late in starts if early is not None and late is not None]
    prevented = sum(early is not None and late is None for early, late in starts)
    if not (delays or prevented):
        return _TOO_SHORT
    text = f"prevented in {prevented} of {prevented + len(delays)} chains"
    if any(delays):
        return f"{text}; in the others it starts {min(delays)} to {max(delays)} blocks later"
    return f"{text}; in the others it starts at the same block" if delays else text


def _replay_row(replay: Replay) -> _Row:
    starts = ("none" if start is None else str(start) for start in replay.starts)
    return f"{replay.ebn0_db:g}", str(replay.chain_index), *starts


def _gains(baseline: Point, point: Point) -> list[str]:
    return [
        _span(ratio(getattr(baseline, rate), getattr(point, rate)), "×") for rate in _ERROR_RATES
    ]


def _best_gains(run: Experiments, decoder: str) -> str:
    pair = run.best_comparison(names.PLAIN, decoder)
    if pair is None:
        return _TOO_SHORT
    gains = (
        f"{rate.upper()} {gain}" for rate, gain in zip(_ERROR_RATES, _gains(*pair), strict=True)
    )
    return f"at {pair[0].ebn0_db:g} dB: {', '.join(gains)}"


def _gain_rows(
    run: Experiments, baseline: str, decoder: str, lengths: Iterable[int]
) -> Iterator[_Row]:
    for blocks in lengths:
        for pair in run.comparisons(baseline, decoder, blocks):
            yield str(blocks), f"{pair[0].ebn0_db:g}", *_gains(*pair)


def _mean_window(run: Experiments) -> str:
    point = run.curve(names.EXTENSION).get(names.QUOTED_DB)
    return f"{point.mean_window:.4f} over {point.counts.blocks:,} blocks" if point else _TOO_SHORT


def _quoted_stopping(run: Experiments) -> str:
    point, without = (run.curve(name).get(names.QUOTED_DB) for name in (names.STOPPING, names.BOTH))
    if point is None or without is None:
        return _TOO_SHORT
    return (
        f"at {names.QUOTED_DB} dB: {point.mean_iterations:.1f} iterations instead of "
        f"{without.mean_iterations:.1f}; BER {_span(point.ber)} instead of {_span(without.ber)}"
    )


def _stopping_rows(run: Experiments) -> Iterator[_Row]:
    curves = {"on": run.curve(names.STOPPING), "off": run.curve(names.BOTH)}
    for db in sorted(curves["on"].keys() & curves["off"].keys()):
        if db >= names.QUOTED_DB:
            for stopping, curve in curves.items():
                point = curve[db]
                iterations = f"{point.mean_iterations:.2f}"
                yield f"{db:g}", stopping, iterations, _span(point.ber), _span(point.bler)
