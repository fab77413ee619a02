# SPDX-License-Identifier: GPL-3.0-or-later
"""The two Soapy examples, compiled by grcc and run on the test driver."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio.sbcc.radio.feedback import FeedbackListener
from waiting import until

EXAMPLES = Path(__file__).parents[2] / "examples"
DATA = np.random.default_rng(7).bytes(5000)


def test_a_file_goes_from_one_example_to_the_other(radio, start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    subprocess.run(["grcc", "-o", ".", *EXAMPLES.glob("radio_*.grc")], check=True)
    Path("in").write_bytes(DATA)
    # Without the silence that follows it, the whole burst would stay in these buffers.
    shared = radio(buffer=131072, buffers=6, model="lime", **{"remote:driver": "lime"})
    options = f"--driver sbcctest --device-args {shared.device} --antenna B"

    tx = start(f"radio_transmitter.py {options} --file in --feedback 0", sys.executable)

    def burst_has_left():
        assert tx.poll() is None, tx.stderr.read()
        sent = np.fromfile(shared.path, np.complex64) if shared.path.exists() else np.zeros(1)
        return sent.any() and not sent[-131072:].any()

    until(burst_has_left)
    tx.terminate()
    assert tx.wait() == 0

    out = Path("out")
    with FeedbackListener("0") as listener:
        options += f" --file out --retransmit 1 --feedback {listener.address}"
        rx = start(f"radio_receiver.py {options}", sys.executable)
        until(lambda: rx.poll() or (out.exists() and out.stat().st_size >= len(DATA)))
        receipts = listener.receive(timeout_s=10)
    rx.terminate()
    assert rx.wait() == 0, rx.stderr.read()
    assert out.read_bytes() == DATA
    assert receipts[-1].received == len(DATA)
    assert shared.log.count("bandwidth 2000000") == shared.log.count("iq_balance 1") == 2
