# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 states its mode, and the decoder follows it."""

import numpy as np
import pytest
from air import SMALL, Listener, blocks_of, clean, frames_of, noisy, random_bytes, receive
from gnuradio import sbcc
from gnuradio.sbcc._core import RATES, PreambleReader

# Half a decibel above the threshold of blocks of 8000 bits.
EBN0_DB = dict(zip(RATES, [-0.1, 0.1, 0.25, 0.6, 0.9, 1.2, 1.7, 2.1, 2.7, 3.1, 4.4], strict=True))


@pytest.mark.parametrize("size", [40, 400, 3000])
@pytest.mark.parametrize("rate", RATES)
def test_each_rate_is_found_unasked_near_its_threshold(rate, size):
    code, data, rng = sbcc.Code(rate=rate), random_bytes(size), np.random.default_rng(0)
    bits = np.concatenate([frame.bits for frame in frames_of(code, data, stream_id=7)])
    heard = receive(SMALL, np.r_[rng.normal(size=777), noisy(code, bits, EBN0_DB[rate], rng)])
    assert heard.data == data
    summary = heard.summary
    assert (summary.format_version, summary.rate, summary.block_bits) == (2, rate, 8000)
    assert (summary.stream_id, summary.ended) == (7, True)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("ebn0_db", [0, 30])
def test_two_preambles_are_found_with_none_or_all_of_their_signs_wrong(polarity, ebn0_db):
    code, data, rng = sbcc.Code(rate="1/7"), random_bytes(3000), np.random.default_rng(0)
    bits = np.concatenate([frame.bits for frame in frames_of(code, data)])
    soft = np.r_[rng.normal(size=777), polarity * noisy(code, bits, ebn0_db, rng)]
    assert receive(SMALL, soft).data == data


def test_each_preset_is_found_unasked():
    listener = Listener(sbcc.Code(1000, seed=5))
    for block_bits in 2048, 64000, 1000, 8000:
        frames = frames_of(sbcc.Code(block_bits, "1/2", 5), bytes(9000), format_version=2)
        listener.push(np.concatenate([clean(frame) for frame in frames]))
        assert (listener.summary.block_bits, listener.summary.ended) == (block_bits, True)
    assert listener.data == bytes(36000)


@pytest.mark.parametrize(
    ("other", "words"),
    [(sbcc.Code(2048, seed=2), "another seed"), (sbcc.Code(1000), "block_bits 1000")],
)
def test_another_code_is_named(other, words):
    frames = frames_of(other, bytes(2000), format_version=2)
    heard = receive(SMALL, [clean(frame) for frame in frames])
    assert words in heard.summary.mismatch
    assert heard.reports == []


# The last blocks of a chain without a tail need a stronger signal.
@pytest.mark.parametrize(("terminate_on_resync", "margin_db"), [(True, 0.2), (False, 6)])
@pytest.mark.parametrize("depth", [1, 3])
def test_a_stream_steps_through_every_rate(depth, terminate_on_resync, margin_db):
    code, rng = sbcc.Code(), np.random.default_rng(0)
    encoder = sbcc.FramedEncoder(code, 100, terminate_on_resync, interleave_frames=depth)
    listener, reader, data = Listener(code), PreambleReader(code), blocks_of(code, 25)
    encoder.write(data)
    encoder.finish()
    rates, outline, begun = iter(rng.permutation(RATES)), None, []
    encoder.change_mode(next(rates))
    for frame in iter(encoder.next_frame, None):
        if frame.begins_mode:
            assert outline is None or outline.is_final
            begun.append(frame.label.block)
        outline = reader.read(frame.bits)
        assert outline.frame_bits == len(frame.bits)
        rate = reader.layout(outline.code_id).rate
        listener.push(noisy(sbcc.Code(rate=rate), frame.bits, EBN0_DB[rate] + margin_db, rng))
        if frame.length and frame.label.block == 1 and (following := next(rates, None)):
            encoder.feedback(sbcc.Resync(frame.label.chain, 0))
            encoder.change_mode(following)
    assert begun == [0] * len(RATES)
    assert listener.data == data


@pytest.mark.parametrize("rate", ["1/7", "1/3", "9/10"])
def test_a_modem_can_restore_the_known_words_from_the_code_id(rate):
    code = sbcc.Code(rate=rate)
    reader = PreambleReader(SMALL)
    for size in 10, 2000:
        frame = frames_of(code, bytes(size), format_version=2)[0]
        layout = reader.layout(reader.read(frame.bits).code_id)
        assert len(frame.bits) == (layout.frame_bits if size > 10 else layout.short_frame_bits[0])
        copies = frame.bits[: layout.preamble_bits].reshape(-1, 384)
        assert np.array_equal(copies[:, :256], layout.markers)
    assert reader.read(np.roll(frame.bits, 1)) is None
    assert reader.layout(2 << 12 | 15 << 8) is None


def test_version_1_cannot_change_its_mode():
    begun = sbcc.FramedEncoder(SMALL)
    begun.write(bytes(999))
    begun.next_frame()
    for encoder in begun, sbcc.FramedEncoder(SMALL, format_version=1):
        with pytest.raises(RuntimeError, match="needs format_version=2"):
            encoder.change_mode("1/2")


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({}, 1),
        ({"max_latency_s": 0}, 1),
        ({"max_latency_s": 1}, 2),
        ({"retransmit": True}, 2),
        ({"retransmit": True, "format_version": 1}, 1),
        ({"interleave_frames": 2}, 2),
        ({"stream_id": 0}, 2),
    ],
)
def test_the_version_is_the_oldest_that_will_do(options, version):
    assert sbcc.FramedEncoder(SMALL, **options).format_version == version


@pytest.mark.parametrize("true_llrs", [False, True])
def test_a_header_is_read_between_restored_words(true_llrs):
    soft = []
    for seed in range(30):
        (frame,) = frames_of(SMALL, b"hello", stream_id=seed)
        soft.append(1.45 * noisy(SMALL, frame.bits, 0.5, np.random.default_rng(seed)))
        soft[-1][:256] = 8 * clean(frame)[:256]
    assert receive(SMALL, soft, true_llrs=true_llrs).data == b"hello" * 30
