# SPDX-License-Identifier: GPL-3.0-or-later
"""Fragments, alone and through the stock OFDM and UDP blocks."""

import socket
import zlib
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import (
    SMALL,
    Link,
    pdu,
    post,
    random_bytes,
    running,
    slow_source,
    source_of,
    wait_until,
)
from gnuradio import blocks, digital, gr, network, sbcc
from gnuradio.sbcc.fragments import MAX_GAP_BITS, Defragmenter, Fragmenter

SAMPLE = Path(__file__).parents[1] / "samples" / "fragments-v1.hex"
SIZE, PAYLOAD_BITS = 40, 192
BITS = (np.arange(2000) ** 2 % 7 % 2).astype(np.uint8)
SOFT = 14 * (2.0 * BITS - 1)


def fragments_of(bits=BITS, stream_id=7):
    fragmenter = Fragmenter(SIZE, 4, stream_id)
    parts = [*map(fragmenter.push, np.array_split(bits, 7)), fragmenter.end()]
    return np.concatenate(parts).reshape(-1, SIZE)


def soft_bits_of(*data):
    defragmenter = Defragmenter(SIZE)
    parts = np.array_split(np.concatenate([part.ravel() for part in data]), 11)
    soft = np.concatenate([*map(defragmenter.push, parts), defragmenter.end()])
    assert defragmenter.erased_bits == np.sum(soft == 0)
    return soft


def test_the_sample_is_written_and_read():
    sample = np.frombuffer(bytes.fromhex(SAMPLE.read_text()), np.uint8)
    assert np.array_equal(fragments_of().ravel(), sample)
    assert np.array_equal(soft_bits_of(sample), SOFT)


@pytest.mark.parametrize("lost", [[0], [3], [3, 4], [0, 1, 2, 3], [4, 5, 6, 7]])
def test_lost_fragments_become_erasures_in_their_places(lost):
    soft = soft_bits_of(np.delete(fragments_of(), lost, axis=0))
    assert np.sum(soft == 0) == len(lost) * PAYLOAD_BITS
    assert np.array_equal(soft[soft != 0], SOFT[soft != 0])


def test_the_bits_of_one_fragment_are_scattered():
    erased = np.flatnonzero(soft_bits_of(fragments_of()[1:]) == 0)
    assert np.array_equal(erased // 4, np.arange(PAYLOAD_BITS))
    assert len(set(erased % 4)) == 4


def test_repeated_late_and_swapped_fragments_and_stray_bytes_do_no_harm():
    sent = fragments_of()
    stray = np.frombuffer(b"\xb1" * 50 + random_bytes(33), np.uint8)
    soft = soft_bits_of(stray, sent[[1, 0, 0, 2, 3, 3, 4, 1]], sent[5, :9], sent[5:])
    assert np.array_equal(soft, SOFT)


def test_a_damaged_fragment_counts_as_lost():
    sent = fragments_of().copy()
    sent[2, 20] ^= 1
    assert np.array_equal(soft_bits_of(sent), soft_bits_of(np.delete(sent, 2, axis=0)))


def test_a_restarted_sender_is_not_taken_for_a_late_one():
    soft = soft_bits_of(fragments_of()[:8], fragments_of(stream_id=8))
    assert np.array_equal(soft, np.r_[SOFT[: 8 * PAYLOAD_BITS], SOFT])


@pytest.mark.parametrize(
    ("offset", "value", "soft_bits"),
    [(3, MAX_GAP_BITS + 1, 4 * PAYLOAD_BITS), (7, 2**32 - 1, 0), (7, 0, 0)],
)
def test_a_header_cannot_ask_for_much_memory(offset, value, soft_bits):
    body = bytearray(fragments_of()[0, :-4])
    body[offset : offset + 4] = value.to_bytes(4, "big")
    body += zlib.crc32(body).to_bytes(4, "big")
    assert len(soft_bits_of(np.frombuffer(body, np.uint8))) == soft_bits


def test_unequal_sizes_are_noticed():
    defragmenter = Defragmenter(SIZE + 1)
    assert len(defragmenter.push(fragments_of().ravel())) == 0
    assert defragmenter.finds_no_fragments


@pytest.mark.parametrize(
    "options",
    [{"fragment_bytes": 31}, {"interleave_fragments": 257}, {"stream_id": -1}, {"length_tag": ""}],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        sbcc.fragmenter(**options)


def test_ofdm_that_drops_packets_loses_no_byte():
    data, link, defragmenter = (
        random_bytes(20_000),
        Link(receiving={"true_llrs": True}),
        sbcc.defragmenter(),
    )
    options = {"packet_length_tag_key": "packet_len", "bps_payload": 2}
    gains, mute = (np.random.default_rng(3).random(800) > 0.1).astype(complex), blocks.multiply_cc()
    gains[0] = 0
    packet_samples = (2 + 1 + 22) * 80
    link.graph.connect(
        blocks.vector_source_c(gains.tolist()), blocks.repeat(8, packet_samples), (mute, 1)
    )
    ofdm = digital.ofdm_tx(**options), mute, blocks.tag_gate(8), digital.ofdm_rx(**options)
    link.connect(source_of(data), sbcc.fragmenter(), *ofdm, defragmenter, feedback=False).run()
    assert link.data == data
    assert defragmenter.erased_bits() > 0.05 * defragmenter.nitems_written(0)


def test_udp_delivers_each_burst_without_waiting_for_the_next():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    graph, source, sink = gr.top_block(), slow_source(), blocks.vector_sink_b()
    graph.connect(
        source,
        sbcc.encoder_bb(SMALL, flush_after_s=0.01),
        sbcc.fragmenter(1000),
        network.udp_sink(gr.sizeof_char, 1, "127.0.0.1", port, 0, 1000, False),
    )
    graph.connect(
        network.udp_source(gr.sizeof_char, 1, port, 0, 1000, False, False, False),
        sbcc.defragmenter(1000),
        sbcc.decoder_fb(SMALL, true_llrs=True),
        sink,
    )
    sent = b""
    with running(graph):
        for size in (3000, 10):
            sent += random_bytes(size)
            post(source, "pdus", pdu(random_bytes(size)))
            wait_until(lambda sent=sent: bytes(sink.data()) == sent)
