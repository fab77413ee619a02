# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits as GNU Radio's own demodulators give them, wired rightly and wrongly."""

import numpy as np
import pytest
from air import blocks_of, frames_of
from gnuradio import sbcc
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS, NoisySymbols

SMALL = sbcc.Code(2048)
VERSIONS = {1: {}, 2: {"format_version": 2, "stream_id": 1}}


def coded(code, blocks, **options):
    data = blocks_of(code, blocks)
    return data, np.concatenate([frame.bits for frame in frames_of(code, data, **options)])


def noise(count, esn0_db):
    return np.random.default_rng(0).normal(0, (2 * 10 ** (esn0_db / 10)) ** -0.5, count)


def receive(code, soft):
    decoder = sbcc.FramedDecoder(code)
    decoder.push(soft.astype(np.float32))
    decoder.finish()
    output = decoder.take()
    return b"".join(piece.data for piece in output.pieces), decoder.summary, output.notices


def turned(bits, quarter_turns, esn0_db=0):
    """The soft bits of QPSK after a Costas loop that is off by these quarter turns."""
    symbols = (2.0 * bits - 1).view(complex) * 1j**quarter_turns
    return symbols.view(float) + noise(len(bits), esn0_db - 3)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("lost_bits", [0, 1])
@pytest.mark.parametrize("quarter_turns", range(4))
def test_each_phase_of_a_costas_loop_decodes(quarter_turns, lost_bits, version):
    data, bits = coded(SMALL, 8, **VERSIONS[version])
    arrived, summary, notices = receive(SMALL, turned(bits, quarter_turns)[lost_bits:])
    assert (arrived, summary.failed_blocks, notices) == (data, 0, [])


def test_a_weak_first_frame_of_version_2_is_not_taken_for_version_1():
    data, bits = coded(SMALL, 1, **VERSIONS[2])
    rng = np.random.default_rng(0)
    for _ in range(100):
        assert receive(SMALL, 2.0 * bits - 1 + rng.standard_normal(len(bits)))[0] == data


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize("slip", [1, 2, 3])
def test_a_slip_to_another_phase_heals(before, slip, version):
    data, bits = coded(SMALL, 30, **VERSIONS[version])
    phases = before + slip * (np.arange(len(bits) // 2) > 0.41 * len(bits) / 2)
    arrived, summary, notices = receive(SMALL, turned(bits, phases))
    assert summary.failed_blocks <= 5
    assert (len(arrived), arrived[:2000], arrived[-2000:]) == (len(data), data[:2000], data[-2000:])
    assert notices == []


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("modulation", "rate", "esn0_db"),
    [("64qam", "1/2", 10.4), ("16qam", "1/3", 3.3), ("256qam", "2/3", 18.5)],
)
def test_exact_llrs_of_qam_decode_at_any_scale(modulation, rate, esn0_db, scale):
    code, constellation = sbcc.Code(rate=rate), CONSTELLATIONS[modulation]
    data, bits = coded(code, 10)
    symbols = constellation.map(np.pad(bits, (0, -len(bits) % constellation.bits_per_symbol)))
    symbols = symbols + noise(2 * len(symbols), esn0_db).view(complex)
    ones = np.ones(len(symbols))
    llrs = constellation.llrs(NoisySymbols(symbols, ones, ones * 10 ** (esn0_db / 10)))
    assert receive(code, scale * llrs.ravel())[0] == data


def mapped(bits, table):
    width = len(table).bit_length() - 1
    labels = bits[: len(bits) // width * width].reshape(-1, width) @ (1 << np.arange(width))
    return (np.array(table)[labels, None] >> np.arange(width) & 1).ravel()


FAULTS = {
    "differential coding": lambda bits: np.cumsum(bits) % 2,
    "a map of QPSK": lambda bits: mapped(bits, [0, 1, 3, 2]),
    "a map of 16QAM": lambda bits: mapped(bits, [*range(8), 9, 8, 11, 10, 13, 12, 15, 14]),
    "bits in reverse order": lambda bits: bits.reshape(-1, 8)[:, ::-1].ravel(),
}


@pytest.mark.parametrize("blocks", [4, 100])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_chain_gives_one_warning_with_the_likely_causes(fault, blocks):
    code = sbcc.Code(2048, "2/3")
    bits = FAULTS[fault](coded(code, blocks)[1])
    _, summary, notices = receive(code, 2.0 * bits - 1 + noise(len(bits), 6))
    assert notices == [summary.mismatch]
    assert "differential coding" in summary.mismatch


def test_the_warning_comes_while_the_stream_runs_and_ends_when_a_block_decodes():
    _, bits = coded(SMALL, 100)
    decoder = sbcc.FramedDecoder(SMALL)
    decoder.push(turned(np.cumsum(bits) % 2, 0, esn0_db=2).astype(np.float32))
    assert "no frames" in decoder.summary.mismatch
    decoder.push(turned(bits, 0).astype(np.float32))
    assert (decoder.summary.mismatch, len(decoder.take().notices)) == ("", 1)


@pytest.mark.parametrize(("rate", "esn0_db"), [("1/3", -100), ("1/3", -6), ("9/10", 2.5)])
def test_noise_and_a_weak_signal_give_no_warning(rate, esn0_db):
    code = sbcc.Code(2048, rate)
    _, bits = coded(code, 100)
    _, summary, notices = receive(code, 2.0 * bits - 1 + noise(len(bits), esn0_db))
    assert (summary.good_bytes, notices) == (0, [])
