# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback as bytes, through sockets on loopback, and through the two blocks."""

import gc
import pickle
import select
import socket
from pathlib import Path

import pmt
import pytest
import zmq
from gnuradio import blocks, gr, pdu, sbcc
from gnuradio.sbcc import feedback_wire as wire
from gnuradio.sbcc.radio.feedback import FeedbackListener, FeedbackSender, sockets
from gnuradio.sbcc.radio.feedback.sockets import MAX_READ_BYTES, parse_address
from waiting import until

PINNED = Path(__file__).parents[1] / "samples" / "feedback.hex"
RESYNC = sbcc.Resync(chain=2, block=7)
RECEIPT = sbcc.Receipt(received=11904, received_chain=3, missing=[(992, 2976), (5952, 6944)])
STREAM_RECEIPT = sbcc.Receipt(9830, 3, [(2949, 3932)], 0x12345678, 2949, 983, end_seen=True)
GOOD = wire.pack(RECEIPT)
MALFORMED = [
    b"",
    GOOD[:-1],
    GOOD + b"\0",
    wire.pack(RESYNC) + b"\0",
    GOOD.replace(b"SBCF\1", b"SBCF\2"),
    wire.pack(STREAM_RECEIPT).replace(b"SBCF\2", b"SBCF\3"),
    wire.pack(sbcc.Receipt(10, 0, [], stream_id=1, delivered=11)),
    wire.pack(sbcc.Receipt(10, 0, [], stream_id=1))[:-1] + b"\2",
    GOOD.replace(b"SBCF\1\2", b"SBCF\1\3"),
    wire.pack(sbcc.Receipt(10, 0, [(5, 5)])),
    wire.pack(sbcc.Receipt(10, 0, [(5, 11)])),
    GOOD[:22] + bytes([33]) + GOOD[23:39] * 33,
    pmt.serialize_str(pmt.to_pmt({"chain": 2, "block": 7})),
    pickle.dumps(RESYNC.chain),
    GOOD + bytes(MAX_READ_BYTES - len(GOOD)),
]


@pytest.fixture
def listener():
    with FeedbackListener("0") as end:
        yield end


@pytest.fixture
def stranger(listener):
    with zmq.Context() as context, context.socket(zmq.PUSH) as end:
        end.linger = 0
        end.connect(f"tcp://{listener.address}")
        yield end


def test_pinned_messages():
    pinned = [bytes.fromhex(line) for line in PINNED.read_text().splitlines()]
    assert [wire.pack(RESYNC), wire.pack(RECEIPT)] == pinned
    assert [wire.unpack(data) for data in pinned] == [RESYNC, RECEIPT]


def test_the_pinned_ack_of_version_2():
    pinned = bytes.fromhex(PINNED.with_name("feedback-v2.hex").read_text())
    assert (wire.pack(STREAM_RECEIPT), wire.unpack(pinned)) == (pinned, STREAM_RECEIPT)


def test_the_pinned_ack_of_version_3():
    pinned = bytes.fromhex(PINNED.with_name("feedback-v3.hex").read_text())
    ack = wire.unpack(pinned)
    assert ack.shortfall == sbcc._core.Shortfall(65534, 2, 7, [0, 40, 255], 1.5, 0.75, 3)
    assert (ack.received, ack.missing, wire.pack(ack)) == (9830, [(2949, 3932)], pinned)


def test_extreme_values_survive():
    top = 2**64 - 1
    for message in sbcc.Resync(-(2**63), 2**63 - 1), sbcc.Receipt(top, -1, [(top - 1, top)] * 32):
        assert wire.unpack(wire.pack(message)) == message


def test_malformed_messages_are_dropped_and_counted(listener, stranger):
    for data in MALFORMED:
        stranger.send(data)
    stranger.send_multipart([GOOD, GOOD])
    stranger.send(wire.pack(RESYNC))
    received = []
    until(lambda: received.extend(listener.receive(0.1)) or received)
    assert received == [RESYNC]
    assert (listener.accepted, listener.dropped) == (1, len(MALFORMED) + 1)


def test_a_huge_message_is_not_read_and_others_are_still_heard(listener, stranger):
    stranger.send(bytes(MAX_READ_BYTES + 1))
    until(lambda: listener.receive(0.1) or listener.hangups)
    assert (listener.accepted, listener.dropped, listener.hangups) == (0, 0, 1)
    with FeedbackSender(str(listener.address)) as sender:
        sender.send(RECEIPT, timeout_s=30)
    assert listener.receive(30) == [RECEIPT]


def test_nothing_is_saved_up_for_a_later_transmitter():
    with FeedbackListener("0") as first:
        address = str(first.address)
    with FeedbackSender(address) as sender:
        sender.send(RECEIPT)
        with FeedbackListener(address) as second:
            sender.send(RESYNC, timeout_s=30)
            assert second.receive(30) == [RESYNC]
    assert (sender.sent, sender.unsent) == (1, 1)


def test_a_transmitter_that_has_vanished_does_not_keep_the_next_from_its_feedback(
    listener, monkeypatch
):
    monkeypatch.setattr(sockets, "_HEARTBEAT_MS", 100)
    monkeypatch.setattr(sockets, "_SILENCE_MS", 1000)
    relay = socket.create_server(("127.0.0.1", 0))
    address = str(relay.getsockname()[1])
    with (
        FeedbackSender(address) as sender,
        relay.accept()[0] as near,
        socket.create_connection(("127.0.0.1", listener.address.port)) as far,
    ):
        relay.close()
        while not listener.receive():
            sender.send(RECEIPT)
            for end in select.select([near, far], [], [], 0.01)[0]:
                (far if end is near else near).sendall(end.recv(4096))
        # The connection stays open, but nothing answers on it any more.
        with FeedbackListener(address) as second:
            until(lambda: sender.send(RESYNC) and second.receive())


def test_thousands_of_hangups_that_nobody_reads_do_not_stop_the_listener(listener):
    for _ in range(2100):
        with socket.create_connection(("127.0.0.1", listener.address.port), timeout=30) as caller:
            caller.recv(1)
    with FeedbackSender(str(listener.address)) as sender:
        assert sender.send(RECEIPT, timeout_s=30)
    assert listener.receive(30) == [RECEIPT]
    assert listener.hangups >= 2100


def test_an_ipv6_address_keeps_its_zone(monkeypatch):
    monkeypatch.setattr(sockets, "_IPV6_ADDRESSES", Path(__file__))
    for zone in "lo", socket.if_nametoindex("lo"):
        assert str(parse_address(f"[fe80::1%{zone}]:7")) == "[fe80::1%lo]:7"
    with pytest.raises(ValueError, match="needs an interface"):
        parse_address("[fe80::1]:7")


@pytest.mark.parametrize("addresses", ["/dev/null", "/no such file"])
def test_disabled_ipv6_is_named(monkeypatch, addresses):
    monkeypatch.setattr(sockets, "_IPV6_ADDRESSES", Path(addresses))
    with pytest.raises(ValueError, match="IPv6, which is disabled"):
        FeedbackSender("[::1]:7")


def test_a_port_alone_is_on_loopback(listener):
    assert listener.address.host.is_loopback
    assert str(parse_address("localhost:7")) == "127.0.0.1:7"


@pytest.mark.parametrize("text", ["", "localhost", ":80", "70000", "ipc://x", "127.0.0.1:1;a:2"])
def test_bad_addresses(text):
    with pytest.raises(ValueError, match="must be PORT or HOST:PORT"):
        FeedbackListener(text)


def test_a_port_in_use(listener):
    with pytest.raises(OSError, match=f"cannot listen for feedback on {listener.address}"):
        FeedbackListener(str(listener.address))


def test_the_blocks_carry_both_messages_and_survive_others():
    resync = pmt.to_pmt({"chain": 2, "block": 7})
    receipt = pmt.to_pmt({"received_chain": 3})
    receipt = pmt.dict_add(receipt, pmt.intern("received"), pmt.from_uint64(11904))
    odd = pmt.dict_add(receipt, pmt.intern("missing"), pmt.init_u64vector(1, [992]))
    receipt = pmt.dict_add(receipt, pmt.intern("missing"), pmt.init_u64vector(2, [992, 2976]))
    others = [pmt.PMT_T, pmt.PMT_NIL, odd, pmt.to_pmt({"chain": "x"}), pmt.cons(pmt.PMT_T, odd)]

    flowgraph, seen, source = gr.top_block(), blocks.message_debug(), sbcc.feedback_source("0")
    sink = sbcc.feedback_sink(str(source.listener.address))
    sink.sender.send(sbcc.Resync(0, 0), timeout_s=30)
    flowgraph.msg_connect(source, "resync", seen, "store")
    flowgraph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", sink, "resync")
    post, sender, listener = sink.to_basic_block()._post, sink.sender, source.listener
    del source, sink
    gc.collect()
    flowgraph.start()
    with zmq.Context() as context, context.socket(zmq.PUSH) as stranger:
        stranger.connect(f"tcp://{listener.address}")
        stranger.send(b"malformed")
        until(lambda: listener.dropped)
    for message in [*others, resync, receipt]:
        post(pmt.intern("resync"), message)
    until(lambda: seen.num_messages() == 3)
    flowgraph.stop()
    flowgraph.wait()
    assert sender.sent == 3
    assert pmt.to_python(seen.get_message(1)) == {"chain": 2, "block": 7}
    for key in map(pmt.intern, ["received", "received_chain", "missing"]):
        got, sent = (pmt.dict_ref(m, key, pmt.PMT_NIL) for m in (seen.get_message(2), receipt))
        assert pmt.equal(got, sent)
