# SPDX-License-Identifier: GPL-3.0-or-later
"""Stopping, running again, and rewiring a running flowgraph."""

import time

import pytest
from flowgraphs import (
    SMALL,
    Link,
    awgn,
    bpsk,
    channel_model,
    encoded,
    pdu,
    post,
    random_bytes,
    running,
    slow_source,
    source_of,
    tag,
    tags_of,
    wait_until,
)
from gnuradio import blocks, gr, sbcc


def llrs():
    return [bpsk(), blocks.multiply_const_ff(4)]


@pytest.mark.parametrize("options", [{}, {"retransmit": True}, {"framed": False}])
@pytest.mark.parametrize("ebn0_db", [-3, 2])
def test_stop_works_at_any_moment(options, ebn0_db):
    data = random_bytes(1000)
    for delay_s in [0, 0.0005, 0.002, 0.01, 0.03]:
        link = Link(**options)
        source = blocks.vector_source_b(list(data), repeat=True)
        link.connect(source, *awgn(link.graph, SMALL, ebn0_db))
        with running(link.graph):
            time.sleep(delay_s)
        if ebn0_db > 0:
            assert link.data == (data * (len(link.data) // 1000 + 1))[: len(link.data)]
        assert not link.summary.ended


def test_a_head_after_the_decoder_ends_an_endless_source():
    link, head = Link(retransmit=True), blocks.head(gr.sizeof_char, 5000)
    source = blocks.vector_source_b([1, 2], repeat=True)
    link.graph.connect(
        source, link.encoder, *channel_model(SMALL, 2), link.decoder, head, link.sink
    )
    link.graph.msg_connect(link.decoder, "resync", link.encoder, "resync")
    assert link.run().data == b"\1\2" * 2500


@pytest.mark.parametrize("options", [{}, {"retransmit": True}, {"framed": False}])
@pytest.mark.parametrize("first_run", ["whole", "stopped"])
def test_a_second_run_starts_afresh(options, first_run):
    data = random_bytes(5000, seed=1)
    source = blocks.vector_source_b(list(random_bytes(3001)), repeat=first_run == "stopped")
    link = Link(**options).connect(source, *llrs())
    if first_run == "whole":
        link.run()
    else:
        with running(link.graph):
            wait_until(lambda: link.summary.good_bytes)
    source.set_data(list(data))
    source.set_repeat(False)
    link.sink.reset()
    assert link.run().data == data
    assert link.summary.good_bytes == len(data)


@pytest.mark.parametrize("framed", [True, False])
def test_lock_and_unlock_cost_an_idle_link_nothing(framed):
    link, source = Link(sending={"flush_after_s": 0.01}, framed=framed), slow_source()
    link.connect(source, *llrs())
    sent = b""
    with running(link.graph):
        for seed in range(4):
            part = random_bytes(700, seed)
            sent += part
            post(source, "pdus", pdu(part))
            wait_until(lambda sent=sent: link.data == sent)
            wait_until(lambda: link.decoder.nitems_read(0) == link.encoder.nitems_written(0))
            link.graph.lock()
            link.graph.unlock()
    assert link.summary.good_bytes == len(sent)


@pytest.mark.parametrize("framed", [True, False])
def test_a_busy_link_recovers_from_what_unlock_drops(framed):
    data, link = random_bytes(101), Link(framed=framed)
    link.connect(blocks.vector_source_b(list(data), repeat=True), *llrs())
    with running(link.graph):
        for _ in range(4):
            link.graph.lock()
            link.graph.unlock()
            goal = link.summary.good_bytes + 30_000
            wait_until(lambda goal=goal: link.summary.good_bytes > goal)
    assert link.data[-5000:] in data * 60


@pytest.mark.parametrize("block_bits", [8000, 64000])
def test_unlock_loses_no_more_than_between_stock_blocks(block_bits):
    stock_buffer = 65536
    data, link = random_bytes(1_000_000), Link(sbcc.Code(block_bits))
    link.connect(source_of(data, [tag(999_000, "mine", 1)]), bpsk(), feedback=False)
    with running(link.graph):
        wait_until(lambda: link.summary.good_bytes)
        link.graph.lock()
        link.graph.unlock()
        wait_until(lambda: link.summary.ended and link.data.endswith(data[-1000:]))
    assert link.summary.good_bytes + link.summary.lost_bytes == len(data)
    assert link.summary.lost_bytes < stock_buffer
    # What waited between the decoder and the sink is gone, as after any block.
    assert len(data) - len(link.data) < stock_buffer
    # unlock() makes the offsets of tags start again at 0.
    assert tags_of(link.sink, "mine") == [(link.sink.nitems_read(0) - 1000, 1)]


@pytest.mark.parametrize("framed", [True, False])
def test_a_source_that_has_ended_can_be_rewound_under_lock(framed):
    data = random_bytes(1000)
    source = source_of(data)
    link = Link(framed=framed).connect(source, *llrs())
    with running(link.graph):
        wait_until(lambda: link.data == data)
        link.graph.lock()
        source.rewind()
        link.graph.unlock()
        wait_until(lambda: len(link.data) >= 2 * len(data))
    assert link.data == 2 * data


def test_an_encoder_can_be_added_to_a_source_that_is_already_running():
    link, source = Link(sbcc.Code()), blocks.vector_source_b([1, 2, 3], repeat=True)
    link.graph.connect(source, blocks.null_sink(gr.sizeof_char))
    with running(link.graph):
        link.graph.lock()
        link.connect(source, bpsk())
        link.graph.unlock()
        wait_until(lambda: link.sink.nitems_read(0) > 200_000)
    assert link.data in b"\1\2\3" * (len(link.data) // 3 + 2)


def test_a_decoder_can_be_added_to_a_source_that_is_already_running():
    data, link = random_bytes(1000), Link()
    source = blocks.vector_source_f((2.0 * encoded(data) - 1).tolist(), repeat=True)
    link.graph.connect(source, blocks.null_sink(gr.sizeof_float))
    with running(link.graph):
        link.graph.lock()
        link.graph.connect(source, link.decoder, link.sink)
        link.graph.unlock()
        wait_until(lambda: data * 3 in link.data)


@pytest.mark.parametrize(
    ("block", "options", "message"),
    [
        ("encoder_bb", {"chain_blocks": -1}, "chain_blocks must be from 0"),
        ("encoder_bb", {"flush_after_s": float("nan")}, "flush_after_s must be from 0"),
        ("encoder_bb", {"framed": False, "retransmit": True}, "retransmit needs framed"),
        ("decoder_fb", {"framed": False, "retransmit": True}, "retransmit needs framed"),
        ("decoder_fb", {"on_failure": "skip"}, "on_failure must be 'keep' or 'drop'"),
        ("decoder_fb", {"hold_blocks": 10**6}, "hold_blocks must be from 0 to 4096"),
    ],
)
def test_a_bad_parameter_raises_at_construction(block, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(sbcc, block)(SMALL, **options)
