# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes through the two blocks: whatever the scheduler, the soft bits' form and the length."""

import math

import numpy as np
import pytest
from flowgraphs import (
    FRAME,
    PAYLOAD,
    SMALL,
    WEAK_DB,
    Link,
    awgn,
    bpsk,
    channel_model,
    decoded,
    encoded,
    noisy,
    random_bytes,
    run,
    source_of,
)
from gnuradio import analog, blocks, gr, sbcc

PAPER = sbcc.Code()


@pytest.fixture(scope="module")
def megabyte():
    """The data, and the decibels that framing and tails add to each of its bits."""
    data, layout = random_bytes(1_000_003), sbcc.FrameLayout(PAPER)
    graph, sink = gr.top_block(), blocks.null_sink(1)
    graph.connect(source_of(data), sbcc.encoder_bb(PAPER), sink)
    run(graph)
    framing_db = 10 * math.log10(layout.frame_bits / (3 * 8 * layout.payload_bytes))
    assert framing_db <= 0.12
    return data, 10 * math.log10(sink.nitems_read(0) / (3 * 8 * len(data)))


@pytest.mark.parametrize(
    ("scale", "noise_before"), [(1, 0), (-1, 0), (0.001, 0), (30_000, 0), (1, 54_321)]
)
def test_a_megabyte_crosses_the_channel_model_at_0_3_db_on_payload_bits(
    megabyte, scale, noise_before
):
    data, overhead_db = megabyte
    link = Link(PAPER)
    channel = [*channel_model(PAPER, 0.3 - overhead_db), blocks.multiply_const_ff(scale)]
    if noise_before:
        mux = blocks.stream_mux(gr.sizeof_float, [noise_before, 10**9])
        link.graph.connect(analog.noise_source_f(analog.GR_GAUSSIAN, 1.5, 2), (mux, 0))
        link.graph.connect(source_of(data), link.encoder, *channel, (mux, 1))
        link.graph.connect(mux, link.decoder, link.sink)
    else:
        link.connect(source_of(data), *channel, feedback=False)
    assert link.run().data == data
    assert link.summary.ended
    assert link.summary.failed_blocks == 0


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize("chunk", [1, 7, 4096, 10_000_000])
def test_the_size_of_the_chunks_changes_nothing(framed, chunk):
    code, data = sbcc.Code(block_bits=512), random_bytes(150 if chunk == 1 else 3000)
    bits = encoded(data, code, framed=framed, chain_blocks=20)
    assert np.array_equal(encoded(data, code, chunk, framed=framed, chain_blocks=20), bits)
    link = Link(code, {"chain_blocks": 20}, framed=framed)
    link.connect(source_of(data), *awgn(link.graph, code, 2.5))
    assert link.run(max_items=chunk).data == data


def test_chunks_change_nothing_in_what_fails_either():
    soft = noisy(encoded(random_bytes(12 * PAYLOAD)))
    soft[5 * FRAME + 1000 : 6 * FRAME] = 0
    whole = decoded(soft)
    assert whole.summary.failed_blocks > 0
    assert decoded(soft, max_items=7).data == whole.data


@pytest.mark.parametrize(
    ("ebn0_db", "form"),
    [
        (WEAK_DB, lambda soft: -1e-3 * soft),
        (WEAK_DB, lambda soft: soft + 0.5),
        (WEAK_DB + 0.3, lambda soft: np.clip(2 * soft, -3, 3)),
        (WEAK_DB, lambda soft: np.clip(np.round(128 + 25 * soft), 0, 255)),
        (3.5, np.sign),
        (3.5, lambda soft: 1.0 * (soft > 0)),
        (3.5, lambda soft: np.sign(soft) * np.inf),
    ],
    ids=["negated", "offset", "saturated", "bytes", "hard", "0-and-1", "infinite"],
)
def test_any_form_of_soft_bits_decodes(ebn0_db, form):
    data = random_bytes(20 * PAYLOAD)
    assert decoded(form(noisy(encoded(data), ebn0_db))).data == data


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize("size", [0, 1, PAYLOAD - 1, PAYLOAD, PAYLOAD + 1, 256, 257, 100 * PAYLOAD])
def test_every_byte_arrives_and_no_padding(framed, size):
    data, link = random_bytes(size), Link(framed=framed)
    channel = channel_model(SMALL, 2) if framed else awgn(link.graph, SMALL, 2)
    assert link.connect(source_of(data), *channel).run().data == data
    assert link.summary.ended == (framed or size > 0)


@pytest.mark.parametrize("framed", [True, False])
def test_a_decoder_with_no_input_ends(framed):
    link = decoded([], framed=framed)
    assert (link.data, link.summary.ended) == (b"", False)


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize("frames", [0.01, 0.7, 10.0, 10.3, 10.9])
def test_a_signal_that_is_cut_short_gives_what_it_can(framed, frames):
    data, link = random_bytes(20 * PAYLOAD), Link(framed=framed)
    block_bits, block_bytes = (FRAME, PAYLOAD) if framed else (SMALL.coded_bits, 256)
    cut = blocks.head(gr.sizeof_float, int(frames * block_bits))
    link.connect(source_of(data), *awgn(link.graph, SMALL, 1.5), cut).run()
    assert not link.summary.ended
    good = link.summary.good_bytes
    assert good >= (int(frames) - 2) * block_bytes
    # Raw mode has no CRC to catch the few errors in the last block of an open chain.
    sure = good if framed else max(0, int(frames) - 1) * block_bytes
    assert link.data[:sure] == data[:sure]


@pytest.mark.parametrize("filler", [0.0, np.nan, np.inf, -np.inf, 3e38, 1e-42])
def test_the_second_burst_decodes_after_a_run_of_odd_values(filler):
    first, second = random_bytes(1000, seed=1), random_bytes(1500, seed=2)
    soft = [noisy(encoded(first)), np.full(30_011, filler), noisy(encoded(second), seed=1)]
    assert decoded(np.concatenate(soft)).data == first + second


@pytest.mark.parametrize("filler", [0.0, np.nan, np.inf, -np.inf])
def test_raw_mode_decodes_the_chain_after_one_of_odd_values(filler):
    data, link = random_bytes(12 * 256), Link(sending={"chain_blocks": 4}, framed=False)
    chain_bits = 4 * SMALL.coded_bits + 2 * SMALL.tail_bits
    product = blocks.multiply_ff()
    gains = blocks.vector_source_f([1, filler, 1, 1])
    link.graph.connect(gains, blocks.repeat(gr.sizeof_float, chain_bits), (product, 1))
    link.connect(source_of(data), *awgn(link.graph, SMALL, 2), product, feedback=False).run()
    assert (link.data[:1024], link.data[2048:]) == (data[:1024], data[2048:])


@pytest.mark.parametrize("rate", ["1/3", "1/2", "2/3"])
@pytest.mark.parametrize("block_bits", [13, 512])
def test_raw_bits_are_those_of_the_numpy_interface(rate, block_bits):
    code, data = sbcc.Code(block_bits, rate), random_bytes(block_bits)
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    assert np.array_equal(encoded(data, code, framed=False), sbcc.encode(code, bits))


def test_raw_mode_crosses_a_channel_model_whose_lead_is_undone():
    data, link = random_bytes(5000), Link(framed=False)
    to_llrs = blocks.multiply_const_ff(2.0)
    link.connect(source_of(data), *channel_model(SMALL, 2, taps=(0, 0, 0, 1)), to_llrs)
    assert link.run().data == data


@pytest.mark.parametrize("framed", [(True, False), (True, True)])
def test_two_links_in_one_flowgraph_equal_their_solo_runs(framed):
    def add_link(graph, which):
        code, settings, ebn0_db = [
            (SMALL, sbcc.DecoderSettings(), 0.0),
            (sbcc.Code(1024, "1/2", 5), sbcc.DecoderSettings(4, schedule="paper"), 1.0),
        ][which]
        link = Link(code, {"chain_blocks": 10}, {"settings": settings}, graph, framed=framed[which])
        source = source_of(random_bytes(10_000, seed=which))
        return link.connect(source, *awgn(graph, code, ebn0_db), feedback=False)

    def outcome(link):
        return link.data, [(r["ok"], r["iterations"], r["mean_llr"]) for r in link.reports]

    graph = gr.top_block()
    together = [add_link(graph, 0), add_link(graph, 1)]
    run(graph)
    for which, link in enumerate(together):
        assert len(link.reports) > 30
        assert outcome(link) == outcome(add_link(gr.top_block(), which).run())


def test_a_decoder_with_another_code_says_so_and_delivers_nothing():
    link = Link(sbcc.Code(2048, "1/2"))
    source = source_of(random_bytes(2000))
    link.graph.connect(source, sbcc.encoder_bb(SMALL), bpsk(), link.decoder, link.sink)
    assert link.run().data == b""
    assert "rate 1/3, block_bits 2048" in link.summary.mismatch
