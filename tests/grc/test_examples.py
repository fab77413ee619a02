# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc, and each that needs no radio runs and shows what it says."""

import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import yaml
from gnuradio import sbcc

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.grc"))
CANVASES = {path.stem: yaml.safe_load(path.read_text()) for path in EXAMPLES}
WITHOUT_RADIO = {
    name: canvas["options"]["parameters"]["generate_options"]
    for name, canvas in CANVASES.items()
    if not any(block["id"].startswith(("soapy", "audio")) for block in canvas["blocks"])
}
OWN_TEST = ("loopback", "modes", "fec_api", "two_way_link")
GRC = Path(__file__).parents[2] / "grc"
TIMEOUT_S = 120
# The stock Random Source draws from NumPy's global generator.
SEEDED = (
    "import numpy, runpy, sys; numpy.random.seed(0); del sys.argv[0];"
    "runpy.run_path(sys.argv[0], run_name='__main__')"
)
PAYLOAD_BYTES = sbcc.FrameLayout(sbcc.Code(), 2).payload_bytes


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """An empty home, with the compiled examples in it."""
    folder = tmp_path_factory.mktemp("home")
    run(folder, "grcc", "--output", folder, *EXAMPLES)
    return folder


def environment(home):
    kept = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    return {**kept, "HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}


def run(home, *command):
    result = subprocess.run(
        command,
        cwd=home,
        env=environment(home),
        capture_output=True,
        text=True,
        timeout=TIMEOUT_S,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert not re.search("Traceback|:error:", result.stdout + result.stderr)
    return result.stdout


def run_headless(home, name, *options):
    return run(home, sys.executable, "-c", SEEDED, f"{name}.py", *options)


def run_window(home, name, *labels):
    driver = Path(__file__).with_name("drive_window.py")
    return run(home, sys.executable, driver, f"{name}.py", *labels)


def totals(output):
    assert "ended=" in output
    return {name: int(value) for name, value in re.findall(r"(\w+)=(\d+)", output)}


@pytest.mark.parametrize("name", CANVASES)
def test_an_example_compiles_under_its_own_name(home, name):
    compile((home / f"{name}.py").read_text(), name, "exec")


@pytest.mark.parametrize("name", CANVASES)
def test_an_example_uses_no_old_block_and_no_old_format(name):
    ours = [block for block in CANVASES[name]["blocks"] if "sbcc" in block["id"]]
    assert ours
    for block in ours:
        assert "deprecated" not in (GRC / f"{block['id']}.block.yml").read_text()
        assert block["parameters"].get("format_version", "2") == "2"


def test_each_headless_example_has_a_test_here():
    headless = {name for name, kind in WITHOUT_RADIO.items() if kind == "no_gui"}
    assert {f"test_{name}" for name in headless} <= set(globals())


@pytest.mark.parametrize(
    "name",
    [name for name, kind in WITHOUT_RADIO.items() if kind == "qt_gui" and name not in OWN_TEST],
)
def test_an_example_with_a_window_delivers_data(home, name):
    assert totals(run_window(home, name))["good_bytes"] > 0


def test_loopback_recovers_from_its_fade_button(home):
    summary = totals(run_window(home, "loopback", "Hold to fade"))
    assert summary["lost_bytes"] == summary["failed_blocks"] * PAYLOAD_BYTES > 0


def test_modes_loses_nothing_when_another_is_chosen(home):
    output = run_window(home, "modes", "18", "2")
    assert totals(output)["lost_bytes"] == 0


def test_selective_fading(home):
    output = run_headless(home, "selective_fading")
    assert "\n0 of 160000 decoded bits are wrong" in output


def test_two_way_link_follows_its_slider(home):
    program = """
import os, time, two_way_link
application = two_way_link.Qt.QApplication([])
window = two_way_link.two_way_link()
window.start()
for esn0_db, modulation in (8, "QAM"), (1, "QPSK"):
    window.set_esn0(esn0_db)
    while not (modulation in window.end_b.status().rx_mode
               and window.end_b.status().received_packets):
        time.sleep(0.02)
print(window.end_b.status().state, flush=True)
os._exit(0)
"""
    assert run(home, sys.executable, "-c", program).endswith("connected\n")


def test_ip_link(home, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "duplex")
    from hosts import ADDRESSES, Hosts, why_impossible

    if reason := why_impossible():
        pytest.skip(reason)
    with Hosts(tmp_path) as hosts:
        program = hosts.start(0, sys.executable, "-u", home / "ip_link.py", env=environment(home))
        while b"Press Enter" not in (said := os.read(program.stdout.fileno(), 4096)):
            assert said
        hosts.output(0, "ip", "link", "set", "sbcc1", "netns", hosts.namespace(1))
        for host, address in enumerate(ADDRESSES):
            hosts.output(host, "ip", "address", "add", f"{address}/30", "dev", f"sbcc{host}")
            hosts.output(host, "ip", "link", "set", f"sbcc{host}", "up")
        hosts.wait_for_ping()
        assert "ttl=" in hosts.output(0, "ping", "-c", 1, "-W", 100, "-s", 4000, ADDRESSES[1])


def test_loopback_headless(home):
    output = run_headless(home, "loopback_headless")
    summary = totals(output)
    assert 1 <= summary["failed_blocks"] <= 5
    assert summary["good_bytes"] + summary["lost_bytes"] == 500_000
    wrong_bits = int(re.search(r"(\d+) of 4000000 decoded bits", output)[1])
    assert 0 < wrong_bits < 8 * summary["lost_bytes"]


def test_two_sided_recovery(home):
    output = run_headless(home, "two_sided_recovery")
    paper, two_sided = map(int, re.findall(r"(\d+) blocks lost", output))
    assert 1 <= two_sided <= 5 < paper


def test_one_way_link(home):
    summary = totals(run_headless(home, "one_way_link"))
    # 21 blocks were not heard whole; joining costs at most 4 more, and the fade 5.
    assert 21 < summary["lost_bytes"] / PAYLOAD_BYTES <= 21 + 4 + 5
    assert summary["good_bytes"] + summary["lost_bytes"] == 500_000


def test_long_fade(home):
    assert totals(run_headless(home, "long_fade"))["good_bytes"] == 500_000
    assert totals(run_headless(home, "long_fade", "--interleave-frames", "1"))["lost_bytes"] > 7000


def test_retransmission(home):
    output = run_headless(home, "retransmission")
    assert re.search("^0 of 4000000 decoded bits are wrong", output, re.MULTILINE)
    assert totals(output)["failed_blocks"] > 0


@pytest.mark.parametrize("rate", ["1/2", "2/3"])
def test_rates(home, rate):
    output = run_headless(home, "rates", "--rate", rate)
    assert f"rate='{rate}'" in output
    assert "\n0 of 4000000 decoded bits are wrong" in output


@pytest.mark.parametrize(("preset", "block_bits"), [("low-latency", 2048), ("deep-space", 64000)])
def test_presets(home, preset, block_bits):
    output = run_headless(home, "presets", "--preset", preset)
    assert totals(output)["block_bits"] == block_bits
    assert "\n0 of 4000000 decoded bits are wrong" in output


def test_ofdm(home):
    output = run_headless(home, "ofdm")
    assert int(re.search(r"(\d+)% of the coded bits were lost", output)[1]) >= 5
    assert "\n0 of 800000 decoded bits are wrong" in output


@pytest.mark.parametrize("degrees", ["100", "190"])
def test_stock_qpsk(home, degrees):
    output = run_headless(home, "stock_qpsk", "--phase", degrees)
    assert output.startswith("0 of 800000 decoded bits are wrong")


def test_fec_api_has_an_object_of_its_own_for_each_point(home):
    program = """
import fec_api
application = fec_api.Qt.QApplication([])
window = fec_api.fec_api()
print(len({row[0].unique_id() for row in window.braided_decoders}), len(window.esno))
"""
    assert run(home, sys.executable, "-c", program).endswith("5 5\n")


def test_fec_api_names_each_curve(home):
    program = """
import fec_api
application = fec_api.Qt.QApplication([])
window = fec_api.fec_api()
print(*map(window.plot.line_label, range(window.num_curves)))
"""
    assert run(home, sys.executable, "-c", program).endswith("SBCC convolutional LDPC polar\n")


def test_packets(home):
    with subprocess.Popen(
        [sys.executable, "-u", "packets.py", "--text", "Hi!"],
        cwd=home,
        env=environment(home),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        watchdog = threading.Timer(TIMEOUT_S, process.kill)
        watchdog.start()
        arrived = any(b"Hi!".hex(" ") in line for line in process.stdout)
        process.communicate("\n")
        watchdog.cancel()
    assert arrived
    assert process.returncode == 0
