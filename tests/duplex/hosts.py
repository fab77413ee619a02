# SPDX-License-Identifier: GPL-3.0-or-later
"""Two network namespaces, joined by nothing but examples/pipe_channel.py."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

ADDRESSES = "192.0.2.1", "192.0.2.2"
CHANNEL = Path(__file__).parents[2] / "examples" / "pipe_channel.py"
PATIENCE_S = 120
SERVER = """
import hashlib, socket, time
with socket.create_server(("", 5001)) as server:
    print("ready", flush=True)
    with server.accept()[0] as peer:
        digest, size, began = hashlib.sha256(), 0, time.monotonic()
        while data := peer.recv(65536):
            digest.update(data)
            size += len(data)
print(digest.hexdigest(), size, time.monotonic() - began)
"""
CLIENT = f"""
import socket, sys
with socket.create_connection(({ADDRESSES[1]!r}, 5001)) as peer, open(sys.argv[1], "rb") as file:
    peer.sendfile(file)
"""


def why_impossible():
    """What keeps this machine from making a namespace with a TUN device in it, or None."""
    if missing := [name for name in ("ip", "ping", "unshare", "nsenter") if not shutil.which(name)]:
        return f"{missing[0]} is not installed"
    words = ["unshare", "--net", "ip", "tuntap", "add", "mode", "tun"]
    tried = subprocess.run(words, capture_output=True, text=True, check=False)
    return f"cannot make a network namespace: {tried.stderr.strip()}" if tried.returncode else None


class Hosts(contextlib.ExitStack):
    """Each namespace has no name, and ends with the processes in it."""

    def __init__(self, folder, esn0_db=12, sample_rate=1e6, sps=4):
        super().__init__()
        self.folder, self.links = Path(folder), [None, None]
        self.signal = f"--sample-rate {sample_rate:g} --sps {sps}".split()
        self._channel = self._spawn(
            sys.executable, CHANNEL, folder, "--esn0", esn0_db, *self.signal
        )
        self._holders = [
            self._spawn("unshare", "--net", "sh", "-c", "echo; exec cat") for _ in "ab"
        ]
        for process in self._channel, *self._holders:
            assert process.stdout.readline()

    def _spawn(self, *words, **options):
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, **options}
        process = self.enter_context(subprocess.Popen(list(map(str, words)), **options))
        self.callback(process.kill)
        return process

    def namespace(self, host):
        """The number of a process in it."""
        return self._holders[host].pid

    def start(self, host, *words, **options):
        return self._spawn("nsenter", "--net", "--target", self.namespace(host), *words, **options)

    def output(self, host, *words):
        return self.start(host, *words).communicate(timeout=PATIENCE_S)[0]

    def pipes(self, host):
        return [self.folder / f"{'ab'[host]}.{way}" for way in ("in", "out")]

    def start_link(self, host, *words):
        """On the pipes, unless `words` name a radio."""
        heard, sent = self.pipes(host)
        if not any("device" in word for word in words):
            words = ("--samples-in", heard, "--samples-out", sent, *words)
        address = f"{ADDRESSES[host]}/30"
        with (self.folder / f"{host}.log").open("w") as log:
            self.links[host] = self.start(
                host, "sbcc", "link", "--address", address, *self.signal, *words, stderr=log
            )

    def stop_link(self, host):
        """Returns its exit status."""
        self.links[host].send_signal(signal.SIGINT)
        return self.links[host].wait(PATIENCE_S)

    def log(self, host):
        return (self.folder / f"{host}.log").read_text()

    def set_esn0_db(self, *each_way_db):
        print(*each_way_db, file=self._channel.stdin, flush=True)

    def ping(self, count, interval_s=0.25, address=ADDRESSES[1]):
        """The round trips of those that came back, in ms."""
        said = self.output(0, "ping", "-c", count, "-i", interval_s, "-W", 3, address)
        return [float(ms) for ms in re.findall(r"time=([\d.]+)", said)]

    def wait_for_ping(self, address=ADDRESSES[1]):
        """Returns how long it took, in seconds."""
        began = time.monotonic()
        while time.monotonic() < began + PATIENCE_S:
            words = "ping", "-c", 1, "-i", 0.2, "-w", 5, address
            if self.start(0, *words, stderr=subprocess.DEVNULL).wait() == 0:
                return time.monotonic() - began
            assert all(link.poll() is None for link in self.links if link), self.log(0) + self.log(
                1
            )
            time.sleep(0.05)
        raise TimeoutError("ping has not come back")

    def start_transfer(self, data):
        """Over TCP. The process that it returns prints the SHA-256, the size and the seconds."""
        path = self.folder / f"file-{os.getpid()}"
        path.write_bytes(data)
        server = self.start(1, sys.executable, "-c", SERVER)
        server.stdout.readline()
        self.start(0, sys.executable, "-c", CLIENT, path)
        return server
