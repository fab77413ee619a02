# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz the demodulator and the decoder with bursts that have any header.

    tools/fuzz demodulator

Whatever a header says and whatever follows it, the LLRs must be finite, within a cap on memory and
time, and honest bursts must arrive afterwards. Only the first of them may be missed: it can begin
just where the forged burst's next marker was due.
"""

import struct
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np
from gnuradio import sbcc

with atheris.instrument_imports(include=["gnuradio.sbcc.modem"]):
    from gnuradio.sbcc.modem import Demodulator, Modulator, Waveform, version_2
    from gnuradio.sbcc.modem.pulse import ResamplingFilter

CODE = sbcc.Code(2048)
WAVEFORM = Waveform.for_code(CODE, sps=2, format_version=2)
CATALOGUE = version_2.Catalogue(CODE)
SHAPING = ResamplingFilter.shaping(0.3)
CAPS = ["-timeout=60", "-rss_limit_mb=1024", "-max_len=64", "-len_control=0"]
#: The header's two words, the marker, and the symbols that are sent. The rest fills the slots.
FIELDS = struct.Struct(">HHBH")
PACKETS = [b"an honest burst", b"and another"]
PAUSE_SAMPLES = 4000


def honest_bursts():
    encoder, modulator = sbcc.FramedEncoder(CODE, stream_id=1), Modulator(WAVEFORM)
    for packet in PACKETS:
        encoder.write_packet(packet)
        encoder.flush()
        yield np.zeros(PAUSE_SAMPLES)
        yield from (modulator.push(frame.bits) for frame in iter(encoder.next_frame, None))
        yield modulator.end_burst()


HONEST = np.concatenate(list(honest_bursts()))


def forged_burst(data):
    first, second, marker_index, count = FIELDS.unpack_from(data)
    header = version_2.Header.from_words((first & 0x7FFF, second & 0x7FFF))
    marker = version_2.MARKERS[marker_index % len(version_2.MARKERS)]
    symbols = np.concatenate([marker.symbols, header.symbols(marker)])
    if superframe := CATALOGUE.superframe(header):
        bits = np.unpackbits(np.frombuffer(data[FIELDS.size :] or b"\0", np.uint8))
        body = superframe.modulate(np.resize(bits, superframe.frames * superframe.frame_bits))
        rest = np.concatenate([body, superframe.end_marker])[len(symbols) :]
        symbols = np.concatenate([symbols, rest[:count]])
    planes = np.pad([symbols.real, symbols.imag], ((0, 0), (2 * SHAPING.reach,) * 2))
    return SHAPING.at(planes, SHAPING.reach, 0.5, 2 * (len(symbols) + 2 * SHAPING.reach))


def check(data):
    if len(data) < FIELDS.size:
        return
    samples = np.concatenate([forged_burst(data), HONEST])
    samples += 0.01 * np.random.default_rng(1).standard_normal(2 * len(samples)).view(complex)
    demodulator, decoder = Demodulator(WAVEFORM), sbcc.FramedDecoder(CODE, true_llrs=True)
    llrs = np.concatenate([demodulator.push(samples), demodulator.finish()])
    assert np.isfinite(llrs).all()
    decoder.push(llrs)
    decoder.finish()
    assert decoder.take().packets in (PACKETS, PACKETS[1:])


def main():
    with tempfile.TemporaryDirectory() as corpus:
        for index, modulation in enumerate(version_2.MODULATIONS):
            header = version_2.Header(WAVEFORM.superframe.code_id, index, index % 3, 1)
            Path(corpus, modulation).write_bytes(FIELDS.pack(*header.words, 0, 9000) + b"data")
        for modulation in "qpsk", "ps64qam-5.3":
            code_id = sbcc.FrameLayout(CODE, modulation=modulation, rate="4/5").code_id
            words = version_2.Header(code_id, 0, 0, 2).words
            Path(corpus, f"{modulation}-3").write_bytes(FIELDS.pack(*words, 0, 9000) + b"data")
        atheris.Setup([*sys.argv, *CAPS, corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
