# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz a superframe's header alone, from its two words to the layout that they describe.

    tools/fuzz header

A header is refused, or else it is the only spelling of a superframe whose slots the demodulator
has room for, and whose frames fit in them.
"""

import struct
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np
from gnuradio import sbcc

with atheris.instrument_imports(include=["gnuradio.sbcc.modem"]):
    from gnuradio.sbcc.modem import version_2

CATALOGUE = version_2.Catalogue(sbcc.Code(2048))
WORDS = struct.Struct(">HH")
MOST_SYMBOLS = 2_200_000  # the longest short frame, in BPSK at its lowest rate


def check(data):
    words = tuple(word & 0x7FFF for word in WORDS.unpack(data.ljust(WORDS.size, b"\0")))
    header = version_2.Header.from_words(words)
    if not (superframe := CATALOGUE.superframe(header)):
        return
    assert header.words == words
    assert 0 < superframe.symbols < MOST_SYMBOLS
    for slot in superframe.slots:
        assert slot.symbols + slot.closing_symbols <= version_2.LONGEST_SLOT_SYMBOLS
    sent_bits = superframe.frames * np.count_nonzero(superframe.implied == 0)
    assert 0 < sent_bits <= sum(len(slot.scrambler) for slot in superframe.slots)


def main():
    with tempfile.TemporaryDirectory() as corpus:
        for seed in "10000400", "20800400", "20400480", "36127803", "3e13c020":
            Path(corpus, seed).write_bytes(bytes.fromhex(seed))
        caps = "-timeout=20", "-rss_limit_mb=1024", f"-max_len={WORDS.size}"
        atheris.Setup([*sys.argv, *caps, corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
