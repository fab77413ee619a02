# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the two-way link at 250 kBd. The exit status is 1 if a figure misses its limit.

  capacity goodput against Shannon's capacity, steady and in fading; draws --picture
  sweep    goodput while the Es/N0 moves between -7 and 20 dB at 1 dB a second
  outage   how soon an echo is back after a blackout of 10 s, or a restart
  soak     both directions loaded, with random faults, until --bits have been delivered
  ip       real processes, ping and TCP in two network namespaces; needs root and an idle machine

All but the last run in simulated time, so their results do not depend on the computer.
"""

import argparse
import ctypes
import gc
import hashlib
import statistics
import sys
import tempfile
import time
from collections import Counter, deque
from pathlib import Path

import numpy as np
from gnuradio.sbcc.duplex import LinkOptions
from gnuradio.sbcc.duplex.options import IP_QUEUE_S
from gnuradio.sbcc.duplex.simulation import Flow, SimulatedLink
from gnuradio.sbcc.simulation import plots

SYMBOL_RATE_HZ = 250e3
LEAST_SHARE = 0.7
LEVELS_DB, DOPPLER_HZ, SETTLING_S, MEASURED_S = range(-4, 25, 4), 10, 1, 5
BLACKOUT_S, MOST_RECOVERY_S = 10, 3
MOST_LOADED_PING_MS = 500
MOST_GROWTH_MB = 20
OUTAGES = "blackout there", "blackout back", "blackout both ways", "restart here", "restart there"
FAULTS = "level", "fade", "fading", "blackout", "restart", "lost samples", "replay", "leak", "junk"


def make_link(esn0_db: float, args: argparse.Namespace, version: int = 3) -> SimulatedLink:
    options = LinkOptions(queue_s=IP_QUEUE_S, format_version=version)
    rate_hz = args.sps * SYMBOL_RATE_HZ
    return SimulatedLink(esn0_db, args.sps, rate_hz, args.delay_s, args.seed, options=options)


def goodput(link: SimulatedLink, flow: Flow) -> tuple[float, float]:
    """And the capacity, both in bits a symbol."""
    flow.load(link, SETTLING_S)
    before, symbols = link.paths[0].capacity_bits, MEASURED_S * SYMBOL_RATE_HZ
    return flow.load(link, MEASURED_S) / symbols, (link.paths[0].capacity_bits - before) / symbols


def capacity(args: argparse.Namespace) -> bool:
    figure, panels = plots.new_figure(2)
    faults = 0
    for panel, doppler_hz in zip(panels, (0, DOPPLER_HZ), strict=True):
        title = f"Rayleigh fading at {doppler_hz} Hz" if doppler_hz else "Steady"
        ways = {3: "hybrid ARQ (version 3)", 2: "plain ARQ (version 2)"}
        for (version, label), style in zip(ways.items(), plots.styles(), strict=False):
            points = []
            for esn0_db in LEVELS_DB:
                link, flow = make_link(esn0_db, args, version), Flow()
                link.set_doppler_hz(doppler_hz)
                points.append(goodput(link, flow))
                faults += flow.wrong + flow.out_of_order
            carried, limits = zip(*points, strict=True)
            panel.plot(LEVELS_DB, carried, label=label, **style)
            shares = " ".join(f"{bits / limit:.0%}" for bits, limit in points)
            print(f"{title}, {label}, at {list(LEVELS_DB)} dB: {shares}", flush=True)
        panel.plot(LEVELS_DB, limits, "k--", label="Shannon's capacity")
        panel.set(title=title, xlabel="mean Es/N0 (dB)", ylabel="bits a symbol", ylim=(0, 8.2))
    plots.add_legend(figure)
    plots.save(figure, args.picture)
    return not faults


def sweep(args: argparse.Namespace) -> bool:
    link, flow = make_link(-7, args), Flow()
    there = np.arange(-7, 20, link.step_s)
    bits = 0.0
    for esn0_db in *there, *there[::-1]:
        link.set_esn0_db(esn0_db)
        bits += flow.load(link, link.step_s)
    share = bits / link.paths[0].capacity_bits
    status = link.ends[0].status()
    print(
        f"{flow.delivered:,} packets, {flow.wrong} wrong, {flow.out_of_order} out of order; "
        f"{status.increment_frames} frames of increments, {status.timeouts} timeouts; "
        f"goodput {share:.1%} of the capacity"
    )
    return share >= LEAST_SHARE and not flow.wrong + flow.out_of_order


def echo(link: SimulatedLink, duration_s: float, is_loaded: bool, ends_early: bool) -> float:
    """Pings five times a second. Returns when the first of these pings came back."""
    began_s, ping_at_s, first_s = link.time_s, 0.0, np.inf
    mark = f"{began_s:<84}".encode()
    while link.time_s < began_s + duration_s and not (ends_early and first_s < np.inf):
        if link.time_s >= ping_at_s:
            link.ends[0].send(mark)
            ping_at_s = link.time_s + 0.2
        while is_loaded and link.ends[0].has_room_for(2000):
            link.ends[0].send(bytes(1500))
        replies, requests = link.step()
        if mark in requests:
            link.ends[1].send(mark)
        if mark in replies:
            first_s = min(first_s, link.time_s - began_s)
    return first_s


def outage(args: argparse.Namespace) -> bool:
    worst_s = 0.0
    for esn0_db, is_loaded in (12, False), (12, True), (-3, False), (-3, True), (-7, False):
        link, times_s = make_link(esn0_db, args), []
        for name in OUTAGES:
            echo(link, 1.5, is_loaded, ends_early=False)
            if name.startswith("restart"):
                link.restart(name.endswith("there"))
            else:
                link.paths[0].is_open, link.paths[1].is_open = "back" in name, "there" in name
                echo(link, BLACKOUT_S, is_loaded, ends_early=False)
                link.paths[0].is_open = link.paths[1].is_open = True
            times_s.append(echo(link, 20, is_loaded, ends_early=True))
        told = ", ".join(f"{name} {s:.2f} s" for name, s in zip(OUTAGES, times_s, strict=True))
        print(f"{esn0_db} dB{', loaded' * is_loaded}: {told}", flush=True)
        worst_s = max(worst_s, *times_s)
    return worst_s <= MOST_RECOVERY_S


def resident_mb() -> float:
    gc.collect()  # the ends that a restart has replaced
    ctypes.CDLL(None).malloc_trim(0)  # the LLRs that a fault has held back
    return int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


class Soak:
    """Each round is one random fault, and then calm until both directions deliver again."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.link, self.random = make_link(20, args), np.random.default_rng(args.seed)
        self.flows = Flow(seed=0), Flow(700, seed=1)
        self.faults: Counter[str] = Counter()
        self.longest_recovery_s = 0.0
        self.recordings = deque(maxlen=100), deque(maxlen=100)

    @property
    def bits(self) -> int:
        return sum(8 * flow.packet_bytes * flow.delivered for flow in self.flows)

    def run(self, duration_s: float) -> None:
        for _ in range(max(round(duration_s / self.link.step_s), 1)):
            for flow, end in zip(self.flows, self.link.ends, strict=True):
                flow.fill(end)
            for flow, packets in zip(self.flows, self.link.step()[::-1], strict=True):
                flow.check(packets)

    def disturb(self, fault: str, way: int) -> None:
        link, random, path = self.link, self.random, self.link.paths[way]
        duration_s, before_db = random.exponential(0.3), path.esn0_db
        if fault == "level":
            before_db = path.esn0_db = random.uniform(
                *((-4, 12) if random.random() < 0.2 else (12, 26))
            )
        elif fault == "fade":
            path.esn0_db -= random.uniform(2, 20)
        elif fault == "fading":
            link.set_doppler_hz(10 ** random.uniform(0, 2))
            duration_s *= 20
        elif fault == "blackout":
            path.is_open, link.paths[1 - way].is_open = False, random.random() < 0.5
            duration_s *= 5
        elif fault == "restart":
            link.restart(way)
        elif fault == "lost samples":
            path.disturb, duration_s = lambda x: np.roll(x, random.integers(len(x))), 0.02
        elif fault == "junk":
            path.disturb = lambda x: np.where(random.random(len(x)) < 0.01, 1e4, x[::-1]).astype(
                x.dtype
            )
        else:
            recorded = iter(list(self.recordings[way if fault == "replay" else 1 - way]))
            path.disturb = lambda x: next(recorded, x)
        self.run(duration_s)
        path.esn0_db, path.disturb = before_db, None
        link.set_doppler_hz(0)
        link.paths[0].is_open = link.paths[1].is_open = True

    def round(self) -> None:
        fault, way = FAULTS[self.random.integers(len(FAULTS))], int(self.random.integers(2))
        self.faults[fault] += 1
        self.disturb(fault, way)
        began_s, newest = self.link.time_s, [flow.sent for flow in self.flows]
        while self.link.time_s < began_s + 60 and any(
            flow.newest < number for flow, number in zip(self.flows, newest, strict=True)
        ):
            self.run(0.05)
        self.longest_recovery_s = max(self.longest_recovery_s, self.link.time_s - began_s)
        if self.random.random() < 0.3:
            for path, recording in zip(self.link.paths, self.recordings, strict=True):
                path.disturb = lambda x, recording=recording: recording.append(x) or x
        self.run(self.random.uniform(1, 3))
        self.link.paths[0].disturb = self.link.paths[1].disturb = None


def soak(args: argparse.Namespace) -> bool:
    state, memory_mb = Soak(args), []
    for tenth in range(1, 11):
        samples_mb = []
        while not samples_mb or state.bits < args.bits * tenth / 10:
            state.round()
            samples_mb.append(resident_mb())
        memory_mb.append(max(samples_mb))
        print(
            f"{state.bits:.3g} bits in {state.link.time_s:.0f} s, {memory_mb[-1]:.0f} MB",
            flush=True,
        )
    wrong = sum(flow.wrong for flow in state.flows)
    disorder = sum(flow.out_of_order for flow in state.flows)
    print(
        f"faults: {dict(state.faults)}\n{wrong} packets wrong, {disorder} out of order; "
        f"new packets arrived at most {state.longest_recovery_s:.2f} s after a fault"
    )
    is_flat = max(memory_mb[5:]) < max(memory_mb[:5]) + MOST_GROWTH_MB
    return not wrong + disorder and state.longest_recovery_s < 2 * MOST_RECOVERY_S and is_flat


def ip(_args: argparse.Namespace) -> bool:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "duplex"))
    from hosts import Hosts, why_impossible

    if reason := why_impossible():
        sys.exit(reason)
    with tempfile.TemporaryDirectory() as folder, Hosts(folder, esn0_db=12) as hosts:
        for host in 0, 1:
            hosts.start_link(host)
        hosts.wait_for_ping()
        idle_ms = statistics.median(hosts.ping(20))
        data = np.random.default_rng(0).bytes(1_500_000)
        server = hosts.start_transfer(data)
        time.sleep(3)
        loaded = hosts.ping(40)
        digest, _, seconds = server.communicate()[0].split()
        is_exact = digest == hashlib.sha256(data).hexdigest()
        print(
            f"12 dB: median ping {idle_ms:.0f} ms; under TCP {statistics.median(loaded):.0f} ms "
            f"({len(loaded)} of 40); TCP {8e-3 * len(data) / float(seconds):.0f} kb/s, "
            f"{'exact' if is_exact else 'WRONG'}"
        )
        times_s = []
        for name in OUTAGES:
            if name.startswith("restart"):
                hosts.links[name.endswith("there")].kill()
                hosts.links[name.endswith("there")].wait()
                hosts.start_link(name.endswith("there"))
            else:
                hosts.set_esn0_db(12 if "back" in name else -100, 12 if "there" in name else -100)
                hosts.output(0, "ping", "-i", 0.2, "-w", BLACKOUT_S, "192.0.2.2")
                hosts.set_esn0_db(12)
            times_s.append(hosts.wait_for_ping())
            print(f"{name}: ping is back after {times_s[-1]:.2f} s", flush=True)
    is_quick = statistics.median(loaded) < MOST_LOADED_PING_MS and max(times_s) <= MOST_RECOVERY_S
    return is_exact and is_quick


def main() -> int:
    parts = {part.__name__: part for part in (capacity, sweep, outage, soak, ip)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--bits", type=float, default=1e8, help="for soak (default: 1e8)")
    parser.add_argument("--delay-s", type=float, default=0.01, help="each way (default: 0.01)")
    parser.add_argument("--sps", type=float, default=2, help="default: 2")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--picture", default=Path(__file__).parents[1] / "docs/img/link-goodput.png"
    )
    args = parser.parse_args()
    holds = parts[args.part](args)
    print("holds" if holds else "FAILS")
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
