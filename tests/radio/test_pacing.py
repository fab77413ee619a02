# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples against the clock, with a simulated clock."""

import numpy as np
import pytest
from gnuradio.sbcc.radio.pacing import OverflowCounter, Pacer

RATE_HZ = 1e6


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.mark.parametrize("error_ppm", [-100, 0, 100])
def test_for_an_hour_a_radio_neither_runs_dry_nor_holds_more_than_is_allowed_for(error_ppm):
    clock = Clock()
    pacer, began = Pacer(RATE_HZ, clock), clock.now
    for pieces in range(36_000):
        clock.now += pacer.wait_s
        held_s = pieces * 0.1 - (clock.now - began) * (1 + error_ppm * 1e-6)
        assert pacer.queued_s - 1e-3 <= held_s <= pacer.lead_s + pacer.surplus_s + 1e-3
        assert pacer.add(100_000) == 0
    assert held_s > 0.99 * pacer.lead_s


@pytest.mark.parametrize("error_ppm", [-100, 100])
def test_pauses_keep_a_slow_crystal_from_adding_delay(error_ppm):
    clock, most_held_s = Clock(), 0
    pacer, empty_at = Pacer(RATE_HZ, clock), clock.now
    for piece in range(72_000):
        is_silence = piece % 100 >= 90
        clock.now += pacer.wait_s + 1e-6
        assert empty_at > clock.now or piece % 100 > 95 or piece % 100 == 0
        pacer.add(100_000, is_silence=is_silence)
        empty_at = max(empty_at, clock.now) + 0.1 / (1 + error_ppm * 1e-6)
        most_held_s = max(most_held_s, empty_at - clock.now)
    assert most_held_s < pacer.lead_s + 0.1 + 0.06


def test_a_slow_crystal_behind_a_short_queue_is_no_underflow():
    clock = Clock()
    pacer = Pacer(RATE_HZ, clock)
    for _ in range(36_000):
        assert pacer.add(100_000) == 0
        clock.now += 0.1 * (1 + 90e-6)


def test_many_short_gaps_add_up():
    clock = Clock()
    pacer, gaps_s = Pacer(RATE_HZ, clock), []
    for _ in range(1000):
        gaps_s.append(pacer.add(10_000))
        clock.now += 0.011
    assert sum(gaps_s) == pytest.approx(1, abs=0.04)


def test_samples_that_are_known_to_wait_rule_out_an_underflow():
    clock = Clock()
    pacer = Pacer(RATE_HZ, clock)
    pacer.add(1000)
    clock.now += 5
    assert pacer.add(1000, known_queued=500) == 0


def overflows(delay_s, seconds=30, error_ppm=0):
    """Buffers of 50 ms arrive with jitter, and `delay_s(t)` later still."""
    clock = Clock()
    counter, rng = OverflowCounter(RATE_HZ, clock), np.random.default_rng(1)
    for t in np.arange(0, seconds, 0.05):
        arrival = 1000 + t * (1 + error_ppm * 1e-6) + delay_s(t) + rng.exponential(0.02)
        clock.now = max(clock.now, arrival)
        counter.add(50_000)
    return counter.overflows


@pytest.mark.parametrize("error_ppm", [-150, 150])
def test_jitter_and_drift_are_no_overflow(error_ppm):
    assert overflows(lambda t: 0, 3600, error_ppm) == 0


def test_each_loss_is_counted():
    assert overflows(lambda t: 0.1 * (t > 5) + 2 * (t > 12) + 0.05 * (t > 20)) == 3


def test_a_backlog_that_is_worked_off_is_no_overflow():
    assert overflows(lambda t: np.interp(t, [5, 10, 20], [0, 3, 0])) == 0
