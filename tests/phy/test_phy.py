# SPDX-License-Identifier: GPL-3.0-or-later
"""The physical layer on arrays, and the blocks that are made of it."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Demodulator, Waveform
from gnuradio.sbcc.phy.commentary import Commentary

DATA = np.random.default_rng(0).bytes(9000)
CODE = sbcc.Code()


def noisy(samples, esn0_db, sps=4, seed=0, silence=5000):
    deviation = np.sqrt(np.mean(abs(samples) ** 2) * sps / 10 ** (esn0_db / 10) / 2)
    samples = np.pad(samples, silence)
    noise = np.random.default_rng(seed).standard_normal(2 * len(samples)).view(complex)
    return (samples + deviation * noise).astype(np.complex64)


def shifted(samples, cycles_a_sample):
    return samples * np.exp(2j * np.pi * cycles_a_sample * np.arange(len(samples)))


def through_block(samples, **options):
    graph, block, sink = gr.top_block(), sbcc.receiver(CODE, **options), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), block, sink)
    graph.run()
    return block, sink


def test_it_needs_no_gnu_radio():
    program = (
        "import sys; from gnuradio.sbcc import phy;"
        "assert phy.receive(phy.transmit(b'x')).complete; assert 'gnuradio.gr' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("options", "esn0_db"),
    [
        ({"modulation": "64qam", "rate": "2/3"}, 15),
        ({"rate": "1/5", "interleave_frames": 4}, -3),
        ({"modulation": "bpsk", "rate": "1/2", "format_version": 1}, 0),
        ({"code": sbcc.preset("low-latency").code, "chain_blocks": 19}, 0),
    ],
)
def test_arrays_and_block_find_the_mode(options, esn0_db):
    heard = noisy(phy.transmit(DATA, **options), esn0_db)
    assert phy.receive(heard) == (DATA, True, "", [])
    block, sink = through_block(heard)
    assert (bytes(sink.data()), block.complete(), block.diagnosis()) == (DATA, True, "")
    assert 0 < block.margin_db() < 2.5


@pytest.mark.parametrize("version", [1, 2])
def test_the_block_sends_the_samples_of_the_arrays(version):
    options = {"format_version": version, "offset": 100.0, "sample_rate": 1000.0}
    options |= {"stream_id": 7} if version == 2 else {}
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(list(DATA)), sbcc.transmitter(CODE, **options), sink)
    graph.run()
    assert np.array_equal(sink.data(), phy.transmit(DATA, **options))


def test_packets_and_a_change_of_mode_piece_by_piece():
    transmitter, receiver, packets, modes = (
        phy.Transmitter(format_version=2),
        phy.Receiver(),
        [],
        [],
    )
    for mode in ("qpsk", "1/3"), ("16qam", "2/3"), ("bpsk", "1/2"):
        transmitter.set_mode(*mode)
        transmitter.write_packet(repr(mode).encode())
        transmitter.flush()
        for part in np.array_split(noisy(transmitter.take(), 15), 7):
            output = receiver.push(part)
            packets += output.packets
            modes += [(frame.modulation, frame.status.rate) for frame in output.packet_frames]
    assert (len(packets), receiver.diagnosis()) == (3, "")
    assert packets == [repr(mode).encode() for mode in modes]


def test_records_hold_the_llrs_of_the_stream_but_no_sync_words():
    heard, waveform = (
        noisy(phy.transmit(DATA, rate="1/2", format_version=2), 3),
        Waveform.for_code(CODE),
    )
    stream, frames = Demodulator(waveform).push(heard), Demodulator(waveform).push_for_frames(heard)
    layout = sbcc.FrameLayout(sbcc.Code(rate="1/2"), 2)
    llrs, known = np.array([frame.llrs for frame in frames]), len(layout.marker)
    assert np.array_equal(llrs[:, known:], stream.reshape(llrs.shape)[:, known:])
    assert not llrs[:, :known].any()
    assert {(frame.code_id, frame.burst) for frame in frames} == {(layout.code_id, frames[0].burst)}
    assert np.diff([frame.first_sample for frame in frames]) == pytest.approx(33_000, rel=0.05)


@pytest.mark.parametrize(
    ("heard", "cause", "advice"),
    [
        (lambda: noisy(phy.transmit(DATA, sps=5), 6, 5), "WRONG_SETTING", "try sps=5"),
        (lambda: noisy(shifted(phy.transmit(DATA), -0.25), 6), "WRONG_SETTING", "offset=-0.25"),
        (lambda: noisy(phy.transmit(DATA, "16qam", "2/3"), 5), "TOO_WEAK", "at the sender"),
        (lambda: noisy(phy.transmit(DATA, code=sbcc.Code(seed=2)), 9), "OTHER_CODE", "its seed"),
        (lambda: noisy(phy.transmit(b"a", code=sbcc.Code(seed=2)), 9), "OTHER_CODE", "seed is"),
        (lambda: noisy(phy.transmit(bytes(900))[2000:], 9), "NO_SIGNAL", "started first"),
        (lambda: np.zeros(9000, np.complex64), "NO_INPUT", "constant"),
    ],
)
def test_block_and_arrays_name_the_same_cause(heard, cause, advice):
    receiver, (block, _) = phy.Receiver(), through_block(samples := heard())
    receiver.push(samples)
    receiver.finish()
    ((found, text),) = receiver.problems()
    assert (found.name, advice in text, block.diagnosis()) == (cause, True, text)


def commented(samples, seconds):
    """What is logged while the samples take this long."""
    receiver, lines, now = phy.Receiver(), [], [0.0]
    commentary = Commentary(receiver, lines.append, lines.append, lambda: now[0])
    for part in np.array_split(samples, 40):
        commentary.follow(receiver.push(part))
        now[0] += seconds / 40
        if commentary.thread:
            commentary.thread.join()
    return lines


def test_a_lasting_cause_is_logged_once_and_early():
    (line,) = commented(noisy(phy.transmit(DATA, sps=8), 6, 8), 40)
    assert "try sps=8" in line
    assert int(line.split()[4].replace(",", "")) < 100_000


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("count", [15_000, 30_000])
def test_a_part_of_the_first_slot_is_no_wrong_setting(modulation, count):
    receiver = phy.Receiver()
    sent = phy.transmit(DATA, modulation=modulation, format_version=1)
    receiver.push(noisy(sent, 10, silence=1000)[:count])
    assert [problem.cause.name for problem in receiver.problems()] == ["NO_SIGNAL"]


@pytest.mark.parametrize("options", [{}, {"format_version": 1}, {"interleave_frames": 8}])
def test_a_slow_and_healthy_signal_draws_no_warning(options):
    lines = commented(noisy(phy.transmit(DATA, **options), 0), 80)
    assert lines[0].startswith("receiving: locked")
    assert any(line.startswith("margin: +1.") for line in lines)
    assert lines[-1].startswith("the stream is complete")


def test_a_burst_that_is_over_is_not_logged_as_a_search():
    transmitter = phy.Transmitter()
    transmitter.write(b"hello")
    transmitter.flush()
    assert commented(noisy(transmitter.take(), 5), 1)[0].startswith("receiving: a burst in QPSK")


def test_the_inner_blocks_of_1_1_still_count_their_items():
    block, _ = through_block(samples := noisy(phy.transmit(DATA, format_version=1), 5))
    demodulator, decoder = block.demodulator, block.decoder
    llrs = demodulator.status().frames * sbcc.FrameLayout(CODE).frame_bits
    assert (demodulator.nitems_read(0), demodulator.nitems_written(0)) == (len(samples), llrs)
    assert (decoder.nitems_read(0), decoder.nitems_written(0)) == (llrs, len(DATA))
    assert decoder.summary().good_bytes == len(DATA)


def test_the_block_leaves_standard_output_to_the_program():
    program = """
from gnuradio import blocks, gr, sbcc
graph, source = gr.top_block(), blocks.vector_source_c(sbcc.phy.transmit(b"data"))
graph.connect(source, sbcc.receiver(), blocks.null_sink(1))
graph.run()
"""
    env = os.environ | {"GR_CONF_LOG_LOG_FILE": "stdout", "GR_CONF_LOG_LOG_LEVEL": "info"}
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, check=True)
    assert done.stdout == b""
    assert b"the stream is complete" in done.stderr


def test_another_rate_of_version_1_draws_no_warning():
    sent = phy.transmit(DATA, code=sbcc.Code(rate="1/2"), format_version=1)
    assert commented(noisy(sent, 3, silence=1000), 80)[0].startswith("receiving: locked")


def test_lost_bytes_are_tagged_and_named():
    sent = phy.transmit(DATA * 2)
    sent[400_000:560_000] = 0
    for on_failure, key in ("keep", "sbcc_failed"), ("drop", "sbcc_gap"):
        block, sink = through_block(noisy(sent, 3), on_failure=on_failure)
        tags, lost = sink.tags(), block.summary().lost_bytes
        assert {str(tag.key) for tag in tags} == {key}
        assert sum(pmt.to_long(tag.value) for tag in tags) == lost > 0
        assert bytes(sink.data()[: tags[0].offset]) == DATA[: tags[0].offset]
        assert f"bytes are lost: {tags[0].offset} to" in block.diagnosis()


@pytest.mark.parametrize("sample_rate", [1.0, 100e3])
def test_what_waits_for_a_repeat_is_given_up_once_the_sender_is_gone(sample_rate):
    code = sbcc.Code(2048)
    sent = phy.transmit(DATA, sps=2, code=code, retransmit=True, linger_blocks=2)
    sent[100_000:110_000] = 0
    receiver = phy.Receiver(code, sps=2, sample_rate=sample_rate, retransmit=True)
    data = receiver.push(noisy(sent, 5, 2)).data
    assert len(data) < len(DATA) / 2
    data += b"".join(receiver.push(np.zeros(100_000)).data for _ in range(20))
    assert (len(data), data[-3000:]) == (len(DATA), DATA[-3000:])


@pytest.mark.parametrize("cut_at", [300_000, 800_000])
def test_samples_that_are_cut_out_are_no_sign_of_another_code(cut_at):
    data = DATA * 20
    sent = phy.transmit(data, "16qam", "1/2", interleave_frames=64, stream_id=1)
    heard = noisy(np.delete(sent, slice(cut_at, cut_at + 100_000)), 14)
    assert phy.receive(heard) == (data, True, "", [])


@pytest.mark.parametrize("seed", range(6))
def test_the_clock_of_a_short_first_frame_does_not_spoil_the_long_ones_after_it(seed):
    transmitter = phy.Transmitter(rate="1/2", modulation="16qam", low_latency=True, stream_id=1)
    transmitter.write_feedback_frame(bytes(30), sbcc.modem.modes.mode_of("qpsk", "1/2", 8000, 3))
    transmitter.write(bytes(9000))
    receiver = phy.Receiver()
    receiver.push(noisy(transmitter.take(), 7, seed=seed)[:70_000])
    assert receiver.status.modulation == "16qam"
    assert abs(receiver.status.clock_error_ppm) < 4


def test_the_offset_can_change_before_and_within_a_burst():
    sent = noisy(phy.transmit(DATA, offset=0.2), 5)
    receiver = phy.Receiver(offset=-0.2)
    receiver.push(np.zeros(1000))
    receiver.set_offset(0.2)
    data = receiver.push(sent[:300_000]).data
    receiver.set_offset(0.1)
    data += receiver.push(shifted(sent[300_000:], -0.1)).data
    assert (data, receiver.status.lock_losses) == (DATA, 0)
    with pytest.raises(ValueError, match="outside the sampled band"):
        receiver.set_offset(0.4)


def test_the_transmitter_block_moves_its_signal():
    graph, block, sink = gr.top_block(), sbcc.transmitter(CODE), blocks.vector_sink_c()
    block.set_offset(0.25)
    graph.connect(blocks.vector_source_b(list(DATA)), block, sink)
    graph.run()
    assert phy.receive(sink.data(), offset=0.25).data == DATA


@pytest.mark.parametrize("modulation", ["bpsk", "64qam"])
def test_a_lead_in_is_like_the_data_and_may_be_lost(modulation):
    options = {"modulation": modulation, "sample_rate": 6400, "stream_id": 1, "format_version": 2}
    plain, led = (phy.transmit(DATA[:200], lead_in_s=time_s, **options) for time_s in (0, 0.25))
    assert len(led) - len(plain) == 1600
    assert np.std(led[100:1500]) == pytest.approx(np.std(plain[100:-500]), rel=0.15)
    assert abs(led).max() <= 0.8
    assert not phy.receive(noisy(plain[1500:], 12)).data
    for lost in 0, 1500:
        assert phy.receive(noisy(led[lost:], 12)) == (DATA[:200], True, "", [])
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    block = sbcc.transmitter(CODE, lead_in_s=0.25, **options)
    graph.connect(blocks.vector_source_b(list(DATA[:200])), block, sink)
    graph.run()
    assert np.array_equal(sink.data(), led)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lead_in_s": 0.1}, "needs sample_rate"),
        ({"lead_in_s": -1, "sample_rate": 8e3}, "from 0 to 5,"),
        ({"lead_in_s": 2, "sample_rate": 20e6}, "from 0 to 0.839,"),
    ],
)
def test_a_lead_in_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        phy.Transmitter(**options)


@pytest.mark.parametrize("piece", [30_000, 140_000])
def test_the_output_is_the_same_with_a_second_thread(piece):
    samples = phy.transmit(DATA * 2, format_version=2)
    samples = noisy(samples + 0.5 * np.roll(samples, 6), -0.3)  # so that blocks need a second try
    runs = []
    for threads in 1, 2:
        receiver = phy.Receiver(threads=threads)
        parts = np.split(samples, range(piece, len(samples), piece))
        outputs = [*(receiver.push(part, more_follows=True) for part in parts), receiver.finish()]
        blocks = [[(report.ok, report.iterations) for report, _ in each.blocks] for each in outputs]
        runs.append(([output.data for output in outputs], blocks, receiver.margin_db))
    assert runs[0] == runs[1]
    assert sum(map(bool, runs[0][0])) > 3
    with pytest.raises(ValueError, match="threads must be"):
        phy.Receiver(threads=0)


def test_frames_that_wait_for_the_second_thread_come_with_a_pause():
    samples, waiting, plain = phy.transmit(DATA * 2)[:700_000], phy.Receiver(), phy.Receiver()
    data = waiting.push(samples, more_follows=True).data + waiting.push([]).data
    assert data and data == plain.push(samples).data
