# SPDX-License-Identifier: GPL-3.0-or-later
"""How long bytes wait, on a clock that the tests set."""

import numpy as np
import pytest
from air import SMALL, WEAK_DB, Listener, noisy
from gnuradio import sbcc


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_the_limit_counts_from_the_oldest_byte():
    clock = Clock()
    encoder = sbcc.FramedEncoder(SMALL, format_version=2, max_latency_s=1, clock=clock)
    assert encoder.due_in_s is None
    for clock.now in 0, 0.25, 0.5, 0.75:
        encoder.write(b"ab")
        assert (encoder.next_frame(), encoder.due_in_s) == (None, 1 - clock.now)
    clock.now = 1
    frame = encoder.next_frame()
    assert (frame.length, frame.ends_burst, encoder.due_in_s) == (8, True, None)


@pytest.mark.parametrize("format_version", [1, 2])
def test_a_flush_takes_effect_at_its_place(format_version):
    encoder = sbcc.FramedEncoder(SMALL, format_version=format_version)
    for size in 300, 5:
        encoder.write(bytes(size))
        encoder.flush()
    encoder.write(bytes(7))
    ends = [f.offset + f.length for f in iter(encoder.next_frame, None) if f.length]
    assert ends[1:] == [300, 305]


def test_a_feedback_section_does_not_wait_for_a_block_to_fill():
    encoder = sbcc.FramedEncoder(SMALL, format_version=2)
    encoder.write(bytes(600))
    assert list(iter(encoder.next_frame, None))
    encoder.write_feedback_section(b"x")
    assert encoder.next_frame() is not None


def test_a_message_of_100_bytes_takes_one_short_frame():
    encoder = sbcc.FramedEncoder(sbcc.Code())
    encoder.write_packet(bytes(100))
    encoder.flush()
    assert [len(frame.bits) for frame in iter(encoder.next_frame, None)] == [384 + 5 * 1024]


def delays_of(size, load, max_latency, ebn0_db=20, frames=250):
    """Steady packets over a channel that keeps time. All times are in full frames."""
    layout, clock, rng = sbcc.FrameLayout(SMALL, 2), Clock(), np.random.default_rng(0)
    encoder = sbcc.FramedEncoder(SMALL, stream_id=1, max_latency_s=max_latency, clock=clock)
    period = (size + 2) / (load * layout.payload_bytes * 100 / 102)
    listener, written, delays, in_burst = Listener(SMALL), 0, [], False
    while clock.now < frames:
        now = clock.now
        while written * period <= now:
            clock.now = written * period
            encoder.write_packet(bytes(size))
            written += 1
        clock.now = now
        if (frame := encoder.next_frame()) is None:
            assert not in_burst, "the radio has run dry"
            clock.now = min(written * period, now + (encoder.due_in_s or np.inf) + 1e-9)
            continue
        in_burst = not frame.ends_burst
        clock.now += len(frame.bits) / layout.frame_bits
        listener.push(noisy(SMALL, frame.bits, ebn0_db, rng))
        delays += [clock.now - n * period for n in range(len(delays), len(listener.packets))]
    assert len(delays) >= (frames - max_latency - 6) // period
    return delays


@pytest.mark.parametrize("max_latency", [0.01, 2, 10])
@pytest.mark.parametrize("load", [0.02, 0.2, 0.5, 0.8])
@pytest.mark.parametrize("size", [5, 60, 200])
def test_steady_packets_arrive_within_the_limit_and_five_frames(size, load, max_latency):
    # One of the five is left for a modulator, which works a frame ahead of its radio.
    assert max(delays_of(size, load, max_latency)) <= max_latency + 4


def test_a_weak_signal_takes_two_frames_more_and_loses_nothing():
    assert 5 < max(delays_of(60, 0.8, 0.01, WEAK_DB)) <= 0.01 + 6
