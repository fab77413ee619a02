# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sbcc paper` simulates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..api import replay
from ..counts import PROPAGATION_BLOCKS
from ..point import Point
from ..rows import task_key
from ..runner import Goal
from ..task import sweep

# Spelled out, so that these stay the paper's whatever the product's defaults become.
_PAPER: dict[str, Any] = {
    "block_bits": 8000,
    "rate": "1/3",
    "schedule": "paper",
    "window": 3,
    "max_window": 6,
    "vertical_iterations": 1,
    "iterations": 20,
    "watched_blocks": 2,
    "llr_threshold": 10.0,
    "resync_after": 1,
    "stop_ber": 1e-7,
    "feedback_delay": 0,
    "hold_blocks": 0,
    "terminate_on_resync": False,
}
_NO_RULES = {"max_window": 3, "resync_after": 0}
#: Late stopping stands in for none on long runs. It takes a fifth more iterations than the paper's
#: rule, and a quarter of those without a rule.
LATE_STOP_BER = 1e-11

PLAIN = "plain"
EXTENSION = "window extension"
BOTH = "extension and resync"
STOPPING = "extension, resync and stopping"
FAST = "all three, with our fast schedule"
PLAIN_STOPPING = "plain with stopping"
WIDER = "plain, window 4"
PLAIN_LATE_STOPPING = "plain with late stopping"
WIDER_LATE_STOPPING = "plain with late stopping, window 4"
UNCODED = "uncoded BPSK"
CONVOLUTIONAL = "gr-fec convolutional, K = 7, rate 1/2"

_DECODERS: dict[str, dict[str, Any]] = {
    PLAIN: _PAPER | _NO_RULES | {"stop_ber": 0, "per_block": True},
    EXTENSION: _PAPER | {"resync_after": 0, "stop_ber": 0},
    BOTH: _PAPER | {"stop_ber": 0},
    STOPPING: _PAPER,
    FAST: _PAPER | {"schedule": "fast"},
    PLAIN_STOPPING: _PAPER | _NO_RULES,
    PLAIN_LATE_STOPPING: _PAPER | _NO_RULES | {"stop_ber": LATE_STOP_BER},
    UNCODED: {"scheme": "uncoded"},
    CONVOLUTIONAL: {"scheme": "convolutional"},
}
_WIDER_WINDOW = {"window": 4, "max_window": 4}
_DECODERS[WIDER] = _DECODERS[PLAIN] | _WIDER_WINDOW
_DECODERS[WIDER_LATE_STOPPING] = _DECODERS[PLAIN_LATE_STOPPING] | _WIDER_WINDOW

CURVES = (PLAIN, EXTENSION, BOTH, STOPPING, FAST)
#: The decoders that have neither window extension nor resynchronization.
PLAIN_DECODERS = (PLAIN, PLAIN_STOPPING, PLAIN_LATE_STOPPING, WIDER, WIDER_LATE_STOPPING)
QUOTED_DB = 0.04  # where the paper states its figures
WATERFALL_DB = -0.1
SHORT_CHAIN_BLOCKS = 200
PEER_CHAIN_BLOCKS = 10
ITERATION_LIMITS = (20, 30)

# The share of the chains that each Eb/N0 gets. Where most chains fail, few are enough.
_GAIN_SHARES = {-0.15: 0.1, WATERFALL_DB: 0.25, -0.075: 0.5, -0.05: 1.0, -0.025: 1.0}
_CURVE_SHARES = _GAIN_SHARES | {0.0: 1.0, QUOTED_DB: 1.0}
_WIDER_SHARES = {db: _CURVE_SHARES[db] for db in (WATERFALL_DB, -0.05, QUOTED_DB)}
_STRONG_SIGNAL_SHARES = {0.1: 1.0, 0.2: 1.0, 0.3: 1.0}
_ENOUGH_EVENTS = 10
_MIN_CHAINS = 5
_MAX_PEER_CHAINS = 300
_REPLAYED_CHAINS = 10


@dataclass(frozen=True)
class Scale:
    """The size of a run: the chains at a point, and the blocks in each chain."""

    frames: int
    frame_blocks: int

    @property
    def plain_chain_lengths(self) -> list[int]:
        """The chain lengths at which decoders without soft stopping are compared."""
        return sorted({min(SHORT_CHAIN_BLOCKS, self.frame_blocks), self.frame_blocks})

    @property
    def gain_chain_lengths(self) -> list[int]:
        """The chain lengths at which decoders with soft stopping are compared."""
        return sorted({math.ceil(self.frame_blocks / part) for part in (20, 5, 1)})


QUICK = Scale(frames=30, frame_blocks=SHORT_CHAIN_BLOCKS)
FULL = Scale(frames=10_000, frame_blocks=1000)


class Experiments:
    """The goals of one scale, and their points once they have run."""

    def __init__(self, scale: Scale, seed: int) -> None:
        self.scale = scale
        self.seed = seed
        self.goals: list[Goal] = []
        self._curves: dict[tuple[str, int], dict[float, str]] = {}
        self._points: dict[str, Point] = {}
        length = scale.frame_blocks
        for decoder in (*CURVES, PLAIN_STOPPING):
            self._plan(decoder, length, _CURVE_SHARES)
        for decoder in (STOPPING, FAST):
            self._plan(decoder, length, _STRONG_SIGNAL_SHARES)
        self._plan(BOTH, length, {0.2: 1.0})
        self._plan(WIDER, length, _WIDER_SHARES)
        for decoder in (PLAIN_LATE_STOPPING, WIDER_LATE_STOPPING):
            self._plan(decoder, length, {QUOTED_DB: 1.0})
        for decoder in (PLAIN, EXTENSION, BOTH):
            self._plan(decoder, scale.plain_chain_lengths[0], {WATERFALL_DB: 1.0})
        for blocks in scale.gain_chain_lengths:
            # Short chains are cheap and fail rarely, so they get as many blocks as long ones.
            shares = {level: share * length / blocks for level, share in _GAIN_SHARES.items()}
            for decoder in (PLAIN_STOPPING, STOPPING):
                self._plan(decoder, blocks, shares)
        share = min(10.0, _MAX_PEER_CHAINS / scale.frames)
        self._plan(UNCODED, PEER_CHAIN_BLOCKS, dict.fromkeys(range(11), share))
        self._plan(CONVOLUTIONAL, PEER_CHAIN_BLOCKS, {step / 2: share for step in range(11)})

    def _plan(self, decoder: str, frame_blocks: int, shares: dict[float, float]) -> None:
        tasks = sweep(
            ebn0_db=list(shares), frame_blocks=frame_blocks, seed=self.seed, **_DECODERS[decoder]
        )
        curve = self._curves.setdefault((decoder, frame_blocks), {})
        for task, share in zip(tasks, shares.values(), strict=True):
            chains = max(round(share * self.scale.frames), min(_MIN_CHAINS, self.scale.frames))
            self.goals.append(Goal(task, chains))
            curve[task.ebn0_db] = task_key(task.parameters)

    def record(self, points: Iterable[Point]) -> None:
        """Take the results. Points that a short run never reached are left out."""
        self._points = {task_key(p.parameters): p for p in points if p.counts.frames}

    def curve(self, decoder: str, frame_blocks: int | None = None) -> dict[float, Point]:
        """Return one decoder's points by rising Eb/N0."""
        keys = self._curves[decoder, frame_blocks or self.scale.frame_blocks]
        return {db: self._points[key] for db, key in sorted(keys.items()) if key in self._points}

    def comparisons(
        self, plain: str, better: str, frame_blocks: int | None = None
    ) -> list[tuple[Point, Point]]:
        """Pair two decoders' points wherever the run is long enough to compare them.

        Until the better one has lost a chain too, its few stray errors would show a huge gain
        that the first such loss takes away.
        """
        others = self.curve(better, frame_blocks)
        pairs = []
        for db, point in self.curve(plain, frame_blocks).items():
            if other := others.get(db):
                has_failed = other.counts.resyncs or other.counts.propagations
                if len(point.propagating_frames) >= (1 if has_failed else _ENOUGH_EVENTS):
                    pairs.append((point, other))
        return pairs

    def best_comparison(self, plain: str, better: str) -> tuple[Point, Point] | None:
        """Return the least noisy pair in which the plain decoder has failed often enough."""
        pairs = reversed(self.comparisons(plain, better))
        return next((p for p in pairs if len(p[0].propagating_frames) >= _ENOUGH_EVENTS), None)

    def replay_propagation(self) -> list[Replay]:
        """Run the plain decoder's least noisy propagating chains again, with each limit."""
        failing = [
            (chain_index, db)
            for db, point in reversed(self.curve(PLAIN).items())
            for chain_index in point.propagating_frames
        ]
        return [Replay(*where, self._replay(*where)) for where in failing[:_REPLAYED_CHAINS]]

    def _replay(self, chain_index: int, ebn0_db: float) -> list[Point]:
        decoder: dict[str, Any] = _DECODERS[PLAIN] | {"iterations": ITERATION_LIMITS}
        return replay(
            chain_index, ebn0_db, frame_blocks=self.scale.frame_blocks, seed=self.seed, **decoder
        )


@dataclass(frozen=True)
class Replay:
    """One chain, decoded once for each of `ITERATION_LIMITS`."""

    chain_index: int
    ebn0_db: float
    points: Sequence[Point]

    @property
    def starts(self) -> list[int | None]:
        """The block at which errors begin to propagate in each decoding, if they do."""
        return [start_of_propagation(point.errors_per_block) for point in self.points]


def start_of_propagation(errors: Sequence[float]) -> int | None:
    """Return the first block of the first run of block errors that counts as error propagation."""
    starts = range(len(errors) - PROPAGATION_BLOCKS + 1)
    return next((at for at in starts if all(errors[at : at + PROPAGATION_BLOCKS])), None)
