# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz feedback messages, from their bytes to the encoder that acts on them.

    python3 tests/fuzz/fuzz_feedback.py -max_total_time=600

Whatever is accepted must be the only spelling of its message, and must not keep a transmission
from ending or arriving. Needs `atheris`.
"""

import sys
import tempfile
from pathlib import Path

import atheris
from gnuradio import sbcc

with atheris.instrument_imports(include=["gnuradio.sbcc.radio"]):
    from gnuradio.sbcc.radio.feedback import wire

PINNED = Path(__file__).parents[1] / "samples" / "feedback.hex"
CODE = sbcc.Code(block_bits=256)
DATA = bytes(range(256))
SEPARATOR = b"|||"
MOST_FRAMES = 1000


def check(data):
    messages = []
    for part in data.split(SEPARATOR)[:8]:
        if (message := wire.unpack(part)) is not None:
            assert wire.pack(message) == part
            messages.append(message)
    if not messages:
        return
    encoder = sbcc.FramedEncoder(CODE, retransmit=True, linger_blocks=4)
    decoder = sbcc.FramedDecoder(CODE, retransmit=True)
    encoder.write(DATA)
    encoder.finish()
    for index in range(MOST_FRAMES):
        if (frame := encoder.next_frame()) is None:
            break
        decoder.push(frame.bits - 0.5)
        if messages and index % 3 == 2:
            encoder.feedback(messages.pop())
    decoder.finish()
    assert encoder.done
    assert b"".join(piece.data for piece in decoder.take().pieces) == DATA


def main():
    with tempfile.TemporaryDirectory() as corpus:
        seeds = [bytes.fromhex(line) for line in PINNED.read_text().splitlines()]
        seeds += [wire.pack(sbcc.Resync(0, 1)), wire.pack(sbcc.Receipt(96, 0, [(24, 48)]))]
        for index, seed in enumerate([*seeds, SEPARATOR.join(seeds * 2)]):
            Path(corpus, str(index)).write_bytes(seed)
        atheris.Setup([*sys.argv, "-timeout=20", corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
