# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 through the blocks: a change of mode, a flush at its place, and limited latency."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import (
    SMALL,
    Link,
    bpsk,
    encoded,
    messages_of,
    pdu,
    post,
    random_bytes,
    running,
    slow_source,
    source_of,
    tags_of,
    wait_until,
)
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc._core import PreambleReader


@pytest.mark.parametrize("depth", [1, 4])
def test_the_mode_changes_at_the_tag_and_no_byte_is_lost(depth):
    link, source = Link(sending={"format_version": 2, "interleave_frames": depth}), slow_source()
    link.connect(source, bpsk())
    link.graph.connect(link.encoder, air := blocks.vector_sink_b())
    data = random_bytes(4000)
    changes = [
        lambda: link.encoder.set_mode({"rate": "3/4", "modulation": "8psk"}),
        lambda: post(link.encoder, "mode", pmt.cons(pmt.intern("modulation"), pmt.intern("qpsk"))),
        lambda: post(link.encoder, "mode", pmt.to_pmt({"rate": "1/5"})),
    ]
    with running(link.graph):
        post(source, "pdus", pdu(data[:1000]))
        for number, change in enumerate(changes, 1):
            wait_until(lambda number=number: link.encoder.nitems_read(0) == 1000 * number)
            post(link.encoder, "mode", pmt.to_pmt({"rate": "5/4"}))  # only logged
            change()
            wait_until(lambda number=number: len(link.data) > 1000 * number - 244)
            post(source, "pdus", pdu(data[1000 * number :][:1000]))
        wait_until(lambda: link.encoder.nitems_read(0) == len(data))
        post(link.encoder, "flush", pmt.PMT_T)
        wait_until(lambda: link.data == data and tags_of(air, "sbcc_burst_end"))
    bits, reader, tags = (
        np.array(air.data(), np.uint8),
        PreambleReader(SMALL),
        tags_of(air, "sbcc_mode"),
    )
    modes = [(mode["rate"], mode["modulation"]) for _, mode in tags]
    assert modes == [("3/4", "8psk"), ("3/4", "qpsk"), ("1/5", "qpsk")]
    for at, mode in tags:
        assert reader.layout(reader.read(bits[at:]).code_id).rate == mode["rate"]
    assert link.summary.rate == "1/5"


def test_a_bad_mode_is_refused():
    with pytest.raises(ValueError, match="rate must be"):
        sbcc.encoder_bb(SMALL).set_mode({"rate": "5/4"})
    with pytest.raises(TypeError, match="must be a dictionary"):
        sbcc.encoder_bb(SMALL).set_mode("1/2")
    with pytest.raises(RuntimeError, match="format_version=2"):
        sbcc.encoder_bb(SMALL, format_version=1).set_mode({"rate": "1/2"})


def test_a_stream_id_makes_the_output_reproducible():
    assert np.array_equal(encoded(b"same", stream_id=3), encoded(b"same", stream_id=3))
    assert not np.array_equal(
        encoded(b"same", format_version=2), encoded(b"same", format_version=2)
    )


def test_a_rewound_source_is_a_new_stream_though_the_id_was_given():
    source = source_of(b"again")
    link = Link(sending={"stream_id": 3}).connect(source, bpsk())
    with running(link.graph):
        wait_until(lambda: link.data == b"again")
        link.graph.lock()
        source.rewind()
        link.graph.unlock()
        wait_until(lambda: link.data == b"againagain")


def test_a_flush_does_not_wait_for_the_input_to_pause():
    link = Link(sbcc.Code(256), {"chain_blocks": 0})
    link.connect(blocks.vector_source_b([1], repeat=True), bpsk())
    with running(link.graph):
        wait_until(lambda: link.summary.blocks)
        post(link.encoder, "flush", pmt.PMT_T)
        wait_until(lambda: link.last_report.get("chain"))


@pytest.mark.parametrize("packets", [False, True])
def test_a_source_that_never_pauses_is_delivered(packets):
    graph, store, sink = gr.top_block(), blocks.message_debug(), blocks.vector_sink_b()
    code = sbcc.Code(64000)
    encoder = sbcc.encoder_bb(code, flush_after_s=1000, max_latency_s=0.02)
    decoder, source = sbcc.decoder_fb(code), encoder if packets else slow_source()
    graph.connect(encoder, bpsk(), decoder)
    graph.msg_connect(decoder, "pdus", store, "store")
    if not packets:
        graph.connect(source, encoder)
        graph.connect(decoder, sink)
    posted = []
    with running(graph):
        wait_until(
            lambda: (
                posted.append(post(source, "pdus", pdu(b"x"))) or messages_of(store) or sink.data()
            )
        )
    assert len(posted) < 2000  # far less than a block


class HeldRadio(gr.sync_block):
    """Takes as many bits as it is allowed to."""

    def __init__(self):
        super().__init__("held_radio", [np.uint8], None)
        self.allowed = self.taken = 0

    def work(self, inputs, _outputs):
        count = min(len(inputs[0]), self.allowed - self.taken)
        self.taken += count
        time.sleep(0 if count else 0.001)
        return count


def test_pauses_of_the_source_cost_no_tails_while_packets_wait():
    graph, encoder, radio = gr.top_block(), sbcc.encoder_bb(SMALL, flush_after_s=0.001), HeldRadio()
    decoder, frame_bits = sbcc.decoder_fb(SMALL), sbcc.FrameLayout(SMALL).frame_bits
    graph.connect(encoder, radio)
    graph.connect(encoder, bpsk(), decoder)
    graph.msg_connect(decoder, "pdus", store := blocks.message_debug(), "store")
    with running(graph):
        post(encoder, "pdus", pdu(bytes(2000)))
        for _ in range(12):
            post(encoder, "pdus", pdu(bytes(230)))
            time.sleep(0.01)
            radio.allowed += frame_bits
            wait_until(lambda: radio.taken == radio.allowed)
        assert encoder.nitems_written(0) < 13 * frame_bits
        radio.allowed = 100 * frame_bits
        wait_until(lambda: store.num_messages() == 13)
    # The packets fill 20 blocks.
    assert encoder.nitems_written(0) <= 22 * frame_bits
