# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches of chains run: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pkgutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._build_info import VERSION
from .._import_failure import install_command

MAX_WORKERS = 1024
_CONNECT_TIMEOUT_S = 10
# A call that a machine can load without our package, unlike any function of ours.
_VERSION_QUERY = pkgutil.resolve_name, "gnuradio.sbcc._build_info:VERSION"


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
            f"a scheduler needs Dask ({error}): {install_command('python3-distributed')}"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {address!r} ({error}): start one with `dask scheduler` "
            "and give the address that it prints"
        ) from None
    checked: set[str] = set()

    def count_threads() -> int:
        threads = client.nthreads()
        if joined := threads.keys() - checked:
            _check_workers(client, joined)
            checked.update(joined)
        return sum(threads.values())

    try:
        yield Workers(client.get_executor(pure=False), count_threads)
    except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError) as error:
        raise OSError(
            f"the cluster at {address!r} gave up ({error!r}). "
            "A run with an output file continues where it stopped"
        ) from None
    except (ImportError, RuntimeError, AttributeError, TypeError) as error:
        # What loading a batch raises where our package is missing or differs. The scheduler loads
        # it only since Dask 2023.4, so it is not checked beforehand.
        _check_workers(client, client.nthreads())
        try:
            _check_version("scheduler", address, client.run_on_scheduler(*_VERSION_QUERY))
        except ImportError as missing:
            _check_version("scheduler", address, missing)
        if isinstance(error, ImportError):
            raise OSError(f"a Dask worker cannot run the simulator ({error}): install it") from None
        raise
    finally:
        client.close()


def _check_workers(client: Any, addresses: Iterable[str]) -> None:
    answers = client.run(*_VERSION_QUERY, workers=list(addresses), on_error="return")
    for address, answer in answers.items():
        _check_version("worker", address, answer)


def _check_version(role: str, address: str, answer: str | Exception) -> None:
    """Any other exception is that of a lost worker, whose batches go to the others."""
    if isinstance(answer, ImportError | str) and answer != VERSION:
        has = f"gr-sbcc {answer}" if isinstance(answer, str) else f"no gr-sbcc ({answer})"
        raise OSError(
            f"the Dask {role} at {address} has {has}: install {VERSION} there, and restart it"
        ) from None
