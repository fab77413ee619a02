# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches of chains run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

MAX_WORKERS = 1024
_CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Workers:
    """An executor, and a way to ask how many batches it can work on at once."""

    executor: Executor
    count: Callable[[], int]


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    """Start `count` processes (None: one for each usable core) that end with the run."""
    size = int(count) if count else len(os.sched_getaffinity(0))
    exit_pipe = os.pipe()
    # Forking, unlike spawning, works from a notebook and from a script with no __main__ guard.
    executor = ProcessPoolExecutor(size, multiprocessing.get_context("fork"), _attach, exit_pipe)
    try:
        yield Workers(executor, lambda: size)
    except BrokenExecutor:
        raise OSError(
            "a worker process was killed, perhaps for lack of memory: use fewer workers. "
            "A run with an output file continues where it stopped"
        ) from None
    finally:
        # Written as well as closed: workers of another run may have inherited this end.
        os.write(exit_pipe[1], bytes(size))
        executor.shutdown()
        for end in exit_pipe:
            os.close(end)


def _attach(read_end: int, write_end: int) -> None:
    """Make a worker exit, even within a chain, once the run is over or its parent is killed."""

    def exit_with_the_run() -> None:
        os.read(read_end, 1)
        os._exit(0)

    os.close(write_end)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_the_run, daemon=True).start()


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """Connect to a Dask scheduler, which hands a lost worker's batches to the others."""
    try:
        import distributed
    except ImportError as error:
        raise ValueError(
            f"a scheduler needs Dask ({error}): apt install python3-distributed"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {address!r} ({error}): start one with `dask scheduler` "
            "and give the address that it prints"
        ) from None
    try:
        yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
    except ImportError as error:
        raise OSError(f"a Dask worker cannot run the simulator ({error}): install it") from None
    except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError) as error:
        raise OSError(
            f"the cluster at {address!r} gave up ({error!r}). "
            "A run with an output file continues where it stopped"
        ) from None
    finally:
        client.close()
