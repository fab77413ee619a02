# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements behind the sections on fades and latency in docs/link.md.

    ./run exec python3 bench/link_acceptance.py [fades | latency]

The long form of the link's property test is a C++ test:

    SBCC_LINK_RUNS=100000 build/tests/cpp/sbcc-tests --gtest_filter='UnreliableLink*'
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, sbcc
from numpy.typing import NDArray

CODE = sbcc.Code()
FRAME_BITS = sbcc.FrameLayout(CODE).frame_bits
BLOCKS = 24
SEEDS = 10
STEP_DB = 0.25
HIGHEST_DB = 16
CHAIN_BLOCKS = 12
ESN0_DB = 2
MAX_LATENCY_S = 0.1

Gain = Callable[[int, np.random.Generator], NDArray[np.float32]]


def blackout(frames: int) -> Gain:
    def gain(count: int, rng: np.random.Generator) -> NDArray[np.float32]:
        gains = np.ones(count, np.float32)
        gains[rng.integers(count - frames * FRAME_BITS) :][: frames * FRAME_BITS] = 0
        return gains

    return gain


def rayleigh(count: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Each frame has its own gain."""
    return np.repeat(rng.rayleigh(0.5**0.5, count // FRAME_BITS), FRAME_BITS).astype(np.float32)


def arrives(depth: int, gain: Gain, true_llrs: bool, ebn0_db: float, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    encoder = sbcc.FramedEncoder(CODE, interleave_frames=depth, stream_id=seed)
    data = rng.bytes(BLOCKS * sbcc.FrameLayout(CODE, 2).payload_bytes)
    encoder.write(data)
    encoder.finish()
    bits = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    gains, variance = gain(len(bits), rng), 1.5 / 10 ** (ebn0_db / 10)
    soft = np.where(bits, gains, -gains) + variance**0.5 * rng.standard_normal(
        len(bits), np.float32
    )
    decoder = sbcc.FramedDecoder(CODE, true_llrs=true_llrs)
    decoder.push(soft * gains * (2 / variance) if true_llrs else soft)
    decoder.finish()
    return b"".join(piece.data for piece in decoder.take().pieces if piece.ok) == data


def needed_db(depth: int, gain: Gain, true_llrs: bool) -> str:
    """The lowest Eb/N0 at which every seed's data arrives whole."""
    ebn0_db = 0.0
    for seed in range(SEEDS):
        if not arrives(depth, gain, true_llrs, HIGHEST_DB, seed):
            return "lost"
        while ebn0_db < HIGHEST_DB and not arrives(depth, gain, true_llrs, ebn0_db, seed):
            ebn0_db += STEP_DB
    return f"{ebn0_db:g}"


def fades() -> None:
    channels = {
        "a blackout of one frame": blackout(1),
        "a blackout of three frames": blackout(3),
        "Rayleigh fading, frame by frame": rayleigh,
    }
    for name, gain in channels.items():
        cells = [
            f"{needed_db(depth, gain, True)} ({needed_db(depth, gain, False)})"
            for depth in (1, 4, 8, 16)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def steady_packets(load: float, size: int, sample_rate: float = 50e3, seconds: float = 15) -> str:
    """Through the modem and a radio that keeps time, which a throttle stands for.

    The radio is slow, so that the computer's own speed does not count. Chains are short, because
    the longest delay is at the end of one.
    """
    graph, store = gr.top_block(), blocks.message_debug()
    sender = sbcc.transmitter(
        CODE, sps=2, packets=True, max_latency_s=MAX_LATENCY_S, chain_blocks=CHAIN_BLOCKS
    )
    receiver = sbcc.receiver(CODE, sps=2, packets=True)
    fill, radio = sbcc.idle_fill(sample_rate), blocks.throttle(gr.sizeof_gr_complex, sample_rate)
    radio.set_max_noutput_items(1024)
    noise = channels.channel_model(
        sender.modulator.waveform.rms * (2 / 10 ** (ESN0_DB / 10)) ** 0.5
    )
    graph.connect(sender, fill, radio, noise, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    frame_s = 2 * sender.modulator.waveform.frame_symbols / sample_rate
    capacity = sbcc.FrameLayout(CODE, 2).payload_bytes * CHAIN_BLOCKS / (CHAIN_BLOCKS + 2)
    period_s = frame_s * (size + 2) / (load * capacity)
    count = int(seconds / period_s)
    sent: list[float] = []
    delays: list[float] = []
    graph.start()
    start = time.monotonic() + 1
    while len(delays) < count and (now := time.monotonic()) < start + 2 * seconds:
        while len(sent) < count and start + len(sent) * period_s <= now:
            packet = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 0))
            sender.encoder.to_basic_block()._post(pmt.intern("pdus"), packet)
            sent.append(now)
        delays += [now - at for at in sent[len(delays) : store.num_messages()]]
        time.sleep(0.005)
    graph.stop()
    graph.wait()
    # The buffers of samples between the transmitter and the radio.
    buffer_s = (sender.modulator.max_output_buffer(0) + fill.max_output_buffer(0)) / sample_rate
    bound_s = MAX_LATENCY_S + 5 * frame_s + buffer_s
    return (
        f"{size} bytes at {load:.0%} of capacity: {len(delays)} of {count} arrived, after at most "
        f"{max(delays):.2f} s of the {bound_s:.2f} s allowed; {fill.underflows} underflows"
    )


def latency() -> None:
    for load, size in (0.02, 20), (0.2, 100), (0.5, 100), (0.8, 100), (0.8, 900):
        print(steady_packets(load, size), flush=True)


if __name__ == "__main__":
    runs = {"fades": fades, "latency": latency}
    for chosen in sys.argv[1:] or runs:
        runs[chosen]()
