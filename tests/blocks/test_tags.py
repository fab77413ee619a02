# SPDX-License-Identifier: GPL-3.0-or-later
"""A tag on a byte leaves the decoder on that byte, once."""

import pmt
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
    eraser,
    messages_of,
    random_bytes,
    run,
    source_of,
    tag,
    tags_of,
)
from gnuradio import blocks, digital, gr, sbcc
from gnuradio import pdu as pdu_blocks


def tagged(size, step=1):
    """A source whose tags hold their own offsets, and these tags as they must arrive."""
    offsets = sorted({*range(0, size, step), size - 1})
    source = source_of(random_bytes(size), [tag(at, "mine", at) for at in offsets])
    return source, [(at, at) for at in offsets]


@pytest.mark.parametrize("rate", ["1/3", "2/3"])
@pytest.mark.parametrize("chunk", [7, 100_000])
def test_tags_cross_the_channel_model(rate, chunk):
    code = sbcc.Code(1001, rate)
    source, expected = tagged(700)
    link = Link(code, {"chain_blocks": 2}).connect(source, *channel_model(code, 4))
    assert tags_of(link.run(max_items=chunk).sink, "mine") == expected
    assert len(link.sink.tags()) == len(expected)


@pytest.mark.parametrize("block_bits", [9, 13, 64, 1001])
@pytest.mark.parametrize("rate", ["1/3", "1/2"])
def test_tags_in_raw_mode_where_bytes_straddle_blocks(block_bits, rate):
    code = sbcc.Code(block_bits, rate)
    source, expected = tagged(500)
    link = Link(code, {"chain_blocks": 3}, framed=False)
    link.connect(source, *awgn(link.graph, code, 12)).run()
    assert link.data == random_bytes(500)
    assert tags_of(link.sink, "mine") == expected
    assert len(link.sink.tags()) == len(expected)


@pytest.mark.parametrize("erased", [[20], range(20, 30), [0], [59]])
@pytest.mark.parametrize("retransmit", [False, True])
def test_tags_keep_their_places_across_a_failure(erased, retransmit):
    source, expected = tagged(60 * PAYLOAD, step=31)
    link = Link(retransmit=retransmit)
    link.connect(source, *channel_model(SMALL, WEAK_DB), eraser(link.graph, erased)).run()
    assert link.summary.failed_blocks > 0
    arrived = tags_of(link.sink, "mine")
    # If the empty block that ends the stream is lost, it is taken to have been a full one.
    assert len(link.data) == (61 if erased == [59] and not retransmit else 60) * PAYLOAD
    lost = set(link.failed_bytes(random_bytes(60 * PAYLOAD).ljust(len(link.data))))
    assert not (retransmit and lost)
    assert len(set(arrived)) == len(arrived)
    assert {pair for pair in expected if pair[0] not in lost} <= set(arrived) <= set(expected)


def test_tags_move_up_with_their_bytes_when_blocks_are_dropped():
    source, expected = tagged(60 * PAYLOAD, step=31)
    link = Link(receiving={"on_failure": "drop"})
    link.connect(source, *channel_model(SMALL, WEAK_DB), eraser(link.graph, [20])).run()
    (gap, _), size = tags_of(link.sink, "sbcc_gap")[0], link.summary.lost_bytes
    kept = [at for at, _ in expected if not gap <= at < gap + size]
    assert tags_of(link.sink, "mine") == [(at - size * (at > gap), at) for at in kept]


def test_tags_keep_their_places_for_a_receiver_that_joins_an_interleaved_stream():
    source, expected = tagged(60 * PAYLOAD, step=31)
    link = Link(sending={"format_version": 2, "interleave_frames": 8})
    late = blocks.skiphead(gr.sizeof_float, 2 * FRAME)
    link.connect(source, bpsk(), late, feedback=False).run()
    assert link.data == random_bytes(60 * PAYLOAD)
    arrived = tags_of(link.sink, "mine")
    assert set(expected[20:]) <= set(arrived) <= set(expected)


def encoder_tags(size, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source_of(bytes(size)), sbcc.encoder_bb(SMALL, **options), sink)
    run(graph)
    return sink


def test_the_raw_encoder_marks_chains_tails_and_padding():
    sink = encoder_tags(2 * 256 + 1, framed=False, chain_blocks=2)
    block, tail = SMALL.coded_bits, SMALL.tail_bits
    second = 2 * block + 2 * tail
    assert tags_of(sink, "sbcc_chain") == [(0, 0), (second, 1)]
    tails = [2 * block, 2 * block + tail, second + block, second + block + tail]
    assert tags_of(sink, "sbcc_tail") == list(zip(tails, [0, 0, 1, 1], strict=True))
    assert tags_of(sink, "sbcc_padding") == [(second, 2048 - 8)]


def test_the_framed_encoder_marks_only_the_end_of_a_burst():
    sink = encoder_tags(2 * PAYLOAD + 1, chain_blocks=2)
    assert len(sink.tags()) == 1
    assert tags_of(sink, "sbcc_burst_end") == [(7 * FRAME - 1, True)]


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize(
    "key", ["sbcc_chain", "sbcc_tail", "sbcc_padding", "sbcc_burst_end", "sbcc_failed"]
)
def test_tags_of_another_link_on_the_input_do_no_harm(framed, key):
    data, link = random_bytes(1000), Link(framed=framed)
    source = source_of(data, [tag(300, key, 5)])
    assert link.connect(source, *awgn(link.graph, SMALL, 3)).run().data == data


def packets_through(*channel, key=None, packet_bytes=100, count=60, graph=None, code=SMALL):
    """A tagged stream into the link, and a tagged block after it."""
    link, store = Link(code, graph=graph, length_tag_key=key), blocks.message_debug()
    name = key or "packet_len"
    cut = blocks.stream_to_tagged_stream(1, 1, packet_bytes, name)
    join = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, name)
    data = random_bytes(count * packet_bytes)
    link.graph.connect(source_of(data), cut, link.encoder, *channel, link.decoder, join)
    link.graph.msg_connect(join, "pdus", store, "store")
    link.run()
    return data, [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages_of(store)]


@pytest.mark.parametrize("key", [None, "length"])
@pytest.mark.parametrize("packet_bytes", [7, 100, 1000])
def test_tagged_blocks_work_after_the_encoder_and_after_the_decoder(key, packet_bytes):
    name = key or "packet_len"
    channel = blocks.repack_bits_bb(1, 8, name), blocks.repack_bits_bb(8, 1, name), bpsk()
    data, packets = packets_through(*channel, key=key, packet_bytes=packet_bytes)
    assert b"".join(packets) == data
    assert {len(packet) for packet in packets} == {packet_bytes}


@pytest.mark.parametrize("symbol_bits", [3, 8])
def test_frames_of_an_odd_length_are_not_padded(symbol_bits):
    sizes = (1, symbol_bits), (symbol_bits, 1)
    channel = [blocks.repack_bits_bb(*pair, "packet_len") for pair in sizes]
    data, packets = packets_through(*channel, bpsk(), code=sbcc.Code(1001))
    assert packets == [data[at : at + 100] for at in range(0, len(data), 100)]


def test_the_packets_fit_the_stock_ofdm_transmitter():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        source_of(bytes(100)),
        sbcc.encoder_bb(SMALL, length_tag_key="packet_len"),
        blocks.repack_bits_bb(1, 8, "packet_len"),
        digital.ofdm_tx(packet_length_tag_key="packet_len"),
        sink,
    )
    run(graph)
    # An OFDM symbol has 80 samples, and carries 48 bits.
    assert len(sink.data()) > 3 * FRAME / 48 * 80


@pytest.mark.parametrize("lost_frames", [7, 300])
def test_the_tagged_stream_stays_valid_where_its_tags_are_lost(lost_frames):
    graph = gr.top_block()
    channel = bpsk(), eraser(graph, range(5, 5 + lost_frames))
    data, packets = packets_through(*channel, packet_bytes=1000, count=90, graph=graph)
    assert len(b"".join(packets)) == len(data)
    assert packets[-1] == data[-1000:]


def test_an_empty_key_leaves_length_tags_as_they_are():
    link = Link(length_tag_key="").connect(source_of(bytes(900), [tag(5, "packet_len", 3)]), bpsk())
    assert tags_of(link.run().sink, "packet_len") == [(5, 3)]
