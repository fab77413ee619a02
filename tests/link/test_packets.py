# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from air import SMALL, WEAK_DB, Listener, run_link
from gnuradio import sbcc
from hypothesis import given, settings
from hypothesis import strategies as st


def send(code, packets, ebn0_db, options=None, **faults):
    encoder = sbcc.FramedEncoder(code, **(options or {}))
    for packet in packets:
        encoder.write_packet(packet)
    encoder.flush()
    listener = Listener(code, **(options or {}))
    return listener, run_link(code, encoder, listener, ebn0_db, **faults)


def random_packets(sizes):
    rng = np.random.default_rng(0)
    return [rng.bytes(size) for size in sizes]


def test_small_packets_share_a_block():
    packets = random_packets([10] * 20)
    heard, frames = send(SMALL, packets, WEAK_DB)
    assert (heard.packets, heard.pieces, len(frames)) == (packets, [], 3)


def test_a_packet_may_span_fragments_within_a_block():
    packets = random_packets([40_000, 0, 16_383, 16_384])
    assert send(sbcc.Code(2**18), packets, 10)[0].packets == packets


def test_a_damaged_packet_is_never_delivered():
    packets = random_packets(np.random.default_rng(1).integers(1, 900, 40))
    heard, _ = send(SMALL, packets, WEAK_DB, erased={20})
    assert heard.packets == [packet for packet in packets if packet in heard.packets]
    assert 1 <= len(packets) - len(heard.packets) <= 6
    assert heard.packets[-1] == packets[-1]
    assert heard.pieces == []


def test_a_lone_packet_that_was_lost_is_sent_again():
    heard, _ = send(SMALL, [b"hello"], WEAK_DB, {"retransmit": True}, erased=range(3))
    assert heard.packets == [b"hello"]


def test_limits_and_misuse():
    encoder = sbcc.FramedEncoder(SMALL)
    with pytest.raises(ValueError, match="at most 1048576 bytes, not 1048577"):
        encoder.write_packet(bytes(2**20 + 1))
    for _ in range(255):
        encoder.write_packet(bytes(2**20))
    with pytest.raises(ValueError, match="queue of packets is full"):
        encoder.write_packet(bytes(2**20))
    with pytest.raises(RuntimeError, match="bytes or packets"):
        encoder.write(b"x")
    encoder.finish()
    with pytest.raises(RuntimeError, match="finished"):
        encoder.write_packet(b"x")


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    block_bits=st.integers(256, 1100),
    rate=st.sampled_from(["1/3", "1/2", "2/3"]),
    bursts=st.lists(st.lists(st.integers(0, 400), max_size=5), max_size=4),
    as_packets=st.booleans(),
    chain_blocks=st.integers(0, 6),
    erased=st.sets(st.integers(0, 15), max_size=4),
    delay=st.integers(0, 8),
)
def test_each_flushed_burst_arrives(
    block_bits, rate, bursts, as_packets, chain_blocks, erased, delay
):
    code = sbcc.Code(block_bits, rate)
    encoder = sbcc.FramedEncoder(code, chain_blocks, retransmit=True)
    listener = Listener(code, retransmit=True)
    sent = []
    for burst in bursts:
        for message in random_packets(burst):
            (encoder.write_packet if as_packets else encoder.write)(message)
            sent.append(message)
        encoder.flush()
        run_link(code, encoder, listener, 6, erased=erased, delays=lambda: [delay])
        assert listener.packets == (sent if as_packets else [])
        assert listener.data == (b"" if as_packets else b"".join(sent))
