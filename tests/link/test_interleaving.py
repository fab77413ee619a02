# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel interleaver: a fade that is much shorter than its depth costs nothing."""

import numpy as np
import pytest
from air import SMALL, Listener, blocks_of, clean, frames_of, receive
from gnuradio import sbcc

PAPER = sbcc.Code()
FRAME = sbcc.FrameLayout(PAPER).frame_bits
DATA = blocks_of(PAPER, 9)
BITS = np.concatenate([f.bits for f in frames_of(PAPER, DATA, interleave_frames=8, chain_blocks=6)])


def through(gain, ebn0_db, true_llrs, bits=BITS, seed=0):
    variance = 1.5 / 10 ** (ebn0_db / 10)
    noise = np.random.default_rng(seed).standard_normal(len(bits), np.float32)
    soft = gain * (2.0 * bits - 1) + variance**0.5 * noise
    return soft * 2 * gain / variance if true_llrs else soft


@pytest.mark.parametrize("true_llrs", [False, True])
@pytest.mark.parametrize("start", [0, 0.01, 0.6, 3, 5.5, 6.995, 7.5, 8.3, 12, 13.4, 19.5, 20])
def test_a_blackout_of_one_frame_costs_nothing(start, true_llrs):
    assert len(BITS) == 21 * FRAME
    gain = np.ones(len(BITS))
    gain[int(start * FRAME) :][:FRAME] = 0
    assert receive(PAPER, through(gain, 1.1, true_llrs), true_llrs=true_llrs).data == DATA


@pytest.mark.parametrize("level", [1.35, 30])
def test_noise_in_place_of_a_frame_is_not_trusted_at_any_level(level):
    soft = through(1, 1.3, False)
    soft[5 * FRAME : 6 * FRAME] = level * np.random.default_rng(1).normal(0, 1.05, FRAME)
    assert receive(PAPER, soft).data == DATA


def test_strong_frames_make_up_for_faded_ones():
    gain = np.repeat(np.resize([1, 0.1, 0.1, 1], 21), FRAME)
    assert receive(PAPER, through(gain, 8, False)).data == DATA


def test_hard_bits_with_errors_are_not_taken_for_certain():
    wrong = np.random.default_rng(0).random(len(BITS)) < 0.13
    assert receive(PAPER, BITS ^ wrong).data == DATA


@pytest.mark.parametrize("missing", [[0], [4], [7, 8], [12], [20]])
def test_frames_that_are_left_out_are_counted_by_their_labels(missing):
    frames = np.delete(through(1, 3, False).reshape(-1, FRAME), missing, axis=0)
    assert receive(PAPER, frames).data == DATA


@pytest.mark.parametrize("depth", [2, 5, 64])
def test_a_burst_is_delivered_with_its_last_filler(depth):
    encoder, listener = sbcc.FramedEncoder(SMALL, interleave_frames=depth), Listener(SMALL)
    for count in 1, 2:
        encoder.write(b"hello")
        encoder.flush()
        frames = list(iter(encoder.next_frame, None))
        assert [frame.ends_burst for frame in frames] == [False] * (depth + 1) + [True]
        listener.push([clean(frame) for frame in frames])
        assert listener.data == b"hello" * count
    assert listener.summary.interleave_frames == depth


def test_an_outage_longer_than_the_depth_loses_only_the_blocks_near_it():
    data = blocks_of(SMALL, 80)
    soft = np.array([clean(frame) for frame in frames_of(SMALL, data, interleave_frames=8)])
    soft[20:50] = 0
    heard = receive(SMALL, soft)
    assert 23 <= heard.lost_blocks(SMALL, data) <= 34
    assert len(heard.data) == len(data)


def test_one_frame_cannot_ask_for_the_work_of_a_whole_interleaver():
    frames = frames_of(SMALL, blocks_of(SMALL, 90), interleave_frames=64)
    assert receive(SMALL, clean(frames[80])).reports == []


def test_frames_whose_preambles_faded_before_the_first_good_one_are_decoded():
    data = blocks_of(SMALL, 8)
    soft = 3 * np.array([clean(frame) for frame in frames_of(SMALL, data, format_version=2)])
    soft[:5, :384] = 0
    assert receive(SMALL, soft, true_llrs=True).data == data
