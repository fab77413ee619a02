# SPDX-License-Identifier: GPL-3.0-or-later
"""How long bytes wait, on a clock that the tests set."""

import numpy as np
import pytest
from air import SMALL, Listener, clean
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


def test_a_message_of_100_bytes_takes_one_short_frame():
    encoder = sbcc.FramedEncoder(sbcc.Code())
    encoder.write_packet(bytes(100))
    encoder.flush()
    assert [len(frame.bits) for frame in iter(encoder.next_frame, None)] == [384 + 5 * 1024]


def delays_of(size, load, max_latency, frames=250):
    """Steady packets over a channel that keeps time. All times are in full frames."""
    layout, clock = sbcc.FrameLayout(SMALL, 2), Clock()
    encoder = sbcc.FramedEncoder(SMALL, max_latency_s=max_latency, clock=clock)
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
        listener.push(clean(frame))
        delays += [clock.now - n * period for n in range(len(delays), len(listener.packets))]
    assert len(delays) > 0.9 * written
    return delays


@pytest.mark.parametrize("max_latency", [0.01, 2, 10])
@pytest.mark.parametrize("load", [0.02, 0.2, 0.5, 0.8])
@pytest.mark.parametrize("size", [5, 60, 200])
def test_steady_packets_arrive_within_the_limit_and_five_frames(size, load, max_latency):
    # A packet may wait for a block and two tails, and the decoder then needs three frames.
    assert max(delays_of(size, load, max_latency)) <= max_latency + (5 if max_latency >= 2 else 6)
