# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx and rx share."""

import argparse
import math
import re

from .._core import HISTORY_BLOCKS, Code
from ..modem import DEFAULT_MODULATION, DEFAULT_SPS, MAX_SPS, MIN_SPS, MODULATIONS, Waveform
from ..radio.feedback import DEFAULT_ADDRESS
from ..radio.recordings import Description
from ..radio.recordings.sample_types import SAMPLE_TYPES
from ..radio.tuning import DEFAULT_SAMPLE_RATE_HZ, Gain, Tuning

_EXPONENTS = {None: 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_HIGHEST_HZ = 1e12
# How far a radio's rounding of its rate may take sps past a limit. The modem follows that much as
# it does any clock error.
_RATE_ROUNDING = 20e-6


def hertz(text: str) -> float:
    """Read a frequency or a rate.

    >>> hertz("434e6") == hertz("434M") == hertz("434 MHz")
    True
    """
    match = re.fullmatch(r"(\d+\.?\d*(?:[eE][-+]?\d+)?) ?([kKMG])?(?:Hz)?", text)
    value = float(match[1]) * _EXPONENTS[match[2]] if match else 0
    if not 1 <= value <= _HIGHEST_HZ:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number from 1 to {_HIGHEST_HZ:g}, such as 434e6, 434M or 250k"
        )
    return value


def seconds(text: str) -> float:
    """Read a duration."""
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return value


def gain(text: str) -> Gain:
    """Read an overall gain, or one for each stage.

    >>> gain("20"), gain("LNA=16, VGA=20")
    (20.0, {'LNA': 16.0, 'VGA': 20.0})
    """
    try:
        if "=" not in text:
            return float(text)
        stages = (stage.split("=") for stage in text.split(","))
        return {name.strip(): float(value) for name, value in stages}
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a gain in dB, such as 20 or LNA=16,VGA=20"
        ) from None


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    """Add what describes the samples."""
    group = parser.add_argument_group("signal")
    group.add_argument("--modulation", choices=MODULATIONS, help=f"default: {DEFAULT_MODULATION}")
    speed = group.add_mutually_exclusive_group()
    speed.add_argument("--sps", type=float, help=f"samples a symbol (default: {DEFAULT_SPS})")
    speed.add_argument(
        "--symbol-rate", type=hertz, metavar="HZ", help="in place of --sps: symbols a second"
    )
    group.add_argument(
        "--sample-rate",
        "--samp-rate",
        type=hertz,
        metavar="HZ",
        help=f"samples a second (default: the recording's, or {DEFAULT_SAMPLE_RATE_HZ / 1e6:g}M)",
    )
    group.add_argument(
        "--format", choices=SAMPLE_TYPES, help="the recording's sample type, if nothing else tells"
    )


def add_radio_options(
    parser: argparse.ArgumentParser, default_gain: str
) -> argparse._ArgumentGroup:
    """Add the settings of a radio, and return their group."""
    group = parser.add_argument_group("radio")
    group.add_argument("--freq", type=hertz, metavar="HZ", help="centre frequency, such as 434e6")
    group.add_argument(
        "--gain", type=gain, metavar="DB", help=f"20, or LNA=16,VGA=20 (default: {default_gain})"
    )
    group.add_argument("--antenna", metavar="NAME", help="the port, as the driver names it")
    group.add_argument("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filter")
    return group


def add_feedback_options(parser: argparse.ArgumentParser, purpose: str) -> argparse._ArgumentGroup:
    """Add the feedback channel, and return the group for the link's other options."""
    group = parser.add_argument_group("link")
    group.add_argument(
        "--feedback", metavar="[HOST:]PORT", help=f"{purpose}, such as {DEFAULT_ADDRESS}"
    )
    group.add_argument(
        "--retransmit",
        action=argparse.BooleanOptionalAction,
        help="send lost blocks again; set it alike on both ends (default: with --feedback)",
    )
    group.add_argument(
        "--history-blocks",
        type=int,
        default=HISTORY_BLOCKS,
        metavar="N",
        help="how far back retransmission reaches (default: %(default)s)",
    )
    return group


def retransmits(args: argparse.Namespace) -> bool:
    """Tell whether lost blocks are to be sent again."""
    if args.retransmit and args.feedback is None:
        raise ValueError("--retransmit needs --feedback")
    return args.feedback is not None and args.retransmit is not False


def description_from(args: argparse.Namespace) -> Description:
    """Return what the options say about the samples."""
    return Description(
        SAMPLE_TYPES.get(args.format), args.sample_rate, args.freq, args.modulation, args.sps
    )


def waveform_from(args: argparse.Namespace, code: Code, known: Description) -> Waveform:
    """Return the waveform, for samples of which the options and the recording tell `known`."""
    sps = DEFAULT_SPS if known.sps is None else known.sps
    if args.symbol_rate is not None:
        if known.sample_rate_hz is None:
            raise ValueError(
                "--symbol-rate needs the sample rate, which neither the recording's name nor "
                "metadata tell; give --sample-rate, or --sps instead"
            )
        sps = known.sample_rate_hz / args.symbol_rate
    nearest = min(max(sps, MIN_SPS), MAX_SPS)
    if math.isclose(sps, nearest, rel_tol=_RATE_ROUNDING):
        sps = nearest
    return Waveform.for_code(code, known.modulation or DEFAULT_MODULATION, sps)


def tuning_from(args: argparse.Namespace) -> Tuning | None:
    """Return the radio's settings, or None if no radio is to be used."""
    if args.device is None:
        for name in ("gain", "antenna", "bandwidth"):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} is for a radio, and needs --device")
        return None
    if args.freq is None:
        raise ValueError("--device needs --freq: there is no default frequency")
    rate_hz = args.sample_rate or DEFAULT_SAMPLE_RATE_HZ
    return Tuning(args.device, args.freq, rate_hz, args.gain, args.antenna, args.bandwidth)


def on_radio(args: argparse.Namespace, tuning: Tuning, actual_rate_hz: float) -> Description:
    """Describe a radio's samples. If it has rounded the rate, the symbol rate stays as asked."""
    sps = (DEFAULT_SPS if args.sps is None else args.sps) * actual_rate_hz / tuning.sample_rate_hz
    return Description(None, actual_rate_hz, sps=sps).completed_by(description_from(args))
