# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs with Soapy blocks on the test driver: the two examples, and a burst radio."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio.sbcc.cli import main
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
        until(lambda: any(ack.received == len(DATA) for ack in listener.receive(0.1)))
    rx.terminate()
    assert rx.wait() == 0, rx.stderr.read()
    assert out.read_bytes() == DATA
    assert shared.log.count("bandwidth 2000000") == shared.log.count("iq_balance 1") == 2


def test_a_soapy_sink_sends_each_burst_whole_by_its_length_tag(radio, start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The sink of GNU Radio 3.10.5 never initializes its count of a burst's remaining samples.
    # With this, all new memory is zeros.
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.perturb=255:glibc.malloc.tcache_count=0")
    sender = radio(buffer=131072)
    Path("bursts.py").write_text(f"""
import sys, pmt
from gnuradio import gr, sbcc, soapy
sink = soapy.sink("{sender.device}", "fc32", 1, "", "", [""], [""])
sink.set_sample_rate(0, 2e7)
sink.set_frequency(0, 434e6)
sink.set_length_tag_name("length")
transmitter = sbcc.transmitter(sbcc.Code(), packets=True, length_tag="length")
graph = gr.top_block()
graph.connect(transmitter, sink)
graph.start()
for line in sys.stdin.buffer:
    packet = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(line), list(line)))
    transmitter.encoder._post(pmt.intern("pdus"), packet)
graph.stop()
graph.wait()
""")
    tx = start("bursts.py", sys.executable, stdin=subprocess.PIPE)
    for count, line in enumerate([b"one\n", b"two\n"], 1):
        tx.stdin.write(line)
        until(lambda count=count: sender.log.count("end of burst") == count)
    tx.stdin.close()
    assert (tx.wait(), re.findall(rb"t[GP]", tx.stderr.read())) == (0, [])
    main(["rx", str(sender.path), "--out", "out"])
    assert Path("out").read_bytes() == b"one\ntwo\n"
