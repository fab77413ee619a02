# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures `sbcc bench`'s speeds in information bits."""

import contextlib
import functools
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._core import Code, DecoderSettings, instruction_set, use_instruction_set
from . import aff3ct, workloads
from .timing import median_seconds

REFERENCE = "cc_decoder"
# Of the blocks, since the samples of each bit take 50 bytes.
_RECEIVED_SHARE = 0.3


@dataclass(frozen=True)
class Row:
    """One measurement. Speeds count information bits."""

    name: str
    instruction_set: str | None
    ebn0_db: float | None
    mbps: float
    #: The speed over that of the reference in the same round.
    ratio: float
    ber: float | None = None
    #: Information bits that arrive between the start of a block and its decision.
    latency_bits: float | None = None
    #: The settings of another program's decoder.
    form: str | None = None


@dataclass(frozen=True)
class Suite:
    """What to measure. Each method yields the rows of one round of interleaved runs."""

    code: Code
    settings: DecoderSettings
    instruction_sets: Sequence[str]
    blocks: int
    repeats: int

    def encoders(self) -> Iterator[Row]:
        """The encoder has one form for all instruction sets."""
        with tempfile.TemporaryDirectory() as folder:
            loads = {
                "encoder": workloads.encoder(self.code, self.blocks),
                "encoder block": workloads.encoder_block(self.code, self.blocks, Path(folder)),
            }
            yield from self._round(loads, None, [None])

    def decoders(self, ebn0_db: float, with_bad_signals: bool) -> Iterator[Row]:
        """The decoder, alone and in a flowgraph."""
        same = self.code, self.settings, self.blocks
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            loads = {
                "decoder": workloads.decoder(*same, ebn0_db),
                "decoder block": workloads.decoder_block(*same, ebn0_db, folder),
            }
            if with_bad_signals:
                loads["block, broken chain"] = workloads.waiting_block(*same, ebn0_db, folder)
                loads["block, noise only"] = workloads.noise_block(*same, folder)
            yield from self._round(loads, ebn0_db, self.instruction_sets)

    def receivers(self, ebn0_db: float) -> Iterator[Row]:
        """Demodulator and decoder of the default code, in a flowgraph."""
        shorter = replace(self, blocks=math.ceil(self.blocks * _RECEIVED_SHARE))
        with tempfile.TemporaryDirectory() as folder:
            bits = shorter.blocks * self.code.block_bits
            loads = {"receiver": workloads.receiver_block(bits, ebn0_db, Path(folder))}
            yield from shorter._round(loads, ebn0_db, self.instruction_sets)

    def peers(self, ebn0_db: float) -> Iterator[Row]:
        """Other programs' decoders, if they are installed."""
        if result := aff3ct.lte_turbo(ebn0_db):
            ratio = result.mbps / self._reference_mbps
            yield Row(
                "aff3ct LTE turbo",
                None,
                ebn0_db,
                result.mbps,
                ratio,
                result.ber,
                aff3ct.BITS * result.frames_at_once,
                f"{result.value_bits} bits, iterations: {result.iterations}",
            )

    @functools.cached_property
    def _reference_mbps(self) -> float:
        return next(self._round({}, None, [])).mbps

    def _round(
        self,
        loads: dict[str, workloads.Workload],
        ebn0_db: float | None,
        instruction_sets: Sequence[str | None],
    ) -> Iterator[Row]:
        reference = (REFERENCE, None)
        # Programs that read the rows find the reference first in each round.
        cases: dict[tuple[str, str | None], workloads.Workload] = {
            reference: workloads.viterbi(self.code, self.blocks)
        }
        cases |= {(name, kind): load for kind in instruction_sets for name, load in loads.items()}
        jobs = {key: lambda key=key: _on(key[1])(cases[key].job()) for key in cases}
        seconds = median_seconds(jobs, self.repeats)
        for (name, kind), load in cases.items():
            mbps = self.blocks * self.code.block_bits / seconds[name, kind] / 1e6
            ratio = seconds[reference] / seconds[name, kind]
            yield Row(name, kind, ebn0_db, mbps, ratio, **_on(kind)(load.quality)())


@contextlib.contextmanager
def _on(name: str | None) -> Iterator[None]:
    """Holds the work, or a function that it decorates, to an instruction set."""
    before = instruction_set()
    use_instruction_set(name or before)
    try:
        yield
    finally:
        use_instruction_set(before)
