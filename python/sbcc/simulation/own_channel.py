# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that the user has written as a Python function."""

from __future__ import annotations

import hashlib
import inspect
import io
import pickle
import re
import runpy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class OwnChannel:
    """The function, in a form that can travel to any worker, and its name in result files."""

    name: str
    pickled: bytes

    @classmethod
    def of(cls, given: object) -> OwnChannel:
        """Take a function, or the text FILE:FUNCTION."""
        import cloudpickle  # unlike pickle, it takes lambdas and a notebook's functions

        function = _load(given) if isinstance(given, str) else given
        if not callable(function) or not _takes_three_arguments(function):
            raise ValueError(f"channel must be a function of (bits, level, rng), not {given!r}")
        named = getattr(function, "func", function)  # that of a functools.partial
        words = re.findall(
            "[a-z][a-z0-9]*", getattr(named, "__name__", type(named).__name__).lower()
        )
        try:
            name = "-".join([*(words or ["channel"]), _digest(function, named.__module__)])
            return cls(name, cloudpickle.dumps(function))
        except (TypeError, pickle.PicklingError) as error:
            raise ValueError(f"the channel cannot be copied to the workers: {error}") from None

    def for_chain(
        self, level: float, seed: np.random.SeedSequence
    ) -> Callable[[NDArray[np.uint8]], NDArray[np.float32]]:
        """Make a fresh copy, so that what it remembers of one chain does not reach another."""
        function, rng = pickle.loads(self.pickled), np.random.default_rng(seed)

        def llrs(bits: NDArray[np.uint8]) -> NDArray[np.float32]:
            values = np.asarray(function(bits.copy(), level, rng))
            if values.shape != bits.shape or values.dtype.kind not in "fi":
                raise ValueError(
                    f"channel {self.name} must return a real, signed LLR for each of its "
                    f"{len(bits)} bits, not an array of {values.dtype} with shape {values.shape}"
                )
            with np.errstate(over="ignore"):  # as good as infinite
                return values.astype(np.float32)

        return llrs

    def check(self, level: float, bits: int) -> None:
        """Try it. With random numbers of its own, workers would repeat each other's noise."""
        sent, seed = np.resize(np.array([0, 1], np.uint8), bits), np.random.SeedSequence(0)
        first, second = (self.for_chain(level, seed)(sent) for _ in range(2))
        if not np.array_equal(first, second, equal_nan=True):
            raise ValueError(
                f"channel {self.name} gave two results for one seed, so a run could not be resumed "
                "or replayed: draw all random numbers from its third argument"
            )


def _load(text: str) -> object:
    path, _, name = text.rpartition(":")
    if not path:
        raise ValueError(f"channel must be FILE.py:FUNCTION, not {text!r}")
    names = runpy.run_path(path)
    if name not in names:
        raise ValueError(f"{path} defines no {name!r}")
    return names[name]


def _takes_three_arguments(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(None, None, None)
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # a compiled function may not tell
    return True


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _digest(function: object, home: str | None) -> str:
    """Hash its instructions and the values that it uses, and likewise what it calls in `home`.

    A file's name and its comments do not count, so only a real change starts the counts anew.
    """
    import cloudpickle

    seen = set()

    class Describer(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> object:
            if isinstance(value, ModuleType):
                return value.__name__
            if isinstance(value, CodeType):
                return value.co_code, value.co_consts, value.co_names
            if isinstance(value, set | frozenset):
                return sorted(map(repr, value))
            if not isinstance(value, FunctionType | type):
                return None
            if value.__module__ != home or value in seen:
                return value.__qualname__
            seen.add(value)
            if isinstance(value, type):
                members = vars(value).items()
                return [*value.__bases__, *(v for k, v in members if callable(v) or k[0] != "_")]
            used = [value.__globals__.get(name) for name in _global_names(value.__code__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used

    description = io.BytesIO()
    Describer(description, 4).dump(function)
    return hashlib.sha256(description.getvalue()).hexdigest()[:8]
