# SPDX-License-Identifier: GPL-3.0-or-later
"""Other roll-offs than the default, and signals that are very narrow against the sample rate."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.duplex import LinkEnd
from gnuradio.sbcc.modem import Demodulator, Impairments, Waveform, impair
from gnuradio.sbcc.modem.multirate import Decimator, Interpolator
from gnuradio.sbcc.modem.pulse import frequency_response, half_span_symbols, root_raised_cosine
from modem_signals import FRAME_BITS, burst, demodulate, information, qpsk_information
from scipy.signal import welch

DATA = np.random.default_rng(0).bytes(30_000)
SHORT = sbcc.Code(512)


@pytest.mark.parametrize("roll_off", [0.1, 0.15, 0.2, 0.34, 0.5])
def test_the_signal_stays_in_its_band_and_its_symbols_do_not_interfere(roll_off):
    samples = phy.transmit(DATA, "64qam", roll_off=roll_off)
    frequencies, density = welch(
        samples, 4, "blackmanharris", 1024, return_onesided=False, detrend=False
    )
    assert density[abs(frequencies) > 0.53 + roll_off / 2].max() < 10**-4.5 * density.max()
    assert abs(samples).max() <= 0.8
    spectrum = np.fft.fft(root_raised_cosine(np.fft.fftfreq(4096, 1 / 1024), roll_off))
    matched = frequency_response(np.fft.fftfreq(4096, 1 / 4), roll_off)
    own, *others = abs(np.fft.ifft(spectrum * matched)[::4]) ** 2
    assert sum(others) < 1e-5 * own
    assert root_raised_cosine(np.array(half_span_symbols(roll_off)), roll_off) == 0


@pytest.mark.parametrize("roll_off", [0.1, 0.5])
@pytest.mark.parametrize("esn0_db", [-1.4, 27])
def test_the_receiver_loses_little_at_any_roll_off(roll_off, esn0_db):
    wave = Waveform(FRAME_BITS, roll_off=roll_off)
    bits, sent = burst(wave, 12)
    air = Impairments(esn0_db=esn0_db, clock_error_ppm=80, frequency_offset=0.1)
    soft, status = demodulate(wave, impair(sent, wave, air))
    assert status.esn0_db > esn0_db - 0.5
    assert information(soft, bits) > qpsk_information(esn0_db - 0.1) - 1e-6


@pytest.mark.parametrize("roll_off", [0.09, 0.51, float("nan"), "0.2"])
def test_a_roll_off_out_of_range_is_refused_with_the_range(roll_off):
    with pytest.raises(ValueError, match=r"roll_off must be a number from 0\.1 to 0\.5"):
        phy.Receiver(roll_off=roll_off)


@pytest.mark.parametrize(("sent", "expected"), [(0.1, 0.5), (0.5, 0.1)])
def test_a_wrong_roll_off_still_works(sent, expected):
    samples = phy.transmit(DATA, "256qam", "4/5", roll_off=sent)
    assert phy.receive(samples, roll_off=expected).data == DATA


@pytest.mark.parametrize("offset", [0, 1e-3, -0.21])
def test_the_outer_stages_undo_each_other_however_the_samples_are_cut_up(offset):
    wave = Waveform(2000, sps=1666.7, offset=offset)
    up, down = Interpolator(wave), Decimator(wave)
    times, heard = np.arange(3000), []
    for part in np.array_split(0.5 * np.exp(0.1j * times).astype(np.complex64), 7):
        up.write(part)
        while up.waiting:
            heard.append(down.push(up.read(37 if len(heard) % 2 else 10_001)))
    turns = np.concatenate(heard)[50:] * np.exp(
        -1j * (0.1 + 2 * np.pi * down.inner.offset) * times[: sum(map(len, heard)) - 50]
    )
    assert abs(turns - turns.mean()).max() < 1e-3
    assert abs(turns.mean()) == pytest.approx(0.5, rel=5e-3)


def test_1200_baud_at_20_megasamples_take_little_memory():
    signal = {"sps": 20e6 / 1200, "offset": 2.5e6, "sample_rate": 20e6, "roll_off": 0.2}
    transmitter = phy.Transmitter(SHORT, "16qam", **signal)
    demodulator, starts = Demodulator(transmitter.waveform), []
    transmitter.write(b"hello")
    transmitter.finish()
    tracemalloc.start()
    for frame in iter(transmitter.encoder.next_frame, None):
        for samples in transmitter.modulate_in_pieces(frame):
            starts += [each.first_sample for each in demodulator.push_for_frames(samples)]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 8 * transmitter.samples > 150e6 > 5 * peak_bytes
    assert starts[0] / signal["sps"] == pytest.approx(half_span_symbols(0.2), abs=0.5)
    assert demodulator.status.samples == pytest.approx(transmitter.samples, abs=signal["sps"])


def test_the_blocks_carry_a_narrow_signal_and_tag_its_burst():
    signal = {"sps": 2e6 / 1200, "offset": -3e5, "sample_rate": 2e6, "roll_off": 0.1}
    graph, air, sink = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    sender = sbcc.transmitter(SHORT, "16qam", **signal)
    graph.connect(blocks.vector_source_b(list(b"hello")), sender, air)
    graph.connect(sender, sbcc.receiver(SHORT, **signal), sink)
    graph.run()
    assert bytes(sink.data()) == b"hello"
    last = len(phy.transmit(b"hello", "16qam", code=SHORT, **signal)) - 1
    tags = sorted((str(tag.key), tag.offset) for tag in air.tags())
    assert tags == [("sbcc_burst_end", last), ("tx_eob", last), ("tx_sob", 0)]


def test_a_link_runs_with_a_narrow_signal():
    signal = {"sps": 300, "sample_rate": 3e6, "tx_offset": 1e5, "rx_offset": 1e5, "roll_off": 0.1}
    here, there = (LinkEnd(sbcc.Code(2048), seed=seed, **signal) for seed in (1, 2))
    here.send(b"hello")
    packets = []
    while not packets and here.status().time_s < 20:
        packets += there.receive(here.transmit(100_000)) + here.receive(there.transmit(100_000))
    assert packets == [b"hello"]
