# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel against theory."""

import math

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc._core import bpsk_awgn
from gnuradio.sbcc.simulation import peers
from gnuradio.sbcc.simulation.channel import Channel, ReturnChannel, channel_for
from gnuradio.sbcc.simulation.task import sweep
from gnuradio.sbcc.simulation.theory import shannon_limit_db, uncoded_ber
from scipy import stats
from scipy.special import expit


def channel_of(**parameters):
    (task,) = sweep(**parameters)
    return Channel(task, 0)


def test_the_noise_is_pinned():
    noise = bpsk_awgn(np.zeros(5, np.uint8), 0, 1, 1, 1)
    assert noise == pytest.approx([-1.570708, -0.405190, 0.319043, 0.290403, -0.998214], abs=1e-5)


def test_the_noise_is_gaussian():
    noise = bpsk_awgn(np.zeros(10**6, np.uint8), 0, 1, 5, 6)
    assert stats.kstest(noise, "norm").pvalue > 0.01


@pytest.mark.parametrize(("ebn0_db", "frames"), [(-4.7, 1), (4, 1), (8, 4), (10.5, 40)])
def test_uncoded_bpsk_matches_the_q_function(ebn0_db, frames):
    (point,) = sbcc.simulate(ebn0_db, scheme="uncoded", frames=frames, workers=1)
    expected = point.counts.bits * uncoded_ber(ebn0_db)
    assert expected > 300
    assert abs(point.counts.bit_errors - expected) < 3.5 * math.sqrt(expected)


def test_rayleigh_fading_matches_its_formula():
    (point,) = sbcc.simulate(
        10, scheme="uncoded", rice_factor=0, block_bits=512, frame_blocks=500, frames=40, workers=1
    )
    assert point.ber.low < (1 - math.sqrt(10 / 11)) / 2 < point.ber.high < 1.2 * point.ber.low


@pytest.mark.parametrize("rate", ["1/3", "2/3"])
def test_llrs_are_true_ones(rate):
    llrs = channel_of(ebn0_db=1, rate=rate).llrs(np.ones(10**6, np.uint8))
    numerator, denominator = map(int, rate.split("/"))
    mean = 4 * numerator / denominator * 10**0.1
    assert (llrs.mean(), llrs.var()) == pytest.approx((mean, 2 * mean), rel=0.01)


def test_a_fade_erases_its_blocks_and_no_others():
    channel = channel_of(ebn0_db=1, fade_at=2, fade_blocks=3)
    heard = [channel.llrs(np.ones(64, np.uint8)).any() for _ in range(7)]
    assert heard == [True, True, False, False, False, True, True]


def test_erasures_come_at_their_rate():
    channel = channel_of(ebn0_db=1, erasure_rate=0.2)
    erased = sum(not channel.llrs(np.ones(8, np.uint8)).any() for _ in range(5000))
    assert erased == pytest.approx(1000, abs=100)


@pytest.mark.parametrize(
    ("parameters", "arrivals"),
    [
        ({"feedback_delay": 0}, [[0], [1], [2], [3]]),
        ({"feedback_delay": 2}, [[], [], [0], [1]]),
        ({"feedback_delay": None}, [[]] * 4),
        ({"feedback_loss": 1}, [[]] * 4),
    ],
)
def test_feedback_arrives_after_its_delay(parameters, arrivals):
    return_channel = ReturnChannel(sweep(ebn0_db=0, **parameters)[0], 0)
    assert [return_channel.exchange([block]) for block in range(4)] == arrivals


def test_our_convolutional_encoder_is_gr_fecs():
    from gnuradio import blocks, fec, gr

    bits = np.random.default_rng(1).integers(0, 2, 512, np.uint8)
    code = fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TERMINATED)
    source, encoder = blocks.vector_source_b(bits.tolist()), fec.encoder(code, 1, 1)
    sink, flowgraph = blocks.vector_sink_b(), gr.top_block()
    flowgraph.connect(source, encoder, sink)
    flowgraph.run()
    assert sink.data() == peers._convolve(bits).tolist()


def test_the_convolutional_code_has_its_textbook_error_rate():
    (point,) = sbcc.simulate(3, scheme="convolutional", frame_blocks=10, frames=10, workers=1)
    assert 2e-4 < point.ber.value < 1e-3


@pytest.mark.parametrize("modulation", ["qpsk", "8psk", "16qam", "64qam", "256qam"])
def test_llrs_of_symbols_are_true_ones_and_reach_the_rate_at_the_shannon_limit(modulation):
    ebn0_db = shannon_limit_db(2 / 3, modulation)
    (task,) = sweep(ebn0_db=ebn0_db, rate="2/3", modulation=modulation)
    bits = np.random.default_rng(0).integers(0, 2, 200_003, dtype=np.uint8)
    llrs = channel_for(task, 0).llrs(bits).astype(float)
    assert np.mean((llrs > 0) != bits) == pytest.approx(np.mean(expit(-abs(llrs))), rel=0.02)
    information = 1 - np.mean(np.logaddexp(0, llrs * (1 - 2.0 * bits))) / math.log(2)
    assert information == pytest.approx(2 / 3, abs=0.005)


def test_uncoded_16qam_matches_its_formula():
    (point,) = sbcc.simulate(8, scheme="uncoded", modulation="16qam", frame_blocks=100, frames=1)
    assert point.ber.value == pytest.approx(0.75 * stats.norm.sf((0.8 * 10**0.8) ** 0.5), rel=0.04)


@pytest.mark.parametrize("framed", [False, True])
def test_64qam_has_its_threshold(framed):
    below, above = sbcc.simulate(
        [4.7, 5.5], modulation="64qam", rate="1/2", framed=framed, frame_blocks=10, frames=1
    )
    assert (below.counts.frame_errors, above.counts.frame_errors) == (1, 0)


def test_bpsk_by_name_is_the_default_channel_and_the_default_keeps_its_task_key():
    usual, named = sbcc.simulate(
        0, scheme="uncoded", modulation=[None, "bpsk"], frame_blocks=2, frames=1, workers=1
    )
    assert usual.counts.bit_errors == named.counts.bit_errors
    assert "modulation" not in usual.parameters
