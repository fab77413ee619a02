# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a radio and its samples, and what follows from them."""

import argparse
import math
from dataclasses import replace

from .._core import HISTORY_BLOCKS, Code
from ..errors import Parameter, ParameterError
from ..modem import (
    DEFAULT_ROLL_OFF,
    DEFAULT_SPS,
    MAX_SPS,
    MIN_SPS,
    Waveform,
)
from ..modem.constellation import CONSTELLATIONS
from ..modem.pulse import MAX_ROLL_OFF, MIN_ROLL_OFF
from ..modem.waveform import checked_roll_off, max_offset
from ..radio.feedback import DEFAULT_ADDRESS
from ..radio.recordings import Description
from ..radio.tuning import DEFAULT_SAMPLE_RATE_HZ, Tuning, lowest_advised_rate_hz
from . import option_name
from .radio_values import TYPE_CHOICES, gain, hertz, sample_type, signed_hertz

# How far a radio's rounding of its rate may take sps past a limit. The modem follows that much as
# it does any clock error.
_RATE_ROUNDING = 20e-6
# The share of the sample rate, either way from the centre, that a radio's filters leave intact.
_FLAT_BAND = 0.4
# Halfway between the noise at a zero-IF receiver's centre and the edge of its band.
_QUIETEST_OFFSET = 0.25


def add_speed_options(group: argparse._ArgumentGroup) -> None:
    """Add the two ways to give the symbol rate, and the roll-off."""
    speed = group.add_mutually_exclusive_group()
    speed.add_argument("--sps", type=float, help=f"samples a symbol (default: {DEFAULT_SPS})")
    speed.add_argument(
        "--symbol-rate", type=hertz, metavar="HZ", help="in place of --sps: symbols a second"
    )
    group.add_argument(
        "--roll-off",
        type=float,
        metavar="R",
        help=f"the signal is 1 + R symbol rates wide: {MIN_ROLL_OFF} to {MAX_ROLL_OFF}, alike on "
        f"both ends (default: {DEFAULT_ROLL_OFF})",
    )


def add_mode_options(parser: argparse.ArgumentParser) -> None:
    """Add the ways in which a sender is told how strong its signal is."""
    group = parser.add_argument_group("mode")
    for name, text in {
        "--for-esn0": "the mode that carries most at this Es/N0, with no margin",
        "--for-peak-esn0": "the same against the peak, which an amplifier limits",
        "--back-off-db": "the peak over the mean power, before the limiter (default: by the mode)",
    }.items():
        group.add_argument(name, type=float, metavar="DB", help=text)


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    """Add what describes the samples."""
    group = parser.add_argument_group("signal")
    group.add_argument(
        "--modulation",
        type=str.lower,
        choices=CONSTELLATIONS,
        metavar="NAME",
        help="bpsk, qpsk (the default), 8psk, 16qam to 1024qam, or a shaped one of sbcc modes",
    )
    add_speed_options(group)
    group.add_argument(
        "--sample-rate",
        "--samp-rate",
        type=hertz,
        metavar="HZ",
        help=f"samples a second (default: {DEFAULT_SAMPLE_RATE_HZ / 1e6:g}M; a recording that is "
        "read has only the one in its metadata or name)",
    )
    group.add_argument(
        "--offset",
        type=signed_hertz,
        metavar="HZ",
        help="the signal's distance from the centre, such as -250k, or its audio carrier",
    )
    group.add_argument(
        "--format",
        type=sample_type,
        metavar="TYPE",
        help=f"the recording's sample type: {TYPE_CHOICES}",
    )


def add_radio_options(
    parser: argparse.ArgumentParser, default_gain: str
) -> argparse._ArgumentGroup:
    """Add the settings of a radio, and return their group."""
    group = parser.add_argument_group("radio")
    group.add_argument(
        "--freq", type=hertz, metavar="HZ", help="the signal's frequency, such as 434e6"
    )
    group.add_argument(
        "--gain", type=gain, metavar="DB", help=f"20, or LNA=16,VGA=20 (default: {default_gain})"
    )
    group.add_argument("--antenna", metavar="NAME", help="the port, as the driver names it")
    group.add_argument("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filter")
    return group


def add_feedback_options(parser: argparse.ArgumentParser, purpose: str) -> argparse._ArgumentGroup:
    """Add the return channel, and return the group for the link's other options."""
    group = parser.add_argument_group("link")
    group.add_argument(
        "--feedback", metavar="[HOST:]PORT", help=f"{purpose}, such as {DEFAULT_ADDRESS}"
    )
    group.add_argument(
        "--retransmit",
        action=argparse.BooleanOptionalAction,
        help="ARQ: send lost blocks again; set it alike on both ends (default: with --feedback)",
    )
    group.add_argument(
        "--history-blocks",
        type=int,
        default=HISTORY_BLOCKS,
        metavar="N",
        help="how far back ARQ reaches (default: %(default)s)",
    )
    return group


def retransmits(args: argparse.Namespace) -> bool:
    """Tell whether lost blocks are to be sent again."""
    if args.retransmit and args.feedback is None:
        raise ValueError("--retransmit needs --feedback")
    return args.feedback is not None and args.retransmit is not False


def description_from(args: argparse.Namespace) -> Description:
    """Return what the options say about the samples."""
    centre_hz = None if args.freq is None else args.freq - (args.offset or 0)
    asked = Description(
        args.format,
        args.sample_rate,
        centre_hz,
        args.modulation,
        args.sps,
        args.offset,
        roll_off=args.roll_off,
    )
    return _at_advised_rate(args, asked) if args.device else asked


def on_recording(args: argparse.Namespace, stored: Description) -> Description:
    """Describe a recording's samples. The options come before what it says of itself."""
    known = description_from(args).completed_by(stored)
    if args.freq is None or args.offset is not None:
        return known
    if stored.frequency_hz is None:
        return replace(known, frequency_hz=args.freq - (stored.offset_hz or 0))
    return replace(
        known, frequency_hz=stored.frequency_hz, offset_hz=args.freq - stored.frequency_hz
    )


def waveform_from(args: argparse.Namespace, code: Code, known: Description) -> Waveform:
    """Return a waveform with the `sps`, `offset` and `roll_off` of the options and `known`."""
    sps = Waveform.for_code(code, sps=_sps(args, known)).sps
    offset = _offset(args, known, sps)
    return Waveform.for_code(code, sps=sps, offset=offset, roll_off=_roll_off(known))


def tuning_from(args: argparse.Namespace, *, beside_signal: bool = False) -> Tuning | None:
    """Return the radio's settings, or None if no radio is to be used.

    With `beside_signal` and no --offset, the radio's centre stays clear of the signal if it can.
    """
    if args.device is None:
        for name in ("gain", "antenna", "bandwidth"):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} is for a radio, and needs --device")
        return None
    if args.freq is None:
        raise ValueError("--device needs --freq: there is no default frequency")
    if args.format and args.format.is_real:
        raise ValueError(f"--format {args.format} is mono audio, but a radio has I and Q")
    asked = description_from(args)
    rate_hz = asked.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ
    offsets_hz: tuple[float, ...] = (args.offset or 0.0,)
    if beside_signal and args.offset is None:
        sps = _sps(args, replace(asked, sample_rate_hz=rate_hz))
        offset_hz = _offset_clear_of_centre_hz(
            rate_hz, sps, _roll_off(asked), args.bandwidth or math.inf
        )
        offsets_hz = (offset_hz, -offset_hz, 0.0)
    return Tuning(
        args.device, args.freq, rate_hz, args.gain, args.antenna, args.bandwidth, offsets_hz
    )


def on_radio(args: argparse.Namespace, tuning: Tuning, actual_rate_hz: float) -> Description:
    """Describe a radio's samples. If it has rounded the rate, the symbol rate stays as asked."""
    asked = description_from(args)
    sps = (DEFAULT_SPS if asked.sps is None else asked.sps) * actual_rate_hz / tuning.sample_rate_hz
    return replace(asked, sample_rate_hz=actual_rate_hz, sps=sps)


def _at_advised_rate(args: argparse.Namespace, asked: Description) -> Description:
    """Raise a default sample rate that is too low for the radio, and keep the symbol rate."""
    rate_hz = lowest_advised_rate_hz(args.device)
    # A recording at another rate would need other options to decode.
    if args.sample_rate or getattr(args, "record", None) or rate_hz <= DEFAULT_SAMPLE_RATE_HZ:
        return asked
    sps = _sps(args, replace(asked, sample_rate_hz=DEFAULT_SAMPLE_RATE_HZ))
    sps *= rate_hz / DEFAULT_SAMPLE_RATE_HZ
    return replace(asked, sample_rate_hz=rate_hz, sps=sps) if MIN_SPS <= sps <= MAX_SPS else asked


def _sps(args: argparse.Namespace, known: Description) -> float:
    sps = DEFAULT_SPS if known.sps is None else known.sps
    if args.symbol_rate is not None:
        sps = _sample_rate_hz(known, needed_by="--symbol-rate") / args.symbol_rate
    nearest = min(max(sps, MIN_SPS), MAX_SPS)
    return nearest if math.isclose(sps, nearest, rel_tol=_RATE_ROUNDING) else sps


def _roll_off(known: Description) -> float:
    return checked_roll_off(DEFAULT_ROLL_OFF if known.roll_off is None else known.roll_off)


def _offset(args: argparse.Namespace, known: Description, sps: float) -> float:
    """Return the offset in cycles a sample."""
    offset_hz, is_audio = known.offset_hz or 0.0, args.format and args.format.is_real
    if not offset_hz and not is_audio:
        return 0.0
    given = "frequency_hz" if args.offset is None and args.freq is not None else "offset_hz"
    rate_hz = _sample_rate_hz(known, needed_by=option_name(given))
    most = max_offset(sps, _roll_off(known))
    lowest_hz, highest_hz = (0.5 - most) * rate_hz, most * rate_hz
    if is_audio and not lowest_hz <= abs(offset_hz) <= highest_hz:
        raise ValueError(
            f"mono audio needs a carrier that keeps the signal, {2 * lowest_hz:,.0f} Hz wide, "
            f"between 0 and {rate_hz / 2:,.0f} Hz, as with "
            "--sample-rate 48k --symbol-rate 2000 --offset 1500"
        )
    if abs(offset_hz) > highest_hz * (1 + _RATE_ROUNDING):
        centre = f" ({known.frequency_hz / 1e6:.9g} MHz)" if known.frequency_hz else ""
        raise ParameterError(
            Parameter(given),
            f" puts the signal {offset_hz:+,.0f} Hz from the centre{centre}, but at this "
            f"sample rate and symbol rate it fits in the band only up to ±{highest_hz:,.0f} Hz",
        )
    return math.copysign(min(abs(offset_hz) / rate_hz, most), offset_hz)


def _sample_rate_hz(known: Description, needed_by: str) -> float:
    if known.sample_rate_hz is None:
        raise ValueError(
            f"{needed_by} needs the sample rate, which neither the recording's name nor "
            "metadata tell; give --sample-rate"
        )
    return known.sample_rate_hz


def _offset_clear_of_centre_hz(
    rate_hz: float, sps: float, roll_off: float, bandwidth_hz: float
) -> float:
    """Return 0 if the band has no room for the whole signal on one side of its centre.

    >>> [_offset_clear_of_centre_hz(2e6, sps, 0.35, math.inf) for sps in (2, 4, 20)]
    [0.0, 462500.0, 500000.0]
    """
    if not MIN_SPS <= sps <= MAX_SPS:
        return 0.0
    half_width = 0.5 - max_offset(sps, roll_off)
    offset = min(_QUIETEST_OFFSET, _FLAT_BAND * min(1, bandwidth_hz / rate_hz) - half_width)
    return float(round(offset * rate_hz)) if offset >= half_width else 0.0
