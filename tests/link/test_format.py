# SPDX-License-Identifier: GPL-3.0-or-later
"""The stored format: an encoder written from the manual's words, and a sample that must stay."""

import itertools
import math
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from air import frames_of, receive
from gnuradio import sbcc

TESTS = Path(__file__).parents[1]
sys.path.append(str(TESTS / "codec"))
import reference  # noqa: E402

TEXT = b"Sparsely braided convolutional codes, frame format 1. " * 3
MASK = 2**64 - 1


def split_mix(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) & MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
        yield z ^ z >> 31


def shuffled(count, draws):
    values = list(range(count))
    for i in range(count - 1, 0, -1):
        j = next(draws) % (i + 1)
        values[i], values[j] = values[j], values[i]
    return values


def permutor(size, draws):
    spread = math.isqrt(size) // 3
    if size % 32 or size < 512:
        p = shuffled(size, draws)
        for i in range(size):
            earlier = p[max(0, i - spread) : i]
            fits = (j for j in range(i, size) if all(abs(p[j] - x) > spread for x in earlier))
            j = next(fits, i)
            p[i], p[j] = p[j], p[i]
        return p
    rows, p = size // 32, np.zeros(size, int)
    for row, source in enumerate(shuffled(rows, draws)):
        first = next(draws) % 32
        near = [i % size for i in range(row - spread, row + spread + 1) if i % rows < row]
        for rotation in range(first, first + 33):
            p[row::rows] = (np.arange(32) + rotation) % 32 * rows + source
            if all(spread < abs(p[i] - p[row]) < size - spread for i in near):
                break
    return p.tolist()


def word(value):
    def times(a, b):
        product = 0
        for shift in range(7):
            product ^= (b >> shift & 1) * (a << shift)
        for shift in range(5, -1, -1):
            product ^= (product >> (7 + shift) & 1) * (0x83 << shift)
        return product

    a, b, c = value & 127, value >> 7 & 127, value >> 14
    return [((a & x) ^ (b & times(x, times(x, x)))).bit_count() % 2 ^ c for x in range(128)]


def one_chain(size, rate, seed, data, flags=0):
    draws = split_mix(seed)
    permutors = [np.array(permutor(size, draws), "<u4") for _ in range(3)]
    rate_index = ["1/3", "1/2", "2/3"].index(rate)
    code_word = 1 << 12 | rate_index << 10 | zlib.crc32(np.array(permutors).tobytes()) & 1023
    capacity, blocks = size // 8 - 8, []
    for offset in range(0, len(data) + 5, capacity):
        part = data[offset : offset + capacity]
        last = offset + capacity >= len(data) + 5
        head = min(offset, len(data)) | flags | (len(part) < capacity) << 31 | last << 28
        block = struct.pack("<I", head) + (part + b"\x80").ljust(capacity, b"\0")[:capacity]
        if last:
            block = block[:-4] + struct.pack("<I", zlib.crc32(data))
        block += struct.pack("<I", zlib.crc32(block))
        blocks.append(np.unpackbits(np.frombuffer(block, np.uint8), count=size))
    keep = [np.s_[:, :], np.s_[1::2, ::2], np.s_[1::4, 3::4]][rate_index]
    frames = []
    for index, (u, first, second) in enumerate(reference.encode(permutors, blocks)):
        body = np.r_[u, first[keep[0]], second[keep[1]]]
        kind = min(index, 1)
        if index >= len(blocks):
            kind, i = 2 + index - len(blocks), np.arange(len(body))
            body = np.r_[first, second][(i + i // 3 if rate == "2/3" else i) % (2 * size)]
        frame = np.r_[word(0), word(code_word), word(kind << 13 | index), body]
        frames.append(
            frame ^ [x >> 63 for x in itertools.islice(split_mix(0x53424343), len(frame))]
        )
    return np.concatenate(frames)


@pytest.mark.parametrize(
    ("size", "rate", "seed"),
    [
        (512, "1/3", 1),
        (1024, "1/2", 7),
        (768, "2/3", MASK),
        (301, "2/3", 1),
        (333, "1/2", 0),
        (8000, "1/3", 1),
    ],
)
def test_the_encoder_follows_the_specification(size, rate, seed):
    frames = frames_of(sbcc.Code(size, rate, seed), TEXT)
    assert np.array_equal(
        np.concatenate([f.bits for f in frames]), one_chain(size, rate, seed, TEXT)
    )


def test_packets_follow_the_specification():
    encoder = sbcc.FramedEncoder(sbcc.Code(512), format_version=1)
    encoder.write_packet(b"abc")
    encoder.write_packet(TEXT[:60])
    encoder.finish()
    fragments = b"\x03\xc0abc" + b"\x31\x80" + TEXT[:49] + b"\x0b\x40" + TEXT[49:60]
    sent = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    assert np.array_equal(sent, one_chain(512, "1/3", 1, fragments, flags=1 << 30))


def test_the_sample_of_format_1_decodes():
    bits = np.unpackbits(np.fromfile(TESTS / "samples" / "frames-v1.bits", np.uint8))
    assert np.array_equal(bits, one_chain(512, "1/3", 1, TEXT))
    assert receive(sbcc.Code(512), 2.0 * bits - 1).data == TEXT


def test_a_later_format_is_named():
    bits = one_chain(512, "1/3", 1, TEXT).reshape(5, -1)
    bits[:, 128:256] ^= np.array(word((1 ^ 3) << 12))
    assert "frame format 3" in receive(sbcc.Code(512), 2.0 * bits - 1).summary.mismatch
