# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz what describes a recording: WAV, SigMF and SDRangel files, and file names.

    python3 tests/fuzz/fuzz_recordings.py -max_total_time=600

Any input must give samples or a ValueError that can be printed. Needs `atheris`.
"""

import gzip
import lzma
import sys
import tempfile
import zlib
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gnuradio.sbcc.radio", "tarfile"]):
    import tarfile

    from gnuradio.sbcc.radio.recordings import open_recording
    from gnuradio.sbcc.radio.recordings.names import describe_name

SAMPLES = Path(__file__).parents[1] / "samples"
BLOCK = tarfile.BLOCKSIZE


def with_tar_checksums(data):
    """Mutated headers would otherwise never get past the checksum."""
    blocks = [bytearray(data[start : start + BLOCK]) for start in range(0, len(data), BLOCK)]
    for block in blocks:
        if block[257:262] == b"ustar":
            block[148:156] = b" " * 8
            block[148:155] = b"%06o\0" % sum(block)
    return b"".join(blocks)


def with_sdriq_crc(data):
    return data[:28] + zlib.crc32(data[:28]).to_bytes(4, "little") + data[32:]


KINDS = [
    ("x.wav", bytes),
    ("x.sigmf-meta", bytes),
    ("x.sigmf", with_tar_checksums),
    ("x.sigmf.gz", bytes),
    ("x.sigmf.xz", bytes),
    ("x.sdriq", with_sdriq_crc),
]


def check(folder, data):
    if not data:
        return
    describe_name(data[1:200].decode(errors="surrogateescape"))
    name, prepare = KINDS[data[0] % len(KINDS)]
    (folder / name).write_bytes(prepare(data[1:]))
    try:
        with open_recording(folder / name) as recording:
            assert recording.description.sample_rate_hz != 0
            for samples in recording:
                assert samples.size > 0
    except ValueError as error:
        assert type(error) is ValueError
        assert str(error).isprintable()


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, corpus = Path(name), Path(name, "corpus")
        corpus.mkdir()
        (folder / "x.sigmf-data").write_bytes(bytes(64))
        wav, meta, tar = ((SAMPLES / f"ramp{Path(n).suffix}").read_bytes() for n, _ in KINDS[:3])
        optional = (
            b'{"global": {"core:datatype": "rf32_be", "core:num_channels": 2, '
            b'"core:dataset": "x.sigmf-data", "core:trailing_bytes": 8, "core:sha512": null}, '
            b'"captures": [{"core:header_bytes": 8}, {"core:header_bytes": 0}]}'
        )
        sdriq = bytes(20) + bytes([16]) + bytes(43)
        seeds = [*enumerate([wav, meta, tar, gzip.compress(tar), lzma.compress(tar)])]
        for index, (kind, seed) in enumerate([*seeds, (1, optional), (5, sdriq)]):
            (corpus / str(index)).write_bytes(bytes([kind]) + seed)
        atheris.Setup([*sys.argv, "-timeout=20", str(corpus)], lambda data: check(folder, data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
