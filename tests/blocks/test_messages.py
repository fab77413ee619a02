# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets, flushes, and whatever else may arrive on a message port."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import (
    PAYLOAD,
    SMALL,
    WEAK_DB,
    Link,
    awgn,
    bpsk,
    channel_model,
    eraser,
    messages_of,
    pdu,
    post,
    random_bytes,
    running,
    slow_source,
    source_of,
    tag,
    wait_until,
)
from gnuradio import blocks, gr, sbcc
from gnuradio import pdu as pdu_blocks

ODD_MESSAGES = [
    pmt.PMT_NIL,
    pmt.PMT_T,
    pmt.intern("go"),
    pmt.from_double(float("nan")),
    pmt.cons(pmt.intern("pressed"), pmt.from_long(1)),
    pmt.cons(pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.PMT_T),
    pmt.cons(pmt.make_dict(), pmt.init_f32vector(2, [1, 2])),
    pmt.make_vector(3, pmt.PMT_NIL),
    pmt.to_pmt({"chain": "first", "block": 1.5}),
    pmt.to_pmt({"chain": -(2**63), "block": 2**63 - 1}),
    pmt.to_pmt({"received": -1, "received_chain": 2**62, "missing": [1, 2]}),
    pmt.dict_add(
        pmt.to_pmt({"received": 5, "received_chain": -7}),
        pmt.intern("missing"),
        pmt.init_u64vector(5, [2**64 - 1, 0, 0, 2**64 - 1, 3]),
    ),
]


class PacketLink(Link):
    def connect(self, *channel):
        self.store = blocks.message_debug()
        self.graph.connect(self.encoder, *channel, self.decoder)
        self.graph.msg_connect(self.decoder, "pdus", self.store, "store")
        self.graph.msg_connect(self.decoder, "resync", self.encoder, "resync")
        return self

    def send_and_end(self, packets):
        """From a stock source, which tells the encoder when it has finished."""
        starts = np.cumsum([0, *map(len, packets)]).tolist()
        tags = [tag(at, "length", len(packet)) for at, packet in zip(starts, packets, strict=False)]
        cutter = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "length")
        self.graph.connect(source_of(b"".join(packets), tags), cutter)
        self.graph.msg_connect(cutter, "pdus", self.encoder, "pdus")
        return self.run()

    @property
    def packets(self):
        return [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages_of(self.store)]

    def wait_for(self, count):
        wait_until(lambda: self.store.num_messages() >= count)


def test_ten_thousand_packets_arrive_equal_and_in_order():
    rng = np.random.default_rng(0)
    # Evenly on a logarithmic scale, so that blocks are both shared and straddled.
    sizes = [1, 9000, *np.round(9000 ** rng.random(9998)).astype(int)]
    packets = [rng.bytes(size) for size in sizes]
    link = PacketLink(sbcc.Code()).connect(bpsk())
    with running(link.graph):
        for sent, packet in enumerate(packets):
            post(link.encoder, "pdus", pdu(packet))
            # The scheduler drops messages from a queue that grows long.
            link.wait_for(sent - 2000)
        link.wait_for(len(packets))
    assert link.packets == packets
    assert link.encoder.dropped_packets() == 0


def test_the_flowgraph_ends_with_its_source_of_packets():
    packets = [random_bytes(1 + 37 * n % 900, seed=n) for n in range(300)]
    link = PacketLink().connect(*channel_model(SMALL, WEAK_DB)).send_and_end(packets)
    assert link.packets == packets
    assert link.summary.ended


@pytest.mark.parametrize("retransmit", [False, True])
def test_a_fade_never_gives_a_damaged_packet(retransmit):
    packets = [random_bytes(20 + 37 * n % 900, seed=n) for n in range(100)]
    link = PacketLink(retransmit=retransmit)
    link.connect(*channel_model(SMALL, WEAK_DB), eraser(link.graph, [40])).send_and_end(packets)
    arrived = link.packets
    assert arrived == [packet for packet in packets if packet in arrived]
    assert (len(arrived) == 100) if retransmit else (90 <= len(arrived) < 100)


@pytest.mark.parametrize("by_message", [False, True])
def test_one_short_packet_arrives_alone_while_the_flowgraph_runs(by_message):
    code = sbcc.Code()
    link = PacketLink(code, {"flush_after_s": 0} if by_message else {})
    link.connect(*channel_model(code, 0.5))
    packets = [b"ten bytes!", b"", b"and more"]
    with running(link.graph):
        for count, packet in enumerate(packets, 1):
            post(link.encoder, "pdus", pdu(packet))
            if by_message:
                time.sleep(0.15)
                assert link.store.num_messages() == count - 1
                post(link.encoder, "flush", pmt.PMT_T)
            link.wait_for(count)
            assert link.packets == packets[:count]
        assert not link.summary.ended


def test_a_flush_does_not_overtake_the_packet_before_it():
    link = PacketLink(sending={"flush_after_s": 0}).connect(bpsk())
    with running(link.graph):
        for count in range(1, 50):
            post(link.encoder, "pdus", pdu(b"now"))
            post(link.encoder, "flush", pmt.PMT_T)
            link.wait_for(count)


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize("by_message", [False, True])
def test_a_slow_stream_is_flushed(framed, by_message):
    link = Link(sending={} if by_message else {"flush_after_s": 0.02}, framed=framed)
    source = slow_source()
    link.connect(source, *(channel_model(SMALL, 2) if framed else awgn(link.graph, SMALL, 2)))
    sent = b""
    with running(link.graph):
        for part in (b"ten bytes!", random_bytes(PAYLOAD), random_bytes(1000)):
            sent += part
            post(source, "pdus", pdu(part))
            if by_message:
                wait_until(lambda sent=sent: link.encoder.nitems_read(0) == len(sent))
                assert link.data != sent
                post(link.encoder, "flush", pmt.PMT_T)
            wait_until(lambda sent=sent: link.data == sent)


@pytest.mark.parametrize("port", ["resync", "flush", "pdus"])
@pytest.mark.parametrize("options", [{}, {"retransmit": True}, {"framed": False}])
def test_odd_messages_do_a_stream_no_harm(port, options):
    data, link = random_bytes(150 * PAYLOAD), Link(**options)
    pace = blocks.throttle(gr.sizeof_char, 1e7)
    link.connect(source_of(data), pace, *awgn(link.graph, SMALL, 3))
    with running(link.graph):
        for count, message in enumerate(ODD_MESSAGES):
            wait_until(lambda count=count: link.summary.blocks >= 2 * count)
            post(link.encoder, port, message)
        wait_until(lambda: len(link.data) >= len(data))
    assert link.data == data


def test_what_is_no_packet_is_dropped_and_counted():
    link = PacketLink().connect(bpsk())
    too_large = pdu(bytes(sbcc._core.MAX_PACKET_BYTES + 1))
    with running(link.graph):
        for message in [pdu(b"before"), *ODD_MESSAGES, too_large, pdu(b"after")]:
            post(link.encoder, "pdus", message)
        link.wait_for(2)
    assert link.packets == [b"before", b"after"]
    assert link.encoder.dropped_packets() == len(ODD_MESSAGES) + 1


@pytest.mark.parametrize("sends_packets", [False, True])
def test_a_decoder_in_the_other_mode_says_so_once(sends_packets, capfd):
    encoder = sbcc.FramedEncoder(SMALL)
    for _ in range(3):
        (encoder.write_packet if sends_packets else encoder.write)(bytes(PAYLOAD))
    encoder.finish()
    soft = np.concatenate([2.0 * frame.bits - 1 for frame in iter(encoder.next_frame, None)])
    link = Link()
    sinks = [link.sink] if sends_packets else []
    link.graph.connect(blocks.vector_source_f(soft.tolist()), link.decoder, *sinks)
    link.run()
    carried = "packets" if sends_packets else "a byte stream"
    assert "".join(capfd.readouterr()).count(f"the signal carries {carried}") == 1


@pytest.mark.parametrize("framed", [True, False])
def test_a_button_starts_a_new_chain_and_an_outdated_request_does_not(framed):
    link = Link(framed=framed)
    source = slow_source()
    link.connect(source, *awgn(link.graph, SMALL, 3))
    outdated = pmt.to_pmt({"chain": 0, "block": 1})
    with running(link.graph):
        for count, message in enumerate([pmt.intern("pressed"), outdated, outdated], 1):
            post(source, "pdus", pdu(bytes(3000)))
            wait_until(lambda count=count: link.stats.num_messages() >= 10 * count - 2)
            post(link.encoder, "resync", message)
    assert {report["chain"] for report in link.reports} == {0, 1}
