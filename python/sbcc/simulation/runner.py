# SPDX-License-Identifier: GPL-3.0-or-later
"""Running tasks batch by batch until each has reached its goal."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass

from ..files import FileName
from .batch import simulate_batch
from .counts import Counts
from .parameters import Parameter
from .point import Point
from .rows import Row, by_task, task_key
from .store import ResultFile, open_results, total
from .task import Task
from .workers import MAX_WORKERS, Workers, cluster_workers, local_workers

MAX_CHAINS = 10**10
_BATCH_BITS = 4_000_000
_MAX_BATCH_CHAINS = 256
_BATCHES_PER_WORKER = 2  # one at work and one waiting, so that no worker idles
_REPORT_EVERY_S = 0.5

_RUN_OPTIONS = (
    Parameter("frames", int, "stop a point at this many chains", (1, MAX_CHAINS), optional=True),
    Parameter(
        "frame_errors",
        int,
        "stop a point at this many chains with errors",
        (1, 10**9),
        optional=True,
    ),
    Parameter("seconds", float, "stop the whole run after this time", (0, 10**9), optional=True),
    Parameter(
        "workers", int, "local processes (default: one per core)", (1, MAX_WORKERS), optional=True
    ),
)
RUN_OPTIONS = {item.name: item for item in _RUN_OPTIONS}


@dataclass(frozen=True)
class Goal:
    """A task, and the number of chains, or of chains with errors, at which it is done."""

    task: Task
    frames: int | None = None
    frame_errors: int | None = None

    def __post_init__(self) -> None:
        """Check the counts, and take 1e4 for 10000."""
        for name in ("frames", "frame_errors"):
            object.__setattr__(self, name, RUN_OPTIONS[name].checked(getattr(self, name)))


@dataclass(frozen=True)
class Status:
    """How far a run has come. `seconds_left` is None until it can be estimated."""

    points: list[Point]
    unfinished: list[Point]
    seconds: float
    seconds_left: float | None


class _Job:
    """The batches of one goal. They count in order, so the number of workers changes nothing."""

    def __init__(self, goal: Goal, stored: list[Row]) -> None:
        self.goal = goal
        self.point = Point(goal.task.parameters, total(stored))
        self._planned_chains = self.point.counts.frames
        self._batches = self._missing_batches(stored)
        self._next_batch = next(self._batches, None)
        self._under_way: deque[tuple[range, Future[Counts]]] = deque()

    @property
    def _batch_chains(self) -> int:
        chain_bits = self.goal.task.frame_blocks * self.goal.task.code.block_bits
        return min(max(_BATCH_BITS // chain_bits, 1), _MAX_BATCH_CHAINS)

    def _missing_batches(self, stored: list[Row]) -> Iterator[range]:
        # Borders lie on a fixed grid, so that rows of different runs fit together.
        size, limit = self._batch_chains, self.goal.frames or MAX_CHAINS
        starts = [0, *(row.end_chain for row in stored)]
        ends = [*(min(row.first_frame, limit) for row in stored), limit]
        for start, end in zip(starts, ends, strict=True):
            for border in range(start - start % size, end if start < end else 0, size):
                yield range(max(border, start), min(border + size, end))

    @property
    def _has_enough_errors(self) -> bool:
        return self.point.counts.frame_errors >= (self.goal.frame_errors or math.inf)

    @property
    def wants_more(self) -> bool:
        return self._next_batch is not None and not self._has_enough_errors

    @property
    def finished(self) -> bool:
        return self._has_enough_errors or not (self._next_batch or self._under_way)

    def priority(self) -> tuple[float, float]:
        """Order the jobs so that all advance together, and a run is useful whenever it stops."""
        planned = self._planned_chains
        return planned / (self.goal.frames or math.inf), planned / self._batch_chains

    def submit(self, workers: Workers) -> Future[Counts]:
        batch, self._next_batch = self._next_batch, next(self._batches, None)
        assert batch is not None
        self._planned_chains += len(batch)
        future = workers.executor.submit(simulate_batch, self.goal.task, batch)
        self._under_way.append((batch, future))
        return future

    def collect(self, file: ResultFile | None) -> None:
        while self._under_way and self._under_way[0][1].done() and not self._has_enough_errors:
            batch, future = self._under_way.popleft()
            counts = future.result()
            if file:
                file.append([Row(self.point.parameters, batch.start, counts)])
            self.point.counts += counts

    def chains_left(self) -> float:
        counts = self.point.counts
        needed = self.goal.frames or math.inf
        if self.goal.frame_errors and counts.frame_errors:
            needed = min(needed, counts.frames * self.goal.frame_errors / counts.frame_errors)
        return max(needed - counts.frames, 0)


class _TimeEstimator:
    """Estimates the time left from the CPU time that each job's chains have taken so far."""

    def __init__(self, jobs: list[_Job], limit_s: float | None) -> None:
        self._jobs = jobs
        self._started = time.monotonic()
        self._limit_s = math.inf if limit_s is None else limit_s
        self._stored_cpu_ms = self._cpu_ms()

    def _cpu_ms(self) -> int:
        return sum(job.point.counts.cpu_ms for job in self._jobs)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def allowed_s(self) -> float:
        return self._limit_s - self.seconds

    def status(self) -> Status:
        unfinished = [job for job in self._jobs if not job.finished]
        left_s = math.inf if unfinished else 0.0
        if spent_ms := self._cpu_ms() - self._stored_cpu_ms:
            usual_ms = self._cpu_ms() / sum(job.point.counts.frames for job in self._jobs)
            left_ms = 0.0
            for job in unfinished:
                counts = job.point.counts
                chain_ms = counts.cpu_ms / counts.frames if counts.cpu_ms else usual_ms
                left_ms += job.chains_left() * chain_ms
            left_s = left_ms * self.seconds / spent_ms
        left_s = max(min(left_s, self.allowed_s), 0.0)
        return Status(
            [job.point for job in self._jobs],
            [job.point for job in unfinished],
            self.seconds,
            left_s if math.isfinite(left_s) else None,
        )


def run(
    goals: Sequence[Goal],
    *,
    seconds: float | None = None,
    out: FileName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Status], None] | None = None,
) -> list[Point]:
    """Work on all goals together, and return a point for each different task."""
    RUN_OPTIONS["seconds"].checked(seconds)
    RUN_OPTIONS["workers"].checked(workers)
    if scheduler is not None and workers is not None:
        raise ValueError("give workers for this machine or a scheduler for a cluster, not both")
    with ExitStack() as stack:
        file = None if out is None else stack.enter_context(open_results(out))
        stored = by_task(file.rows if file else [])
        by_size = sorted(goals, key=lambda goal: goal.frames or math.inf)
        largest = {task_key(goal.task.parameters): goal for goal in by_size}
        keys = dict.fromkeys(task_key(goal.task.parameters) for goal in goals)
        jobs = [_Job(largest[key], stored.get(key, [])) for key in keys]
        timing = _TimeEstimator(jobs, seconds)
        report = progress or (lambda _: None)
        report(timing.status())
        if timing.allowed_s > 0 and not all(job.finished for job in jobs):
            pool = local_workers(workers) if scheduler is None else cluster_workers(scheduler)
            _work(jobs, stack.enter_context(pool), file, timing, report)
        report(timing.status())
    return [job.point for job in jobs]


def _work(
    jobs: list[_Job],
    workers: Workers,
    file: ResultFile | None,
    timing: _TimeEstimator,
    report: Callable[[Status], None],
) -> None:
    running: dict[Future[Counts], _Job] = {}
    next_report_s = 0.0
    while timing.allowed_s > 0 and not all(job.finished for job in jobs):
        if timing.seconds >= next_report_s:
            report(timing.status())
            capacity = _BATCHES_PER_WORKER * max(workers.count(), 1)
            next_report_s = timing.seconds + _REPORT_EVERY_S
        while len(running) < capacity and (waiting := [job for job in jobs if job.wants_more]):
            job = min(waiting, key=_Job.priority)
            running[job.submit(workers)] = job
        done, _ = wait(running, min(_REPORT_EVERY_S, timing.allowed_s), FIRST_COMPLETED)
        for future in done:
            running.pop(future).collect(file)
