# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's long runs. Each prints what it measured, and exits with 1 if it falls short."""

import argparse
import dataclasses
import math
import multiprocessing
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import analog, blocks, channels, gr, sbcc
from gnuradio.sbcc.benchmark.air import heard, record
from gnuradio.sbcc.modem import (
    MODULATIONS,
    Channel,
    Demodulator,
    Impairments,
    SignalStatus,
    Waveform,
)

SPECIFIED_DB = {"qpsk": -1.4, "bpsk": -4.4}
CHANNEL_MODEL_EXTRA_DB = 0.1
MOST_OVERHEAD = 0.07
MOST_BLOCKS_LOST = 7
CODE = sbcc.Code()
INTERFERENCE = {
    "noise": Impairments(0),
    "tones": Impairments(
        0, tone_db=30, tone_frequency=-0.4, tone_drift=3e-8, dc_db=20, dc_wander=1e-3
    ),
    "impulses": Impairments(0, impulse_db=30, impulse_share=0.03),
}


def payload_of(size: int, seed: int) -> bytes:
    return np.random.default_rng(seed).bytes(size)


def transmit(wave: Waveform, payload: bytes) -> np.ndarray:
    version = wave.format_version
    return sbcc.phy.transmit(payload, wave.modulation, sps=wave.sps, format_version=version)


def over_arrays(
    wave: Waveform, payload: bytes, impairments: Impairments, seed: int
) -> tuple[bytes, sbcc.Summary, float]:
    """The decoder's output and summary, and the number of symbols sent."""
    channel = Channel(wave, impairments, seed)
    receiver, sent = sbcc.phy.Receiver(CODE, wave.modulation, wave.sps), transmit(wave, payload)
    parts = np.array_split(sent, len(sent) // 100_000 + 1)
    received = b"".join(receiver.push(channel.push(part)).data for part in parts)
    return received + receiver.finish().data, receiver.summary, len(sent) / wave.sps


def exact(args: argparse.Namespace) -> bool:
    """A file through every impairment at once, with fresh noise."""
    passed = True
    for modulation in MODULATIONS:
        wave = Waveform.for_code(CODE, modulation)
        esn0_db = SPECIFIED_DB[modulation] + args.extra_db
        good = failed = blocks_sent = 0
        for seed in range(args.seeds):
            payload = payload_of(args.bytes, seed)
            impairments = Impairments.drawn(esn0_db, seed)
            received, summary, symbols = over_arrays(wave, payload, impairments, seed)
            good += received == payload
            failed, blocks_sent = failed + summary.failed_blocks, blocks_sent + summary.blocks
        needed = 8 * args.bytes * CODE.coded_bits / CODE.block_bits / wave.bits_per_symbol
        overhead = 1 - needed / symbols
        print(
            f"{modulation} at {esn0_db:.2f} dB: {good} of {args.seeds} exact, "
            f"{failed} of {blocks_sent} blocks failed, overhead {overhead:.2%}",
            flush=True,
        )
        passed &= good == args.seeds and overhead <= MOST_OVERHEAD
    return passed


def over_channel_model(
    wave: Waveform, payload: bytes, impairments: Impairments, seed: int
) -> bytes:
    sps, graph = wave.sps, gr.top_block()
    # Channel Model has neither drift nor phase noise, so an oscillator before it adds them. The
    # drift is the first half of a triangle wave, whose period is far longer than the run.
    period_symbols = 1e8
    sweep = impairments.frequency_drift * period_symbols / 2 / sps
    drift = analog.sig_source_f(sps, analog.GR_TRI_WAVE, 1 / period_symbols, sweep, 0, -math.pi)
    steps = impairments.phase_noise_deg / 360 / math.sqrt(sps)
    cycles, mixer = blocks.add_ff(), blocks.multiply_cc()
    graph.connect(drift, cycles, analog.frequency_modulator_fc(2 * math.pi), (mixer, 1))
    graph.connect(analog.fastnoise_source_f(analog.GR_GAUSSIAN, steps, seed + 1), (cycles, 1))

    gain = 10 ** (impairments.gain_db / 20)
    channel = channels.channel_model(
        noise_voltage=gain * wave.rms * math.sqrt(sps / 10 ** (impairments.esn0_db / 10)),
        frequency_offset=impairments.frequency_offset / sps,
        epsilon=1 + 1e-6 * impairments.clock_error_ppm,
        taps=[gain * np.exp(1j * impairments.phase_rad)],
        noise_seed=seed + 1,
    )
    sink = blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(list(payload)),
        sbcc.transmitter(CODE, wave.modulation, sps),
        blocks.delay(gr.sizeof_gr_complex, round(impairments.delay_symbols * sps)),
        mixer,
        channel,
        sbcc.receiver(CODE, wave.modulation, sps),
        sink,
    )
    graph.run()
    return bytes(sink.data())


def channel_model(args: argparse.Namespace) -> bool:
    """The same in a flowgraph, through GNU Radio's Channel Model."""
    passed = True
    for modulation in MODULATIONS:
        wave = Waveform.for_code(CODE, modulation)
        esn0_db = SPECIFIED_DB[modulation] + CHANNEL_MODEL_EXTRA_DB + args.extra_db
        good = 0
        for seed in range(args.seeds):
            payload = payload_of(args.bytes, seed)
            good += payload == over_channel_model(
                wave, payload, Impairments.drawn(esn0_db, seed), seed
            )
        print(f"{modulation} at {esn0_db:.2f} dB: {good} of {args.seeds} exact", flush=True)
        passed &= good == args.seeds
    return passed


def gaps(args: argparse.Namespace) -> bool:
    """10,000 samples cut out, or replaced by zeros or NaN, at places all over a frame."""
    passed = True
    for modulation in MODULATIONS:
        wave = Waveform.for_code(CODE, modulation)
        block_bytes = sbcc.FrameLayout(CODE).payload_bytes
        payload = payload_of(24 * block_bytes, 0)
        sent = transmit(wave, payload)
        for name, filler in ("cut", []), ("zeros", [0] * 10_000), ("NaN", [np.nan] * 10_000):
            lost = []
            for seed in range(args.seeds):
                impairments = Impairments.drawn(SPECIFIED_DB[modulation] + args.extra_db, seed)
                impairments = dataclasses.replace(impairments, delay_symbols=0)
                heard = Channel(wave, impairments, seed).push(sent)
                at = int((10 + seed / args.seeds) * wave.frame_symbols * wave.sps)
                demodulator, decoder = Demodulator(wave), sbcc.FramedDecoder(CODE, true_llrs=True)
                decoder.push(demodulator.push(np.r_[heard[:at], filler, heard[at + 10_000 :]]))
                decoder.finish()
                right = sum(
                    piece.size
                    for piece in decoder.take().pieces
                    if piece.ok and piece.data == payload[piece.offset :][: piece.size]
                )
                lost.append(math.ceil((len(payload) - right) / block_bytes))
            print(f"{modulation}, {name}: {min(lost)} to {max(lost)} blocks lost", flush=True)
            passed &= max(lost) <= MOST_BLOCKS_LOST
    return passed


def no_signal(args: argparse.Namespace) -> bool:
    """1e8 samples each of noise, of tones and of impulses."""
    passed, silence = True, np.zeros(10**6, np.complex64)
    for modulation in MODULATIONS:
        wave = Waveform.for_code(CODE, modulation)
        for name, impairments in INTERFERENCE.items():
            reports: list[SignalStatus] = []
            channel = Channel(wave, impairments, 1)
            demodulator = Demodulator(wave, lambda status, _, seen=reports: seen.append(status))
            llrs = sum(len(demodulator.push(channel.push(silence))) for _ in range(100))
            llrs += len(demodulator.finish())
            locks = sum(status.locked for status in reports)
            print(
                f"{modulation}, {demodulator.status.samples:,} samples of {name}: "
                f"{locks} locks, {llrs} LLRs",
                flush=True,
            )
            passed &= locks == llrs == 0
    return passed


def peak_memory_mb(recording: Path, repeats: int) -> float:
    graph, receiver = gr.top_block(), sbcc.receiver(CODE)
    samples = recording.stat().st_size // gr.sizeof_gr_complex
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, str(recording), True),
        blocks.head(gr.sizeof_gr_complex, samples * repeats),
        receiver,
        blocks.null_sink(gr.sizeof_char),
    )
    graph.run()
    status = receiver.status()
    print(f"{status.samples:,} samples, {status.frames:,} frames: ", end="", flush=True)
    # Not getrusage, whose peak a process inherits from its parent.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def memory(args: argparse.Namespace) -> bool:
    """Peak memory over one length and ten times that, when receiving and when searching."""
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        recording, wave = Path(folder, "signal.cf32"), Waveform.for_code(CODE)
        for esn0_db in SPECIFIED_DB["qpsk"], -60:
            air = Impairments.drawn(esn0_db, 0)
            record(recording, heard(CODE, wave, payload_of(args.bytes, 0), air))
            peaks = []
            for repeats in 10, 100:  # the peak of a shorter run is still rising
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    peaks.append(pool.apply(peak_memory_mb, (recording, repeats)))
                print(f"{peaks[-1]:.1f} MB", flush=True)
            passed &= peaks[1] <= 1.05 * peaks[0]
    return passed


def main() -> int:
    runs = {
        run.__name__.replace("_", "-"): run
        for run in (exact, channel_model, gaps, no_signal, memory)
    }
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:15}{run.__doc__}" for name, run in runs.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("run", choices=runs)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--bytes", type=int, default=1_000_000)
    parser.add_argument("--extra-db", type=float, default=0, help="added to the specified Es/N0")
    args = parser.parse_args()
    return 0 if runs[args.run](args) else 1


if __name__ == "__main__":
    sys.exit(main())
