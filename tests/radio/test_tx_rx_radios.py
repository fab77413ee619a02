# SPDX-License-Identifier: GPL-3.0-or-later
"""sbcc tx and sbcc rx as processes, through GNU Radio's Soapy blocks and the test driver."""

import argparse
import os
import pty
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.benchmark import probe
from gnuradio.sbcc.cli import main, radio_options, radio_values
from gnuradio.sbcc.cli import rx as rx_command
from gnuradio.sbcc.modem import Channel, Impairments, Waveform
from waiting import until

DATA = np.random.default_rng(6).bytes(60_000)
WAVEFORM = Waveform.for_code(sbcc.Code())
FRAME_SAMPLES = 4 * WAVEFORM.frame_symbols
LIME_QUEUE = {"buffer": 1024, "buffers": 4096}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(DATA)


@pytest.fixture
def start_with_patience(start):
    """Starts the sbcc command, which gives a radio up only after so many seconds."""

    def start_process(line, stall_s):
        Path(f"stall_{stall_s}.py").write_text(
            "from gnuradio.sbcc import cli\n"
            "from gnuradio.sbcc.radio import devices\n"
            f"devices.STALL_S = {stall_s}\n"
            "raise SystemExit(cli.main())\n"
        )
        return start(f"stall_{stall_s}.py {line}", sys.executable)

    return start_process


@pytest.fixture
def start_both_ends(start_with_patience):
    """The transmitter's radio stands still until the receiver has started."""

    def start_processes(tx_line, rx_line):
        tx = start_with_patience(f"{tx_line} --feedback 0", 60)
        address = tx.stderr.readline().split()[-1].decode()
        return tx, start_with_patience(f"{rx_line} --feedback {address}", 60)

    return start_processes


def air(sender, receiver, faded_frames):
    """Joins two test radios through noise and offsets. Fades count from the signal's start."""
    channel = Channel(WAVEFORM, Impairments(-0.5, frequency_offset=0.04, clock_error_ppm=20))
    frame = 0

    def carry():
        nonlocal frame
        with sender.path.open("rb") as sent, receiver.path.open("wb", buffering=0) as heard:
            while data := sent.read(8 * FRAME_SAMPLES):
                samples = np.frombuffer(data, np.complex64)
                frame += bool(samples.any())
                # The receiver leaves first.
                with suppress(BrokenPipeError):
                    heard.write(channel.push(samples * (frame not in faded_frames)))

    os.mkfifo(sender.path)
    os.mkfifo(receiver.path)
    threading.Thread(target=carry, daemon=True).start()


@pytest.mark.parametrize("faded_frames", [{15, 16, 17, 50}, {1, 2, 3, 4, *range(58, 70)}])
def test_a_file_crosses_fades_exactly_with_feedback(radio, start_both_ends, faded_frames):
    sender, receiver = radio("tx"), radio("rx")
    air(sender, receiver, faded_frames)
    tx, rx = start_both_ends(
        f"tx in --device {sender.device} --freq 434M --linger-blocks 2000",
        f"rx --device {receiver.device} --freq 434M --out out",
    )
    assert rx.wait() == 0, rx.stderr.read()
    assert Path("out").read_bytes() == DATA
    assert tx.wait() == 0
    assert int(re.findall(rb"(\d+) of them repeats", tx.stderr.read())[-1]) > 0


def test_a_file_leaves_the_long_queue_of_a_lime_before_tx_ends(radio, start):
    Path("in").write_bytes(DATA[:15_000])
    sender = radio(**LIME_QUEUE)
    assert start(f"tx in --device {sender.device} --freq 434M --sample-rate 500k").wait() == 0
    assert main(["rx", str(sender.path), "--out", "out"]) == 0
    assert Path("out").read_bytes() == DATA[:15_000]


def test_feedback_is_in_time_despite_the_long_queue_of_a_lime(radio, start_both_ends):
    Path("in").write_bytes(DATA[:15_000])
    sender, receiver = radio("tx", **LIME_QUEUE), radio("rx")
    air(sender, receiver, {8, 9})
    options = "--freq 434M --sample-rate 500k"
    tx, rx = start_both_ends(
        f"tx in --device {sender.device} {options}",
        f"rx --device {receiver.device} {options} --out out",
    )
    assert (rx.wait(), tx.wait()) == (0, 0)
    assert Path("out").read_bytes() == DATA[:15_000]


@pytest.mark.parametrize(
    ("options", "centre_hz"),
    [
        ("--freq 434M", 433_537_500),
        ("--freq 434M --sps 2", 434_000_000),
        ("--freq 434M --bandwidth 1M", 434_000_000),
        ("--freq 434M --offset -100k", 434_100_000),
        ("--freq 1.2M", 1_662_500),
    ],
)
def test_rx_tunes_beside_the_signal_and_its_record_needs_no_more_options(
    radio, run, options, centre_hz
):
    Path("in").write_bytes(DATA[:1000])
    receiver = radio(centre=round(radio_values.hertz(options.split()[1])))
    signal_options = re.findall(r"--(?:sps|offset) \S+", options)
    main(["tx", "in", "--out", str(receiver.path), *["--sps", "2"] * ("--sps" in options)])
    assert run(f"rx --device {receiver.device} {options} --out out --record x.cs16")[0] == 0
    assert f"frequency {centre_hz}" in receiver.log
    assert main(f"rx x.cs16 --out again --sample-rate 2M {' '.join(signal_options)}".split()) == 0
    assert Path("out").read_bytes() == Path("again").read_bytes() == DATA[:1000]


def test_with_an_offset_a_transmitter_still_sends_on_its_frequency(radio, run):
    Path("in").write_bytes(DATA[:1000])
    sender = radio()
    assert run(f"tx in --device {sender.device} --freq 434M --offset 600k")[0] == 0
    assert "frequency 433400000" in sender.log
    assert main(["rx", str(sender.path), "--out", "out"]) == 0


def test_a_radio_that_is_off_frequency_is_told_the_right_one(radio, run):
    receiver = radio(centre=433_300_000)
    main(["tx", "in", "--out", str(receiver.path)])
    text = run(f"rx --device {receiver.device} --freq 434M --out out --duration 0.15")[1]
    assert text.endswith("elsewhere in the band; try --freq 433.3M\n")


@pytest.mark.parametrize("speed", ["--sps 2", "--symbol-rate 500k"])
def test_a_radio_that_rounds_its_rate_down_still_takes_two_samples_a_symbol(speed):
    parser = argparse.ArgumentParser()
    rx_command.add_arguments(parser)
    line = f"--device driver=sbcctest --freq 434M --sample-rate 1M {speed} --out out"
    args = parser.parse_args(line.split())

    def sps_at(actual_rate_hz):
        known = radio_options.on_radio(args, radio_options.tuning_from(args), actual_rate_hz)
        return radio_options.waveform_from(args, sbcc.Code(), known).sps

    assert (sps_at(999_999), sps_at(1_000_500)) == (2, 2.001)
    with pytest.raises(ValueError, match="sps must be"):
        sps_at(990_000)


def test_a_transmitter_that_gets_no_receipt_says_so(capsys):
    assert main(["tx", "in", "--out", "x.cs8", "--feedback", "0", "--linger-blocks", "3"]) == 1
    assert "has not confirmed" in capsys.readouterr().err


def test_one_short_message_leaves_a_radio_that_sends_only_full_buffers(radio, run):
    Path("in").write_bytes(b"hello")
    sender = radio(buffer=131072, buffers=19)
    assert run(f"tx in --device {sender.device} --freq 434M --sample-rate 10M")[0] == 0
    os.truncate(sender.path, 8 * 2_000_000)
    assert main(["rx", str(sender.path), "--out", "out"]) == 0
    assert Path("out").read_bytes() == b"hello"


def test_the_radio_is_fed_while_the_source_is_idle(radio, start):
    sender = radio(buffer=131072, buffers=2)
    tx = start(f"tx - --device {sender.device} --freq 434M", stdin=subprocess.PIPE)
    tx.stdin.write(b"hello")
    until(lambda: sender.path.exists() and sender.path.stat().st_size > 8 * 2e6)
    tx.send_signal(signal.SIGINT)
    assert tx.wait() == 128 + signal.SIGINT
    assert b"sent 5 bytes in 3 frames; stopped" in tx.stderr.read()
    assert sender.log[-1] == "stream closed"
    assert np.count_nonzero(np.fromfile(sender.path, np.complex64)) < 3.1 * FRAME_SAMPLES
    # The receiver must not take a transmission that was stopped for a whole one.
    assert main(["rx", str(sender.path), "--out", "out"]) == 1
    assert Path("out").read_bytes() == b"hello"


def test_an_overflow_costs_a_few_blocks_and_is_reported(radio, start):
    receiver = radio(overflow_every=40 * FRAME_SAMPLES + 20_000)
    main(["tx", "in", "--out", str(receiver.path)])
    line = f"rx --device {receiver.device} --freq 434M --sample-rate 10M --out - --record x.sigmf"
    # GNU Radio's log must stay out of the data.
    rx = start(line, stdout=subprocess.PIPE, env=os.environ | {"GR_CONF_LOG_LOG_LEVEL": "debug"})
    out = rx.stdout.read()
    assert re.search(rb"dropped samples \d+ time", rx.stderr.read())
    assert len(out) == len(DATA)
    assert sum(a != b for a, b in zip(out, DATA, strict=True)) <= 7 * 992
    assert rx.wait() == (out != DATA)
    main(["rx", "x.sigmf", "--out", "replayed"])
    replayed = Path("replayed").read_bytes()
    # The guesses for lost bytes may differ, since the record is shifted to the centre.
    assert [replayed[at : at + 992] == DATA[at : at + 992] for at in range(0, len(DATA), 992)] == [
        out[at : at + 992] == DATA[at : at + 992] for at in range(0, len(DATA), 992)
    ]


@pytest.mark.parametrize("sure_hz", [1.5e6, 2.5e6])
def test_a_rate_that_the_machine_may_not_hold_is_named_first(radio, run, monkeypatch, sure_hz):
    monkeypatch.setattr(probe, "sure_rate_hz", lambda sps: sure_hz if sps == 8 else 0)
    _, text = run(f"rx --device {radio().device} --freq 434M --out out --sps 8 --duration 0.01")
    assert ("only about 1.5 MS/s" in text.splitlines()[0]) == (sure_hz < 2e6)


def test_a_receiver_that_is_too_slow_says_so_before_it_loses_samples(radio, start):
    Path("slow.py").write_text(
        "import time\n"
        "from gnuradio.sbcc import cli\n"
        "from gnuradio.sbcc.phy import Output, Receiver\n"
        "from gnuradio.sbcc.benchmark import probe\n"
        "probe.sure_rate_hz = lambda _: 1e9\n"
        "Receiver.push = lambda *_: time.sleep(0.5) or Output()\n"
        "raise SystemExit(cli.main())\n"
    )
    rx = start(f"slow.py rx --device {radio().device} --freq 434M --out out -q", sys.executable)
    assert re.match(rb"falling behind the radio, .* in about \d+ s", rx.stderr.readline())


@pytest.mark.parametrize("limit", ["--timeout 0.05", "--duration 0.05"])
def test_a_silent_radio_is_given_up_on_request(radio, run, limit):
    status, text = run(f"rx --device {radio().device} --freq 434M --out out {limit}")
    assert (status, "no signal found" in text) == (1, True)


def test_the_status_line_on_a_terminal_and_ctrl_c(radio, start):
    receiver = radio()
    main(["tx", "in", "--out", str(receiver.path)])
    screen, terminal = pty.openpty()
    line = f"rx --device {receiver.device} --freq 434M --out out --keep-listening"
    rx = start(line, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b"searching  silence  60,000 bytes" not in shown:
        shown += os.read(screen, 4096)
    assert re.search(rb"\r\x1b\[Klocked  Es/N0 [\d.]+ dB  offset [-+]\d+ Hz", shown)
    rx.send_signal(signal.SIGINT)
    assert (rx.wait(), Path("out").read_bytes()) == (0, DATA)
    assert receiver.log[-1] == "stream closed"
    os.close(screen)


def test_a_missing_driver_is_named(start, monkeypatch):
    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH", raising=False)
    rx = start("rx --device driver=sbcctest --freq 434M --out out")
    assert rx.wait() == 2
    assert b"no driver for 'driver=sbcctest' is installed" in rx.stderr.read()


def test_a_stream_that_does_not_start_is_no_hang(radio, start_with_patience):
    line = f"rx --device {radio(fault='start').device} --freq 434M --out out"
    rx = start_with_patience(line, stall_s=0.1)
    assert rx.wait() == 2
    assert b"did not start" in rx.stderr.read()


def test_nothing_is_transmitted_when_anything_is_wrong(radio, run):
    sender = radio()
    for rest in "missing --freq 434M", "in --freq 434M --gain 99":
        assert run(f"tx {rest} --device {sender.device}")[0] == 2
    assert "stream started" not in sender.log


def test_a_pluto_that_stays_on_another_frequency_transmits_nothing(radio, run):
    pluto = radio(model="pluto")
    status, text = run(f"tx in --device {pluto.device} --freq 145e6")
    assert (status, "stream started" in pluto.log) == (2, False)
    assert re.search(r"--freq 145000000 is not possible .* reports 2450000000\n", text)
