# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a long flowgraph with random fades, slips and feedback faults, and checks every byte.

    ./run exec python3 bench/soak.py [--bits 1e10] [--retransmit] [--seed N]

It exits with status 1 if a wrong byte is passed as good, a byte is missing, or the link stalls.
"""

import argparse
import os
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc.benchmark.signals import true_llrs

CODE = sbcc.Code()
FRAME_BITS = sbcc.FrameLayout(CODE).frame_bits
EBN0_DB = 0.3
FRAMES_BETWEEN_FAULTS = 300
STALL_S = 120
# The source repeats this. Its length is prime, so a byte out of place does not match.
PATTERN = np.random.default_rng(0).integers(0, 256, 1_000_003, dtype=np.uint8)


class Channel(gr.basic_block):
    """Fresh noise, and now and then a fade, a slip or a change of level and polarity."""

    def __init__(self, seed: int) -> None:
        super().__init__("faulty channel", [np.uint8], [np.float32])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(8 * FRAME_BITS)
        self.rng = np.random.default_rng(seed)
        self.state, self.left, self.gain = "clear", 100 * FRAME_BITS, 1.0
        self.calls = self.faults = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def general_work(self, inputs: Any, outputs: Any) -> int:
        count = min(len(inputs[0]), len(outputs[0]), self.left)
        self.calls += 1
        ebn0_db = -30 if self.state in ("fade", "insert") else EBN0_DB
        soft = true_llrs(CODE, inputs[0][:count], ebn0_db, self.calls)
        np.multiply(soft, self.gain, out=outputs[0][:count])
        self.consume_each(0 if self.state == "insert" else count)
        produced = 0 if self.state == "cut" else count
        self.left -= count
        if self.left == 0:
            self.change()
        return produced

    def change(self) -> None:
        if self.state == "clear":
            self.faults += 1
            self.state = self.rng.choice(["fade", "fade", "cut", "insert"])
            self.left = int(10 ** self.rng.uniform(0, 5.8))
            self.gain = self.rng.choice([-1, 1]) * 10 ** self.rng.uniform(-2, 2)
        else:
            self.state = "clear"
            self.left = 1 + int(self.rng.exponential(FRAMES_BETWEEN_FAULTS * FRAME_BITS))


class FeedbackPath(gr.basic_block):
    """Loses, repeats and holds back messages."""

    def __init__(self, seed: int) -> None:
        super().__init__("faulty feedback", [], [])
        self.rng = np.random.default_rng([seed, 1])
        self.held: list[Any] = []
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.forward)

    def forward(self, message: Any) -> None:
        fault = self.rng.choice(["lose", "repeat", "hold", *["none"] * 12])
        copies = [message] * {"none": 1, "repeat": 2}.get(fault, 0)
        if fault == "hold":
            self.held.append(message)
        if len(self.held) > 3:
            copies.append(self.held.pop(0))
        for copy in copies:
            self.message_port_pub(pmt.intern("out"), copy)


class Checker(gr.sync_block):
    """Compares all bytes that are not tagged as failed with what was sent."""

    def __init__(self) -> None:
        super().__init__("checker", [np.uint8], [])
        self.bytes = self.wrong = self.failed_until = 0

    def work(self, inputs: Any, outputs: Any) -> int:
        heard, first = inputs[0], self.bytes
        wrong = heard != PATTERN.take(np.arange(len(heard)) + first % len(PATTERN), mode="wrap")
        wrong[: max(0, self.failed_until - first)] = False
        for tag in self.get_tags_in_window(0, 0, len(heard), pmt.intern("sbcc_failed")):
            self.failed_until = tag.offset + pmt.to_long(tag.value)
            wrong[tag.offset - first : self.failed_until - first] = False
        self.wrong += np.count_nonzero(wrong)
        self.bytes += len(heard)
        return len(heard)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=1e10)
    parser.add_argument("--retransmit", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    size = int(args.bits / 8)

    encoder = sbcc.encoder_bb(CODE, retransmit=args.retransmit)
    decoder = sbcc.decoder_fb(CODE, retransmit=args.retransmit)
    channel, feedback, checker = Channel(args.seed), FeedbackPath(args.seed), Checker()
    graph = gr.top_block()
    source = blocks.vector_source_b(PATTERN.tolist(), True)
    graph.connect(source, blocks.head(1, size), encoder, channel, decoder, checker)
    graph.msg_connect(decoder, "resync", feedback, "in")
    graph.msg_connect(feedback, "out", encoder, "resync")
    runner = threading.Thread(target=graph.run, daemon=True)
    runner.start()

    tenths, seen, moved = 0, 0, time.monotonic()
    while tenths < 10:
        runner.join(0.2)
        if checker.bytes > seen:
            seen, moved = checker.bytes, time.monotonic()
        if time.monotonic() - moved > STALL_S:
            print(f"stalled after {seen} bytes", flush=True)
            os._exit(1)  # a flowgraph that hangs cannot be stopped either
        if not runner.is_alive() or (tenths < 9 and seen >= (tenths + 1) * size / 10):
            tenths = tenths + 1 if runner.is_alive() else 10
            summary = decoder.summary()
            print(
                f"{8 * seen:.2e} bits, {channel.faults} faults, "
                f"{summary.failed_blocks} failed blocks, "
                f"{summary.lost_bytes} bytes lost, {checker.wrong} wrong, {resident_mb():.1f} MB",
                flush=True,
            )
    print(decoder.summary())
    return int(checker.wrong > 0 or checker.bytes != size)


if __name__ == "__main__":
    raise SystemExit(main())
