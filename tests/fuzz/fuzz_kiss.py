# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz the reader of KISS frames.

    tools/fuzz kiss

The packets must not depend on the pieces in which the bytes arrive, and must have been sent. After
any bytes, the next frame arrives.
"""

import sys

import atheris

with atheris.instrument_imports(include=["gnuradio.sbcc.radio.kiss"]):
    from gnuradio.sbcc.radio import kiss

# So that the fuzzer's short inputs reach the limit.
kiss.MAX_PACKET_BYTES = 20
kiss._LONGEST_FRAME_BYTES = 2 * (1 + kiss.MAX_PACKET_BYTES)


def check(data):
    if len(data) < 2:
        return
    step, data = 1 + data[0], data[1:]
    whole, pieces = kiss.Deframer(), kiss.Deframer()
    packets = whole.push(data)
    parts = (data[start : start + step] for start in range(0, len(data), step))
    assert [packet for part in parts for packet in pieces.push(part)] == packets
    assert pieces.dropped == whole.dropped
    for packet in packets:
        assert 0 < len(packet) <= kiss.MAX_PACKET_BYTES
        assert kiss.frame(packet)[2:] in data
    last = data[-kiss.MAX_PACKET_BYTES :]
    assert pieces.push(kiss.frame(last))[-1] == last


if __name__ == "__main__":
    atheris.Setup([*sys.argv, "-timeout=20", "-max_len=256"], check)
    atheris.Fuzz()
