# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for a sound card and a voice radio, and for a KISS port."""

import argparse
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from ..radio.feedback.sockets import Address, parse_address
from ..radio.kiss import KissServer
from ..radio.ptt import DEFAULT_PORT, KeyedOutput, Rigctld
from ..radio.recordings import AUDIO_TYPES
from ..radio.voice import SAMPLE_RATE_HZ, VOICE_CHANNELS, lead_in_s
from .status_line import StatusLine

if TYPE_CHECKING:
    from ..radio.audio import AudioSource

_NOT_FOR_AUDIO = "freq", "gain", "antenna", "bandwidth", "lead_s"


def add_arguments(parser: argparse.ArgumentParser, sends: bool) -> None:
    """Add --voice and --kiss-port, and for a command that `sends`, --ptt and --lead-in-s."""
    group = parser.add_argument_group("sound card (--device audio, or audio:NAME) and KISS")
    group.add_argument(
        "--voice",
        choices=VOICE_CHANNELS,
        help="the voice radio's mode, which sets --symbol-rate, --roll-off and --offset "
        "(default: ssb)",
    )
    group.add_argument(
        "--kiss-port",
        type=_address,
        metavar="[HOST:]PORT",
        help="take and give packets as a KISS modem there; on loopback unless a host is given",
    )
    if sends:
        group.add_argument(
            "--ptt",
            type=_rigctld,
            metavar="rigctld[:HOST:PORT]",
            help="key the transmitter through Hamlib; without it, nothing is keyed",
        )
        group.add_argument(
            "--lead-in-s",
            type=float,
            metavar="S",
            help="a signal before each burst, while the transmitter keys up (default: 0; "
            f"for a sound card {lead_in_s(False):g}, or {lead_in_s(True):g} with --ptt)",
        )


def card_of(device: str | None) -> str | None:
    """Return the sound card's name, which is empty for the default one, if `device` is one.

    >>> [card_of(device) for device in ("audio", "audio:plughw:1", "driver=audio", None)]
    ['', 'plughw:1', None, None]
    """
    kind, _, name = (device or "").partition(":")
    return name if kind == "audio" else None


def complete(args: argparse.Namespace, is_audio: bool) -> None:
    """Fill in the options that follow from a sound card, or refuse those that need one."""
    given = {name for name, value in vars(args).items() if value is not None}
    if not is_audio:
        for name in given & {"voice", "ptt"}:
            raise ValueError(f"--{name} is for a sound card, and needs --device audio")
        return
    for name in sorted(name for name in given if name.endswith(_NOT_FOR_AUDIO)):
        raise ValueError(f"--{name.replace('_', '-')} is for a SoapySDR radio, not a sound card")
    channel = VOICE_CHANNELS[args.voice or "ssb"]
    usual = {
        "sample_rate": SAMPLE_RATE_HZ,
        "symbol_rate": None if "sps" in given else channel.symbol_rate_hz,
        "roll_off": channel.roll_off,
        "format": AUDIO_TYPES["f32"],
        "lead_in_s": lead_in_s(is_keyed="ptt" in given),
        **dict.fromkeys(("offset", "tx_offset", "rx_offset"), channel.carrier_hz),
    }
    vars(args).update({name: value for name, value in usual.items() if name not in given})


def open_output(
    card: str, args: argparse.Namespace, stack: ExitStack, line: StatusLine
) -> KeyedOutput:
    """Open a sound card, and the key if one is asked for. Both are closed with `stack`."""
    from ..radio.audio import AudioSink

    sink = stack.enter_context(AudioSink(card, args.sample_rate))
    # It is closed first, for a sound card may take long to stop.
    key = stack.enter_context(closing(Rigctld(args.ptt))) if args.ptt else None
    keying = f"keying through rigctld at {args.ptt}" if key else "with no --ptt, nothing is keyed"
    line.note(f"playing on the sound card {card or 'default'}; {keying}")
    return KeyedOutput(sink, key)


def open_input(
    card: str, args: argparse.Namespace, stack: ExitStack, line: StatusLine
) -> "AudioSource":
    """Open a sound card. It is closed with `stack`."""
    from ..radio.audio import AudioSource

    source = stack.enter_context(AudioSource(card, args.sample_rate, line.warn))
    line.note(f"listening on the sound card {card or 'default'}")
    return source


def open_kiss(args: argparse.Namespace, stack: ExitStack, line: StatusLine) -> KissServer:
    """Open the KISS port. It is closed with `stack`, which then tells what it has dropped."""
    server = KissServer(args.kiss_port)
    stack.callback(server.close)
    stack.callback(
        lambda: line.note(
            f"KISS: {server.dropped_frames:,} frames of clients were too long or malformed; "
            f"{server.refused_packets:,} times a packet found no client, or a slow one"
        )
    )
    line.note(f"KISS is on {server.address}")
    if not server.address.host.is_loopback:
        line.warn(f"anyone who can reach {server.address} can use this modem")
    return server


def _address(text: str) -> Address:
    try:
        return parse_address(text, "the")
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _rigctld(text: str) -> Address:
    kind, _, place = text.partition(":")
    if kind != "rigctld":
        raise argparse.ArgumentTypeError(f"{text!r} is not rigctld or rigctld:HOST:PORT")
    return _address(place or str(DEFAULT_PORT))
