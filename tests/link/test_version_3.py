# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 3 of the frames and the waveform, beside a receiver that is written from the manual."""

import math
from pathlib import Path

import independent_receiver as independent
import numpy as np
import pytest
from air import Listener, random_bytes, receive
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc import _core, phy
from gnuradio.sbcc.cli import main
from gnuradio.sbcc.modem import Demodulator, Waveform

CODE = sbcc.Code(1024)
SAMPLES = Path(__file__).parents[1] / "samples"
NAMES = [name for name, _, _ in independent.MODULATIONS]


def encoder_for(modulation, rate, code=CODE, **options):
    encoder = sbcc.FramedEncoder(code, format_version=3, stream_id=7, **options)
    encoder.change_mode(rate, modulation)
    return encoder


def frames_of(data, *mode, **options):
    encoder = encoder_for(*mode, **options)
    encoder.write(data)
    encoder.finish()
    return list(iter(encoder.next_frame, None))


def joined(frames):
    return np.concatenate([frame.bits for frame in frames])


def llrs_of(frames):
    return 16.0 * joined(frames) - 8


def with_noise(samples, esn0_db, sps=2):
    deviation = math.sqrt(np.mean(abs(samples) ** 2) * sps / 2 / 10 ** (esn0_db / 10))
    delayed = np.pad(samples, 77) * np.exp(2j)
    noise = np.random.default_rng(1).normal(0, deviation, 2 * len(delayed)).view(complex)
    return (delayed + noise).astype(np.complex64)


def test_the_manual_has_every_modulation():
    ours = [(name, m, shares or [1000]) for name, (m, shares) in _core.MODULATIONS.items()]
    assert ours == independent.MODULATIONS


@pytest.mark.parametrize("modulation", NAMES)
def test_both_receivers_read_each_modulation(modulation):
    data = random_bytes(900)
    frames = frames_of(data, modulation, "209/240")
    assert frames[-1].label.is_tail
    assert independent.receive_bits(joined(frames)) == data
    assert receive(CODE, llrs_of(frames), true_llrs=True).data == data


@pytest.mark.parametrize(
    ("modulation", "rate", "depth"),
    [("bpsk", "1/7", 1), ("qpsk", "79/240", 1), ("8psk", "1/3", 3), ("64qam", "3/4", 5)],
)
def test_both_receivers_read_low_rates_and_interleaved_frames(modulation, rate, depth):
    data = random_bytes(900)
    frames = frames_of(data, modulation, rate, interleave_frames=depth, chain_blocks=5)
    assert independent.receive_bits(joined(frames)) == data
    assert receive(CODE, llrs_of(frames), true_llrs=True).data == data


@pytest.mark.parametrize(
    ("modulation", "rate", "size", "esn0_db"),
    [
        ("ps64qam-5.3", "4/5", 30_000, 14),
        ("ps1024qam-9.2", "5/6", 9000, 26),
        ("bpsk", "1/2", 7000, 0),
        ("qpsk", "1/7", 7000, -3),
        ("8psk", "3/5", 7000, 8),
        ("ps16qam-3.3", "3/5", 300, 6),
        ("bpsk", "1/2", 20, 0),
    ],
)
def test_the_independent_receiver_decodes_noisy_samples(modulation, rate, size, esn0_db):
    data = random_bytes(size)
    samples = phy.transmit(data, modulation, rate, sps=2, code=sbcc.Code())
    assert independent.receive(with_noise(samples, esn0_db)) == data


@pytest.mark.parametrize("data", [bytes(900), b"\xff" * 900, random_bytes(900)], ids=len)
@pytest.mark.parametrize("modulation", ["ps16qam-3.0", "ps256qam-6.5"])
def test_any_data_has_the_same_amplitudes(modulation, data):
    code_id = sbcc.FrameLayout(CODE, modulation=modulation, rate="7/8").code_id
    mode = independent.Mode.of(code_id)
    frames = frames_of(data, modulation, "7/8")
    for frame in frames[: -_core.TAIL_BLOCKS]:
        labels = frame.bits[384:][mode.shaped_places].reshape(-1, mode.g)
        places = np.bitwise_xor.accumulate(labels, axis=1) @ 2 ** np.arange(mode.g)[::-1]
        assert np.bincount(places, minlength=2**mode.g)[::-1].tolist() == mode.counts
    assert receive(CODE, llrs_of(frames), true_llrs=True).data == data


@pytest.mark.parametrize("block_bits", [1024, 8000])
def test_the_matcher_takes_as_many_bytes_as_exact_arithmetic_gives(block_bits):
    code = sbcc.Code(block_bits)
    for name in NAMES[7:]:
        layout = sbcc.FrameLayout(code, modulation=name, rate="5/6")
        mode = independent.Mode.of(layout.code_id)
        plain = (block_bits - mode.g * mode.values) // 8
        assert layout.payload_bytes == independent.matched_bytes(mode.counts) + plain - 13


def test_a_higher_rate_sends_a_part_of_a_lower_rates_bits():
    def first_block(rate):
        frame = frames_of(random_bytes(900), "qpsk", rate)[0]
        mode = independent.Mode.of(sbcc.FrameLayout(CODE, rate=rate).code_id)
        return independent.coded_block(mode, 2.0 * frame.bits[384:] - 1, False)

    whole, order = first_block("1/7"), independent.nested_order(CODE.block_bits)
    assert np.array_equal(whole > 0, sbcc.encode(sbcc.Code(1024, "1/7"), whole[:1024] > 0)[:7168])
    for rate, count in ("1/4", 4096), ("1/2", 2048), ("8/15", 1920), ("9/10", 1138):
        part = first_block(rate)
        assert np.array_equal(part[order[:count]], whole[order[:count]])
        assert not part[order[count:]].any()


def test_a_chain_goes_on_through_changes_of_mode():
    modes = [("qpsk", "1/2"), ("ps256qam-7.1", "5/6"), ("bpsk", "1/6"), ("ps16qam-3.6", "2/3")]
    data, encoder, frames = random_bytes(2500), encoder_for(*modes[0]), []
    encoder.write(data)
    encoder.finish()
    while frame := encoder.next_frame():
        frames.append(frame)
        encoder.change_mode(*modes[len(frames) % len(modes)][::-1])
    assert [frame.label.block for frame in frames] == [*range(len(frames))]
    assert len({len(frame.bits) for frame in frames[:-2]}) == len(modes)
    assert independent.receive_bits(joined(frames)) == data
    assert receive(CODE, llrs_of(frames), true_llrs=True).data == data


def test_short_frames_of_every_size_arrive_and_grow_smoothly():
    code = sbcc.Code(16000)
    encoder, listener = encoder_for("16qam", "3/4", code), Listener(code, true_llrs=True)
    sent, lengths = b"", []
    for size in [*range(1, 130), *range(130, 1000, 29), *range(1000, 1030), 1500, 1987]:
        sent += (data := random_bytes(size))
        encoder.write(data)
        encoder.flush()
        (frame,) = iter(encoder.next_frame, None)
        listener.push(llrs_of([frame]))
        assert listener.data == sent
        lengths.append((size, len(frame.bits)))
    sizes, bits = np.diff(lengths, axis=0).T
    assert (bits <= 40 * sizes + 200).all()


@pytest.mark.parametrize("size", [0, 1, 113, 700, 1010, 1011, 1987, 3000])
def test_the_independent_receiver_reads_short_frames(size):
    data = random_bytes(size)
    frames = frames_of(data, "qpsk", "1/7" if size < 200 else "3/4", sbcc.Code(16000))
    assert not frames[-1].label.is_tail
    assert independent.receive_bits(joined(frames)) == data


@pytest.mark.parametrize("size", [30, 3000, 20_000])
@pytest.mark.parametrize(("modulation", "esn0_db"), [("qpsk", 6), ("ps64qam-5.3", 14)])
def test_the_demodulators_soft_stream_feeds_the_decoder_block(modulation, esn0_db, size):
    code, data = sbcc.Code(), random_bytes(size)
    samples = with_noise(phy.transmit(data, modulation, "3/4", sps=2, code=code), esn0_db)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_c(samples)
    graph.connect(source, sbcc.demodulator(code, sps=2), sbcc.decoder_fb(code), sink)
    graph.run()
    assert bytes(sink.data()) == data


def test_a_soft_stream_is_joined_late_and_outlasts_a_lost_preamble():
    code, data = sbcc.Code(2048), random_bytes(9000)
    samples = phy.transmit(data, "ps16qam-3.3", "2/3", sps=2, code=code, chain_blocks=10)
    demodulator = Demodulator(Waveform.for_code(code, sps=2))
    llrs = np.r_[demodulator.push(with_noise(samples, 9)), demodulator.finish()]
    layout = sbcc.FrameLayout(code, modulation="ps16qam-3.3", rate="2/3")
    llrs[17 * layout.frame_bits :][:384] = 0
    heard = receive(code, llrs[11 * layout.frame_bits + 100 :], true_llrs=True)
    assert heard.data == data[10 * layout.payload_bytes :]


@pytest.mark.parametrize("size", [30, 3000])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-1, 0), (0.01, 0), (300, 0), (0.5, 0.5)])
def test_soft_bits_may_have_any_scale_sign_and_offset(scale, offset, size):
    data = random_bytes(size)
    bits = joined(frames_of(data, "bpsk", "11/20"))
    soft = np.random.default_rng(1).normal(2.0 * bits - 1, 0.6)
    assert receive(CODE, (scale * soft + offset)[:-5]).data == data


@pytest.mark.parametrize("quarter_turns", [1, 2, 3])
def test_a_stock_qpsk_receiver_may_lock_at_any_phase(quarter_turns):
    data = random_bytes(3000)
    symbols = llrs_of(frames_of(data, "qpsk", "11/20")).view(complex)
    assert receive(CODE, (symbols * 1j**quarter_turns).view(float)).data == data


@pytest.mark.parametrize("modulation", ["qpsk", "ps64qam-5.3"])
def test_packed_frames_are_an_encoded_file(modulation, tmp_path):
    data = random_bytes(3000)
    np.packbits(joined(frames_of(data, modulation, "4/5"))).tofile(tmp_path / "coded")
    assert main(["decode", str(tmp_path / "coded"), "--out", str(tmp_path / "copy")]) == 0
    assert (tmp_path / "copy").read_bytes() == data


PINNED_FRAMES = {
    "frames-v3.bits": (4, "ps64qam-5.3", "4/5", 1),
    "frames-v3-low-rate.bits": (3, "qpsk", "79/240", 3),
    "frames-v3-short.bits": (1, "qpsk", "1/7", 1),
}


@pytest.mark.parametrize("name", PINNED_FRAMES)
def test_the_pinned_frames(name):
    times, modulation, rate, depth = PINNED_FRAMES[name]
    data, pinned = bytes(range(256)) * times, np.fromfile(SAMPLES / name, np.uint8)
    bits = joined(frames_of(data, modulation, rate, interleave_frames=depth))
    assert np.array_equal(np.packbits(bits), pinned)
    assert independent.receive_bits(bits) == data
    assert receive(CODE, 16.0 * np.unpackbits(pinned) - 8, true_llrs=True).data == data


@pytest.mark.parametrize(("name", "times"), [("shaped", 5), ("limited", 4), ("short", 1)])
def test_both_receivers_decode_the_pinned_samples(name, times):
    pinned = np.fromfile(SAMPLES / f"waveform-v3-{name}.cs8", np.int8) / np.float32(127)
    samples, data = pinned.view(np.complex64), bytes(range(256)) * times
    assert phy.receive(samples, sps=2)[:2] == (data, True)
    assert independent.receive(samples) == data
