# SPDX-License-Identifier: GPL-3.0-or-later
"""Hybrid ARQ between a framed encoder and a decoder, on true LLRs."""

import itertools
import math
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import _core, feedback_wire
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols

ARQ = {"retransmit": True, "history_blocks": 4096}


class Transfer:
    """Sends a file. `esn0_db(frame)` may give None for a frame that is lost."""

    def __init__(self, blocks, modulation="qpsk", rate="2/3", block_bits=2048, delay=4, seed=1):
        self.random, code = np.random.default_rng(seed), sbcc.Code(block_bits)
        self.encoder = sbcc.FramedEncoder(code, 0, **ARQ, format_version=3, stream_id=7)
        self.encoder.change_mode(rate, modulation)
        self.decoder = sbcc.FramedDecoder(code, **ARQ, true_llrs=True)
        self.preambles = _core.PreambleReader(code)
        self.data = self.random.bytes(blocks * block_bits // 8)
        self.encoder.write(self.data)
        self.encoder.finish()
        self.under_way = deque([[]] * delay)
        self.arrived, self.capacity, self.increments, self.resent = b"", 0, 0, 0

    def run(self, esn0_db, back=lambda messages: messages, claimed=1, most_frames=5000):
        for frame in itertools.islice(iter(self.encoder.next_frame, None), most_frames):
            self.increments += frame.has_increments
            self.resent += frame.resent
            if (level_db := esn0_db(frame)) is not None:
                self.send(frame.bits, 10 ** (level_db / 10), claimed)
            output = self.decoder.take()
            assert all(piece.ok for piece in output.pieces)
            self.arrived += b"".join(piece.data for piece in output.pieces)
            wired = [feedback_wire.unpack(feedback_wire.pack(each)) for each in output.feedback]
            assert None not in wired
            self.under_way.append(back(wired))
            for message in self.under_way.popleft():
                self.encoder.feedback(message)
        return self

    def send(self, bits, esn0, claimed):
        layout = self.preambles.layout(self.preambles.read(bits[:384]).code_id)
        constellation = CONSTELLATIONS[layout.modulation]
        sent = constellation.map(bits[384:])
        noise = self.random.standard_normal(2 * len(sent)).view(complex) / math.sqrt(2 * esn0)
        ones = np.ones(len(sent))
        llrs = constellation.llrs(NoisySymbols(sent + noise, ones + 0j, claimed * esn0 * ones))
        self.decoder.push_frames([(layout.code_id, np.r_[np.zeros(384), llrs.ravel()], False)])
        self.capacity += len(sent) * math.log2(1 + esn0)

    def rayleigh(self, mean_db):
        return lambda _: mean_db + 10 * math.log10(self.random.exponential())

    def is_exact(self):
        return self.arrived == self.data and self.encoder.confirmed

    def is_unbroken(self):
        return self.is_exact() and self.decoder.summary.resyncs == self.resent == 0


def test_the_pinned_frames_are_decoded_though_two_blocks_have_only_increments():
    transfer = Transfer(10)
    with np.load(Path(__file__).parents[1] / "samples" / "frames-v3-hybrid.npz") as sample:
        for name in sample.files[1:]:
            transfer.send(np.unpackbits(sample[name]), 100, 1)
        data = sample["data"].tobytes()
    assert b"".join(piece.data for piece in transfer.decoder.take().pieces) == data


def test_a_strong_signal_needs_no_increment():
    transfer = Transfer(30).run(lambda _: 6)
    assert transfer.is_unbroken() and transfer.increments == 0


@pytest.mark.parametrize(
    ("modulation", "rate", "esn0_db"),
    [("bpsk", "1/4", -9), ("qpsk", "2/3", 0), ("ps64qam-5.0", "3/4", 6), ("1024qam", "4/5", 20)],
)
def test_a_signal_far_below_its_threshold_arrives_in_one_chain(modulation, rate, esn0_db):
    transfer = Transfer(30, modulation, rate).run(lambda _: esn0_db)
    assert transfer.is_unbroken() and transfer.increments


def test_fading_costs_little_more_than_it_takes():
    transfer = Transfer(150, "ps64qam-5.3", "5/6", 8000, delay=8)
    assert transfer.run(transfer.rayleigh(10)).is_unbroken()
    assert 8 * len(transfer.data) / transfer.capacity > 0.6


@pytest.mark.parametrize("lost", [{0}, {0, 1, 2}, set(range(5, 25)), {20, 21, 22}, {22, 23, 24}])
@pytest.mark.parametrize("mode", [("qpsk", "2/3"), ("ps16qam-3.3", "2/3")])
def test_blocks_that_were_never_heard_are_made_up_by_increments(lost, mode):
    numbers = itertools.count()
    assert Transfer(19, *mode).run(lambda _: None if next(numbers) in lost else 8).is_unbroken()


def test_lost_reports_and_lost_increments_only_cost_time():
    transfer = Transfer(40)
    chance = transfer.random.random
    transfer.run(
        lambda frame: None if frame.has_increments and chance() < 0.4 else 1,
        lambda messages: messages if chance() < 0.5 else [],
    )
    assert transfer.is_unbroken()


def test_a_block_whose_llrs_overstate_their_information_is_taken_back():
    transfer = Transfer(40).run(lambda _: 2, claimed=1.6)
    assert transfer.is_unbroken() and transfer.increments


def test_when_the_buffer_runs_out_the_chain_is_begun_anew():
    transfer, numbers = Transfer(1200, block_bits=1024), itertools.count()
    sent = itertools.count()
    transfer.run(
        lambda _: -3 if next(sent) == 5 else 8,
        lambda messages: messages if next(numbers) > 1100 else [],
    )
    assert transfer.is_exact() and transfer.decoder.summary.resyncs and transfer.resent


@pytest.mark.parametrize("seed", range(6))
def test_forged_and_replayed_reports_cost_only_throughput(seed):
    transfer, heard = Transfer(60, seed=seed), []
    random = transfer.random

    def back(messages):
        heard.extend(messages)
        if not heard or random.random() < 0.8 or len(heard) > 150:
            return messages
        first = int(random.choice([random.integers(80), random.integers(1 << 16)]))
        lacks = list(random.bytes(random.integers(256)))
        forged = sbcc.Shortfall(first, first + 9 & 0xFFFF, first, lacks, random.random() * 10, 1, 9)
        old = heard[random.integers(len(heard))]
        return [*messages, old, sbcc.Receipt(0, int(random.integers(64)), [], shortfall=forged)]

    assert transfer.run(transfer.rayleigh(5), back).is_exact()


def test_soft_bits_of_any_scale_are_combined():
    code, random = sbcc.Code(2048, rate="2/3"), np.random.default_rng(1)
    encoder = sbcc.FramedEncoder(code, retransmit=True, format_version=3)
    decoder, data, arrived = sbcc.FramedDecoder(code, retransmit=True), random.bytes(8000), b""
    encoder.write(data)
    encoder.finish()
    for frame in iter(encoder.next_frame, None):
        assert not frame.resent
        decoder.push(-40 * (2.0 * frame.bits - 1 + 0.9 * random.standard_normal(len(frame.bits))))
        output = decoder.take()
        arrived += b"".join(piece.data for piece in output.pieces)
        for message in output.feedback:
            encoder.feedback(message)
    assert arrived == data


def test_a_shaped_chain_without_arq_is_recovered_from_its_tail():
    transfer = Transfer(30, block_bits=4096)
    transfer.encoder = sbcc.FramedEncoder(sbcc.Code(4096), format_version=3)
    transfer.encoder.change_mode("3/4", "ps64qam-5.0")
    transfer.encoder.write(transfer.data)
    transfer.encoder.finish()
    for number, frame in enumerate(iter(transfer.encoder.next_frame, None)):
        transfer.send(frame.bits, 0.01 if number == 8 else 10**1.25, 1)
    transfer.decoder.finish()
    assert 1 <= transfer.decoder.summary.failed_blocks <= 5
