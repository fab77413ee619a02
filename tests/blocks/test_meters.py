# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that feed the examples' plots."""

import gc

import numpy as np
import pmt
import pytest
from flowgraphs import (
    channel_model,
    messages_of,
    pdu,
    post,
    run,
    running,
    slow_source,
    source_of,
    wait_until,
)
from gnuradio import blocks, gr, sbcc


def last_history(store):
    return pmt.f32vector_elements(pmt.cdr(messages_of(store)[-1]))


@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_the_error_meter_counts_bits_by_points(chunk):
    graph, store = gr.top_block(), blocks.message_debug()
    meter = sbcc.error_meter(items_per_point=4, points=5)
    graph.connect(source_of(bytes(13)), (meter, 0))
    graph.connect(source_of([255, 0, 0, 0, 0, 0, 0, 0, 1, 1, 3, 0, 7]), (meter, 1))
    graph.msg_connect(meter, "history", store, "store")
    run(graph, chunk)
    assert (meter.wrong_bits(), meter.bits()) == (15, 104)
    assert last_history(store) == [0, 0, 8 / 32, 0, 4 / 32]


@pytest.mark.parametrize("chunk", [2, 10_000])
def test_the_error_meter_follows_the_lead_of_the_channel_model(chunk):
    graph, meter = gr.top_block(), sbcc.error_meter(soft=True, lead_items=3)
    source = source_of(np.random.default_rng(0).integers(2, size=500).tolist())
    graph.connect(source, (meter, 0))
    graph.connect(source, *channel_model(sbcc.Code(), 30), (meter, 1))
    run(graph, chunk)
    assert meter.bits() > 480
    assert meter.wrong_bits() == 0


def test_a_meter_that_nobody_refers_to_does_not_crash_the_flowgraph():
    graph, source, store = gr.top_block(), source_of(bytes(2000)), blocks.message_debug()
    meter = sbcc.error_meter()
    graph.connect(source, (meter, 0))
    graph.connect(source, (meter, 1))
    graph.msg_connect(meter, "history", store, "store")
    del meter
    gc.collect()
    run(graph)
    assert store.num_messages() > 0


def test_stats_history_keeps_one_field_and_ignores_the_rest():
    graph, store = gr.top_block(), blocks.message_debug()
    history = sbcc.stats_history("x", points=4)
    graph.msg_connect(history, "history", store, "store")
    button = pmt.cons(pmt.intern("pressed"), pmt.PMT_T)
    others = [{"y": 1}, {"x": float("nan")}, {"x": "text"}, {"x": [1, 2]}, None, "x"]
    with running(graph):
        for message in [{"x": 2}, *others, {"x": True}]:
            post(history, "stats", pmt.to_pmt(message))
        post(history, "stats", button)
        post(history, "stats", pmt.to_pmt({"x": 0.5}))
        wait_until(lambda: store.num_messages() >= 3)
    assert last_history(store) == [0, 2, 1, 0.5]


@pytest.mark.parametrize("name", ["items_per_point", "points", "lead_items"])
@pytest.mark.parametrize("value", [-1, 2.5, 2**40])
def test_a_bad_parameter_of_a_meter_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be a whole number from"):
        sbcc.error_meter(**{name: value})


def test_a_second_run_of_the_error_meter_is_aligned_and_counted_afresh():
    graph, meter = gr.top_block(), sbcc.error_meter(lead_items=1)
    sources = source_of([9, 1, 2, 3]), source_of([1, 2, 2, 7])
    for port, source in enumerate(sources):
        graph.connect(source, (meter, port))
    for _ in range(2):
        run(graph)
        assert (meter.wrong_bits(), meter.bits()) == (1, 24)
        for source in sources:
            source.rewind()


def test_the_error_meter_keeps_its_counts_when_the_flowgraph_is_unlocked():
    graph, meter, source = gr.top_block(), sbcc.error_meter(), slow_source()
    for port in 0, 1:
        graph.connect(source, (meter, port))
    with running(graph):
        for bits in 8, 16:
            post(source, "pdus", pdu(b"x"))
            wait_until(lambda bits=bits: meter.bits() == bits)
            graph.lock()
            graph.unlock()
