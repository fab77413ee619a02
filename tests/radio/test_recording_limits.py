# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording that is past a limit is refused, under a cap on memory and processor time."""

import lzma
import os
import struct
import subprocess
import sys
import tarfile
import zlib

import pytest

HUGE = 1 << 36
CAPPED_READER = """
import resource, sys, time
from gnuradio.sbcc.radio.recordings import open_recording

used_bytes = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used_bytes + (200 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10,) * 2)
try:
    with open_recording(sys.argv[1]):
        pass
except ValueError as error:
    print(error)
"""


def xz(data):
    return lzma.compress(data, preset=0)


def xz_of_endless(start, unit):
    return xz(start) + xz(unit * ((1 << 24) // len(unit))) * (HUGE >> 24)


def tar_header(name, size, **pax_headers):
    member = tarfile.TarInfo(name)
    member.size, member.pax_headers = size, pax_headers
    return member.tobuf(tarfile.PAX_FORMAT)


def with_largest_dictionary(packed):
    """Change the header of the first block, which follows the 12 bytes of the stream's."""
    header = packed[12:16] + bytes([40]) + packed[17:20]
    return packed[:12] + header + struct.pack("<I", zlib.crc32(header)) + packed[24:]


def metadata_in_an_archive():
    return xz_of_endless(tar_header("x.sigmf-meta", HUGE), b" ")


def files_in_an_archive():
    return xz_of_endless(b"", tar_header("x", 0))


def holes_in_an_archive():
    start = tar_header("x", HUGE, **{"GNU.sparse.major": "1", "GNU.sparse.minor": "0"})
    return xz_of_endless(start + b"%d\n" % HUGE, b"1000\n")


def dictionary():
    return xz(tar_header("x", 512)) + with_largest_dictionary(xz(bytes(2048)))


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("x.sigmf-meta", lambda: b"{", "larger than 16 MiB"),
        ("x.wav", lambda: b"RIFF....WAVE", "no samples in the first"),
        ("x.wav", lambda: b"RIFF....WAVEfmt \xfe\xff\xff\xff", "no samples in the first"),
        ("x.sigmf", lambda: tar_header("x.sigmf-meta", HUGE), "larger than 16 MiB"),
        ("x.sigmf.xz", metadata_in_an_archive, "larger than 16 MiB"),
        ("x.sigmf.xz", files_in_an_archive, "more than 1000 files"),
        ("x.sigmf.xz", holes_in_an_archive, "no SigMF archive"),
        ("x.sigmf.xz", dictionary, "more than 128 MiB of memory"),
    ],
)
def test_what_is_past_a_limit_is_refused(tmp_path, name, start, message):
    path = tmp_path / name
    path.write_bytes(start())
    os.truncate(path, HUGE)  # with a hole, which takes no room
    command = [sys.executable, "-c", CAPPED_READER, path]
    done = subprocess.run(command, capture_output=True, check=False)
    path.unlink()
    assert message in done.stdout.decode(), done.stderr
