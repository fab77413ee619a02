# SPDX-License-Identifier: GPL-3.0-or-later
import pickle
from fractions import Fraction

import numpy as np
import pytest
import reference
from gnuradio import sbcc


def random_code(size, seed=0, rate="1/3"):
    rng = np.random.default_rng(seed)
    return sbcc.Code(size, rate, permutors=[rng.permutation(size) for _ in range(3)])


def random_bits(count):
    return np.random.default_rng(count).integers(0, 2, count, dtype=np.uint8)


def test_known_vector():
    orders = ("52703614", "36052741", "61472503")
    code = sbcc.Code(8, permutors=[[int(digit) for digit in order] for order in orders])
    coded = sbcc.encode(code, [int(bit) for bit in "101100100110100111000101"])
    expected = """10110010 11110101 01111101  01101001 10111001 00101100
                  11000101 01011000 01000100  01110001 00110100  10111110 01010011"""
    assert "".join(map(str, coded)) == "".join(expected.split())


@pytest.mark.parametrize("size", [8, 9, 63, 65, 511, 512, 1001, 2049, 4097, 16416, 20001])
@pytest.mark.parametrize("make", [random_code, sbcc.Code])
def test_parity_equation(make, size):
    code = make(size)
    p0, p1, p2 = code.permutors
    bits = random_bits(3 * size)
    coded = sbcc.encode(code, bits)
    tails = np.insert(coded[9 * size :].reshape(2, 2, size), 0, 0, axis=1)
    u, first, second = np.concatenate([coded[: 9 * size].reshape(3, 3, size), tails]).swapaxes(0, 1)
    assert (u[:3].ravel() == bits).all()

    def delayed(values, steps):
        return np.pad(values.ravel(), (steps, 0))[: values.size]

    for information, parity, fed in ((u, first, second[:, p2]), (u[:, p0], second, first[:, p1])):
        v = delayed(fed, size)
        left = parity.ravel() ^ delayed(parity, 1) ^ delayed(parity, 2)
        assert (left == information.ravel() ^ v ^ delayed(v, 2)).all()


@pytest.mark.parametrize("size", [8, 37, 512, 1001])
@pytest.mark.parametrize("rate", sbcc.RATES)
def test_each_rate_sends_the_specified_bits(size, rate):
    code = sbcc.Code(size, rate)
    bits = random_bits(2 * size)
    blocks = np.array(reference.all_outputs(code.permutors, bits.reshape(2, size)))
    mask = reference.sent_mask(size, rate, 2)
    assert np.array_equal(sbcc.encode(code, bits), blocks[mask])
    assert (code.coded_bits, code.tail_bits) == (mask[0].sum(), mask[-1].sum())
    assert abs(code.coded_bits - size / Fraction(rate)) < 4


def test_the_rates_are_listed_in_rising_order():
    assert " ".join(sbcc.RATES) == "1/7 1/5 1/4 1/3 2/5 1/2 3/5 2/3 3/4 4/5 9/10"


@pytest.mark.parametrize(("size", "spread"), [(2048, 15), (8000, 29), (64000, 84)])
def test_default_permutors_are_spread(size, spread):
    for permutor in sbcc.Code(size).permutors:
        for step in range(1, spread + 1):
            assert np.abs(permutor[step:] - permutor[:-step]).min() > spread


def test_codes_compare_and_pickle():
    own = random_code(100)
    for code in (sbcc.Code(), sbcc.Code(512, Fraction(2, 3), seed=2**64 - 1), own):
        assert pickle.loads(pickle.dumps(code)) == code
    assert own.seed is None
    assert sbcc.Code(8e3) == sbcc.Code(permutors=sbcc.Code().permutors)
    assert sbcc.Code(seed=2) != sbcc.Code() != sbcc.Code(rate="1/2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"block_bits": 7}, "block_bits must be from 8 to 262144, not 7"),
        ({"block_bits": 10**12}, "block_bits must be from 8 to 262144"),
        ({"block_bits": 10**30}, "block_bits must be from"),
        ({"block_bits": 8.5}, "block_bits must be a whole number, not 8.5"),
        ({"rate": "5/6"}, "rate must be '1/7', '1/5', .* '4/5' or '9/10', not '5/6'"),
        ({"seed": -1}, "seed must be from 0"),
        ({"block_bits": 8, "permutors": [range(8)] * 2}, "permutors must be three"),
        ({"block_bits": 8, "permutors": [range(9)] * 3}, r"permutors\[0\].*9 entries"),
        ({"block_bits": 8, "permutors": [range(8), [1] * 8, range(8)]}, r"permutors\[1\].*1 twice"),
        ({"block_bits": 8, "permutors": [range(-1, 7)] * 3}, r"permutors\[0\].*not -1"),
        ({"block_bits": 8, "permutors": [np.arange(8.0)] * 3}, "sequence of integers"),
    ],
)
def test_bad_codes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        sbcc.Code(**arguments)


@pytest.mark.parametrize(
    ("bits", "message"),
    [
        ([], "one or more blocks"),
        ([0] * 9, "there are 9"),
        (np.full(8, 2, np.uint8), "0 or 1, not 2"),
        ([256] * 8, "0 or 1, not 256"),
        ([0.5] * 8, "0 or 1, not 0.5"),
        (np.zeros((2, 8), np.uint8), "one dimension"),
    ],
)
def test_bad_bits_are_refused(bits, message):
    with pytest.raises(ValueError, match=message):
        sbcc.encode(sbcc.Code(8), bits)
