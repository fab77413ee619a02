# SPDX-License-Identifier: GPL-3.0-or-later
"""The stored format: an encoder written from the manual's words, and a sample that must stay."""

import itertools
import math
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from air import SMALL, frames_of, receive
from gnuradio import sbcc
from specified import MASK, permutor, permutors_of, shuffled, split_mix, top_bits, word

TESTS = Path(__file__).parents[1]
sys.path.append(str(TESTS / "codec"))
import reference  # noqa: E402

TEXT = b"Sparsely braided convolutional codes, frame format 1. " * 3
STREAM_ID = 0x12345678


def one_chain(size, rate, seed, data, flags=0):
    draws = split_mix(seed)
    permutors = [np.array(permutor(size, draws), "<u4") for _ in range(3)]
    rate_index = ["1/3", "1/2", "2/3"].index(rate)
    code_word = 1 << 12 | rate_index << 10 | zlib.crc32(np.array(permutors).tobytes()) & 1023
    capacity, blocks = size // 8 - 8, []
    for offset in range(0, len(data) + 5, capacity):
        part = data[offset : offset + capacity]
        last = offset + capacity >= len(data) + 5
        head = min(offset, len(data)) | flags | (len(part) < capacity) << 31 | last << 28
        block = struct.pack("<I", head) + (part + b"\x80").ljust(capacity, b"\0")[:capacity]
        if last:
            block = block[:-4] + struct.pack("<I", zlib.crc32(data))
        block += struct.pack("<I", zlib.crc32(block))
        blocks.append(np.unpackbits(np.frombuffer(block, np.uint8), count=size))
    keep = [np.s_[:, :], np.s_[1::2, ::2], np.s_[1::4, 3::4]][rate_index]
    frames = []
    for index, (u, first, second) in enumerate(reference.encode(permutors, blocks)):
        body = np.r_[u, first[keep[0]], second[keep[1]]]
        kind = min(index, 1)
        if index >= len(blocks):
            kind, i = 2 + index - len(blocks), np.arange(len(body))
            body = np.r_[first, second][(i + i // 3 if rate == "2/3" else i) % (2 * size)]
        frame = np.r_[word(0), word(code_word), word(kind << 13 | index), body]
        frames.append(
            frame ^ [x >> 63 for x in itertools.islice(split_mix(0x53424343), len(frame))]
        )
    return np.concatenate(frames)


@pytest.mark.parametrize(
    ("size", "rate", "seed"),
    [
        (512, "1/3", 1),
        (1024, "1/2", 7),
        (768, "2/3", MASK),
        (301, "2/3", 1),
        (333, "1/2", 0),
        (8000, "1/3", 1),
    ],
)
def test_the_encoder_follows_the_specification(size, rate, seed):
    frames = frames_of(sbcc.Code(size, rate, seed), TEXT)
    assert np.array_equal(
        np.concatenate([f.bits for f in frames]), one_chain(size, rate, seed, TEXT)
    )


def test_packets_follow_the_specification():
    encoder = sbcc.FramedEncoder(sbcc.Code(512), format_version=1)
    encoder.write_packet(b"abc")
    encoder.write_packet(TEXT[:60])
    encoder.finish()
    fragments = b"\x03\xc0abc" + b"\x31\x80" + TEXT[:49] + b"\x0b\x40" + TEXT[49:60]
    sent = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    assert np.array_equal(sent, one_chain(512, "1/3", 1, fragments, flags=1 << 30))


def test_the_sample_of_format_1_decodes():
    bits = np.unpackbits(np.fromfile(TESTS / "samples" / "frames-v1.bits", np.uint8))
    assert np.array_equal(bits, one_chain(512, "1/3", 1, TEXT))
    assert receive(sbcc.Code(512), 2.0 * bits - 1).data == TEXT


def block_of_version_2(size, data, offset, flags, kept=None):
    end = b"" if kept is None else struct.pack("<I", kept)
    room = size // 8 - 13 - len(end)
    flags |= (len(data) < room) << 7 | (kept is not None) << 3
    place = offset.to_bytes(4, "little")
    block = place[:3] + bytes([flags]) + place[3:] + struct.pack("<I", STREAM_ID)
    block += (data + b"\x80").ljust(room, b"\0")[:room] + end
    block += struct.pack("<I", zlib.crc32(block))
    return np.unpackbits(np.frombuffer(block, np.uint8))


def frames_of_version_2(size, depth, headers, coded_blocks):
    """At rate 1/3."""
    code_id = 2 << 12 | {2048: 1}.get(size, 0) << 6 | depth - 1
    mask = top_bits(zlib.crc32(np.array(permutors_of(size)).tobytes()), 128)
    length = len(coded_blocks[0])
    sources = shuffled(length, split_mix(0x53424349))
    bodies = np.zeros((len(headers), length), int)
    for first, block in enumerate(coded_blocks):
        bodies[first + np.arange(length) % depth, np.arange(length)] = block[sources]
    preambles = [np.r_[word(0), word(code_id), word(header) ^ mask] for header in headers]
    return (np.c_[preambles, bodies] ^ top_bits(0x53424343, 384 + length)).ravel()


def short_frame(block):
    (u, first, second), (_, *tail), _ = reference.encode(permutors_of(len(block)), [block])
    number = 64 + int(math.log2(len(block) // 512))
    return frames_of_version_2(2048, 1, [number], [np.concatenate([u, first, second, *tail])])


def sample(name):
    return np.unpackbits(np.fromfile(TESTS / "samples" / name, np.uint8))


def test_interleaved_frames_follow_the_specification_and_the_sample():
    offsets = range(0, len(TEXT), 51)
    blocks = [
        block_of_version_2(512, TEXT[n : n + 51], n, (n == offsets[-1]) << 4) for n in offsets
    ]
    coded = [np.r_[parts] for parts in map(tuple, reference.encode(permutors_of(512), blocks))]
    coded[4:] = [np.resize(tail[512:], 1536) for tail in coded[4:]]
    headers = [0, 1 << 13 | 1, 1 << 13 | 2, 1 << 13 | 3, 2 << 13 | 4, 3 << 13 | 5, 1, 2]
    bits = frames_of_version_2(512, 3, headers, coded)
    frames = frames_of(sbcc.Code(512), TEXT, stream_id=STREAM_ID, interleave_frames=3)
    assert np.array_equal(np.concatenate([frame.bits for frame in frames]), bits)
    assert np.array_equal(sample("frames-v2.bits"), bits)
    assert receive(sbcc.Code(512), bits).data == TEXT


def test_a_short_frame_with_arq_follows_the_specification_and_the_sample():
    bits = short_frame(block_of_version_2(1024, TEXT[:60], 0, 1 << 4, kept=0))
    frame = frames_of(SMALL, TEXT[:60], stream_id=STREAM_ID, retransmit=True)[0]
    assert np.array_equal(frame.bits, bits)
    assert np.array_equal(sample("frames-v2-short.bits"), bits)
    assert receive(SMALL, bits).data == TEXT[:60]


def test_the_sample_at_rate_one_fifth_has_two_preambles():
    bits = sample("frames-v2-low-rate.bits")
    (frame,) = frames_of(sbcc.Code(2048, "1/5"), TEXT[:30], stream_id=STREAM_ID)
    assert np.array_equal(frame.bits, bits)
    first, second = (bits[:768] ^ top_bits(0x53424343, 768)).reshape(2, -1)
    assert first[128:256].tolist() == word(2 << 12 | 4 << 8 | 1 << 6)
    assert np.array_equal(first, second)
    assert receive(SMALL, bits).data == TEXT[:30]


def packets_at_every_rate():
    """With ARQ. The second packet's first frames are left out, and it is sent again."""
    encoder = sbcc.FramedEncoder(
        sbcc.Code(256), retransmit=True, linger_blocks=0, stream_id=STREAM_ID, max_latency_s=0
    )
    bursts = []
    for rate in sbcc.RATES:
        encoder.change_mode(rate)
        encoder.write_packet(f"rate {rate}".encode().ljust(13))
        encoder.finish() if rate == sbcc.RATES[-1] else encoder.flush()
        bursts.append(list(iter(encoder.next_frame, None)))
    encoder.feedback(sbcc.Receipt(45, 2, [(15, 30)], stream_id=STREAM_ID, delivered=15))
    bursts.append(list(iter(encoder.next_frame, None)))
    del bursts[1]
    return np.concatenate([frame.bits for burst in bursts for frame in burst])


def test_the_sample_of_packets_at_every_rate():
    bits = sample("frames-v2-rates.bits")
    assert np.array_equal(np.packbits(packets_at_every_rate()), np.packbits(bits))
    heard = receive(sbcc.Code(256), bits, retransmit=True)
    rates = ["1/7", "1/5", "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "9/10"]
    assert [packet.split()[1].decode() for packet in heard.packets] == rates
    assert heard.summary.ended


def test_feedback_within_a_block_is_no_part_of_the_stream():
    block = block_of_version_2(512, b"\x05\x00\x03\x00abcdata", 0, 1 << 2)
    assert receive(SMALL, short_frame(block)).data == b"data"


@pytest.mark.parametrize(("data", "flags"), [(b"data", 1), (b"data", 2), (b"\xff\x00data", 1 << 2)])
def test_a_block_that_is_not_understood_is_not_good(data, flags):
    heard = receive(SMALL, short_frame(block_of_version_2(512, data, 0, flags)))
    assert (heard.summary.failed_blocks, heard.summary.good_bytes) == (1, 0)


def test_a_later_format_is_named():
    bits = one_chain(512, "1/3", 1, TEXT).reshape(5, -1)
    bits[:, 128:256] ^= np.array(word((1 ^ 4) << 12))
    assert "frame format 4" in receive(sbcc.Code(512), 2.0 * bits - 1).summary.mismatch
