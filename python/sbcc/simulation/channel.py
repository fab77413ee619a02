# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel: symbols in white Gaussian noise, with block fading and erasures."""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import bpsk_awgn
from ..modem.constellation import CONSTELLATIONS, NoisySymbols
from .parameters import EBN0_DECIMALS
from .task import Task

_Message = TypeVar("_Message")
_DATA, _NOISE, _FADING, _ERASURES, _FEEDBACK = range(5)


def _seed(task: Task, chain_index: int, purpose: int) -> np.random.SeedSequence:
    # No code or decoder setting enters, so that decoders are compared on the same noise.
    level = round(task.ebn0_db * 10**EBN0_DECIMALS) % 2**32
    return np.random.SeedSequence(task.seed, spawn_key=(level, purpose, chain_index))


def random_bytes(task: Task, chain_index: int, count: int) -> NDArray[np.uint8]:
    """Make the data of a chain."""
    words = np.random.PCG64(_seed(task, chain_index, _DATA)).random_raw(-(-count // 8))
    return np.asarray(words, "<u8").view(np.uint8)[:count]


def random_blocks(task: Task, chain_index: int) -> NDArray[np.uint8]:
    """Make the data of a chain as a row of packed bits for each block."""
    row_bytes = -(-task.code.block_bits // 8)
    return random_bytes(task, chain_index, task.frame_blocks * row_bytes).reshape(-1, row_bytes)


class Channel:
    """The BPSK channel that the blocks of one chain pass through, one after the other."""

    def __init__(self, task: Task, chain_index: int) -> None:
        """Set the channel up as the task's seed and the chain's number decide."""
        self._task = task
        self._deviation = 1 / math.sqrt(2 * task.code_rate * 10 ** (task.ebn0_db / 10))
        self._noise_seed = int(_seed(task, chain_index, _NOISE).generate_state(1, np.uint64)[0])
        self._fading = np.random.default_rng(_seed(task, chain_index, _FADING))
        self._erasures = np.random.default_rng(_seed(task, chain_index, _ERASURES))
        self._sent_blocks = 0
        self.sent_bits = 0

    def samples(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Send a block, and return the received samples. In a fade they are only noise."""
        return self._send(bits, self._next_gain(), self._deviation)

    def llrs(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Send a block, and return the true LLRs of a receiver that knows gain and noise."""
        gain = self._next_gain()
        scale = 2 * gain / self._deviation**2
        return self._send(bits, gain * scale, self._deviation * scale)

    def _send(
        self, bits: NDArray[np.uint8], amplitude: float, deviation: float
    ) -> NDArray[np.float32]:
        self._count(len(bits))
        return self._add_noise(bits, amplitude, deviation)

    def _count(self, bits: int) -> None:
        self._sent_blocks += 1
        self.sent_bits += bits

    def _add_noise(
        self, bits: NDArray[np.uint8], amplitude: float, deviation: float
    ) -> NDArray[np.float32]:
        return bpsk_awgn(bits, amplitude, deviation, self._noise_seed, self._sent_blocks)

    def _next_gain(self) -> float:
        task, gain = self._task, 1.0
        if task.rice_factor is not None:
            real, imaginary = self._fading.standard_normal(2) * math.sqrt(0.5)
            direct = math.sqrt(task.rice_factor)
            gain = math.hypot(direct + real, imaginary) / math.sqrt(task.rice_factor + 1)
        if task.erasure_rate and self._erasures.random() < task.erasure_rate:
            return 0.0
        if task.fade_at is not None and 0 <= self._sent_blocks - task.fade_at < task.fade_blocks:
            return 0.0
        return gain


class _LlrChannel(Channel):
    def samples(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Send a block, and return its LLRs at the scale of BPSK's samples."""
        return self.llrs(bits) * np.float32(self._deviation**2 / 2)


class FunctionChannel(_LlrChannel):
    """The same with the user's own function in the place of the noise."""

    def __init__(self, task: Task, chain_index: int) -> None:
        """Set the channel up as the task's seed and the chain's number decide."""
        super().__init__(task, chain_index)
        assert task.channel is not None
        seed = _seed(task, chain_index, _NOISE)
        self._function = task.channel.for_chain(task.channel_level, seed)

    def llrs(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Send a block, and return the function's LLRs, or zeros if the block is erased."""
        is_erased = self._next_gain() == 0
        self._count(len(bits))
        llrs = self._function(bits)
        return np.zeros_like(llrs) if is_erased else llrs


class SymbolChannel(_LlrChannel):
    """The same for several bits in a symbol: bit-interleaved coded modulation."""

    def llrs(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Send a block, and return the exact LLRs of a receiver that knows gain and noise."""
        order, llrs = _channel_interleaver(len(bits)), np.empty(len(bits), np.float32)
        llrs[order] = self.in_order(bits[order], self._task.modulation or "bpsk")
        return llrs

    def in_order(self, bits: NDArray[np.uint8], modulation: str) -> NDArray[np.float32]:
        """Do the same for bits that are made for a modulation, and are mapped as they come."""
        constellation = CONSTELLATIONS[modulation]
        sent = constellation.map(np.pad(bits, (0, -len(bits) % constellation.bits_per_symbol)))
        usual_bits = CONSTELLATIONS[self._task.modulation or "bpsk"].bits_per_symbol
        gain, deviation = self._next_gain(), self._deviation / usual_bits**0.5
        self._count(len(bits) * usual_bits // constellation.bits_per_symbol)
        noise = self._add_noise(np.zeros(2 * len(sent), np.uint8), 0, deviation).view(np.complex64)
        received = NoisySymbols(
            gain * sent + noise,
            np.full(len(sent), gain, np.complex64),
            np.full(len(sent), 0.5 / deviation**2, np.float32),
        )
        return constellation.llrs(received).ravel()[: len(bits)]


@functools.lru_cache(maxsize=8)
def _channel_interleaver(bits: int) -> NDArray[np.intp]:
    # NumPy keeps a bit generator's output the same from version to version, but not a shuffle's.
    return np.argsort(np.random.PCG64(bits).random_raw(bits), kind="stable")


def channel_for(task: Task, chain_index: int) -> Channel:
    """Make the channel of one chain."""
    if task.channel is not None:
        return FunctionChannel(task, chain_index)
    is_binary = task.modulation in (None, "bpsk") and task.format_version != 3
    return (Channel if is_binary else SymbolChannel)(task, chain_index)


class ReturnChannel(Generic[_Message]):
    """The path from decoder to encoder. It may delay feedback by whole blocks, or lose it."""

    def __init__(self, task: Task, chain_index: int) -> None:
        """Set the channel up as the task's seed and the chain's number decide."""
        self._delay = task.feedback_delay
        self._loss = task.feedback_loss
        self._random = np.random.default_rng(_seed(task, chain_index, _FEEDBACK))
        self._under_way: deque[list[_Message]] = deque()

    def exchange(self, messages: list[_Message]) -> list[_Message]:
        """Take the feedback that follows a block, and return what arrives before the next block."""
        if self._delay is None:
            return []
        if self._loss:
            messages = [message for message in messages if self._random.random() >= self._loss]
        self._under_way.append(messages)
        return self._under_way.popleft() if len(self._under_way) > self._delay else []
