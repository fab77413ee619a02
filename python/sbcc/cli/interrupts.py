# SPDX-License-Identifier: GPL-3.0-or-later
"""Let Ctrl-C wait until a step of work is complete."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def interrupts_deferred(on_arrival: Callable[[], None]) -> Iterator[None]:
    """Deliver a signal to stop after the `with` block; a second Ctrl-C or SIGTERM comes at once.

    >>> try:
    ...     with interrupts_deferred(on_arrival=lambda: print("arrived")):
    ...         signal.raise_signal(signal.SIGINT)
    ...         print("complete")
    ... except KeyboardInterrupt:
    ...     print("interrupted")
    arrived
    complete
    interrupted
    """
    waiting: list[int] = []
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def defer(number: int, _frame: object) -> None:
        waiting.append(number)
        on_arrival()
        if number != signal.SIGHUP:
            restore()

    for number in _SIGNALS:
        signal.signal(number, defer)
    try:
        yield
    finally:
        restore()
    for caught in waiting:
        signal.raise_signal(caught)
