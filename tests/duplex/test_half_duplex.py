# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends that take turns on one frequency, in simulated time."""

import dataclasses
import itertools

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.duplex import LinkEnd, LinkOptions
from gnuradio.sbcc.duplex.simulation import Flow, SimulatedLink

SPS, RATE_HZ = 2, 200e3


class Link(SimulatedLink):
    def __init__(self, esn0_db, seed=0, delay_s=0.0, **options):
        options = LinkOptions(half_duplex=True, when_full="keep", **options)
        super().__init__(
            esn0_db, SPS, RATE_HZ, delay_s, seed, code=sbcc.Code(2048), options=options
        )
        self.on_air, self.flows = [], (Flow(500, 1), Flow(500, 2))

    def go(self, duration_s, loaded=()):
        for _ in range(round(duration_s / self.step_s)):
            for index in loaded:
                self.flows[index].fill(self.ends[index])
            for flow, packets in zip(self.flows[::-1], self.step(), strict=True):
                flow.check(packets)
            self.on_air.append([end.was_on_air for end in self.ends])
        assert not any(flow.wrong or flow.out_of_order for flow in self.flows)

    def turns_s(self, index):
        runs = itertools.groupby(step[index] for step in self.on_air)
        return [len(list(steps)) * self.step_s for is_on, steps in runs if is_on]


def test_it_is_silent_before_and_after_its_data():
    link = Link(8)
    link.go(1)
    assert not np.any(link.on_air)
    link.flows[0].send(link.ends[0])
    link.go(2)
    assert link.flows[0].delivered == 1
    assert not np.all(link.on_air, axis=1).any()
    assert not any(end.transmit(round(30 * RATE_HZ)).any() for end in link.ends)


@pytest.mark.parametrize(("delay_s", "turnaround_s"), [(0, 0.02), (0.1, 0.1)])
def test_both_directions_get_long_turns_within_the_limit(delay_s, turnaround_s):
    link = Link(8, delay_s=delay_s, turnaround_s=turnaround_s, max_transmission_s=1, queue_s=0.1)
    link.go(7, loaded=(0, 1))
    assert min(flow.delivered for flow in link.flows) > 30
    assert 0.6 < max(link.turns_s(0)) <= 1 + link.step_s
    assert not np.all(link.on_air[-150:], axis=1).any()


@pytest.mark.parametrize("esn0_db", [-7, 14])
def test_ends_that_speak_at_once_find_a_way_out(esn0_db):
    link = Link(esn0_db, turnaround_s=0.02)
    link.ends[1]._scheduler.turns._random.seed(5)
    link.ends[0]._scheduler.turns._random.seed(5)
    for flow, end in zip(link.flows, link.ends, strict=True):
        flow.send(end)
    link.go(0.5)
    assert np.all(link.on_air, axis=1).any()
    link.ends[0]._scheduler.turns._random.seed(6)
    link.go(6)
    assert [flow.delivered for flow in link.flows] == [1, 1]


@pytest.mark.parametrize("direction", [0, 1])
def test_nothing_is_lost_in_a_blackout(direction):
    link = Link(6, queue_s=0.1, max_transmission_s=1)
    link.go(1.5, loaded=[0])
    link.paths[direction].is_open = False
    link.go(3)
    link.paths[direction].is_open = True
    link.go(5)
    assert link.flows[0].delivered == link.flows[0].sent > 10


@pytest.mark.parametrize("esn0_db", [-3, -1, 1])
def test_the_weaker_mode_of_a_control_message_does_not_hand_the_turn_over(esn0_db):
    link = Link(esn0_db)
    link.go(5, loaded=[0])
    assert link.flows[0].delivered > 20
    assert not np.all(link.on_air, axis=1).any()


def test_it_does_not_call_over_another_station():
    link = Link(10)
    link.go(1)
    link.paths[1].disturb = lambda samples: samples + link.ends[1].rms
    link.go(0.1)
    link.flows[0].send(link.ends[0])
    link.go(2)
    assert not np.any(link.on_air)
    link.paths[1].disturb = None
    link.go(3)
    assert link.flows[0].delivered == 1


def test_morse_and_a_lead_in_belong_to_the_turn():
    link = Link(10, call_sign="E", morse=True, lead_in_s=0.05)
    link.flows[0].send(link.ends[0])
    link.go(4)
    assert (link.flows[0].delivered, link.ends[1].status().peer_call_sign) == (1, "E")


def test_calls_at_a_low_symbol_rate_are_seconds_apart():
    end = LinkEnd(sps=4, sample_rate=8000, options=LinkOptions(half_duplex=True), seed=0)
    end.send(b"anyone?")
    on_air = [end.transmit(800).any() for _ in range(600)]
    assert 3 <= np.count_nonzero(np.diff(np.int8(on_air)) > 0) <= 8


def test_calls_to_an_absent_station_grow_rare():
    options = LinkOptions(half_duplex=True, when_full="keep")
    end = LinkEnd(sps=2, sample_rate=4000, options=options, seed=0)
    end.send(b"anyone?")
    on_air = [end.transmit(4000).any() for _ in range(3600)]
    assert 0 < np.mean(on_air[1800:]) < 0.04


def test_a_limit_that_no_block_fits_in_is_refused():
    options = LinkOptions(half_duplex=True, max_transmission_s=20)
    with pytest.raises(ValueError, match=r"at least \d+ for a block in BPSK 1/7"):
        LinkEnd(sps=4, sample_rate=8000, options=options)


def test_call_signs_do_not_keep_an_idle_link_on_the_air():
    link = Link(10, call_sign="E", call_sign_interval_s=2)
    other = link.ends[1]._scheduler
    other._options = dataclasses.replace(other._options, call_sign_interval_s=2.7)
    link.flows[0].send(link.ends[0])
    link.go(7)
    link.on_air.clear()
    link.go(3)
    assert link.flows[0].delivered == 1
    assert not np.any(link.on_air)
