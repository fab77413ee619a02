# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits whose sizes say how sure they are."""

import threading

import numpy as np
import pytest
from air import SMALL, blocks_of, frames_of, receive
from gnuradio import sbcc

LAYOUT = sbcc.FrameLayout(SMALL)
DATA = blocks_of(SMALL, 12, extra=3)
BITS = np.array([frame.bits for frame in frames_of(SMALL, DATA, chain_blocks=5)])


def llrs_of(esn0, seed=0):
    """True LLRs of BITS, for an Es/N0 (not in dB) that may differ from bit to bit."""
    noise = np.random.default_rng(seed).standard_normal(BITS.shape)
    return 4 * esn0 * (2.0 * BITS - 1) + np.sqrt(8 * esn0) * noise


def steady(esn0):
    return np.full(BITS.shape, float(esn0))


@pytest.mark.parametrize("strong", [1.5, 2.5e5])
def test_faded_stretches_keep_their_small_weights(strong):
    is_faded = np.arange(LAYOUT.frame_bits) // 1100 % 3 == 1
    heard = receive(SMALL, llrs_of(np.where(is_faded, 1e-4, steady(strong))), true_llrs=True)
    assert heard.data == DATA


@pytest.mark.parametrize("weight", [0, 1e-6])
@pytest.mark.parametrize(
    ("frames", "bits"),
    [
        (np.s_[:], np.s_[:128]),
        (np.s_[:], np.s_[128:256]),
        (np.s_[:], np.s_[60:280]),
        (np.s_[4:7], np.s_[256:384]),
        (np.s_[4:7], np.s_[:384]),
    ],
)
def test_frames_are_found_with_parts_of_their_preambles_erased(frames, bits, weight):
    esn0 = steady(0.8)
    esn0[frames, bits] = weight
    assert receive(SMALL, llrs_of(esn0), true_llrs=True).data == DATA


def test_frames_of_zeros_keep_time_through_an_outage():
    esn0 = steady(2)
    esn0[7:14] = 0
    esn0[14, :220] = 0
    heard = receive(SMALL, llrs_of(esn0), true_llrs=True)
    assert heard.lost_blocks(SMALL, DATA) == 5


def test_noise_gives_nothing():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=1_000_000) * np.repeat(10 ** rng.uniform(-6, 6, 10_000), 100)
    heard = receive(SMALL, noise, true_llrs=True)
    assert (heard.reports, heard.notices) == ([], [])


def test_another_code_is_named():
    heard = receive(sbcc.Code(2048, "1/2"), llrs_of(steady(1)), true_llrs=True)
    assert "has rate 1/3" in heard.summary.mismatch


def test_another_thread_may_read_the_summary_during_a_second_try():
    decoder, counts = sbcc.FramedDecoder(SMALL, true_llrs=True), []
    reader = threading.Thread(target=lambda: counts.append(decoder.summary.blocks))

    class SecondTry:
        def is_worthwhile(self, first, count):
            if reader.ident is None:
                reader.start()
                reader.join(0.05)  # it comes to wait for the decoder
            return False

    layout = sbcc.FrameLayout(SMALL, 2)
    for frame in frames_of(SMALL, DATA, format_version=2):
        llrs = 8.0 * frame.bits - 4
        llrs[layout.preamble_bits :] = 0
        decoder.push_frames([(layout.code_id, llrs, False)], SecondTry())
    reader.join()
    assert len(counts) == 1
