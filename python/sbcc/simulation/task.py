# SPDX-License-Identifier: GPL-3.0-or-later
"""A task: one set of parameters to simulate, and sweeps over many."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._core import CHAIN_BLOCKS, HOLD_BLOCKS, Code, DecoderSettings, FrameLayout
from ..presets import preset
from .parameters import (
    CHANNEL,
    DECODER,
    EBN0_DECIMALS,
    FRAMING,
    LINK,
    MAX_CHAIN_BITS,
    MAX_POINTS,
    PARAMETERS,
    Value,
)

_PEER_RATES = {"uncoded": "1", "convolutional": "1/2"}


@dataclass(frozen=True)
class Task:
    """All that decides the counts of a chain. The defaults are the paper's link.

    `sweep` makes tasks and checks them; parameters.py says what each field means.
    """

    ebn0_db: float
    code: Code
    settings: DecoderSettings
    scheme: str = "sbcc"
    frame_blocks: int = 1000
    seed: int = 1
    per_block: bool = False
    rice_factor: float | None = None
    erasure_rate: float = 0.0
    fade_at: int | None = None
    fade_blocks: int = 1
    framed: bool = False
    feedback_delay: int | None = 0
    feedback_loss: float = 0.0
    hold_blocks: int = 0
    terminate_on_resync: bool = False
    chain_blocks: int = 0
    retransmit: bool = False
    format_version: int | None = None
    interleave_frames: int | None = None
    true_llrs: bool | None = None
    modulation: str | None = None

    @property
    def layout(self) -> FrameLayout:
        """The shape of the frames, if the task is framed."""
        version = self.format_version or (2 if self.interleave_frames else None)
        return FrameLayout(self.code, version, self.interleave_frames or 1)

    @property
    def rate(self) -> str:
        """The rate of the scheme as a fraction."""
        return _PEER_RATES.get(self.scheme, self.code.rate)

    @property
    def code_rate(self) -> float:
        """Information bits for each channel bit, tails and framing aside."""
        return float(Fraction(self.rate))

    @property
    def parameters(self) -> dict[str, Value]:
        """Everything that bears on this task's counts, defaults included."""
        names = ["ebn0_db", "scheme", "rate", "frame_blocks", "seed", "per_block"]
        names += [item.name for item in CHANNEL + (LINK if self.scheme == "sbcc" else ())]
        values = {name: getattr(self, name) for name in names}
        if self.modulation is None:
            del values["modulation"]
        values["block_bits"] = self.code.block_bits
        if self.scheme == "sbcc":
            values |= _interleavers_of(self.code) | _values_of(self.settings) | _framing_of(self)
        return values


def _framing_of(task: Task) -> dict[str, Value]:
    return {item.name: value for item in FRAMING if (value := getattr(task, item.name)) is not None}


def _interleavers_of(code: Code) -> dict[str, Value]:
    if code.seed is not None:
        return {"code_seed": code.seed}
    digest = hashlib.sha256(np.asarray(code.permutors, "<u4").tobytes())
    return {"permutors": "p" + digest.hexdigest()[:16]}


def _values_of(settings: DecoderSettings) -> dict[str, Any]:
    return {item.name: item.checked(getattr(settings, item.name)) for item in DECODER}


def sweep(
    code: Code | None = None, settings: DecoderSettings | None = None, **parameters: object
) -> list[Task]:
    """Make a task for each combination of the parameters, each a value or a list of values.

    >>> [(task.rate, task.ebn0_db) for task in sweep(ebn0_db=[1, 2], rate=["1/2", "2/3"])]
    [('1/2', 1.0), ('1/2', 2.0), ('2/3', 1.0), ('2/3', 2.0)]
    """
    if "ebn0_db" not in parameters:
        raise ValueError("ebn0_db is missing: give at least one value")
    parameters["ebn0_db"] = parameters.pop("ebn0_db")  # last, so that a curve stays together
    lists = {name: _as_list(name, values) for name, values in parameters.items()}
    count = math.prod(map(len, lists.values()))
    if count > MAX_POINTS:
        raise ValueError(f"these lists make {count} points, and a run takes {MAX_POINTS}: split it")
    return [
        _make_task(dict(zip(lists, values, strict=True)), code, settings)
        for values in itertools.product(*lists.values())
    ]


def _as_list(name: str, values: object) -> list[Value]:
    if name not in PARAMETERS:
        raise TypeError(f"{name!r} is not a parameter; they are {', '.join(PARAMETERS)}")
    if isinstance(values, np.ndarray):
        values = values.tolist()
    many = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    checked = [PARAMETERS[name].checked(value) for value in itertools.islice(many, MAX_POINTS + 1)]
    if not 1 <= len(checked) <= MAX_POINTS:
        raise ValueError(f"{name} needs 1 to {MAX_POINTS} values")
    return list(dict.fromkeys(checked))


def _make_task(values: dict[str, Any], code: Code | None, settings: DecoderSettings | None) -> Task:
    if "preset" in values:
        if code is not None:
            raise ValueError("give a preset or a code, not both")
        chosen = preset(values.pop("preset"), **_take(values, rate="rate"))
        code, settings = chosen.code, settings or chosen.settings
    code = _changed_code(
        code, _take(values, block_bits="block_bits", rate="rate", seed="code_seed")
    )
    changes = _take(values, **{item.name: item.name for item in DECODER})
    settings = DecoderSettings(**(_values_of(settings) if settings else {}) | changes)
    if values.get("framed"):
        values = {"hold_blocks": HOLD_BLOCKS, "chain_blocks": CHAIN_BLOCKS} | values
    # Decoding backward starts from a tail.
    values.setdefault("terminate_on_resync", bool(values.get("hold_blocks")))
    values["ebn0_db"] = round(values["ebn0_db"], EBN0_DECIMALS) + 0.0
    task = Task(code=code, settings=settings, **values)
    _check(task)
    return task


def _take(values: dict[str, Any], **names: str) -> dict[str, Any]:
    """Remove the named values, and return them under their keywords."""
    return {keyword: values.pop(name) for keyword, name in names.items() if name in values}


def _changed_code(code: Code | None, changes: dict[str, Any]) -> Code:
    if code is None:
        return Code(**changes)
    if not changes:
        return code
    kept: dict[str, Any] = {"block_bits": code.block_bits, "rate": code.rate}
    if code.seed is None and "seed" not in changes:
        return Code(**kept | changes, permutors=code.permutors)
    kept["seed"] = code.seed
    return Code(**kept | changes)


def _check(task: Task) -> None:
    chain_bits = task.frame_blocks * task.code.block_bits
    if chain_bits > MAX_CHAIN_BITS:
        raise ValueError(
            f"a chain of {task.frame_blocks} blocks has {chain_bits} bits, and the limit is "
            f"{MAX_CHAIN_BITS}: lower frame_blocks and simulate more chains"
        )
    if task.retransmit and not task.framed:
        raise ValueError("retransmit needs the framed format: add framed")
    if task.fade_at is None and task.fade_blocks != Task.fade_blocks:
        raise ValueError(f"fade_blocks={task.fade_blocks} needs fade_at, where the fade begins")
    if task.framed:
        _ = task.layout  # refuses small blocks, and what the version lacks
    elif framing := _framing_of(task):
        raise ValueError(f"{next(iter(framing))} needs the framed format: add framed")
