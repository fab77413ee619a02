# SPDX-License-Identifier: GPL-3.0-or-later
"""Fades, feedback and the branch that compares the output with the source."""

import numpy as np
import pmt
import pytest
from flowgraphs import (
    FRAME,
    PAYLOAD,
    SMALL,
    WEAK_DB,
    Link,
    Relay,
    awgn,
    bpsk,
    channel_model,
    eraser,
    messages_of,
    random_bytes,
    source_of,
    tags_of,
)
from gnuradio import blocks, gr, sbcc

ENDLESS = {"chain_blocks": 0}


def test_one_erased_block_at_0_3_db_is_reported_and_all_later_bytes_are_in_place():
    code = sbcc.Code()
    layout = sbcc.FrameLayout(code)
    data, link = random_bytes(200 * layout.payload_bytes + 3), Link(code, ENDLESS)
    requests = blocks.message_debug()
    link.graph.msg_connect(link.decoder, "resync", requests, "store")
    erase = eraser(link.graph, [60], layout.frame_bits)
    link.connect(source_of(data), *channel_model(code, 0.3), erase).run()

    lost = np.unique(link.failed_bytes(data) // layout.payload_bytes).tolist()
    assert 60 in lost
    assert len(lost) <= 5
    assert [report["index"] for report in link.reports if not report["ok"]] == lost
    assert {report["chain"] for report in link.reports} == {0, 1}
    first = pmt.to_python(messages_of(requests)[0])
    assert first["chain"] == 0
    assert lost[0] <= first["block"] <= 60
    estimates = [report["ebn0_db"] for report in link.reports if report["ok"]]
    assert np.median(estimates) == pytest.approx(0.3, abs=0.1)


def test_raw_mode_recovers_by_the_resync_edge():
    data, link = random_bytes(300 * 256), Link(framed=False)
    erase = eraser(link.graph, [20], SMALL.coded_bits)
    link.connect(source_of(data), *awgn(link.graph, SMALL, WEAK_DB + 0.2), erase).run()
    assert 0 < len(link.failed_bytes(data)) <= 5 * 256
    assert link.reports[-1]["chain"] == 1


def test_drop_leaves_failed_blocks_out_and_tags_the_gap():
    data, link = random_bytes(60 * PAYLOAD), Link(receiving={"on_failure": "drop"})
    link.connect(source_of(data), *channel_model(SMALL, WEAK_DB), eraser(link.graph, [20])).run()
    gaps = tags_of(link.sink, "sbcc_gap")
    (offset,) = {offset for offset, _ in gaps}
    size = sum(size for _, size in gaps)
    assert size == link.summary.lost_bytes > 0
    assert link.data == data[:offset] + data[offset + size :]


def test_the_link_locks_again_after_a_slip():
    data, link = random_bytes(150 * PAYLOAD), Link()
    slip = blocks.keep_m_in_n(gr.sizeof_float, 90 * FRAME, 90 * FRAME + 777, 0)
    # keep_m_in_n works in whole periods, so zeros follow the signal.
    mux = blocks.stream_mux(gr.sizeof_float, [154 * FRAME, 10**9])
    link.graph.connect(blocks.vector_source_f([0] * (27 * FRAME)), (mux, 1))
    link.connect(source_of(data), *awgn(link.graph, SMALL, WEAK_DB), mux, slip, feedback=False)
    assert 0 < len(link.run().failed_bytes(data)) <= 6 * PAYLOAD


def faulty(kind):
    seen = []

    def change(message):
        seen.append(message)
        return {
            "late": seen[-4:-3],
            "repeated": seen[-20:] + seen[:1],
            "reordered": seen[:-4:-1] if len(seen) % 3 == 0 else [],
            "lost": [message] if len(seen) % 3 == 0 else [],
        }[kind]

    return Relay(change)


def link_with_faulty_feedback(data, kind, **options):
    link, relay = Link(sending=ENDLESS, **options), faulty(kind)
    erase = eraser(link.graph, [30, 330])
    link.connect(source_of(data), *channel_model(SMALL, WEAK_DB), erase, feedback=False)
    link.graph.msg_connect(link.decoder, "resync", relay, "in")
    link.graph.msg_connect(relay, "out", link.encoder, "resync")
    return link.run()


@pytest.mark.parametrize("kind", ["late", "repeated", "reordered", "lost"])
def test_faulty_feedback_restarts_the_chain_once_for_each_fade(kind):
    data = random_bytes(700 * PAYLOAD)
    link = link_with_faulty_feedback(data, kind)
    assert 0 < len(link.failed_bytes(data)) <= 2 * 5 * PAYLOAD
    assert {report["chain"] for report in link.reports} == {0, 1, 2}


@pytest.mark.parametrize("kind", ["late", "repeated", "reordered", "lost"])
def test_retransmission_delivers_all_in_spite_of_faulty_feedback(kind):
    data = random_bytes(700 * PAYLOAD)
    link = link_with_faulty_feedback(data, kind, retransmit=True)
    assert link.data == data
    assert link.summary.failed_blocks > 0


@pytest.mark.parametrize("feedback", [True, False])
def test_retransmission_gives_up_on_a_hopeless_channel(feedback):
    data, link = random_bytes(5 * PAYLOAD), Link(retransmit=True)
    link.connect(source_of(data), *channel_model(SMALL, -2.5), feedback=feedback).run()
    assert link.summary.lost_bytes > 0


@pytest.mark.parametrize(
    ("block_bits", "blocks_sent", "erased", "options"),
    [
        (2048, 4500, [], {}),
        (2048, 4500, [], {"framed": False}),
        (2048, 4500, [10, 11, 12], {}),
        (2048, 4500, range(10, 2000), {}),
        (2048, 4500, range(10, 300), {"retransmit": True}),
        (64000, 110, [3, 4, 5], {}),
    ],
)
def test_a_reference_branch_with_default_buffers_does_not_deadlock(
    block_bits, blocks_sent, erased, options
):
    code = sbcc.Code(block_bits)
    layout = sbcc.FrameLayout(code)
    data = random_bytes(blocks_sent * layout.payload_bytes)
    link, source = Link(code, **options), source_of(data)
    channel = [bpsk(), blocks.multiply_const_ff(4)]
    if erased:
        channel.append(eraser(link.graph, erased, layout.frame_bits))
    link.connect(source, *channel, feedback="retransmit" in options)
    xor, differences = blocks.xor_bb(), blocks.vector_sink_b()
    link.graph.connect(source, xor, differences)
    link.graph.connect(link.decoder, (xor, 1))
    link.run()
    assert len(differences.data()) == len(data)
    assert np.count_nonzero(differences.data()) <= link.summary.lost_bytes
    assert (link.summary.failed_blocks > 0) == bool(erased)
