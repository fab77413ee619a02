# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator as Python functions."""

from collections.abc import Callable, Iterable

from .._core import Code, DecoderSettings
from ..files import FileName
from .batch import simulate_batch
from .parameters import Parameter
from .point import Point
from .runner import MAX_CHAINS, Goal, Status, run
from .task import sweep

DEFAULT_CHAINS = 100
CHAIN_INDEX = Parameter("frame", int, "number of a chain", (0, MAX_CHAINS))


def simulate(
    ebn0_db: float | Iterable[float] | None = None,
    *,
    code: Code | None = None,
    settings: DecoderSettings | None = None,
    frames: int | None = None,
    frame_errors: int | None = None,
    seconds: float | None = None,
    out: FileName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Status], None] | None = None,
    **parameters: object,
) -> list[Point]:
    """Measure error rates, and return a point for each combination of the parameters.

    `parameters` are those of `sbcc simulate` (see docs/simulation.md), each a value or a list.
    They change `code` and `settings` where both are given. A point stops at `frames` or at
    `frame_errors`, the run after `seconds`; with none of the three, at 100 chains. With `out`,
    counts are added to that CSV as they come, and chains that it holds are not run again.
    The work goes to `workers` processes (default: all cores) or to the Dask `scheduler` at an
    address. `progress` is called about twice a second.

    >>> bad, good = simulate([-1.0, 2.0], block_bits=512, frame_blocks=10, frames=3)
    >>> bad.counts.frame_errors, good.counts.frame_errors, good.counts.bits
    (3, 0, 15360)
    """
    if frames is None and frame_errors is None and seconds is None:
        frames = DEFAULT_CHAINS
    tasks = sweep(code, settings, ebn0_db=ebn0_db, **parameters)
    goals = [Goal(task, frames, frame_errors) for task in tasks]
    return run(
        goals, seconds=seconds, out=out, workers=workers, scheduler=scheduler, progress=progress
    )


def replay(
    frame: int,
    ebn0_db: float | Iterable[float] | None = None,
    *,
    code: Code | None = None,
    settings: DecoderSettings | None = None,
    trace: bool = False,
    **parameters: object,
) -> list[Point]:
    """Run one chain of a simulation again in this process, counting errors block by block.

    Data and noise depend only on `seed`, `ebn0_db` and `frame`, so a list of decoder settings
    compares those decoders on the same chain. With `trace`, each point has the decoder's `reports`.

    >>> (point,) = replay(7, 2.0, block_bits=512, frame_blocks=6, fade_at=4, fade_blocks=4)
    >>> [errors > 0 for errors in point.errors_per_block]
    [False, False, False, False, True, True]
    """
    CHAIN_INDEX.checked(frame)
    batch = range(int(frame), int(frame) + 1)
    tasks = sweep(code, settings, **parameters | {"ebn0_db": ebn0_db, "per_block": True})
    points = [Point(task.parameters) for task in tasks]
    for task, point in zip(tasks, points, strict=True):
        point.counts = (
            simulate_batch(task.traced(), batch, point.reports)
            if trace
            else simulate_batch(task, batch)
        )
    return points
