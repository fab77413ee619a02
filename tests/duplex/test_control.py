# SPDX-License-Identifier: GPL-3.0-or-later
"""The control messages, and the rules by which an end believes them."""

from pathlib import Path

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.duplex import State, control
from gnuradio.sbcc.duplex.control import CallSign, Need, Poll, Report
from gnuradio.sbcc.duplex.session import Session
from gnuradio.sbcc.duplex.status import Counts
from gnuradio.sbcc.modem import SignalStatus
from gnuradio.sbcc.modem.demodulation.output import Burst

SAMPLE = Path(__file__).parents[1] / "samples" / "control-v2.hex"
CALL, FULL = map(bytes.fromhex, SAMPLE.read_text().split())
OURS, THEIRS, OTHERS = 0x11223344, 2, 3


def test_the_pinned_sections_are_read_and_written():
    assert control.unpack(CALL) == (Poll(1, Need.CALL), [CallSign("N0CALL/P")])
    poll, (report, resync, ack) = control.unpack(FULL)
    assert (poll, report) == (Poll(70000, Need.ACK), Report(OURS, 6, -3.25))
    assert (resync.chain, resync.block) == (3, 17)
    assert (ack.stream_id, ack.received, ack.delivered) == (OURS, 5000, 983)
    assert ack.missing == [(983, 1966)]
    assert [control.pack(*control.unpack(data)) for data in (CALL, FULL)] == [CALL, FULL]


def test_the_pinned_section_of_version_3_is_read_and_written():
    data = bytes.fromhex(SAMPLE.with_name("control-v3.hex").read_text())
    poll, (version, ack) = section = control.unpack(data)
    assert (poll, version.number, ack.shortfall.lacks) == (Poll(9, Need.ACK), 3, [0, 40, 255])
    assert control.pack(*section) == data


@pytest.mark.parametrize(("measured", "sent"), [("nan", -300), ("-inf", -300), ("1e9", 300)])
def test_any_measurement_can_be_reported(measured, sent):
    data = control.pack(Poll(1, Need.NOTHING), [Report(OURS, 1, float(measured))])
    assert control.unpack(data).messages == [Report(OURS, 1, sent)]


def test_a_later_kind_of_message_is_skipped():
    assert control.unpack(CALL + b"\x03\x00\x02\x63?") == control.unpack(CALL)


@pytest.mark.parametrize(
    "data",
    [
        b"",
        FULL[:-1],
        FULL + b"\0",
        FULL[9:],
        CALL + CALL,
        CALL + b"\0\0",
        CALL[:8] + b"\x04",
        CALL[:4] + bytes(5),
        CALL[:-1] + b"\x1b",
        CALL[:-1] + b"\xff",
        FULL[:21] + b"\x7f\xff" + FULL[23:],
        FULL[:-8] + bytes(8),
    ],
)
def test_a_malformed_section_is_refused_whole(data):
    assert control.unpack(data) is None


class End:
    def __init__(self):
        self.counts = Counts()
        self.session = Session(OURS, self.counts)

    def poll(self):
        return control.unpack(self.session.write(Need.CALL, None, 400, 0))

    def hear(self, stream_id, number, *messages, need=Need.NOTHING):
        data = control.pack(Poll(number, need), messages)
        return self.session.read(stream_id, data, Burst(SignalStatus(slot_esn0_db=5)), 0.25)


@pytest.fixture
def end():
    end = End()
    end.hear(THEIRS, 10, Report(OURS, end.poll().poll.number, 7))
    end.session.note_answer_sent()
    return end


def test_a_report_of_our_call_connects(end):
    assert (end.session.state, end.session.peer.stream_id) == (State.CONNECTED, THEIRS)
    assert end.session.round_trip_s == 0.25
    assert end.poll().messages == [Report(THEIRS, 10, 5)]


def test_a_replayed_section_changes_nothing(end):
    for number in 10, 3:
        news = end.hear(THEIRS, number, Report(OURS, 1, -9), sbcc.Resync(0, 0), need=Need.CALL)
        assert (news.esn0_db, news.feedback) == (None, [])
    assert (end.counts.replayed_sections, end.session.owed) == (2, Need.NOTHING)


def test_only_a_station_that_hears_us_now_replaces_the_peer(end):
    end.hear(OTHERS, 1, Report(OURS, 1, 0), need=Need.CALL)
    assert (end.session.peer.stream_id, end.counts.foreign_sections) == (THEIRS, 1)
    answer = end.poll()
    assert {report.stream_id for report in answer.messages} == {THEIRS, OTHERS}
    end.hear(OTHERS, 2, Report(OURS, answer.poll.number, 0))
    assert end.session.peer.stream_id == OTHERS


def test_our_own_sections_and_reports_of_the_future_are_dropped(end):
    end.hear(OURS, 99, need=Need.CALL)
    end.hear(OTHERS, 1, Report(OURS, 99, 0), need=Need.CALL)
    assert (end.counts.own_sections, end.counts.malformed_sections) == (1, 1)
    assert (end.session.peer.stream_id, end.session.owed) == (THEIRS, Need.NOTHING)


def test_an_ack_for_another_stream_is_not_passed_on(end):
    acks = [sbcc.Receipt(9, 0, [], stream_id) for stream_id in (OTHERS, OURS)]
    assert [ack.stream_id for ack in end.hear(THEIRS, 11, *acks).feedback] == [OURS]


def test_the_fullest_section_fits_the_smallest_block(end):
    end.hear(OTHERS, 1, need=Need.CALL)
    missing = [(2 * index, 2 * index + 1) for index in range(32)]
    for message in sbcc.Resync(0, 0), sbcc.Receipt(99, 0, missing, THEIRS):
        end.session.take_feedback(message, 0)
    encoder = sbcc.FramedEncoder(sbcc.Code(2048), retransmit=True)
    encoder.write_feedback_section(end.session.write(Need.CALL, "A" * 16, 117, 0))
    assert encoder.next_frame().ends_burst
