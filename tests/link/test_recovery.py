# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fade costs, with and without feedback."""

import itertools

import numpy as np
import pytest
from air import (
    SMALL,
    WEAK_DB,
    Listener,
    blocks_of,
    frames_of,
    receive,
    run_link,
    signal_of,
    transfer,
)
from gnuradio import sbcc

PAPER = sbcc.Code()
ENDLESS = {"chain_blocks": 0}
RETRANSMIT = {"retransmit": True}


def chains_in(frames):
    return frames[-1].label.chain + 1


# Without feedback the chain ends after 100 blocks, and all of it after the damage is recovered.
@pytest.mark.parametrize(("delay", "recovered"), [(0, 1), (5, 5), (50, 50), (None, 75)])
def test_an_erased_block_costs_at_most_five(delay, recovered):
    data = blocks_of(PAPER, 120)
    heard, frames = transfer(
        PAPER,
        data,
        0.2,
        sending={} if delay is None else ENDLESS,
        erased={20},
        delays=lambda: [] if delay is None else [delay],
    )
    assert 1 <= heard.lost_blocks(PAPER, data) <= 5
    assert heard.summary.recovered_blocks >= recovered
    assert (chains_in(frames), heard.summary.resyncs) == (2, 1)


@pytest.mark.parametrize("erased", range(14))
def test_any_frame_may_be_the_erased_one(erased):
    data = blocks_of(SMALL, 30)
    heard, _ = transfer(SMALL, data, WEAK_DB, {"chain_blocks": 10}, erased={erased}, delays=list)
    assert heard.lost_blocks(SMALL, data) <= 5
    assert len(heard.data) == len(data)


def test_the_papers_way_loses_all_that_was_under_way():
    data = blocks_of(SMALL, 60)
    heard, frames = transfer(
        SMALL,
        data,
        WEAK_DB,
        sending={**ENDLESS, "terminate_on_resync": False},
        receiving={"hold_blocks": 0, "settings": sbcc.DecoderSettings(schedule="paper")},
        erased={10},
        delays=lambda: [20],
    )
    assert 20 < heard.lost_blocks(SMALL, data) < 30
    assert (chains_in(frames), len(frames)) == (2, 63)


def test_what_is_held_is_bounded():
    data = blocks_of(SMALL, 60)
    heard, _ = transfer(
        SMALL, data, WEAK_DB, receiving={"hold_blocks": 10}, erased={5}, delays=list
    )
    assert 8 <= heard.summary.recovered_blocks <= 10
    assert 45 <= heard.lost_blocks(SMALL, data) <= 48


def test_a_waiting_chain_takes_few_iterations():
    soft = signal_of(SMALL, blocks_of(SMALL, 40), WEAK_DB, **ENDLESS)[:-2]
    soft[5] = 0
    waiting = receive(SMALL, soft).reports[8:]
    assert {(report.ok, report.window) for report in waiting} == {(False, 3)}
    assert max(report.iterations for report in waiting) <= 2


def test_a_strong_signal_heals_without_a_tail():
    data = blocks_of(SMALL, 40)
    heard, _ = transfer(SMALL, data, 3, ENDLESS, {"hold_blocks": 8}, erased={5}, delays=list)
    assert heard.lost_blocks(SMALL, data) <= 3


def test_a_late_receiver_joins():
    data = blocks_of(PAPER, 130)
    heard = receive(PAPER, signal_of(PAPER, data, 0.2).ravel()[int(60.5 * 24384) :])
    assert 61 <= heard.lost_blocks(PAPER, data) <= 61 + 4
    assert len(heard.data) == len(data) - 61 * 992  # what came before is a gap, not filled in


@pytest.mark.parametrize("length", [2, 10, 150])
def test_bytes_keep_their_places_over_an_outage(length):
    data = blocks_of(SMALL, 200)
    heard, _ = transfer(SMALL, data, WEAK_DB, erased=range(20, 20 + length), delays=list)
    assert heard.lost_blocks(SMALL, data) <= length + 4
    assert len(heard.data) == len(data)
    assert [report.index for report in heard.reports] == list(range(200))


def test_failed_blocks_flow_on_while_a_chain_stays_broken():
    code = sbcc.Code(512)
    encoder = sbcc.FramedEncoder(code)
    data = blocks_of(code, 320, extra=-20)
    encoder.write(data[:-500])
    encoder.flush()
    frames = list(iter(encoder.next_frame, None))
    encoder.write(data[-500:])
    encoder.finish()
    soft = 2.0 * np.array([frame.bits for frame in [*frames, *iter(encoder.next_frame, None)]]) - 1
    soft[3 : len(frames), 384:] = 0
    heard = receive(code, soft)
    assert heard.lost_blocks(code, data) > 300
    assert heard.data[-500:] == data[-500:]


def test_drop_leaves_failed_blocks_out():
    data = blocks_of(SMALL, 30)
    heard, _ = transfer(SMALL, data, WEAK_DB, receiving={"on_failure": "drop"}, erased={9})
    assert len(heard.data) == len(data) - 248 * heard.lost_blocks(SMALL, data) < len(data)


@pytest.mark.parametrize(
    "pattern",
    [[[0, 0, 3, 40]], [[]] * 9 + [[0]], [[30], [2]]],
    ids=["repeated", "mostly lost", "reordered"],
)
def test_faulty_feedback_restarts_the_chain_once(pattern):
    data = blocks_of(SMALL, 100)
    delays = iter(pattern * 100)
    heard, frames = transfer(SMALL, data, WEAK_DB, ENDLESS, erased={9}, delays=lambda: next(delays))
    assert heard.lost_blocks(SMALL, data) <= 5
    assert chains_in(frames) == 2


def test_a_few_wrong_bits_are_repaired():
    # With no parity to speak of, nothing but the CRC can tell that these bits are wrong.
    code = sbcc.Code(512)
    settings = sbcc.DecoderSettings(llr_threshold=1)
    data = blocks_of(code, 1, extra=-5)
    for wrong, is_repaired in ((3, True), (9, False)):
        soft = 2.0 * np.array([frame.bits for frame in frames_of(code, data)]) - 1
        soft[0, 384 + 512 :] = soft[1:, 384:] = 0
        soft[0, 500 : 500 + 40 * wrong : 40] *= -0.3
        heard = receive(code, soft, settings=settings)
        assert heard.reports[0].ok == (heard.data == data) == is_repaired


def test_retransmission_delivers_everything_once():
    rng = np.random.default_rng(0)
    data = blocks_of(SMALL, 600, extra=17)
    heard, frames = transfer(
        SMALL,
        data,
        WEAK_DB,
        RETRANSMIT,
        RETRANSMIT,
        erased=set(np.flatnonzero(rng.random(2000) < 0.03).tolist()),
        delays=lambda: rng.integers(3, 12, rng.choice(3, p=[0.1, 0.8, 0.1])).tolist(),
    )
    assert heard.data == data
    assert heard.summary.ended
    assert 0 < sum(frame.resent for frame in frames) <= heard.summary.failed_blocks


@pytest.mark.parametrize("erased", [range(3), range(9, 12), range(16)])
def test_retransmission_covers_both_ends_of_the_stream(erased):
    data = blocks_of(SMALL, 10, extra=-5)
    heard, frames = transfer(
        SMALL, data, WEAK_DB, RETRANSMIT, RETRANSMIT, erased=erased, delays=lambda: [4]
    )
    assert heard.data == data
    assert len(frames) < 60
    assert [frame.ends_burst for frame in frames] == [False] * (len(frames) - 1) + [True]


@pytest.mark.parametrize(
    ("history", "delays"), [(4, lambda: [20]), (1024, list)], ids=["forgotten", "no feedback"]
)
def test_what_cannot_be_sent_again_is_reported(history, delays):
    data = blocks_of(SMALL, 80)
    options = {**RETRANSMIT, "history_blocks": history}
    heard, frames = transfer(SMALL, data, WEAK_DB, options, options, erased={9}, delays=delays)
    assert 1 <= heard.lost_blocks(SMALL, data) <= 5
    assert sum(len(frame.bits) for frame in frames) < (80 + 128 + 8) * len(frames[0].bits)


def test_a_gap_among_short_blocks_is_given_up_once_the_sender_has_forgotten_it():
    encoder = sbcc.FramedEncoder(SMALL, retransmit=True, history_blocks=8, linger_blocks=0)
    listener = Listener(SMALL, retransmit=True, history_blocks=8)
    packets = [bytes([number]) * 20 for number in range(11)]
    for number, packet in enumerate(packets):
        assert listener.packets == packets[: min(number, 2)]
        encoder.write_packet(packet)
        encoder.flush()
        for frame in iter(encoder.next_frame, None):
            listener.push((2.0 * frame.bits - 1) * (number != 2))
    assert listener.packets == packets[:2] + packets[3:]


def test_retransmission_gets_through_below_the_threshold():
    data = blocks_of(SMALL, 20)
    heard, _ = transfer(SMALL, data, -0.5, RETRANSMIT, RETRANSMIT, delays=lambda: [4])
    assert heard.data == data


def test_a_block_that_never_arrives_is_given_up():
    encoder = sbcc.FramedEncoder(SMALL, retransmit=True)
    encoder.write(b"lost")
    encoder.finish()
    resent = 0
    for frame in itertools.islice(iter(encoder.next_frame, None), 1000):
        resent += frame.resent
        encoder.feedback(sbcc.Receipt(4, frame.label.chain, [(0, 4)]))
    assert (resent, encoder.done, encoder.confirmed) == (16, True, False)


def test_a_stream_in_which_nothing_decodes_counts_as_lost():
    good, bad = signal_of(SMALL, b"first", 3), signal_of(SMALL, blocks_of(SMALL, 20), -3)
    summary = receive(SMALL, np.r_[good, bad]).summary
    assert summary.lost_bytes > 0
    assert not summary.ended


def send_to(listener, data, erased):
    encoder = sbcc.FramedEncoder(SMALL, retransmit=True, format_version=1)
    encoder.write(data)
    encoder.finish()
    run_link(SMALL, encoder, listener, 3, erased=erased)
    return encoder.confirmed


def test_a_lost_message_is_not_taken_for_the_one_before():
    listener = Listener(SMALL, retransmit=True)
    assert send_to(listener, b"temp=20", erased=())
    assert send_to(listener, b"temp=21", erased=range(3))
    assert listener.data == b"temp=20temp=21"


def test_the_halves_of_two_streams_do_not_pass_for_one():
    data = blocks_of(SMALL, 20)
    listener = Listener(SMALL, retransmit=True)
    listener.push(signal_of(SMALL, data, 3)[:6])
    assert not send_to(listener, data[::-1], erased=range(10))
    assert listener.summary.cut_streams == 1
    assert "the end of another" in listener.notices[0]
