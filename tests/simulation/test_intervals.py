# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals hold what they promise."""

import math

import numpy as np
import pytest
from gnuradio.sbcc.simulation.intervals import Estimate, bursty_rate, proportion, ratio
from scipy import stats


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (9, 10_000), (7, 7)])
def test_a_proportion_is_clopper_and_pearsons(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci()
    assert proportion(hits, trials)[1:] == pytest.approx(tuple(expected), rel=1e-6)


@pytest.mark.parametrize("failing_share", [0.005, 0.03, 0.3, 1.0])
def test_intervals_cover_the_true_rate_of_bursts(failing_share):
    """A failing chain is wrong from a random place on, as with error propagation."""
    random, chains, chain_bits, longest = np.random.default_rng(1), 100, 10**6, 10**5
    truth = failing_share * (longest + 1) / 2 / chain_bits
    covered = 0
    for _ in range(500):
        bursts = random.integers(1, longest + 1, random.binomial(chains, failing_share))
        estimate = bursty_rate(bursts.tolist(), chains, chains * chain_bits)
        covered += estimate.low <= truth <= estimate.high
    assert covered / 500 > 0.93


def test_independent_errors_get_a_narrow_interval():
    errors = np.random.default_rng(1).binomial(10**4, 0.01, 1000)
    estimate = bursty_rate(errors.tolist(), 1000, 10**7)
    assert estimate.high - estimate.low == pytest.approx(4 * math.sqrt(0.01 / 10**7), rel=0.1)


def test_without_errors_the_bound_is_over_chains():
    assert bursty_rate([], 100, 10**9) == proportion(0, 100)


def test_one_chain_tells_next_to_nothing():
    estimate = bursty_rate([500], 1, 10**4)
    assert estimate.low < 1e-6 < 0.9 < estimate.high


def test_a_ratio_to_no_errors_is_a_lower_bound():
    assert ratio(Estimate(4, 2, 8), Estimate(0, 0, 0.5)) == (math.inf, 4, math.inf)
