# SPDX-License-Identifier: GPL-3.0-or-later
"""sbcc link as processes, with the system's own ping and TCP. No test depends on their speed."""

import hashlib
import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.sbcc.cli import link_demo, main
from hosts import PATIENCE_S, Hosts, why_impossible

DATA = np.random.default_rng(3).bytes(40_000)
RADIO = "--device driver=sbcctest --tx-freq 434M"
PIPES = "--samples-in in --samples-out out"


@pytest.fixture(scope="module")
def namespaces():
    if reason := why_impossible():
        pytest.skip(reason)


def finish_transfer(server):
    assert server.communicate(timeout=PATIENCE_S)[0].split()[0] == hashlib.sha256(DATA).hexdigest()


def test_ping_and_tcp_cross_pipes_and_outlast_a_restart(namespaces, tmp_path):
    with Hosts(tmp_path, esn0_db=15, sample_rate=250e3, sps=2) as hosts:
        hosts.start_link(1, "--address", "2001:db8::2/64")
        hosts.start_link(0, "--address", "2001:db8::1/64", "--call-sign", "N0CALL")
        hosts.wait_for_ping("2001:db8::2")
        assert hosts.stop_link(1) == 0
        assert "says that it is N0CALL" in hosts.log(1)
        hosts.start_link(1)
        hosts.wait_for_ping()
        finish_transfer(hosts.start_transfer(DATA))


def test_a_file_crosses_fades_between_one_radio_and_two(namespaces, tmp_path, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(Path(os.environ["SBCC_BUILD_DIR"], "soapy")))
    with Hosts(tmp_path, esn0_db=15, sample_rate=200e3, sps=4) as hosts:
        (a_in, a_out), (b_in, b_out) = hosts.pipes(0), hosts.pipes(1)
        test, upper = "driver=sbcctest", 439_000_000
        a = f"--device {test},path={a_out},rx_path={a_in},rx_centre={upper}"
        b = f"--tx-device {test},path={b_out},centre={upper} --rx-device {test},path={b_in}"
        hosts.start_link(0, *f"{a} --tx-freq 434M --rx-freq 439M".split())
        hosts.start_link(1, *f"{b} --tx-freq 439M --rx-freq 434M".split())
        hosts.wait_for_ping()
        server = hosts.start_transfer(DATA)
        for fade_db in [(-10, 15), (-10, -10)] * 2:
            if server.poll() is not None:
                break
            time.sleep(0.6)
            hosts.set_esn0_db(*fade_db)
            time.sleep(0.2)
            hosts.set_esn0_db(15)
        finish_transfer(server)
        assert [hosts.stop_link(host) for host in (0, 1)] == [0, 0]
        assert re.search(r"[1-9]\d* frames of increments", hosts.log(0))


def test_a_file_crosses_between_two_half_duplex_radios(namespaces, tmp_path, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(Path(os.environ["SBCC_BUILD_DIR"], "soapy")))
    with Hosts(tmp_path, esn0_db=15, sample_rate=200e3, sps=4) as hosts:
        for host in 0, 1:
            heard, sent = hosts.pipes(host)
            device = f"driver=sbcctest,model=half-duplex,path={sent},rx_path={heard},buffer=1024"
            hosts.start_link(host, "--half-duplex", "--device", device, "--freq", "434M")
        hosts.wait_for_ping()
        finish_transfer(hosts.start_transfer(DATA))
        assert [hosts.stop_link(host) for host in (0, 1)] == [0, 0]


def test_without_the_right_it_names_commands_that_grant_it(namespaces, tmp_path):
    with Hosts(tmp_path) as hosts:
        link = (
            "setpriv --bounding-set -net_admin sbcc link --address 192.0.2.1/30 "
            "--samples-in /dev/null --samples-out /dev/zero"
        )
        refused = hosts.start(0, *link.split(), stderr=subprocess.PIPE)
        commands = re.findall(r"sudo ([^;\n]+)", refused.communicate()[1])
        assert (refused.returncode, len(commands)) == (2, 3)
        hosts.output(0, "env", "USER=root", "sh", "-ec", ";".join(commands))
        said = hosts.start(0, *link.split(), stderr=subprocess.PIPE).communicate()[1]
        assert "sbcc0 is up" in said
        assert "/dev/null has ended" in said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give --device, or"),
        ("--tx-device driver=sbcctest --tx-freq 434M --rx-freq 439M", "give --device, or"),
        (RADIO, "there is no default frequency"),
        (f"{RADIO} --rx-freq 434.1M", "unless they have --half-duplex"),
        ("--device driver=hackrf --tx-freq 434M --rx-freq 439M", "cannot transmit and receive"),
        (
            "--tx-device driver=plutosdr,uri=usb:9.9.8 --rx-device driver=plutosdr,uri=usb:9.9.9 "
            "--tx-freq 434M --rx-freq 439M",
            "only one radio in a program",
        ),
        (f"{RADIO} --rx-freq 439M --rx-offset 900k", "--rx-offset puts the signal"),
        ("--samples-in in", "must be given together"),
        ("--samples-in in --samples-out ./in", "two pipes"),
        (f"{PIPES} --tx-gain 3", "--tx-gain is for a radio"),
        (f"{PIPES} --address 192.0.2.1", "such as 192.0.2.1/30"),
        (f"{PIPES} --tun a/b", "--tun must be"),
        (f"{PIPES} --mtu 600 --address 2001:db8::1/64", "--mtu must be from 1280"),
        (f"{PIPES} --mode qpsk", "mode must be"),
        (f"{PIPES} --ptt rigctld", "--ptt is for a sound card"),
        (f"{PIPES} --kiss-port 0 --mtu 600", "which --kiss-port replaces"),
        (f"{PIPES} --kiss-port 0 --tun ours", "which --kiss-port replaces"),
        (f"{PIPES} --turnaround-s 1", "needs --half-duplex"),
        (f"{PIPES} --half-duplex --keepalive-s 5", "is for full duplex"),
        (f"{PIPES} --offset 1k", "--offset is for a radio"),
        (
            "--device audio:none --kiss-port 0 --sample-rate 1e10 --sps 9 --offset 1e9 "
            "--lead-in-s 0",
            "no sound card has",
        ),
        (f"{PIPES} --kiss-port 70000", "must be PORT or HOST:PORT"),
        (f"{PIPES} --max-transmission-s 9", "needs half_duplex"),
        ("--device audio:none --freq 7M", "is for a SoapySDR radio"),
        ("--device audio:none --ptt serial", "is not rigctld"),
        ("--device audio:none --offset 500", "mono audio needs a carrier"),
        ("--tx-device audio:none --rx-device driver=sbcctest", "both be sound cards"),
        (f"{PIPES} --sps 1", "sps must be"),
    ],
)
def test_wrong_use_is_refused_before_anything_is_opened(line, message, capsys):
    assert main(["link", *line.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_demo_shows_the_goodput_in_steady_noise_and_in_fading(monkeypatch, capsys):
    monkeypatch.setattr(link_demo, "_CHANNELS", [(8, 0), (8, 20)])
    assert main(["demo", "--link"]) == 0
    rows = re.findall(r"(\d+) +(\d+) +(\d+)  #", capsys.readouterr().out)
    steady, fading = ([int(number) for number in row] for row in rows)
    assert steady[0] < fading[0] and 0.3 * fading[2] < fading[1] < steady[1] < steady[2] == 717
    assert main(["demo", "--link", "--ebn0", "3"]) == 2
