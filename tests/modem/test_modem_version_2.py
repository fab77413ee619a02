# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the waveform, from the framed encoder's bits to the decoder's bytes."""

import dataclasses
import hashlib
import math
import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.filter import firdes
from gnuradio.sbcc.modem import (
    ALL_MODULATIONS,
    MODES,
    Demodulator,
    Impairments,
    Modulator,
    Waveform,
    impair,
    version_2,
)
from modem_signals import information

CODE = sbcc.Code()
BLOCK_BYTES = sbcc.FrameLayout(CODE, format_version=2).payload_bytes


def payload_of(size):
    return np.random.default_rng(size).bytes(size)


def frames_of(code, payload, format_version=2):
    ids = {"stream_id": 7} if format_version == 2 else {}
    encoder = sbcc.FramedEncoder(code, format_version=format_version, **ids)
    encoder.write(payload)
    encoder.finish()
    return [frame.bits for frame in iter(encoder.next_frame, None)]


def sent(code, modulation, payload, low_latency=False, sps=2):
    wave = Waveform.for_code(code, modulation, sps, format_version=2)
    modulator, bits = Modulator(wave, low_latency), np.concatenate(frames_of(code, payload))
    return wave, bits, np.r_[modulator.push(bits), modulator.end_burst()]


def received(samples, code=CODE, sps=2):
    """The bytes, the LLRs and the status of a receiver that is told nothing of the mode."""
    demodulator = Demodulator(Waveform.for_code(code, sps=sps))
    llrs = np.r_[demodulator.push(samples), demodulator.finish()]
    decoder = sbcc.FramedDecoder(code, true_llrs=True)
    decoder.push(llrs)
    decoder.finish()
    return b"".join(piece.data for piece in decoder.take().pieces), llrs, demodulator.status


def drawn(esn0_db, seed=1, **changes):
    return dataclasses.replace(Impairments.drawn(esn0_db, seed), delay_symbols=777.7, **changes)


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode.name)
def test_each_mode_arrives_at_its_esn0_with_little_overhead(mode):
    payload = payload_of(3 * BLOCK_BYTES)
    wave, _, samples = sent(sbcc.Code(rate=mode.rate), mode.modulation, payload)

    data, _, status = received(impair(samples, wave, drawn(mode.esn0_db)))

    assert data == payload
    assert (status.format_version, status.modulation, status.rate) == (
        2,
        mode.modulation,
        mode.rate,
    )
    assert status.esn0_db == pytest.approx(mode.esn0_db, abs=0.7)
    assert 0.6 < np.abs(samples).max() <= 0.8
    assert mode.net_bits_a_symbol > 0.93 * wave.bits_per_symbol * Fraction(mode.rate)


@pytest.mark.parametrize("preset", ["low-latency", "deep-space"])
def test_every_preset_is_received_unasked(preset):
    payload = payload_of(9000)
    wave, _, samples = sent(sbcc.preset(preset, "1/2").code, "16qam", payload)
    assert received(impair(samples, wave, drawn(7)))[0] == payload


def test_frames_of_version_1_can_be_carried_too():
    payload, modulator = payload_of(3000), Modulator(Waveform.for_code(CODE, "64qam", 2))
    samples = np.r_[
        modulator.push(np.concatenate(frames_of(CODE, payload, 1))), modulator.end_burst()
    ]
    assert received(samples)[0] == payload


def test_a_stream_steps_through_every_mode():
    encoder, payload = (
        sbcc.FramedEncoder(CODE, format_version=2),
        payload_of(len(MODES) * BLOCK_BYTES),
    )
    wave = Waveform.for_code(CODE, sps=2, format_version=2)
    modulator, parts, upcoming, seen = Modulator(wave), [], iter(MODES), []
    for index, mode in enumerate(MODES):
        encoder.change_mode(mode.rate)
        encoder.write(payload[index * BLOCK_BYTES :][:BLOCK_BYTES])
        encoder.finish() if mode is MODES[-1] else encoder.flush()
        for frame in iter(encoder.next_frame, None):
            if frame.begins_mode:
                modulator.set_modulation(next(upcoming).modulation)
            parts.append(modulator.push(frame.bits))
    samples = impair(np.concatenate([*parts, modulator.end_burst()]), wave, drawn(29))

    demodulator = Demodulator(wave, lambda status, _: seen.append((status.modulation, status.rate)))
    decoder = sbcc.FramedDecoder(CODE, true_llrs=True)
    decoder.push(demodulator.push(samples))

    assert b"".join(piece.data for piece in decoder.take().pieces) == payload
    assert [*dict.fromkeys(seen)][-len(MODES) :] == [(mode.modulation, mode.rate) for mode in MODES]
    assert demodulator.status.lock_losses == 0


@pytest.mark.parametrize("modulation, rate", [("bpsk", "1/7"), ("qpsk", "1/3"), ("256qam", "9/10")])
@pytest.mark.parametrize("chunk", [300, 4096, 10**6])
def test_a_short_burst_comes_out_with_no_sample_after_it(modulation, rate, chunk):
    _, bits, samples = sent(sbcc.Code(rate=rate), modulation, b"hello")
    demodulator, samples = Demodulator(Waveform.for_code(CODE, sps=2)), samples[:-40]
    for _ in range(3):
        llrs = [demodulator.push(samples[at : at + chunk]) for at in range(0, len(samples), chunk)]
        np.testing.assert_array_equal(np.concatenate(llrs) > 0, bits)
    assert demodulator.status.frames == 3


def test_64qam_through_echoes_imbalance_and_8_bit_samples():
    paths = (0, 0.6), (0.7, 1j), (1.9, -0.7), (3.4, 0.5), (6, 0.4j)
    wave, bits, samples = sent(sbcc.Code(rate="2/3"), "64qam", payload_of(40 * BLOCK_BYTES), sps=4)
    heard = impair(samples, wave, drawn(19, paths=paths, iq_imbalance_db=1, iq_skew_deg=5))
    stored = np.rint(heard.view(np.float32) * (30 / heard.std())).clip(-128, 127)

    data, llrs, _ = received(stored.view(np.complex64), sps=4)

    assert data == payload_of(40 * BLOCK_BYTES)
    assert information(llrs, bits) > 0.7


@pytest.mark.parametrize("hidden", [0, 1])
@pytest.mark.parametrize("low_latency", [False, True])
def test_a_superframe_whose_marker_and_header_are_wiped_out_is_still_heard(hidden, low_latency):
    payload = payload_of(14 * BLOCK_BYTES)
    wave, _, samples = sent(CODE, "qpsk", payload, low_latency)
    catalogue = version_2.Catalogue(CODE)
    full = catalogue.superframe(catalogue.full(wave.superframe.code_id, "qpsk", low_latency))
    samples[2 * hidden * full.symbols :][:1100] = 0
    assert received(impair(samples, wave, drawn(0)))[0] == payload


@pytest.mark.parametrize("last_frames", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("modulation", "rate", "version", "esn0_db"),
    [
        ("qpsk", "1/3", 2, 0),
        ("qpsk", "1/3", 3, 0),
        ("bpsk", "1/7", 3, -7.5),
        ("16qam", "1/2", 3, 8),
    ],
)
def test_the_length_of_a_last_superframe_whose_header_is_wiped_out_is_found(
    modulation, rate, version, esn0_db, last_frames
):
    sender = sbcc.phy.Transmitter(
        CODE, modulation, 2, rate=rate, format_version=version, stream_id=7
    )
    wave, full = sender.waveform, sender.waveform.superframe
    frames = 2 * full.frames + last_frames
    sender.write(payload_of((frames - 2) * wave.payload_bytes - 10))
    sender.finish()
    parts = list(iter(sender.encoder.next_frame, None))
    samples = np.concatenate([sender.modulate(frame) for frame in parts])
    samples[2 * 2 * full.symbols :][: 2 * len(full.slots[0].opening) + 40] = 0
    demodulator = Demodulator(wave)
    llrs = np.r_[demodulator.push(impair(samples, wave, drawn(esn0_db))), demodulator.finish()]
    assert len(parts) == frames
    last = llrs[(frames - 1) * full.frame_bits : frames * full.frame_bits]
    assert information(last, parts[-1].bits) > full.needed_information


def test_the_weakest_mode_recovers_a_first_superframe_whose_marker_is_missed():
    payload = payload_of(4 * BLOCK_BYTES)
    wave, _, samples = sent(sbcc.Code(rate="1/7"), "bpsk", payload)
    samples[1024:3600] = 0
    assert received(impair(samples, wave, drawn(-8.3)))[0] == payload


@pytest.mark.parametrize(
    "changes",
    [{"modulation": 6}, {"modulation": 31}, {"size": 7}, {"frames": 128}, {"code_id": 0x3000}],
)
def test_a_header_with_a_spare_value_or_too_many_frames_is_refused(changes):
    wave, _, samples = sent(CODE, "qpsk", payload_of(BLOCK_BYTES), sps=4)
    header = version_2.Header(wave.superframe.code_id, 1, 0, 3)
    forged = header._replace(**changes).symbols(wave.superframe.marker)
    difference = shaped(np.pad(forged - header.symbols(wave.superframe.marker), (256, 0)), wave)
    samples[: len(difference)] += difference

    tracemalloc.start()
    _, llrs, status = received(samples, sps=4)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert (llrs.size, status.frames) == (0, 0)
    assert "update gr-sbcc" in status.mismatch
    assert peak_bytes < 40e6


def test_bits_that_are_no_frames_are_refused_or_skipped():
    wave, frames = Waveform.for_code(CODE, "16qam", 2), frames_of(CODE, payload_of(2 * BLOCK_BYTES))
    with pytest.raises(ValueError, match="only the frames of a framed encoder"):
        Modulator(wave).push(np.arange(100_000) % 3)
    modulator = Modulator(wave)
    samples = np.r_[
        modulator.push(np.concatenate([frames[0][5000:], *frames])), modulator.end_burst()
    ]
    assert received(samples)[0] == payload_of(2 * BLOCK_BYTES)


def test_only_version_2_has_other_modulations():
    assert [Waveform.for_code(CODE, name).format_version for name in ALL_MODULATIONS] == [
        1,
        1,
        2,
        2,
        2,
        2,
    ]
    with pytest.raises(ValueError, match="need version 2"):
        Waveform.for_code(CODE, "16qam", format_version=1)
    with pytest.raises(ValueError, match="only with format_version=2"):
        Modulator(Waveform.for_code(CODE)).set_modulation("bpsk")
    with pytest.raises(ValueError, match="one of 'bpsk', 'qpsk', '8psk'"):
        Waveform.for_code(CODE, "32apsk")


def white(name, count):
    digest = hashlib.shake_128(b"sbcc waveform 2 " + name).digest(count)
    return np.array([byte >> (7 - place) & 1 for byte in digest for place in range(8)][:count])


def specified_points(bits, m):
    def position(label):
        return next(
            i for i in range(2 ** len(label)) if i ^ i >> 1 == int("".join(map(str, label)), 2)
        )

    def level(label):
        return 2 * position(label) - (2 ** len(label) - 1)

    rows = np.reshape(bits, (-1, m)).tolist()
    if m in (1, 3):
        return [level(row) if m == 1 else np.exp(0.25j * np.pi * position(row)) for row in rows]
    scale = math.sqrt(2 * (2**m - 1) / 3)
    return [complex(level(row[: m // 2]), level(row[m // 2 :])) / scale for row in rows]


def specified_symbols(frames, layout, number, m):
    """docs/waveform.md, line by line, for one superframe and the end of its burst."""

    def known(name, count):
        return specified_points(white(name, 2 * count), 2)

    is_long = m * Fraction(layout.rate) < Fraction(1, 3)
    copy, repeats, inner, end = (128, 6, 256, 512) if is_long else (32, 2, 128, 256)
    start = known(b"long start" if is_long else b"start", copy)
    symbols = [sign * symbol for sign in (1, -1, 1, 1, 1, 1, -1, -1) for symbol in start]
    size = [layout.frame_bits, *layout.short_frame_bits].index(len(frames[0]))
    words = [
        sbcc._core.encode_word(v)
        for v in (layout.code_id, number << 10 | size << 7 | len(frames) - 1)
    ]
    symbols += specified_points(
        np.tile(np.column_stack(words).ravel(), repeats) ^ white(b"header", 256 * repeats), 2
    )

    left_out = np.r_[0:256, 384:640][: 256 * layout.preamble_bits // 384]
    data = np.concatenate([np.delete(frame, left_out) for frame in frames])
    slots = math.ceil(math.ceil(len(data) / m) / 32512)
    needed = max(math.ceil(math.ceil(len(data) / m) / slots), 512)
    cell = next((c for c in (128, 64, 32) if math.ceil(needed / (c - 1)) >= 48), 16)
    body = next(b for b in range(32, 10**5, 32) if b - (b + cell // 2 - 1) // cell >= needed)
    pilots = (body + cell // 2 - 1) // cell
    data = np.pad(data, (0, slots * (body - pilots) * m - len(data))).reshape(slots, -1)
    for slot, bits in enumerate(data):
        own = iter(specified_points(bits ^ white(b"scrambler", len(bits)), m))
        given = iter(known(b"pilots", pilots))
        symbols += known(b"marker", inner if slot else 0)
        symbols += [next(given if n % cell == cell // 2 else own) for n in range(body)]
    return np.array(symbols + known(b"marker", end))


def shaped(symbols, wave):
    impulses = np.zeros(4 * (len(symbols) + 96 + 6), complex)
    impulses[: 4 * len(symbols) : 4] = symbols
    pulse = np.array(firdes.root_raised_cosine(1, 4, 1, 0.35, 47))
    return np.convolve(impulses, [0, *pulse * wave.rms * 2 / np.linalg.norm(pulse)])[
        : len(impulses)
    ]


@pytest.mark.parametrize(
    "number, rate, size",
    [
        (0, "1/4", 1500),
        (0, "1/2", 9),
        (1, "1/5", 30),
        (2, "2/3", 1000),
        (3, "1/2", 1000),
        (4, "9/10", 1),
        (5, "4/5", 5000),
    ],
)
def test_the_modulator_follows_the_specification(number, rate, size):
    code = sbcc.Code(rate=rate)
    wave, _, samples = sent(code, ALL_MODULATIONS[number], payload_of(size), sps=4)
    frames, layout = frames_of(code, payload_of(size)), sbcc.FrameLayout(code, format_version=2)
    symbols = specified_symbols(frames, layout, number, wave.bits_per_symbol)
    np.testing.assert_allclose(samples, shaped(symbols, wave), atol=1e-4)


@pytest.mark.parametrize("modulation, rate", [("bpsk", "1/4"), ("8psk", "2/3"), ("64qam", "1/2")])
def test_the_pinned_sample(modulation, rate):
    path = Path(__file__).parents[1] / f"samples/waveform-v2-{modulation}.cs8"
    pinned = (np.fromfile(path, np.int8) / np.float32(127)).view(np.complex64)
    assert received(pinned)[0] == b"version 2"
    np.testing.assert_allclose(
        sent(sbcc.Code(rate=rate), modulation, b"version 2")[2], pinned, atol=0.006
    )
