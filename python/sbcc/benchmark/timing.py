# SPDX-License-Identifier: GPL-3.0-or-later
"""Times several jobs against each other."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Key = TypeVar("Key")
#: Sets a run up, which is not timed, and returns the run.
Job = Callable[[], Callable[[], object]]


def median_seconds(jobs: Mapping[Key, Job], repeats: int) -> dict[Key, float]:
    """Run the jobs in turn, so that a machine's changing speed meets them all alike."""
    seconds: dict[Key, list[float]] = {key: [] for key in jobs}
    for _ in range(repeats):
        for key, job in jobs.items():
            run = job()
            start = time.perf_counter()
            run()
            seconds[key].append(time.perf_counter() - start)
    return {key: statistics.median(values) for key, values in seconds.items()}
