# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose the ports of `sbcc link`: radios, sound cards or pipes."""

import argparse
import itertools
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from .._core import Code
from ..errors import ParameterError
from ..radio.link_ports import Band, Ports
from ..radio.recordings import Description
from ..radio.sample_pipes import PipeSink, PipeSource
from ..radio.tuning import DEFAULT_SAMPLE_RATE_HZ, Tuning, is_hackrf, refuse_two_plutos
from . import audio_options, option_name, options, radio_options
from .radio_values import gain, hertz, signed_hertz
from .status_line import StatusLine

# Less than `sbcc tx` keeps, because here it is a part of each round trip.
_LEAD_S = 0.15
_WAYS = {"tx": "transmit", "rx": "receive"}
_RADIO_OPTIONS = ("device", "freq", "offset", "gain", "antenna")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of the radios, the pipes and the signal."""
    radio = parser.add_argument_group("radio")
    radio.add_argument(
        "--device", metavar="ARGS", help="a SoapySDR radio, such as driver=plutosdr, or audio"
    )
    radio.add_argument("--freq", type=hertz, metavar="HZ", help="half duplex: of both directions")
    radio.add_argument("--offset", type=signed_hertz, metavar="HZ", help="of both directions")
    for way, verb in _WAYS.items():
        default_gain = "the lowest" if way == "tx" else "automatic, or a medium one"
        add = radio.add_argument
        add(f"--{way}-device", metavar="ARGS", help=f"a radio that is only to {verb}")
        add(f"--{way}-freq", type=hertz, metavar="HZ", help=f"the frequency to {verb} on")
        add(
            f"--{way}-offset",
            type=signed_hertz,
            metavar="HZ",
            help="that signal's distance from the radio's centre "
            f"(default: {'0' if way == 'tx' else 'clear of the centre, if there is room'})",
        )
        add(
            f"--{way}-gain",
            type=gain,
            metavar="DB",
            help=f"20, or LNA=16,VGA=20 (default: {default_gain})",
        )
        add(f"--{way}-antenna", metavar="NAME", help="the port, as the driver names it")
    radio.add_argument("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filters")
    radio.add_argument(
        "--tx-lead-s",
        type=float,
        metavar="S",
        help="how far ahead of the radio the samples are made; raise it if the radio runs dry "
        f"(default: {_LEAD_S:g}, and more for a HackRF)",
    )
    pipes = parser.add_argument_group("pipes, in place of a radio")
    pipes.add_argument("--samples-in", metavar="PIPE", help="the cf32 samples that are received")
    pipes.add_argument(
        "--samples-out", metavar="PIPE", help="gets cf32 without a break; its reader is the clock"
    )
    signal = parser.add_argument_group("signal (the symbol rate must be equal on both ends)")
    radio_options.add_speed_options(signal)
    signal.add_argument(
        "--sample-rate",
        type=hertz,
        metavar="HZ",
        help=f"samples a second (default: {DEFAULT_SAMPLE_RATE_HZ / 1e6:g}M)",
    )


def complete(args: argparse.Namespace) -> None:
    """Fill in the options of each direction from those for both, and from a sound card."""
    for name, way in itertools.product(("freq", "offset"), _WAYS):
        if getattr(args, f"{way}_{name}") is None:
            setattr(args, f"{way}_{name}", getattr(args, name))
    args.format = None
    audio_options.complete(args, _cards(args) is not None)
    args.half_duplex = args.half_duplex or _cards(args) is not None
    if args.peak_limited is None:
        args.peak_limited = _cards(args) is not None


def _cards(args: argparse.Namespace) -> tuple[str, str] | None:
    """The sound cards that play and that record, if the devices are such."""
    tx, rx = (audio_options.card_of(_one_way(args, way).device) for way in _WAYS)
    if (tx is None) != (rx is None):
        raise ValueError("--tx-device and --rx-device must both be sound cards, or neither")
    return None if tx is None or rx is None else (tx, rx)


def asked_bands(args: argparse.Namespace, code: Code) -> tuple[Band, Band]:
    """Check the options, and return what they ask for the transmitter and for the receiver."""
    if args.samples_in is not None or args.samples_out is not None:
        _check_pipes(args)
    else:
        _check_radios(args)
    tx, rx = (_one_way(args, way) for way in _WAYS)
    default = Description(None, DEFAULT_SAMPLE_RATE_HZ)
    with _naming_options_of("tx"):
        tx_band = _band(tx, code, radio_options.description_from(tx).completed_by(default))
    with _naming_options_of("rx"):
        rx_band = _band(rx, code, radio_options.description_from(rx).completed_by(default))
    width_hz = (1 + tx_band.roll_off) * tx_band.sample_rate_hz / tx_band.sps
    if tx.device and not args.half_duplex and abs(tx.freq - rx.freq) < width_hz:
        raise ValueError(
            f"--tx-freq and --rx-freq must be at least the signal's width apart, {width_hz:,.0f} "
            "Hz: both ends transmit at once, unless they have --half-duplex"
        )
    return tx_band, rx_band


def open_ports(
    args: argparse.Namespace, code: Code, stack: ExitStack, stop: threading.Event, line: StatusLine
) -> Ports:
    """Open both directions. They are closed with `stack`."""
    if cards := _cards(args):
        source = audio_options.open_input(cards[1], args, stack, line)
        keyed = audio_options.open_output(cards[0], args, stack, line)
        bands = asked_bands(args, code)
        return Ports(keyed.write, source, *bands, write_silence=keyed.write_silence)
    if args.samples_in is None:
        return _open_radios(args, code, stack, line)
    tx, rx = asked_bands(args, code)
    sink = stack.enter_context(closing(PipeSink(args.samples_out, tx.sample_rate_hz, stop)))
    return Ports(sink.write, stack.enter_context(closing(PipeSource(args.samples_in))), tx, rx)


def _open_radios(args: argparse.Namespace, code: Code, stack: ExitStack, line: StatusLine) -> Ports:
    from ..radio.devices import RadioSink, RadioSource
    from ..radio.switching import SwitchedRadio

    tx, rx = (_one_way(args, way) for way in _WAYS)
    tx_tuning = radio_options.tuning_from(tx)
    rx_tuning = radio_options.tuning_from(rx, beside_signal=True)
    assert tx_tuning and rx_tuning
    if tx.freq < rx.freq and rx.offset is None:  # the centre goes away from this end's own signal
        rx_tuning = replace(rx_tuning, offsets_hz=tuple(-hz for hz in rx_tuning.offsets_hz))
    lead_s = args.tx_lead_s or (None if is_hackrf(tx.device) else _LEAD_S)
    with _naming_options_of("rx"):
        source = RadioSource(rx_tuning)
    with _naming_options_of("tx"):
        sink = RadioSink(tx_tuning, lead_s)

    def band(way: argparse.Namespace, tuning: Tuning, radio: RadioSink | RadioSource) -> Band:
        known = radio_options.on_radio(way, tuning, radio.sample_rate_hz)
        return _band(way, code, replace(known, offset_hz=radio.offset_hz))

    bands = band(tx, tx_tuning, sink), band(rx, rx_tuning, source)
    if args.half_duplex and args.device:
        radio = stack.enter_context(SwitchedRadio(sink, tx_tuning, rx_tuning, lead_s))
        ports = Ports(
            radio.write, radio, *bands, radio.faults, radio.write_silence, radio.turnaround_s
        )
    else:
        stack.enter_context(source)
        stack.enter_context(sink)
        ports = Ports(sink.write, source, *bands, lambda: (sink.underflows, source.overflows))
    line.note(f"listening on {source.summary}")
    line.note(f"transmitting on {sink.summary}")
    return ports


def _one_way(args: argparse.Namespace, way: str) -> argparse.Namespace:
    """The options as `sbcc tx` or `sbcc rx` would have them."""
    values = {name: getattr(args, f"{way}_{name}") for name in _RADIO_OPTIONS}
    values["device"] = values["device"] or args.device
    return argparse.Namespace(**{**vars(args), **values}, modulation=None)


@contextmanager
def _naming_options_of(way: str) -> Iterator[None]:
    """Word an error with the options of one direction."""

    def name_of(parameter: str) -> str:
        option = option_name(parameter)
        return f"--{way}{option[1:]}" if option[2:] in _RADIO_OPTIONS[1:] else option

    try:
        yield
    except ParameterError as error:
        raise ValueError(error.worded(name_of)) from None


def _band(args: argparse.Namespace, code: Code, known: Description) -> Band:
    waveform = radio_options.waveform_from(args, code, known)
    assert known.sample_rate_hz is not None
    rate_hz = known.sample_rate_hz
    return Band(rate_hz, waveform.sps, waveform.offset * rate_hz, waveform.roll_off)


def _check_pipes(args: argparse.Namespace) -> None:
    if args.samples_in is None or args.samples_out is None:
        raise ValueError("--samples-in and --samples-out must be given together")
    names = (f"{way}_{name}" for way in _WAYS for name in _RADIO_OPTIONS)
    for name in ("device", "freq", "offset", "bandwidth", "tx_lead_s", *names):
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for a radio, not for --samples-in")
    if os.path.realpath(args.samples_in) == os.path.realpath(args.samples_out):
        raise ValueError("--samples-in and --samples-out must be two pipes, not the same one")


def _check_radios(args: argparse.Namespace) -> None:
    given = tuple(bool(device) for device in (args.device, args.tx_device, args.rx_device))
    if given not in ((True, False, False), (False, True, True)):
        raise ValueError(
            "give --device, or --tx-device and --rx-device, or --samples-in and --samples-out"
        )
    if _cards(args):
        return
    if args.tx_freq is None or args.rx_freq is None:
        raise ValueError(
            "a radio needs --tx-freq and --rx-freq, or --freq: there is no default frequency"
        )
    if is_hackrf(args.device or args.tx_device) and (
        not args.half_duplex if args.device else args.tx_device == args.rx_device
    ):
        raise ValueError(
            "a HackRF cannot transmit and receive at once; "
            "give --half-duplex, or give it as --tx-device and a second radio as --rx-device"
        )
    if not args.device:
        refuse_two_plutos(args.tx_device, args.rx_device)
    if args.tx_lead_s is not None:
        options.require_range("--tx-lead-s", args.tx_lead_s, 0.02, 5)
