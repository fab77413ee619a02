# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's time on its way out, and what is known of its signal when it arrives."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    SMALL,
    messages_of,
    post,
    random_bytes,
    run,
    running,
    tag,
    tags_of,
    wait_until,
)
from gnuradio import blocks, gr, sbcc


def packet(data, time=None):
    metadata = {} if time is None else {"tx_time": time}
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def packets_in(bits):
    decoder = sbcc.FramedDecoder(SMALL)
    decoder.push(2.0 * np.array(bits) - 1)
    decoder.finish()
    return decoder.take().packets


@pytest.mark.parametrize("options", [{}, {"flush_after_s": 0}, {"interleave_frames": 3}])
def test_a_packet_with_a_time_is_a_burst_of_its_own_and_keeps_its_place(options):
    sent = [(b"a", None), (b"b", None), (bytes(900), 7), (b"c", 8), (b"d", None), (b"e", None)]
    graph, encoder, sink = gr.top_block(), sbcc.encoder_bb(SMALL, **options), blocks.vector_sink_b()
    graph.connect(encoder, sink)
    for data, time in sent:
        post(encoder, "pdus", packet(data, time))
    post(encoder, "flush", pmt.PMT_T)
    with running(graph):
        wait_until(lambda: len(tags_of(sink, "sbcc_burst_end")) >= 4)
    ends = [offset + 1 for offset, _ in tags_of(sink, "sbcc_burst_end")]
    assert tags_of(sink, "tx_time") == [(ends[0], 7), (ends[1], 8)]
    counts = [len(packets_in(sink.data()[:end])) for end in ends]
    assert (counts, packets_in(sink.data())) == ([2, 3, 4, 6], [data for data, _ in sent])


def test_a_timed_packet_that_is_too_large_is_dropped_with_its_time():
    graph, encoder, sink = gr.top_block(), sbcc.encoder_bb(SMALL), blocks.vector_sink_b()
    graph.connect(encoder, sink)
    with running(graph):
        post(encoder, "pdus", packet(bytes(2**20 + 1), 7))
        post(encoder, "pdus", packet(b"small"))
        wait_until(lambda: tags_of(sink, "sbcc_burst_end"))
    assert (encoder.dropped_packets(), tags_of(sink, "tx_time")) == (1, [])


def test_a_packet_gets_the_signal_tag_of_the_frame_in_which_it_ends():
    encoder, layout = sbcc.FramedEncoder(SMALL), sbcc.FrameLayout(SMALL, format_version=2)
    for size in 10, 2 * layout.payload_bytes, 3 * layout.payload_bytes:
        encoder.write_packet(random_bytes(size))
    encoder.finish()
    frames = [frame.bits.copy() for frame in iter(encoder.next_frame, None)]
    tags = [tag(n * layout.frame_bits, "sbcc_signal", {"frame": n}) for n in range(len(frames))]
    graph, decoder, store = gr.top_block(), sbcc.decoder_fb(SMALL), blocks.message_debug()
    source = blocks.vector_source_f((2.0 * np.concatenate(frames) - 1).tolist(), tags=tags)
    graph.connect(source, decoder)
    graph.msg_connect(decoder, "pdus", store, "store")
    run(graph)
    metadata = [pmt.to_python(pmt.car(message)) for message in messages_of(store)]
    assert metadata == [{"frame": 0}, {"frame": 2}, {"frame": 5}]
