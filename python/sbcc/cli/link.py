# SPDX-License-Identifier: GPL-3.0-or-later
"""Carry IP or KISS packets both ways between two radios.

  sbcc link --tun sbcc0 --address 192.0.2.1/30 --device driver=plutosdr \\
      --tx-freq 434e6 --rx-freq 439e6
  sbcc link --half-duplex --address 192.0.2.1/30 --device driver=hackrf --freq 434e6
  sbcc link --kiss-port 8001 --device audio --ptt rigctld

Give the other end 192.0.2.2/30, and swap the frequencies. Each direction chooses its own mode, and
lost blocks are sent again. Anyone in range can read and inject packets. A SoapySDR radio transmits
only if its frequency is given. Ctrl-C stops it.
"""

import argparse
import dataclasses
import ipaddress
import threading
from contextlib import ExitStack, suppress
from typing import Any

from ..duplex import LinkEnd, LinkOptions
from ..duplex.half_duplex import MAX_TRANSMISSION_S
from ..duplex.options import GIVE_UP_S, GIVE_UP_SYMBOLS, IP_QUEUE_S
from ..radio.kiss import KissServer
from ..radio.link_ports import Band, run_link
from ..radio.tun import DEFAULT_MTU, Address, Tun
from . import EXIT_DATA_LOST, EXIT_OK, audio_options, link_options, options
from .link_report import LinkReport
from .status_line import StatusLine

_TUN = "sbcc0"
_OPTION_HELP = {
    "margin_db": ("DB", "how far the Es/N0 must be above a mode's threshold"),
    "mode": ("MODE", "always send in this mode, such as 'qpsk 1/2' (default: adapt)"),
    "fastest_mode": ("MODE", "adapt up to this mode; without QAM, the mean power is higher"),
    "queue_s": (
        "S",
        f"the queue holds what can be sent in this time (default: {IP_QUEUE_S:g}; for KISS 1)",
    ),
    "when_full": (
        "WHAT",
        "drop the queue's oldest packets, or keep all and slow their source down "
        "(default: drop; for KISS keep)",
    ),
    "turnaround_s": (
        "S",
        "half duplex: how long a radio is deaf after it has sent (default: "
        f"{LinkOptions().turnaround_s:g}, or what a switched SoapySDR radio needs)",
    ),
    "max_transmission_s": ("S", f"half duplex: the longest turn (default: {MAX_TRANSMISSION_S:g})"),
    "give_up_s": (
        "S",
        "a packet of this age is not sent again "
        f"(default: {GIVE_UP_S:g}, or the time of {GIVE_UP_SYMBOLS:,} symbols if that is longer)",
    ),
    "keepalive_s": ("S", "how often an idle end asks whether the other is there; 0 is never"),
    "call_sign": ("TEXT", "send this call sign at the start, and at intervals"),
    "call_sign_interval_s": ("S", "the time between two call signs"),
}


def address(text: str) -> Address:
    """Read an IP address with the length of its prefix."""
    with suppress(ValueError):
        if "/" in text:
            return ipaddress.ip_interface(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not an address such as 192.0.2.1/30")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    network = parser.add_argument_group("network")
    network.add_argument("--tun", metavar="NAME", help=f"the TUN device (default: {_TUN})")
    network.add_argument(
        "--address",
        type=address,
        action="append",
        default=[],
        metavar="IP/N",
        help="this end's address, such as 192.0.2.1/30; give it again for IPv6",
    )
    network.add_argument("--mtu", type=int, metavar="N", help=f"default: {DEFAULT_MTU}")
    link_options.add_arguments(parser)
    audio_options.add_arguments(parser, sends=True)
    link = parser.add_argument_group("link (for what this end sends)")
    link.add_argument(
        "--half-duplex",
        action="store_true",
        help="take turns on one frequency; both ends need it, and a sound card implies it",
    )
    defaults = LinkOptions()
    for name, (metavar, text) in _OPTION_HELP.items():
        default = getattr(defaults, name)
        link.add_argument(
            "--" + name.replace("_", "-"),
            type=float if metavar in ("DB", "S") else str,
            metavar=metavar,
            help=text if default is None or "default" in text else f"{text} (default: {default:g})",
        )
    link.add_argument(
        "--morse", action="store_true", help="also key the call sign in Morse; the link pauses"
    )
    link.add_argument(
        "--peak-limited",
        action=argparse.BooleanOptionalAction,
        help="send all modes at the same peak, not the same mean power (default: for a sound card)",
    )
    link.add_argument(
        "--format-version",
        type=int,
        choices=(2, 3),
        help="2 is that of release 1.1 (default: the newest that both ends have)",
    )
    options.add_code_options(parser, with_rate=False)
    options.add_decoder_options(parser)


def run(args: argparse.Namespace) -> int:
    code, settings = options.code_from(args), options.settings_from(args)
    link_options.complete(args)
    usual: dict[str, Any] = {"when_full": "keep"} if args.kiss_port else {"queue_s": IP_QUEUE_S}
    asked = {field.name: getattr(args, field.name) for field in dataclasses.fields(LinkOptions)}
    given = {name: value for name, value in asked.items() if value is not None}
    if args.kiss_port and (args.tun or args.address or args.mtu):
        raise ValueError(
            "--tun, --address and --mtu are for a TUN device, which --kiss-port replaces"
        )
    if args.half_duplex and args.keepalive_s:
        raise ValueError("--keepalive-s is for full duplex: in half duplex an idle end is silent")
    if not args.half_duplex and args.turnaround_s is not None:
        raise ValueError("--turnaround-s needs --half-duplex")
    line, stop = StatusLine(args.quiet), threading.Event()

    def make_end(tx: Band, rx: Band, **of_radio: Any) -> LinkEnd:
        return LinkEnd(
            code,
            tx.sps,
            tx.sample_rate_hz,
            LinkOptions(**usual | of_radio | given),
            settings,
            tx_offset=tx.offset_hz,
            rx_offset=rx.offset_hz,
            rx_sample_rate=rx.sample_rate_hz,
            roll_off=tx.roll_off,
        )

    # What is wrong is refused before a radio is opened.
    make_end(*link_options.asked_bands(args, code))
    with ExitStack() as stack:
        stack.callback(line.erase)
        packets: Tun | KissServer
        if args.kiss_port:
            packets, name = audio_options.open_kiss(args, stack, line), "the link is up"
        else:
            tun = _TUN if args.tun is None else args.tun
            packets = stack.enter_context(Tun(tun, args.address, args.mtu))
            addresses = ", ".join(map(str, args.address)) or "no address given"
            name = f"{packets.name} is up ({addresses})"
        ports = link_options.open_ports(args, code, stack, stop, line)
        doing = "listening" if args.half_duplex else "calling"
        line.note(f"{name}, at {ports.tx.sample_rate_hz / ports.tx.sps / 1e3:.6g} kBd; {doing}")
        of_radio = {"turnaround_s": ports.turnaround_s} if ports.turnaround_s else {}
        end = make_end(ports.tx, ports.rx, **of_radio)
        report = LinkReport(end, packets, ports, line)
        stack.callback(report.sum_up)
        run_link(end, ports, packets, stop, report.update)
    if ports.source.damage:
        line.warn(ports.source.damage)
        return EXIT_DATA_LOST
    return EXIT_OK
