# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver for version 3, written from docs/waveform.md, framed-format.md and code.md.

Of gr-sbcc it uses only `decode`, for the bare code of rate 1/7. It takes one burst at a whole
number of samples a symbol, with any delay in samples, gain and phase.
"""

import functools
import hashlib
import itertools
import math
import re
import zlib
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.sbcc import Code, decode
from specified import permutors_of, shuffled, split_mix, top_bits, word

PAGE = (Path(__file__).parents[2] / "docs" / "waveform.md").read_text()
#: For each number: the name, the bits of a symbol, and the shares.
MODULATIONS = [
    *(
        (name, m, [1000])
        for name, m in zip(
            re.findall(r"`(\w+(?:psk|qam))`", PAGE), (1, 2, 3, 4, 6, 8, 10), strict=True
        )
    ),
    *(
        (name, int(points).bit_length() - 1, [*map(int, shares.split())])
        for name, points, shares in re.findall(r"`(ps(\d+)qam-...)` \| ([\d ]+) \|", PAGE)
    ),
]
CERTAIN = 100


def up(a, b):
    return -(-a // b)


def scrambler(count):
    return top_bits(0x53424343, count)


@functools.cache
def list_of(count):
    return np.array(shuffled(count, split_mix(0x53424349)))


@functools.cache
def all_words():
    basis = np.array([word(1 << bit) for bit in range(15)], np.float32)
    return (np.arange(1 << 15)[:, None] >> np.arange(15) & 1).astype(np.float32) @ basis % 2


def read_word(llrs):
    return int(np.argmax(all_words() @ llrs.astype(np.float32)))


def flipped(llrs, bits):
    return llrs * (1 - 2.0 * bits)


class Mode(NamedTuple):
    """A code ID. For a short frame, `size` counts all its bits."""

    is_short: bool
    size: int
    modulation: int
    steps: int
    depth: int

    @classmethod
    def of(cls, code_id):
        assert code_id >> 27 == 3
        size, modulation, steps = code_id >> 24 & 7, code_id >> 19 & 31, code_id >> 11 & 255
        if size == 7:
            b = code_id & 2047
            return cls(True, 8 * (b if b <= 1024 else 1024 + 8 * (b - 1024)), modulation, steps, 1)
        depth = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)[code_id >> 7 & 15]
        size = (1024, 2048, 4096, 8000, 16000, 32000, 64000)[size]
        return cls(False, size, modulation, steps, depth)

    @property
    def m(self):
        return MODULATIONS[self.modulation][1]

    @property
    def v(self):
        return self.m if self.m % 2 else self.m // 2

    @property
    def shares(self):
        return MODULATIONS[self.modulation][2]

    @property
    def g(self):
        return len(self.shares).bit_length() - 1

    @property
    def header_bits(self):
        return 256 if self.steps < 80 else 128

    @property
    def body_bits(self):
        coded = up(240 * self.size, self.steps)
        least = max(coded, 512) if self.is_short else min(coded, 7 * self.size) + self.header_bits
        return up(least, self.m) * self.m

    @property
    def values(self):
        return self.body_bits // self.v

    @property
    def header_places(self):
        return np.arange(self.header_bits) * self.values // self.header_bits * self.v

    @property
    def shaped_places(self):
        return (np.arange(self.values)[:, None] * self.v + 1 + np.arange(self.g)).ravel()

    @property
    def counts(self):
        later = [self.values * share // 1000 for share in self.shares[1:]]
        return [self.values - sum(later), *later]


def matched_bytes(counts):
    sequences = math.prod(map(math.comb, itertools.accumulate(counts), counts))
    return (sequences.bit_length() - 1 - 2) // 8


def unmatch(groups, counts):
    k, c = matched_bytes(counts), list(counts)
    value, width, read = 0, 1, 0
    for left, i in zip(range(len(groups), 0, -1), groups, strict=True):
        while width <= 2**48:
            value, width, read = 256 * value, 256 * width, read + 1
        step, before = width // left, sum(c[:i])
        value += step * before
        width = width - step * before if before + c[i] == left else step * c[i]
        c[i] -= 1
    data = np.frombuffer(value.to_bytes(read, "big")[:k], np.uint8)
    return (data ^ np.packbits(scrambler(8 * k))).tobytes()


def block_bytes(mode, information):
    if not mode.g:
        return np.packbits(information).tobytes()
    shaped, rest = np.split(information[list_of(mode.size)], [mode.g * mode.values])
    from_gray = np.bitwise_xor.accumulate(shaped.reshape(-1, mode.g), axis=1)
    groups = 2**mode.g - 1 - from_gray @ 2 ** np.arange(mode.g)[::-1]
    return unmatch(groups.tolist(), mode.counts) + np.packbits(rest)[: len(rest) // 8].tobytes()


@functools.cache
def nested_order(size):
    """As indices into the seven rows of a block of rate 1/7."""
    draws, count, lists = split_mix(0x4E455354), size // 2, ({}, {})
    for pairs in lists:
        for r in range(count.bit_length() + 1):
            for visit in range(2**r):
                i = int(f"{visit:0{r}b}"[::-1], 2)
                stretch = range(i * count >> r, (i + 1) * count >> r)
                if stretch and not any(number in pairs for number in stretch):
                    pairs[stretch[next(draws) % len(stretch)]] = None
    parity = 2 * np.column_stack([*map(list, lists)])[:, :, None] + [[0, 1], [size, size + 1]]
    return np.r_[:size, np.add.outer([size, 3 * size, 5 * size], parity).ravel()]


def read_header(mode, body):
    """The kind, the chain and the number."""
    mask = top_bits(zlib.crc32(np.array(permutors_of(mode.size)).tobytes()), 128)
    llrs = body[mode.header_places].reshape(-1, 128).sum(axis=0)
    value = read_word(flipped(llrs, mask ^ scrambler(384)[256:]))
    return value >> 13, value >> 7 & 63, value & 127


def coded_block(mode, body, is_tail):
    """The LLRs of the block at rate 1/7."""
    free = np.setdiff1d(np.arange(len(body)), np.r_[mode.header_places, mode.shaped_places])
    shaped, order = list_of(mode.size)[: len(mode.shaped_places)], nested_order(mode.size)
    others = order[mode.size :] if is_tail else order[~np.isin(order, shaped)]
    llrs = flipped(body, scrambler(384 + len(body))[384:])[free]
    coded = np.bincount(others[list_of(len(free)) % len(others)], llrs, 7 * mode.size)
    coded[shaped] = body[mode.shaped_places]
    return coded[mode.size :] if is_tail else coded


def decode_chain(size, coded):
    return decode(Code(size, "1/7", permutors=permutors_of(size)), np.concatenate(coded)).bits


def short_chain(k, llrs):
    n, draws = len(llrs), split_mix(0x53484F52)
    blocks = max((math.isqrt(k) + 8) // 20, 1)
    size = max(up(k, blocks), 8)
    size = up(size, 32) * 32 if size > 480 else size
    share = 12 * n * (n - k) // (12 * n * blocks + max(4 * n, 9 * k))
    coded, sent = np.zeros((blocks + 2, 7, size)), np.zeros((blocks + 2, 7, size), bool)
    coded[:blocks, 0] = -CERTAIN
    sent[:blocks, 0] = (np.arange(blocks * size) < k).reshape(blocks, size)
    for block, bits in enumerate([share] * blocks + [n - k - blocks * share]):
        for row in range(6):
            c = (min(max(bits - row // 2 * 2 * size, 0), 2 * size) + row % 2) // 2
            stretches = size - c if 2 * c > size else c
            for i in range(stretches):
                stretch = range(i * size // stretches, (i + 1) * size // stretches)
                sent[block, 1 + row, stretch[next(draws) % len(stretch)]] = True
            sent[block, 1 + row] ^= 2 * c > size
    coded[sent] = llrs
    return decode_chain(size, [coded[:blocks].ravel(), coded[blocks:, 1:].ravel()])[:k]


def short_frame(mode, body):
    count = min(len(body), 7 * mode.size)
    llrs = flipped(body, scrambler(384 + len(body))[384:])
    bits = short_chain(mode.size, np.bincount(list_of(len(body)) * count // len(body), llrs))
    return np.packbits(bits).tobytes()[1:]


def blocks_in(frames):
    """The bytes of each block, from the mode and the LLRs of each frame's body."""
    modes, coded = [], []
    for index, (mode, body) in enumerate(frames):
        if mode.is_short:
            yield short_frame(mode, body)
            continue
        kind, _, number = read_header(mode, body)
        if kind == 0 and number:
            continue
        places = np.arange(len(body))
        later = np.array([each for _, each in frames[index : index + mode.depth]])
        coded.append(coded_block(mode, later[places // mode.v % mode.depth, places], kind > 1))
        modes.append(mode)
        if kind == 3:
            information = decode_chain(mode.size, coded).reshape(-1, mode.size)
            yield from map(block_bytes, modes, information)
            modes, coded = [], []


def stream_in(frames):
    stream = b""
    for block in blocks_in(frames):
        assert zlib.crc32(block[:-4]) == int.from_bytes(block[-4:], "little")
        assert int.from_bytes(block[:3] + block[4:5], "little") == len(stream)
        flags = block[3]
        data = block[9 : -8 if flags & 8 else -4]
        stream += data.rstrip(b"\0")[:-1] if flags & 128 else data
    assert flags & 16
    return stream


def receive_bits(bits):
    """The stream in the frames of a framed encoder."""
    llrs, frames = 8.0 * bits - 4, []
    while len(llrs) > 384:
        sync, upper, lower = map(read_word, flipped(llrs[:384], scrambler(384)).reshape(3, -1))
        assert sync == 0
        mode = Mode.of(upper << 15 | lower)
        _, body, llrs = np.split(llrs, [384, 384 + mode.body_bits])
        frames.append((mode, body))
    return stream_in(frames)


def white(name, count):
    digest = hashlib.shake_128(b"sbcc waveform 2 " + name).digest(up(count, 8))
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def known(name, count):
    return (2.0 * white(name, 2 * count) - 1).view(complex) / math.sqrt(2)


def start_marker(is_low_rate):
    copy = known(b"long start", 128) if is_low_rate else known(b"start", 32)
    return np.outer([1, -1, 1, 1, 1, 1, -1, -1], copy).ravel()


def matched_filter(samples, sps, roll_off):
    padded = np.pad(samples, (0, 100 * sps))
    edge = ((1 + roll_off) / 2 - abs(np.fft.fftfreq(len(padded), 1 / sps))) / roll_off
    return np.fft.ifft(np.fft.fft(padded) * np.sin(np.pi / 2 * np.clip(edge, 0, 1)))


def demap(mode, symbols, noise):
    positions = np.arange(2**mode.v)
    labels = (positions ^ positions >> 1)[:, None] >> np.arange(mode.v)[::-1] & 1
    levels = 2 * positions - positions[-1]
    chances = np.array(mode.shares)[abs(levels) * len(mode.shares) >> mode.v]
    points = np.exp(0.25j * np.pi * positions) if mode.m == 3 else levels
    if mode.m % 2 == 0:
        points = levels / math.sqrt(2 * np.average(levels**2, weights=chances))
        symbols = symbols.view(float)
    scores = np.log(chances) - abs(symbols[:, None] - points) ** 2 / noise
    weights = np.exp(scores - scores.max(axis=1, keepdims=True)) + 1e-20
    return np.log((weights @ labels) / (weights @ (1 - labels))).ravel()


def superframe(symbols):
    """Its frames, and the symbols after it. None if no start marker comes first."""
    for is_low_rate in False, True:
        marker = start_marker(is_low_rate)
        heard = np.resize(symbols, len(marker))
        gain = np.mean(heard * marker.conj())
        if abs(gain) ** 2 > 0.08 * np.mean(abs(heard) ** 2):
            break
    else:
        return None
    _, header, rest = np.split(symbols, np.cumsum([len(marker), 768 if is_low_rate else 256]))
    soft = flipped((header / gain).view(float), white(b"header", 2 * len(header)))
    upper, lower = map(read_word, soft.reshape(-1, 128, 2).sum(axis=0).T)
    mode = Mode.of(upper << 15 | lower)
    count = 1 if mode.is_short else 1 + lower % 128
    rate = Fraction(1, 7) if mode.steps == 34 else Fraction(mode.steps, 240)
    assert is_low_rate == (mode.m == 1 or (not mode.is_short and 3 * mode.m * rate < 1))

    total = count * mode.body_bits // mode.m
    slots = up(total, 32512)
    needed = max(up(total, slots), 512)
    cell = next((c for c in (128, 64, 32) if up(needed, c - 1) >= 48), 16)
    length = next(n for n in itertools.count(32, 32) if n - up(n - cell // 2, cell) >= needed)
    is_pilot = np.arange(length) % cell == cell // 2
    inner = 256 if is_low_rate else 128
    end = slots * (length + inner) - inner
    bodies = np.pad(rest[:end], (0, inner)).reshape(slots, -1)[:, :length]
    heard = np.r_[heard, bodies[:, is_pilot].ravel()]
    sent = np.r_[marker, np.tile(known(b"pilots", is_pilot.sum()), slots)]
    gain = np.mean(heard * sent.conj())
    noise = np.mean(abs(heard / gain - sent) ** 2)
    llrs = demap(mode, bodies[:, ~is_pilot].ravel() / gain, noise).reshape(slots, -1)
    added = white(b"scrambler", llrs.shape[1]).reshape(-1, mode.v)
    added[:, 1 : 1 + mode.g] = 0
    llrs = flipped(llrs, added.ravel()).ravel()[: total * mode.m]
    return [(mode, body) for body in llrs.reshape(count, -1)], rest[end:]


def receive(samples, sps=2, roll_off=0.35):
    """The stream in a burst of samples."""
    filtered, frames = matched_filter(samples, sps, roll_off), []
    matches = [
        abs(np.correlate(filtered[: 3000 * sps], np.kron(marker, np.eye(sps)[0]))) / len(marker)
        for marker in map(start_marker, (False, True))
    ]
    symbols = filtered[np.argmax(max(matches, key=np.max)) :: sps]
    while found := superframe(symbols):
        frames += found[0]
        symbols = found[1]
    return stream_in(frames)
