# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzz the answers of rigctld, through the guard that holds the key. No socket is opened.

    tools/fuzz rigctld

Each request gets one line, which is empty only if rigctld has agreed. Whatever rigctld says, the
guard does not end before the transmitter is unkeyed.
"""

import io
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import atheris

with atheris.instrument_imports(include=["gnuradio.sbcc.radio.ptt_guard"]):
    from gnuradio.sbcc.radio import ptt_guard

SEPARATOR, AGREED, SILENCE = b"|", b"RPRT 0\n", b"~"


class Connection:
    """Gives these answers, and then agrees. Even a refused command may key the transmitter."""

    def __init__(self, answers):
        self.answers, self.is_keyed, self.has_keyed = answers, False, False

    def sendall(self, command):
        self.answer = self.answers.pop(0) if self.answers else AGREED
        agrees = self.answer.partition(b"\n")[0].strip() == AGREED.strip()
        wants_key = {b"T 1\n": True, b"T 0\n": False}[command]
        self.is_keyed = wants_key or (self.is_keyed and not agrees)
        self.has_keyed |= wants_key and agrees

    def makefile(self, _mode):
        if self.answer == SILENCE:
            raise TimeoutError("timed out")
        return io.BytesIO(self.answer)

    def close(self):
        pass


def check(data):
    if not data:
        return
    requests = [data[0] >> bit & 1 for bit in range(8)]
    connection = Connection(data[1:].split(SEPARATOR))
    ptt_guard.socket.create_connection = lambda *_: connection
    (asked, asking), (answered, answering) = os.pipe(), os.pipe()
    os.write(asking, b"".join(b"%d\n" % request for request in requests))
    os.close(asking)
    ptt_guard.guard(ptt_guard.Rig("127.0.0.1", 0), asked, answering)
    lines = os.read(answered, 1 << 16).decode("ascii").splitlines()
    for end in asked, answered, answering:
        os.close(end)
    assert all(line.isprintable() for line in lines)
    keyed = [request and not line for request, line in zip(requests, lines, strict=True)]
    assert any(keyed) == connection.has_keyed
    assert not connection.is_keyed


def main():
    ptt_guard.socket, ptt_guard._RETRY_S = mock.Mock(), 0
    with tempfile.TemporaryDirectory() as corpus:
        answers = [AGREED, b"RPRT -9\n", b"", SILENCE, b"RPRT 0\r\nRPRT -1\n", b"\xff" * 300]
        Path(corpus, "answers").write_bytes(b"\x5b" + SEPARATOR.join(answers * 2))
        atheris.Setup([*sys.argv, "-timeout=20", "-max_len=1024", corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
