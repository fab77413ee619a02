# SPDX-License-Identifier: GPL-3.0-or-later
"""The transceiver in a flowgraph."""

import time

import pmt
import pytest
from gnuradio import blocks, gr, sbcc

PACKETS = [bytes([size % 256]) * size for size in (1, 300, 5000, 20)]


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def test_pdus_cross_both_ways_in_each_run_and_bad_messages_are_dropped():
    graph = gr.top_block()
    ends = [
        sbcc.transceiver(sample_rate=500e3, tx_offset=hz, rx_offset=-hz, give_up_s=3600)
        for hz in (100e3, -100e3)
    ]
    sources = [gr.basic_block("source", None, None) for _ in ends]
    sinks, stats = [blocks.message_debug() for _ in ends], blocks.message_debug()
    for end, other, source, sink in zip(ends, ends[::-1], sources, sinks, strict=True):
        source.message_port_register_out(pmt.intern("out"))
        graph.connect(end, blocks.throttle(gr.sizeof_gr_complex, 500e3), other)
        graph.msg_connect(source, "out", end, "pdus")
        graph.msg_connect(end, "pdus", sink, "store")
    graph.msg_connect(ends[0], "stats", stats, "store")
    for run in 1, 2:
        graph.start()
        for source in sources:
            for message in pmt.intern("junk"), pdu(bytes(70_000)), *map(pdu, PACKETS):
                source.message_port_pub(pmt.intern("out"), message)
        deadline = time.monotonic() + 100
        while any(sink.num_messages() < run * len(PACKETS) for sink in sinks):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        graph.stop()
        graph.wait()
        assert [end.status().received_packets for end in ends] == [len(PACKETS)] * 2
    for sink in sinks:
        got = [pmt.cdr(sink.get_message(index)) for index in range(sink.num_messages())]
        assert [bytes(pmt.u8vector_elements(vector)) for vector in got] == 2 * PACKETS
    assert pmt.to_python(stats.get_message(0))["time_s"] == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"code": sbcc.Code(1024)}, "block_bits of 2048"),
        ({"sample_rate": 1}, "sample_rate must be"),
        ({"tx_offset": 4e5}, "outside the sampled band"),
        ({"margin_db": float("nan")}, "margin_db must be"),
        ({"mode": "qpsk"}, "mode must be"),
        ({"mode": "qpsk 1/2", "fastest_mode": "qpsk 1/2"}, "cannot be given with it"),
        ({"call_sign": "N0 CALL"}, "call_sign must be"),
        ({"morse": True}, "needs a call_sign"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sbcc.transceiver(**options)
