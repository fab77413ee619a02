# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 3 as a user meets it: the choice of the mode, of the level and of the version."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Impairments, impair, mode_for
from gnuradio.sbcc.modem.layout import GUARD_SYMBOLS
from gnuradio.sbcc.modem.modes import mode_of, nominal_bits_a_symbol
from gnuradio.sbcc.phy import report
from gnuradio.sbcc.simulation import simulate

DATA = np.random.default_rng(1).bytes(30_000)
SMALL = sbcc.Code(2048)


def sent(transmitter, data=DATA):
    transmitter.write(data)
    transmitter.finish()
    return transmitter.take()


@pytest.mark.parametrize(
    "options",
    [
        {"modulation": "bpsk", "rate": "1/2"},
        {"for_esn0": 1},
        {"for_esn0": 12, "roll_off": 0.1},
        {"for_esn0": 22},
        {"for_peak_esn0": 9},
    ],
)
def test_every_mode_reaches_the_peak_and_has_the_stated_power(options):
    transmitter = phy.Transmitter(SMALL, **options)
    samples = sent(transmitter)
    assert 0.79 < abs(samples).max() <= 0.8
    assert samples.std() == pytest.approx(transmitter.waveform.rms, rel=0.02)


@pytest.mark.parametrize(("back_off_db", "pauses"), [(9, 0), (None, 3)])
def test_a_burst_goes_on_through_modes_of_one_level(back_off_db, pauses):
    transmitter, parts = phy.Transmitter(SMALL, sps=2, back_off_db=back_off_db), []
    modes = ("qpsk", "1/2"), ("ps64qam-5.0", "3/4"), ("8psk", "131/240"), ("16qam", "2/3")
    for index, mode in enumerate(modes):
        transmitter.set_mode(*mode)
        transmitter.write(DATA[4000 * index :][:4000])
        parts.append(transmitter.take())
    samples = np.concatenate([*parts, sent(transmitter, b"")])
    quiet = abs(samples[: len(samples) // 64 * 64].reshape(-1, 64)).max(axis=1) < 0.01
    assert np.count_nonzero(np.diff(quiet[: -GUARD_SYMBOLS // 16].astype(int)) > 0) == pauses
    heard = impair(samples, transmitter.waveform, Impairments(18), seed=1)
    assert phy.receive(heard, sps=2).data == DATA[:16_000]


@pytest.mark.parametrize(
    ("name", "level_db"),
    [
        ("for_esn0", 5),
        ("for_esn0", 15),
        ("for_esn0", 22),
        ("for_peak_esn0", 3),
        ("for_peak_esn0", 20),
    ],
)
def test_a_file_arrives_at_the_level_that_was_asked_for(name, level_db):
    transmitter, data = phy.Transmitter(sps=2, stream_id=1, **{name: level_db}), DATA * 2
    wave = transmitter.waveform
    esn0_db = level_db + ("peak" in name) * 20 * np.log10(wave.rms / 0.8)
    heard = impair(sent(transmitter, data), wave, Impairments.drawn(esn0_db, 1))
    assert phy.receive(heard, sps=2)[:2] == (data, True)


@pytest.mark.parametrize("esn0_db", [32, 40, 100])
@pytest.mark.parametrize("level", [{"for_peak_esn0": 20}, {"for_peak_esn0": 25}, {"for_esn0": 8}])
def test_the_limiter_does_no_harm_in_a_strong_signal(level, esn0_db):
    transmitter = phy.Transmitter(sbcc.Code(), sps=2, stream_id=1, **level)
    receiver = phy.Receiver(sps=2)
    receiver.push(impair(sent(transmitter, DATA * 2), transmitter.waveform, Impairments(esn0_db)))
    receiver.finish()
    assert receiver.complete
    assert "blanked" not in " ".join(report.summary(receiver))


@pytest.mark.parametrize("modulation", ["256qam", "ps256qam-7.1"])
@pytest.mark.parametrize("data", [bytes(30_000), DATA[:200] * 150], ids=["zeros", "periodic"])
def test_data_that_repeats_needs_no_stronger_signal(modulation, data):
    transmitter = phy.Transmitter(SMALL, modulation, 2, rate="4/5", stream_id=1)
    air = Impairments.drawn(mode_of(modulation, "4/5", 2048, 3).esn0_db + 0.3, 1)
    heard = impair(sent(transmitter, data), transmitter.waveform, air)
    assert phy.receive(heard, sps=2).data == data


@pytest.mark.parametrize("depth", [1, 8])
def test_a_long_fade_does_not_cost_the_rest_of_the_chain(depth):
    transmitter = phy.Transmitter(SMALL, sps=2, for_esn0=9, interleave_frames=depth, stream_id=1)
    wave, receiver = transmitter.waveform, phy.Receiver(sps=2)
    samples = sent(transmitter, DATA + DATA[:10_000])
    samples[60 * wave.frame_symbols : 72 * wave.frame_symbols] = 0
    receiver.push(impair(samples, wave, Impairments(11), seed=1))
    receiver.finish()
    assert 0 < receiver.summary.lost_bytes < 25 * wave.payload_bytes


@pytest.mark.parametrize("sender", [phy.Transmitter, sbcc.transmitter])
def test_shaping_is_refused_with_the_channel_interleaver(sender):
    with pytest.raises(ValueError, match="interleave_frames must be 1, not 8"):
        sender(SMALL, "ps64qam-5.0", rate="3/4", interleave_frames=8)
    transmitter = sender(SMALL, for_esn0=0, interleave_frames=8)
    transmitter.set_mode(for_esn0=15)
    with pytest.raises(ValueError, match="interleave_frames must be 1, not 8"):
        transmitter.set_mode("ps64qam-5.0", "3/4")


def test_the_ladder_carries_as_much_as_dvb_s2x_with_little_overhead():
    for esn0_db, bits in {
        -2.03: 0.568,
        1.45: 1.089,
        8.43: 2.635,
        17.24: 5.242,
        18.84: 5.769,
    }.items():
        assert mode_for(esn0_db).net_bits_a_symbol > bits
    for mode in map(mode_for, range(-9, 32, 2)):
        assert mode.net_bits_a_symbol > 0.967 * nominal_bits_a_symbol(mode.modulation, mode.rate)


def test_the_air_time_of_a_message_grows_smoothly():
    symbols = [len(phy.transmit(bytes(size), for_esn0=-1, sps=2)) / 2 for size in range(1, 900, 64)]
    assert symbols[0] < 1500
    assert 0 < np.diff(symbols).min() <= np.diff(symbols).max() < 64 * 20


def samples_of(block, data):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(list(data)), block, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


@pytest.mark.parametrize(
    "options", [{"for_esn0": 9}, {"for_peak_esn0": 9}, {"rate": "131/240"}, {"roll_off": 0.2}]
)
def test_the_block_sends_the_samples_of_the_arrays(options):
    block = sbcc.transmitter(SMALL, sps=2, stream_id=1, **options)
    arrays = phy.transmit(DATA, sps=2, code=SMALL, stream_id=1, **options)
    np.testing.assert_allclose(samples_of(block, DATA), arrays, atol=1e-5)


def test_set_mode_takes_version_3_unless_another_was_asked_for():
    block = sbcc.transmitter(SMALL, sps=2, stream_id=1)
    block.set_mode(for_esn0=9)
    arrays = phy.transmit(DATA, sps=2, code=SMALL, stream_id=1, for_esn0=9, chain_blocks=100)
    np.testing.assert_allclose(samples_of(block, DATA), arrays, atol=1e-5)
    with pytest.raises(ValueError, match="for_esn0 needs format_version 3, not 2"):
        sbcc.transmitter(SMALL, format_version=2).set_mode(for_esn0=9)


@pytest.mark.parametrize("first", [{"stream_id": 1}, {"for_esn0": 0}])
def test_the_port_takes_an_es_n0(first):
    transmitter, receiver = sbcc.transmitter(SMALL, sps=2, **first), sbcc.receiver(SMALL, sps=2)
    channel = sbcc.channel(Impairments(12), sps=2, reference="mean")
    graph, mode = gr.top_block(), mode_for(9, 2048)
    source = blocks.vector_source_b(list(DATA), repeat=True)
    graph.connect(source, transmitter, channel, receiver, blocks.null_sink(1))
    strobes = [
        blocks.message_strobe(message, 50)
        for message in (pmt.cons(pmt.intern("for_esn0"), pmt.from_long(9)), pmt.PMT_T)
    ]
    for strobe in strobes:
        graph.msg_connect(strobe, "strobe", transmitter, "mode")
    graph.start()
    give_up_at = time.monotonic() + 60
    while receiver.status().rate != mode.rate and time.monotonic() < give_up_at:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert (receiver.status().modulation, receiver.summary().lost_bytes) == (mode.modulation, 0)


@pytest.mark.parametrize(("reference", "expected_db"), [("mean", 10), ("peak", 4)])
def test_the_channel_counts_from_the_mean_power_or_the_peak(reference, expected_db):
    samples = phy.transmit(DATA, "16qam", "1/2", sps=2, back_off_db=6)
    graph, receiver = gr.top_block(), sbcc.receiver(SMALL, sps=2)
    channel = sbcc.channel(Impairments(10), sps=2, reference=reference)
    graph.connect(blocks.vector_source_c(samples), channel, receiver, blocks.null_sink(1))
    graph.run()
    assert receiver.status().esn0_db == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize("modulation", ["ps64qam-5.0", "16qam"])
def test_the_simulator_has_the_modes_and_their_thresholds(modulation):
    mode = mode_of(modulation, "169/240", 2048, 3)
    ebn0_db = mode.esn0_db - 10 * np.log10(nominal_bits_a_symbol(modulation, mode.rate))
    weak, strong = simulate(
        ebn0_db=[ebn0_db - 1.2, ebn0_db],
        modulation=modulation,
        rate=mode.rate,
        block_bits=2048,
        format_version=3,
        frame_blocks=20,
        frames=1,
        workers=1,
    )
    assert (weak.bler.value > 0.5, strong.bler.value) == (True, 0)


def test_the_margin_is_that_of_the_shaped_data_and_not_of_its_tails():
    transmitter = phy.Transmitter(SMALL, "ps64qam-5.0", 2, rate="3/4", chain_blocks=40)
    mode, receiver = mode_of("ps64qam-5.0", "3/4", 2048, 3), phy.Receiver(sps=2)
    receiver.push(impair(sent(transmitter), transmitter.waveform, Impairments(mode.esn0_db + 2)))
    receiver.finish()
    assert receiver.status.modulation != mode.modulation
    assert receiver.decoding.mode == mode
    assert receiver.margin_db == pytest.approx(2, abs=0.7)
