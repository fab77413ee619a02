# SPDX-License-Identifier: GPL-3.0-or-later
"""The four blocks in flowgraphs."""

import gc
import math
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, channels, gr, pdu, sbcc
from gnuradio.sbcc._blocks import ArrayBlock
from gnuradio.sbcc.modem import MODULATIONS, Impairments, Waveform, impair
from modem_signals import SPECIFIED_DB

CODE = sbcc.Code()
WAVE = Waveform.for_code(CODE)
BLOCK_BYTES = sbcc.FrameLayout(CODE).payload_bytes


def payload_of(size):
    return np.random.default_rng(size).bytes(size)


def channel_model(wave, esn0_db):
    noise = wave.rms * math.sqrt(wave.sps / 10 ** (esn0_db / 10))
    return channels.channel_model(noise, -0.1 / wave.sps, 1.00005, [0.6 + 0.8j], noise_seed=1)


def joined(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    return graph


def run(graph, most_items=100_000_000):
    graph.start(most_items)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(60)
    hung = waiter.is_alive()
    graph.stop()
    assert not hung


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def over_the_link(payload, *middle, code=CODE, settings=None, most_items=100_000_000, **waveform):
    sink, receiver = blocks.vector_sink_b(), sbcc.receiver(code, settings=settings, **waveform)
    source = blocks.vector_source_b(list(payload))
    run(joined(source, sbcc.transmitter(code, **waveform), *middle, receiver, sink), most_items)
    return bytes(sink.data()), receiver


def transmitted(payload):
    sink = blocks.vector_sink_c()
    run(joined(blocks.vector_source_b(list(payload)), sbcc.transmitter(CODE), sink))
    return np.array(sink.data(), np.complex64)


def received(samples, **options):
    sink, receiver = blocks.vector_sink_b(), sbcc.receiver(CODE, **options)
    run(joined(blocks.vector_source_c(samples.tolist()), receiver, sink))
    return bytes(sink.data()), receiver


def messages_of(debug):
    return [pmt.to_python(debug.get_message(n)) for n in range(debug.num_messages())]


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_byte_crosses_the_channel_model(modulation):
    wave, payload = Waveform.for_code(CODE, modulation), payload_of(20_003)
    channel = channel_model(wave, SPECIFIED_DB[modulation] + 0.1)

    output, receiver = over_the_link(payload, channel, modulation=modulation)

    assert output == payload
    assert receiver.summary().ended
    assert not receiver.status().cut_short


@pytest.mark.parametrize("rate, esn0_db", [("1/3", -0.9), ("1/2", 1.6), ("2/3", 3.8)])
@pytest.mark.parametrize("name", ["low-latency", "paper", "deep-space"])
def test_every_preset_and_rate(name, rate, esn0_db):
    preset, payload = sbcc.preset(name, rate), payload_of(9000)
    channel = channel_model(Waveform.for_code(preset.code, sps=2.5), esn0_db)
    output, _ = over_the_link(payload, channel, code=preset.code, settings=preset.settings, sps=2.5)
    assert output == payload


@pytest.mark.parametrize("size", [0, 1, BLOCK_BYTES])
def test_short_inputs_end(size):
    assert over_the_link(payload_of(size), channel_model(WAVE, 3))[0] == payload_of(size)


@pytest.mark.parametrize("most_items", [1, 7, 4096])
def test_bytes_do_not_depend_on_the_scheduler(most_items):
    code, payload = sbcc.Code(block_bits=256), payload_of(50)
    assert over_the_link(payload, code=code, sps=2, most_items=most_items)[0] == payload


@pytest.mark.parametrize("filler", [[], [0] * 10_000, [np.nan] * 10_000], ids=["cut", "0", "nan"])
def test_a_gap_across_two_frames_costs_at_most_seven_blocks(filler):
    payload = payload_of(14 * BLOCK_BYTES)
    samples = impair(transmitted(payload), WAVE, Impairments(-1.4, frequency_offset=0.1))
    at = 7 * 4 * WAVE.frame_symbols - 5000

    output, receiver = received(np.r_[samples[:at], filler, samples[at + 10_000 :]])

    wrong = np.frombuffer(output, np.uint8) != np.frombuffer(payload, np.uint8)
    assert wrong.reshape(14, -1).any(axis=1).sum() <= 7
    assert receiver.summary().lost_bytes <= 7 * BLOCK_BYTES


def test_a_recording_cut_inside_a_frame_gives_that_frame_too():
    payload = payload_of(6 * BLOCK_BYTES)
    samples = transmitted(payload)[: int(3.98 * 4 * WAVE.frame_symbols)]
    output, receiver = received(samples, on_failure="drop")
    assert output == payload[: 4 * BLOCK_BYTES]
    assert receiver.status().cut_short
    assert not receiver.summary().ended


def post(block, text):
    message = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(text), list(text)))
    block.to_basic_block()._post(pmt.intern("pdus"), message)


def test_one_packet_arrives_while_the_flowgraph_runs():
    transmitter = sbcc.transmitter(CODE, packets=True, flush_after_s=0.02)
    receiver, debug = sbcc.receiver(CODE, packets=True), blocks.message_debug()
    source = pdu.pdu_set(pmt.intern("any"), pmt.PMT_T)
    graph = joined(transmitter, channel_model(WAVE, 0), receiver)
    graph.msg_connect(source, "pdus", transmitter, "pdus")
    graph.msg_connect(receiver, "pdus", debug, "store")
    graph.start()
    for count, text in enumerate([b"0123456789", b"and a second"], 1):
        post(source, text)
        wait_until(lambda count=count: debug.num_messages() == count)
    packets = [bytes(data) for _, data in messages_of(debug)]
    graph.stop()
    graph.wait()
    assert packets == [b"0123456789", b"and a second"]


@pytest.mark.parametrize("radio_buffer", [None, 100_000])
def test_a_flushed_message_gets_out_of_a_radio_that_sends_only_full_buffers(radio_buffer):
    source, sink = pdu.pdu_to_tagged_stream(gr.types.byte_t), blocks.vector_sink_b()
    transmitter, button = sbcc.transmitter(CODE), blocks.message_strobe(pmt.PMT_T, 30)
    radio = []
    if radio_buffer:
        radio = [
            sbcc.idle_fill(),
            blocks.stream_to_vector(gr.sizeof_gr_complex, radio_buffer),
            blocks.vector_to_stream(gr.sizeof_gr_complex, radio_buffer),
        ]
    graph = joined(source, transmitter, *radio, channel_model(WAVE, 0), sbcc.receiver(CODE), sink)
    graph.msg_connect(button, "strobe", transmitter, "flush")
    graph.start()
    post(source, b"short")
    wait_until(lambda: len(sink.data()) >= 5)
    output = bytes(sink.data())
    graph.stop()
    graph.wait()
    assert output == b"short"


def test_the_last_sample_of_each_burst_is_tagged():
    tags = [
        gr.python_to_tag([WAVE.frame_bits - 1, pmt.intern("sbcc_burst_end"), pmt.PMT_T, pmt.PMT_F])
    ]
    sink = blocks.vector_sink_c()
    run(
        joined(
            blocks.vector_source_b([1] * 2 * WAVE.frame_bits, tags=tags), sbcc.modulator(CODE), sink
        )
    )
    length = len(sink.data())
    assert [(tag.offset, str(tag.key)) for tag in sink.tags()] == [
        (length // 2 - 1, "sbcc_burst_end"),
        (length - 1, "sbcc_burst_end"),
    ]


def test_the_receiver_reports_on_signal_and_blocks():
    samples = impair(transmitted(payload_of(3000)), WAVE, Impairments(12, frequency_offset=0.07))
    receiver, stats, symbols = sbcc.receiver(CODE), blocks.message_debug(), blocks.message_debug()
    graph = joined(blocks.vector_source_c(samples.tolist()), receiver, blocks.null_sink(1))
    graph.msg_connect(receiver, "stats", stats, "store")
    graph.msg_connect(receiver, "symbols", symbols, "store")

    run(graph)

    signal = [message for message in messages_of(stats) if message.get("locked")]
    assert len(signal) == receiver.status().frames == 6
    assert signal[-1]["esn0_db"] == pytest.approx(12, abs=0.5)
    assert signal[-1]["frequency_offset"] == pytest.approx(0.07, abs=1e-5)
    assert [message["ok"] for message in messages_of(stats) if "ok" in message] == [True] * 4
    points = messages_of(symbols)[0][1]
    assert np.mean(points**4).real < -0.7


def test_feedback_repairs_a_fade():
    payload = payload_of(30 * BLOCK_BYTES)
    fade = np.ones(40 * 4 * WAVE.frame_symbols, np.complex64)
    fade[400_000:450_000] = 0
    transmitter = sbcc.transmitter(CODE, retransmit=True)
    receiver, sink = sbcc.receiver(CODE, retransmit=True), blocks.vector_sink_b()
    mixer = blocks.multiply_cc()
    graph = joined(blocks.vector_source_b(list(payload)), transmitter, mixer)
    graph.connect(mixer, channel_model(WAVE, -1), receiver, sink)
    ones = analog.sig_source_c(0, analog.GR_CONST_WAVE, 0, 1)
    schedule = blocks.stream_mux(gr.sizeof_gr_complex, [450_000, 2**30])
    graph.connect(blocks.vector_source_c(fade[:450_000].tolist(), True), schedule, (mixer, 1))
    graph.connect(ones, (schedule, 1))
    graph.msg_connect(receiver, "resync", transmitter, "resync")

    run(graph)

    assert bytes(sink.data()) == payload
    assert receiver.summary().resyncs >= 1


def test_two_links_in_one_flowgraph_that_nobody_holds():
    graph, sinks = gr.top_block(), [blocks.vector_sink_b(), blocks.vector_sink_b()]
    for sink, modulation, size in zip(sinks, MODULATIONS, (3000, 5000), strict=True):
        source = blocks.vector_source_b(list(payload_of(size)))
        graph.connect(
            source, sbcc.transmitter(CODE, modulation), sbcc.receiver(CODE, modulation), sink
        )
    gc.collect()
    run(graph)
    assert [bytes(sink.data()) for sink in sinks] == [payload_of(3000), payload_of(5000)]


@pytest.mark.parametrize("after_s", [0, 0.003, 0.05])
def test_stops_at_any_moment(after_s):
    source = blocks.null_source(gr.sizeof_char)
    graph = joined(source, sbcc.transmitter(CODE), sbcc.receiver(CODE), blocks.null_sink(1))
    graph.start()
    time.sleep(after_s)
    stopper = threading.Thread(target=lambda: (graph.stop(), graph.wait()), daemon=True)
    stopper.start()
    stopper.join(30)
    assert not stopper.is_alive()


def test_a_program_may_drop_a_running_flowgraph_or_exit_with_one():
    program = """
import gc, time
from gnuradio import blocks, gr, sbcc
for _ in range(15):
    graph = gr.top_block()
    gc.collect()
    graph.connect(blocks.null_source(8), sbcc.demodulator(sbcc.Code()), blocks.null_sink(4))
    graph.start()
    time.sleep(0.02)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60, check=False).returncode == 0


def test_goes_on_after_the_flowgraph_is_locked():
    demodulator = sbcc.demodulator(CODE)
    graph = joined(blocks.null_source(1), sbcc.modulator(CODE), demodulator, blocks.null_sink(4))
    graph.start()
    for _ in range(5):
        graph.lock()
        graph.unlock()
        goal = demodulator.status().frames + 3
        wait_until(lambda goal=goal: demodulator.status().frames >= goal)
        assert demodulator.status().frames >= goal
    graph.stop()
    graph.wait()


def test_no_item_comes_twice_if_the_flowgraph_is_locked_during_a_call():
    class Slow:
        def push(self, items):
            time.sleep(0.03)
            return items

    block = ArrayBlock("slow", Slow(), np.dtype("i4"), np.dtype("i4"), most_input=4096)
    sink = blocks.vector_sink_i()
    graph = joined(blocks.vector_source_i(range(150_000)), block, sink)
    graph.start()
    for _ in range(4):
        time.sleep(0.04)
        graph.lock()
        graph.unlock()
    graph.wait()
    assert sink.data()[-1] == 149_999
    assert np.diff(sink.data()).min() == 1


def test_an_exception_in_python_ends_the_flowgraph():
    class Broken:
        def push(self, items):
            raise RuntimeError("on purpose")

    block = ArrayBlock("broken", Broken(), np.dtype("u1"), np.dtype("u1"), most_input=10)
    sink = blocks.vector_sink_b()
    run(joined(blocks.null_source(1), block, sink))
    assert not sink.data()


@pytest.mark.parametrize("name", ["modulator", "demodulator", "transmitter", "receiver"])
def test_bad_parameters_raise_at_construction(name):
    block = getattr(sbcc, name)
    with pytest.raises(ValueError, match="sps must be a number from 2 to 1,000,000, not 1"):
        block(CODE, sps=1)
    with pytest.raises(TypeError, match=r"code must be an sbcc\.Code, not 'qpsk'"):
        block("qpsk")


@pytest.mark.parametrize("name", ["transmitter", "receiver"])
def test_a_raw_stream_is_refused(name):
    with pytest.raises(ValueError, match="framed=False cannot go over the air"):
        getattr(sbcc, name)(CODE, framed=False)


def test_each_end_may_have_the_signal_beside_its_centre():
    payload, sink = payload_of(2000), blocks.vector_sink_b()
    run(
        joined(
            blocks.vector_source_b(list(payload)),
            sbcc.transmitter(CODE, sps=10, offset=300e3, sample_rate=1e6),
            blocks.rotator_cc(2 * math.pi * -0.55),
            sbcc.receiver(CODE, sps=10, offset=-500e3, sample_rate=2e6),
            sink,
        )
    )
    assert bytes(sink.data()) == payload
