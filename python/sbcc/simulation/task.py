# SPDX-License-Identifier: GPL-3.0-or-later
"""A task: one set of parameters to simulate, and sweeps over many."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._core import HOLD_BLOCKS, RATES, Code, DecoderSettings, FrameLayout
from ..modem.constellation import CONSTELLATIONS
from ..modem.modes import CHAIN_BLOCKS, nominal_bits_a_symbol
from ..presets import preset
from .code_text import PAPER_GENERATOR, code_keywords, generator_text, is_one_value
from .own_channel import OwnChannel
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
_LONGEST_SPELLED_PUNCTURING = 129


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
    channel: OwnChannel | None = None
    channel_parameter: float | None = None
    #: In version 3, a rate that no code has.
    fine_rate: str | None = None

    @property
    def layout(self) -> FrameLayout:
        """The shape of the frames, if the task is framed."""
        if self.format_version == 3:
            depth, modulation = self.interleave_frames or 1, self.modulation or "bpsk"
            return FrameLayout(self.code, 3, depth, modulation=modulation, rate=self.rate)
        version = self.format_version or (2 if self.interleave_frames else None)
        return FrameLayout(self.code, version, self.interleave_frames or 1)

    @property
    def rate(self) -> str:
        """The rate of the scheme as a fraction."""
        return _PEER_RATES.get(self.scheme, self.fine_rate or self.code.rate)

    @property
    def code_rate(self) -> float:
        """Information bits for each channel bit, tails and framing aside."""
        constellation = CONSTELLATIONS[self.modulation or "bpsk"]
        if constellation.is_shaped:
            bits = nominal_bits_a_symbol(self.modulation or "bpsk", self.rate)
            return bits / constellation.bits_per_symbol
        return float(Fraction(self.rate))

    def traced(self) -> Task:
        """Return the same task with a decoder that reports each of its iterations."""
        return replace(self, settings=DecoderSettings(**_values_of(self.settings), trace=True))

    @property
    def channel_level(self) -> float:
        """What the user's own channel is told: its parameter, or else Es/N0 in dB."""
        if self.channel_parameter is not None:
            return self.channel_parameter
        return self.ebn0_db + 10 * math.log10(self.code_rate)

    @property
    def parameters(self) -> dict[str, Value]:
        """Everything that bears on this task's counts, defaults included."""
        names = ["ebn0_db", "scheme", "rate", "frame_blocks", "seed", "per_block"]
        names += [item.name for item in CHANNEL + (LINK if self.scheme == "sbcc" else ())]
        values = {name: getattr(self, name) for name in names}
        if self.modulation is None:
            del values["modulation"]
        if self.channel is not None:
            values["channel"] = self.channel.name
        if self.channel_parameter is not None:
            values["channel_parameter"] = self.channel_parameter
        values["block_bits"] = self.code.block_bits
        if self.scheme == "sbcc":
            values |= _interleavers_of(self.code) | _values_of(self.settings) | _framing_of(self)
            values |= _own_parts_of(self.code)
        return values


def _own_parts_of(code: Code) -> dict[str, Value]:
    values: dict[str, Value] = {}
    if (generator := generator_text(code.generator)) != PAPER_GENERATOR:
        values["generator"] = generator
    if code.puncturing is not None:
        text = "/".join(code.puncturing)
        digest = "p" + hashlib.sha256(text.encode()).hexdigest()[:16]
        values["puncturing"] = text if len(text) <= _LONGEST_SPELLED_PUNCTURING else digest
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
    if parameters.get("channel_parameter") is not None:
        if parameters.get("ebn0_db") is not None:
            raise ValueError("a channel gets either channel_parameter or ebn0_db: leave one out")
        parameters |= {"channel_parameter": parameters.pop("channel_parameter"), "ebn0_db": 0}
    if parameters.get("ebn0_db") is None:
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


def _checked(name: str, value: object) -> Value | OwnChannel:
    if name == "channel":
        return None if value in (None, "none") else OwnChannel.of(value)
    return PARAMETERS[name].checked(value)


def _as_list(name: str, values: object) -> list[Value | OwnChannel]:
    if name not in PARAMETERS:
        raise TypeError(f"{name!r} is not a parameter; they are {', '.join(PARAMETERS)}")
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple) and is_one_value(name, values):
        values = [values]
    many = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    checked = [_checked(name, value) for value in itertools.islice(many, MAX_POINTS + 1)]
    if not 1 <= len(checked) <= MAX_POINTS:
        raise ValueError(f"{name} needs 1 to {MAX_POINTS} values")
    return list(dict.fromkeys(checked))


def _make_task(values: dict[str, Any], code: Code | None, settings: DecoderSettings | None) -> Task:
    is_shaped = CONSTELLATIONS[values.get("modulation") or "bpsk"].is_shaped
    if is_shaped and (values.get("format_version") or 3) < 3:
        raise ValueError(f"{values['modulation']} needs format_version 3")
    if is_shaped or values.get("format_version") == 3:
        values = {"framed": True} | values | {"format_version": 3}
        if values.get("rate") not in (None, *RATES):
            values["fine_rate"] = FrameLayout(Code(), rate=values.pop("rate")).rate
    if "preset" in values:
        if code is not None:
            raise ValueError("give a preset or a code, not both")
        chosen = preset(values.pop("preset"), **_take(values, rate="rate"))
        code, settings = chosen.code, settings or chosen.settings
    changes = _take(values, block_bits="block_bits", rate="rate", seed="code_seed")
    texts = _take(values, generator="generator", puncturing="puncturing")
    changes |= {name: value for name, value in code_keywords(**texts).items() if name in texts}
    code = _changed_code(code, changes)
    changes = _take(values, **{item.name: item.name for item in DECODER})
    settings = DecoderSettings(**(_values_of(settings) if settings else {}) | changes)
    if values.get("framed"):
        chain_blocks = CHAIN_BLOCKS[values.get("format_version") or 1]
        values = {"hold_blocks": HOLD_BLOCKS, "chain_blocks": chain_blocks} | values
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
    kept: dict[str, Any] = {"block_bits": code.block_bits, "generator": code.generator}
    kept |= {"puncturing": code.puncturing} if code.puncturing else {"rate": code.rate}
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
    if task.channel is not None:
        if task.modulation is not None or task.rice_factor is not None:
            raise ValueError("your own channel takes the place of modulation and rice_factor")
        task.channel.check(task.channel_level, task.code.coded_bits)
    elif task.channel_parameter is not None:
        raise ValueError("channel_parameter needs channel, the function that gets it")
    if task.format_version == 3 and (task.scheme != "sbcc" or task.channel is not None):
        raise ValueError("format_version 3 needs the scheme sbcc, and takes no channel of your own")
    if task.framed:
        _ = task.layout  # refuses small blocks, and what the version lacks
    elif framing := _framing_of(task):
        raise ValueError(f"{next(iter(framing))} needs the framed format: add framed")
