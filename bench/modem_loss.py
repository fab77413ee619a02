# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what synchronization costs: our demodulator, and GNU Radio's loops at their best.

The loss is the channel's Es/N0 less the Es/N0 at which a receiver that is told the timing and the
phase would give soft bits of the same signal-to-noise ratio.
"""

import argparse
import dataclasses
import itertools
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, filter, gr, sbcc
from gnuradio.sbcc.modem import MODULATIONS, Demodulator, Impairments, Modulator, Waveform, impair
from gnuradio.sbcc.modem.arrays import Bits, Complexes, Floats
from gnuradio.sbcc.modem.pulse import DEFAULT_ROLL_OFF

FRAME_BITS = sbcc.FrameLayout(sbcc.Code()).frame_bits
ESN0_DB = {"qpsk": (-1.4, 1.0, 4.0, 10.0), "bpsk": (-4.4, -2.0, 1.0, 7.0)}
TIMING_BANDWIDTHS = (0.001, 0.004)
COSTAS_BANDWIDTHS = (0.0003, 0.001, 0.003, 0.01, 0.03)
FLL_BANDWIDTHS = (0.002, 0.004, 0.016)
#: The stock loops get this many frames to settle, which are not counted.
SETTLING_FRAMES = 20
STOCK_FRAMES = 40
#: Beyond what the modem is specified for.
WORSE = (
    ("clock_error_ppm", 290),
    ("phase_noise_deg", 0.3),
    ("phase_noise_deg", 0.6),
)


def esn0_db_of(signed: Floats, wave: Waveform) -> float:
    """From soft bits times the signs that were sent."""
    return 10 * np.log10(signed.mean() ** 2 / signed.var() * wave.bits_per_symbol / 2)


def send(wave: Waveform, frames: int, seed: int) -> tuple[Bits, Complexes]:
    bits = np.random.default_rng(seed).integers(0, 2, (frames, wave.frame_bits), np.uint8)
    modulator = Modulator(wave)
    return bits, np.concatenate([modulator.push(bits), modulator.end_burst()])


def our_loss_db(wave: Waveform, esn0_db: float, seeds: int, **worse: float) -> float:
    heard = []
    for seed in range(seeds):
        bits, samples = send(wave, 50, seed)
        impairments = dataclasses.replace(Impairments.drawn(esn0_db, seed), **worse)
        soft = Demodulator(wave).push(impair(samples, wave, impairments, seed))
        if soft.size != bits.size:
            return np.inf
        heard.append(esn0_db_of(soft * (2.0 * bits.ravel() - 1), wave))
    return esn0_db - float(np.mean(heard))


def run_stock(path: Path, wave: Waveform, fll: float, timing: float, costas: float) -> Complexes:
    taps = np.array(filter.firdes.root_raised_cosine(1, wave.sps, 1, DEFAULT_ROLL_OFF, 49))
    sink = blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, str(path)),
        *([digital.fll_band_edge_cc(wave.sps, DEFAULT_ROLL_OFF, 45, fll)] if fll else []),
        filter.fft_filter_ccf(1, taps / wave.rms),
        digital.symbol_sync_cc(digital.TED_GARDNER, wave.sps, timing, 1.0, 1.0, 0.002, 1),
        digital.costas_loop_cc(costas, 2**wave.bits_per_symbol),
        sink,
    )
    graph.run()
    return np.array(sink.data(), np.complex64)


def stock_esn0_db(symbols: Complexes, sent: list[Complexes], wave: Waveform) -> float:
    """Each frame is told its place and its quadrant, so a slip spoils only the frame it is in."""
    signed = []
    length, order = wave.frame_symbols, 2**wave.bits_per_symbol
    for number in range(SETTLING_FRAMES, len(sent) - 1):
        window = symbols[number * length - 1000 :][: length + 2000]
        size = 1 << len(window).bit_length()
        matches = np.fft.ifft(np.fft.fft(window, size) * np.fft.fft(sent[number], size).conj())
        lag = np.abs(matches[: len(window) - length]).argmax()
        quadrant = np.round(np.angle(matches[lag]) / (2 * np.pi) * order)
        upright = (window[lag:][:length] * np.exp(-2j * np.pi * quadrant / order)).astype("c8")
        signed.append(upright.view("f4") * np.sign(sent[number].view("f4")))
    return esn0_db_of(np.concatenate(signed)[:: 3 - wave.bits_per_symbol], wave)


def stock_loss_db(wave: Waveform, esn0_db: float, carrier_offset: bool) -> float:
    """The least loss over the loops' bandwidths. They are given the right level."""
    bits, samples = send(wave, STOCK_FRAMES, 0)
    sent = [wave.frame(frame) for frame in bits]
    impairments = Impairments(esn0_db, 0.4, 1.0, clock_error_ppm=50, phase_noise_deg=0.1)
    if carrier_offset:
        impairments = dataclasses.replace(impairments, frequency_offset=0.1, frequency_drift=1e-9)
    settings = itertools.product(
        FLL_BANDWIDTHS if carrier_offset else (0,), TIMING_BANDWIDTHS, COSTAS_BANDWIDTHS
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.cf32")
        impair(samples, wave, impairments).tofile(path)
        heard = [stock_esn0_db(run_stock(path, wave, *each), sent, wave) for each in settings]
    return esn0_db - max(heard)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="runs of 50 frames (default: 4)")
    seeds = parser.parse_args().seeds
    print("| modulation | Es/N0 | ours | stock, no carrier offset | stock with FLL |")
    print("|---|---|---|---|---|")
    for modulation in MODULATIONS:
        wave = Waveform(FRAME_BITS, modulation)
        for esn0_db in ESN0_DB[modulation]:
            losses = [our_loss_db(wave, esn0_db, seeds)]
            losses += [stock_loss_db(wave, esn0_db, offset) for offset in (False, True)]
            cells = " | ".join(f"{loss:.2f} dB" for loss in losses)
            print(f"| {modulation.upper()} | {esn0_db:g} dB | {cells} |", flush=True)

    print(
        "\n| at the lowest Es/N0, with | " + " | ".join(MODULATIONS).upper() + " |\n|---|---|---|"
    )
    for name, value in WORSE:
        losses = [
            our_loss_db(Waveform(FRAME_BITS, each), ESN0_DB[each][0], seeds, **{name: value})
            for each in MODULATIONS
        ]
        cells = " | ".join(f"{loss:.2f} dB" for loss in losses)
        print(f"| {name} = {value:g} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
