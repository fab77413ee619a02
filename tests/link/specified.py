# SPDX-License-Identifier: GPL-3.0-or-later
"""What all versions of the frames share, written from the manual's words."""

import functools
import itertools
import math

import numpy as np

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


@functools.cache
def permutors_of(size):
    draws = split_mix(1)
    return [np.array(permutor(size, draws), "<u4") for _ in range(3)]


@functools.cache
def top_bits(seed, count):
    return np.array([x >> 63 for x in itertools.islice(split_mix(seed), count)])
