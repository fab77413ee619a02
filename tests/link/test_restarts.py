# SPDX-License-Identifier: GPL-3.0-or-later
"""Either end may restart. tests/cpp/unreliable_link_test.cc tries the same at random."""

import numpy as np
import pytest
from air import SMALL, Listener, blocks_of, clean, frames_of, receive, run_link
from gnuradio import sbcc


def sender(packets, **options):
    encoder = sbcc.FramedEncoder(SMALL, retransmit=True, **options)
    for packet in packets:
        encoder.write_packet(packet)
    encoder.flush()
    return encoder


@pytest.mark.parametrize("unheard", [0, 1, 5, 9, 40])
def test_packets_of_two_senders_are_never_joined(unheard):
    listener, old, new = (
        Listener(SMALL, retransmit=True),
        sender([b"o" * 700] * 9),
        [b"n" * 700] * 9,
    )
    for _ in range(7):
        listener.push(clean(old.next_frame()))
    encoder = sender(new)
    run_link(SMALL, encoder, listener, 5, erased=range(unheard))
    assert listener.packets == [b"o" * 700] * 2 + new
    assert encoder.confirmed
    assert listener.summary.cut_streams == 1


def test_a_new_receiver_gets_only_what_was_not_acknowledged():
    encoder = sender([b"%d" % number for number in range(300)])
    run_link(SMALL, encoder, Listener(SMALL, retransmit=True), 5)
    encoder.write_packet(b"new")
    encoder.flush()
    listener = Listener(SMALL, retransmit=True)
    run_link(SMALL, encoder, listener, 5)
    assert listener.packets == [b"new"]
    assert encoder.confirmed


def test_an_ack_for_another_stream_confirms_nothing():
    listener = Listener(SMALL, retransmit=True)
    run_link(SMALL, sender([b"t=20"]), listener, 5)
    encoder = sender([b"t=21"])
    encoder.next_frame()
    encoder.feedback(listener.feedback[-1])
    encoder.feedback(sbcc.Receipt(6, 0, []))
    assert not encoder.confirmed


def test_an_outage_loses_only_what_the_history_no_longer_holds():
    options = {"retransmit": True, "history_blocks": 20}
    encoder, listener = sbcc.FramedEncoder(SMALL, **options), Listener(SMALL, **options)
    data = blocks_of(SMALL, 90)
    encoder.write(data)
    encoder.finish()
    frames = run_link(SMALL, encoder, listener, 8, erased=range(10, 60))
    forgotten = next(frame.offset for frame in frames if frame.resent)
    listener.lost_blocks(SMALL, data)
    assert listener.summary.lost_bytes == forgotten - frames[10].offset
    assert forgotten <= frames[50].offset
    assert listener.summary.ended
    assert not encoder.confirmed


def test_a_block_that_is_given_up_does_not_hold_back_the_later_ones():
    encoder, listener = sender([b"hopeless"]), Listener(SMALL, retransmit=True)
    encoder.next_frame()
    encoder.write_packet(b"later")
    encoder.flush()
    resent = 0
    for frame in iter(encoder.next_frame, None):
        resent += frame.resent
        for message in listener.push(clean(frame) * (not frame.resent and not frame.label.is_tail)):
            encoder.feedback(message)
    assert (resent, listener.packets, listener.summary.lost_bytes) == (16, [b"later"], 10)
    assert not encoder.confirmed


@pytest.mark.parametrize("format_version", [1, 2])
def test_a_failed_short_block_is_counted_exactly_after_any_silence(format_version):
    encoder, listener = sbcc.FramedEncoder(SMALL, format_version=format_version), Listener(SMALL)
    rng = np.random.default_rng(0)
    for line in b"first", b"lost", b"third":
        encoder.write(line)
        encoder.flush()
        for frame in iter(encoder.next_frame, None):
            soft = clean(frame)
            if line == b"lost":
                soft[384:] = rng.normal(size=len(soft) - 384)
            listener.push(soft)
        listener.push(np.zeros(100 * 6528))
    assert (len(listener.data), listener.data[-5:], listener.summary.lost_bytes) == (
        14,
        b"third",
        4,
    )


def test_a_replayed_stream_is_ignored_with_a_notice():
    first, second = (clean(*frames_of(SMALL, b"%d" % n, stream_id=n)) for n in (1, 2))
    heard = receive(SMALL, [first, first, second, first])
    assert heard.data == b"12"
    assert len(heard.notices) == 1
    assert "another stream_id" in heard.notices[0]
