# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends and a channel, in simulated time."""

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.duplex import LinkEnd, LinkOptions, control
from gnuradio.sbcc.duplex.simulation import Flow, SimulatedLink
from gnuradio.sbcc.modem import Modulator, Waveform

SPS, RATE_HZ = 2, 500e3


def make_link(esn0_db, code=None, delay_s=0, **options):
    return SimulatedLink(esn0_db, SPS, RATE_HZ, delay_s, code=code, options=LinkOptions(**options))


def wait_for(link, packet, most_s, sender=0):
    """Sends it until it arrives."""
    for _ in range(round(most_s / 0.1)):
        link.ends[sender].send(packet)
        if packet in link.run(0.1)[1 - sender]:
            return True
    return False


def test_each_direction_has_its_own_mode_and_one_power():
    link, flow, bursts = make_link(15.2), Flow(), []
    link.paths[1].esn0_db = -2.9
    link.paths[0].disturb = lambda samples: bursts.append(samples) or samples
    flow.load(link, 0.8)
    here, there = (end.status() for end in link.ends)
    assert 4.2 < here.tx_bits_a_symbol < 5 and 0.3 < there.tx_bits_a_symbol < 0.55
    assert there.rx_mode.startswith("PS")
    assert here.tx_esn0_db == pytest.approx(15.2, abs=0.4)
    assert flow.delivered > 30
    for samples in bursts[1], bursts[-1]:  # of a call in BPSK, and of data
        assert samples.std() == pytest.approx(link.ends[0].rms, rel=0.06)
    assert np.abs(bursts).max() <= 0.8


def test_goodput_follows_a_sweep():
    link, flow = make_link(12, queue_s=0.15), Flow()
    bits = 0
    for esn0_db in 9 + 3 * abs(np.linspace(-1, 1, 200)):
        link.set_esn0_db(esn0_db)
        bits += flow.load(link, link.step_s)
    assert bits > 0.62 * link.paths[0].capacity_bits
    assert (flow.wrong, flow.out_of_order) == (0, 0)


@pytest.mark.parametrize(("esn0_db", "share"), [(10, 0.48), (-4, 0.2)])
def test_goodput_follows_the_capacity_of_a_fading_channel(esn0_db, share):
    link, flow = make_link(esn0_db), Flow()
    link.set_doppler_hz(10)
    flow.load(link, 1)
    before = link.paths[0].capacity_bits
    assert flow.load(link, 3) > share * (link.paths[0].capacity_bits - before)
    assert (flow.wrong, flow.out_of_order, link.ends[0].status().given_up_blocks) == (0, 0, 0)


def test_the_status_names_the_mode_of_the_data_between_increments_and_polls():
    link, flow = make_link(6, margin_db=-1), Flow()
    flow.load(link, 0.5)
    for _ in range(20):
        flow.load(link, 0.03)
        assert link.ends[1].status().rx_mode.startswith("PS")
    assert link.ends[0].status().increment_frames > 5


def test_behind_an_amplifier_the_mode_follows_what_arrives():
    link, flow = make_link(28), Flow()
    limit = link.ends[0].rms * 10 ** (3 / 20)
    link.paths[0].disturb = lambda x: x / (1 + np.abs(x / limit) ** 4) ** 0.25
    flow.load(link, 0.7)
    assert flow.load(link, 0.8) > 3.3 * 0.8 * link.symbol_rate_hz


@pytest.mark.parametrize(("block_bits", "version"), [(2048, 3), (8000, 3), (8000, 2)])
def test_fades_in_both_directions_lose_nothing(block_bits, version):
    link, flow = make_link(9, sbcc.Code(block_bits), queue_s=5, format_version=version), Flow()
    for _ in range(25):
        flow.send(link.ends[0])
    for step in range(400):
        link.paths[0].is_open = step not in (*range(30, 34), *range(62, 70))
        link.paths[1].is_open = step not in range(40, 50)
        flow.check(link.step()[1])
        if flow.delivered == flow.sent:
            break
    assert (flow.delivered, flow.wrong, flow.out_of_order) == (25, 0, 0)
    status = link.ends[0].status()
    assert status.increment_frames if version == 3 else status.resent_blocks


def test_a_packet_that_is_lost_whole_arrives_after_a_sudden_fall():
    link = make_link(20)
    link.run(0.25)
    link.set_esn0_db(2)
    link.ends[0].send(b"only once")
    assert link.run(1.1)[1] == [b"only once"]
    assert link.ends[0].status().tx_mode.startswith("QPSK")


def test_old_packets_are_given_up_and_the_link_returns():
    link, flow = make_link(10, give_up_s=0.5, queue_s=0.15), Flow()
    flow.load(link, 0.35)
    link.paths[0].is_open = False
    flow.load(link, 0.3)
    link.run(1.5)
    status, delivered = link.ends[0].status(), flow.delivered
    assert (status.state, status.tx_mode, status.queued_bytes) == ("calling", "BPSK 1/7", 0)
    assert status.given_up_blocks > 0
    link.paths[0].is_open = True
    link.ends[0].send(b"new")
    assert wait_for(link, b"again", 1)
    assert flow.delivered == delivered


@pytest.mark.parametrize("restarted", [0, 1])
def test_either_end_may_restart_under_load(restarted):
    link = make_link(10, queue_s=0.15)
    Flow().load(link, 0.3)
    link.restart(restarted)
    assert wait_for(link, b"there", 1.5)
    assert wait_for(link, b"back", 1, sender=1)


def test_a_recording_of_the_other_end_delivers_nothing_to_either_run():
    link, recording = make_link(15), []
    link.paths[0].disturb = lambda samples: recording.append(samples) or samples
    assert wait_for(link, b"open the door", 1)
    link.run(0.05)
    signal = np.concatenate(recording)
    old, new = link.ends[1], LinkEnd(sps=SPS, sample_rate=RATE_HZ, seed=99)
    assert old.receive(signal) == new.receive(signal) == []
    assert old.status().replayed_sections >= 3
    assert (new.status().state, new.status().ignored_blocks > 2) == ("calling", True)


def test_an_end_that_hears_only_itself_stays_alone():
    end = LinkEnd(sps=SPS, sample_rate=RATE_HZ)
    end.send(b"echo")
    assert [packet for _ in range(12) for packet in end.receive(end.transmit(25_000))] == []
    assert (end.status().state, end.status().own_sections) == ("calling", 2)


def test_its_own_signal_does_not_hide_the_answers_from_an_end():
    link, flow, sent = make_link(15, queue_s=0.15), Flow(), []
    link.paths[0].disturb = lambda samples: sent.append(samples) or samples
    link.paths[1].disturb = lambda samples: samples + 0.15 * sent[-1]
    flow.load(link, 1.2)
    status = link.ends[0].status()
    assert (status.timeouts, status.received_packets, flow.wrong) == (0, 0, 0)
    assert flow.delivered > 50


@pytest.mark.parametrize("forged", ["number", "offset"])
def test_a_forged_block_does_not_stall_the_stream(forged):
    link = make_link(15, give_up_s=0.5)
    assert wait_for(link, b"before", 1)
    link.run(0.1)
    code = sbcc.Code()
    encoder = sbcc.FramedEncoder(code, stream_id=link.ends[0]._session.stream_id, retransmit=True)
    if forged == "number":
        encoder.write_feedback_section(control.pack(control.Poll(1 << 30, control.Need.ACK), []))
    else:
        encoder.write_packet(bytes(50_000))
        encoder.flush()
        list(iter(encoder.next_frame, None))
        encoder.give_up_before(1 << 20)
        encoder.write_feedback_section(b"malformed")
    modulator = Modulator(Waveform.for_code(code, "qpsk", SPS, format_version=2))
    burst = [modulator.push(encoder.next_frame().bits), modulator.end_burst(), np.zeros(9000)]
    link.ends[1].receive(np.concatenate(burst))
    assert wait_for(link, b"after", 2)
    assert link.ends[0].status().malformed_sections > 0


def test_an_idle_link_falls_silent_and_a_lone_end_calls_seldom():
    link = make_link(10)
    assert wait_for(link, b"last", 1)
    link.run(0.2)
    assert not any(end.transmit(round(8 * RATE_HZ)).any() for end in link.ends)
    alone = LinkEnd(sps=SPS, sample_rate=RATE_HZ)
    for _ in range(600):
        alone.transmit(50_000)
    assert 0 < alone.status().air_time_s < 0.01 * alone.status().time_s


@pytest.mark.parametrize(("need", "most_share"), [(control.Need.ACK, 0), (control.Need.CALL, 0.25)])
def test_a_stranger_cannot_keep_an_idle_end_transmitting(need, most_share):
    end, code = LinkEnd(sps=SPS, sample_rate=RATE_HZ), sbcc.Code()
    end.transmit(round(4 * RATE_HZ))
    before = end.status()
    encoder = sbcc.FramedEncoder(code, stream_id=5)
    modulator = Modulator(Waveform.for_code(code, "qpsk", SPS, format_version=2))
    for number in range(1, 41):
        encoder.write_feedback_section(control.pack(control.Poll(number, need), []))
        burst = [modulator.push(encoder.next_frame().bits), modulator.end_burst(), np.zeros(20_000)]
        end.receive(np.concatenate(burst))
        end.transmit(sum(map(len, burst)))
    after = end.status()
    share = (after.air_time_s - before.air_time_s) / (after.time_s - before.time_s)
    assert after.foreign_sections > 30
    assert most_share / 3 <= share <= most_share


def test_the_queue_drops_and_does_not_grow():
    end = LinkEnd(options=LinkOptions(queue_s=0.1))
    for index in range(20_000):
        end.send(bytes(index % 2 * 1500))
    assert end.status().queued_bytes < 30_000
    assert end.status().dropped_packets > 19_900
    with pytest.raises(ValueError, match="at most 65535 bytes"):
        end.send(bytes(65536))


def test_a_call_sign_is_sent_as_text_and_in_morse_at_intervals():
    options = LinkOptions(call_sign="te", call_sign_interval_s=2, morse=True)
    end = LinkEnd(sps=SPS, sample_rate=RATE_HZ, options=options)
    other = LinkEnd(sps=SPS, sample_rate=RATE_HZ)
    end.receive(other.transmit(50_000))
    signal = np.concatenate([end.transmit(5000) for _ in range(300)])
    other.receive(signal[:50_000])
    assert other.status().peer_call_sign == "TE"
    is_keyed = np.isclose(signal, end.rms, atol=1e-6)
    edges = np.flatnonzero(np.diff(is_keyed)).reshape(-1, 2) / RATE_HZ
    marks = [(begin, round((end - begin) / 0.06)) for begin, end in edges if end - begin > 0.03]
    assert [dots for _, dots in marks] == [3, 1, 3, 1]
    assert marks[2][0] - marks[0][0] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("morse", "rate_hz", "least_s"), [(True, RATE_HZ, 10), (False, 4000, 63)])
def test_call_signs_that_leave_no_time_for_data_are_refused(morse, rate_hz, least_s):
    options = LinkOptions(call_sign="N0CALL", call_sign_interval_s=4, morse=morse)
    with pytest.raises(ValueError, match=f"call_sign_interval_s must be at least {least_s} "):
        LinkEnd(sps=SPS, sample_rate=rate_hz, options=options)


def test_data_flows_between_call_signs_at_the_shortest_interval():
    link = make_link(10, call_sign="te", call_sign_interval_s=2, morse=True)
    link.run(2.1)
    assert wait_for(link, b"between", 1.8)


def test_a_call_sign_must_be_text():
    with pytest.raises(ValueError, match="call_sign must be text"):
        LinkOptions(call_sign=123)


@pytest.mark.parametrize("rx_sample_rate", [250e3, 251e9, 0])
def test_a_receiver_whose_sample_rate_cannot_hold_the_signal_is_refused(rx_sample_rate):
    with pytest.raises(
        ValueError, match="rx_sample_rate must be from 2 to 1,000,000 times the symbol"
    ):
        LinkEnd(sps=4, sample_rate=1e6, rx_sample_rate=rx_sample_rate)


def test_a_packet_for_which_there_was_room_is_not_dropped_when_the_mode_turns_out_slow():
    link, flow = make_link(0, queue_s=0.1), Flow()
    flow.fill(link.ends[0])
    assert link.ends[0].status().queued_bytes > 15_000
    flow.check(link.run(1.5)[1])
    assert flow.delivered == flow.sent


def test_an_idle_link_takes_a_burst():
    link, flow = make_link(0, queue_s=0.01, give_up_s=1), Flow(15_000)
    link.run(0.3)
    for _ in range(3):
        flow.send(link.ends[0])
    flow.check(link.run(3)[1])
    assert flow.delivered == 3


@pytest.mark.parametrize("version", [2, 3])
def test_a_packet_may_take_longer_than_give_up_s(version):
    link, packet = make_link(0, give_up_s=1, format_version=version), bytes(65535)
    link.ends[0].send(packet)
    assert (link.run(1.5)[1], link.run(2.5)[1]) == ([], [packet])


def test_with_keep_nothing_is_lost_in_an_outage_and_memory_is_bounded():
    link, flow = make_link(9, when_full="keep", queue_s=0.01), Flow()
    flow.load(link, 0.3)
    link.paths[0].is_open = False
    for _ in range(20):
        flow.check(link.run(0.2)[1])
        flow.send(link.ends[0])
    link.paths[0].is_open = True
    flow.check(link.run(1.5)[1])
    assert (flow.delivered, flow.wrong, flow.out_of_order) == (flow.sent, 0, 0)
    with pytest.raises(ValueError, match="ask has_room_for"):
        for _ in range(1100):
            link.ends[0].send(bytes(65535))
