# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several subcommands share."""

import argparse
from typing import Any, NoReturn

from .._core import (
    CHAIN_BLOCKS,
    HOLD_BLOCKS,
    MAX_INTERLEAVE_FRAMES,
    MAX_LATENCY_S,
    RATES,
    Code,
    DecoderSettings,
    FrameLayout,
)
from ..files import STANDARD_STREAM
from ..presets import PRESET_NAMES, preset, preset_of, settings_for

_CODE_HELP = {
    "block_bits": "information bits in a block; a receiver finds the usual sizes by itself",
    "rate": "code rate: " + ", ".join(RATES),
    "seed": "picks the code interleavers; equal on both ends",
}
_DECODER_HELP = {
    "window": "blocks in the window",
    "max_window": "largest extended window",
    "vertical_iterations": "vertical iterations in one visit to a block",
    "iterations": "most horizontal iterations before a decision",
    "watched_blocks": "blocks whose weakness extends the window",
    "llr_threshold": "mean |LLR| below which a block is weak",
    "resync_after": "failed blocks in a row that ask for a new chain; 0 never asks",
    "stop_ber": "estimated BER that ends the iterations; 0 never stops early",
    "schedule": "fast or paper",
    "threads": "most threads that share the decoding",
}
_FRAMING = "chain_blocks", "format_version", "interleave_frames", "stream_id", "max_latency_s"


class _SenderOnly(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_given: object) -> NoReturn:
        parser.error(f"only the sender needs {self.option_strings[0]}: leave it out")


def _add(group: argparse._ArgumentGroup, helps: dict[str, str], defaults: object) -> None:
    for name, text in helps.items():
        default = getattr(defaults, name)
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=type(default),
            metavar={int: "N", float: "X"}.get(type(default)),
            help=f"{text} (default: {default})",
        )


def _given(args: argparse.Namespace, names: dict[str, str]) -> dict[str, object]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def add_code_options(parser: argparse.ArgumentParser, with_rate: bool = True, **notes: str) -> None:
    """Add --preset, --block-bits, --rate and --seed. `notes` are added to their help texts."""
    group = parser.add_argument_group("code")
    group.add_argument(
        "--preset",
        choices=PRESET_NAMES,
        help="block size and iterations, unless they are given (default: paper)",
    )
    helps = {name: text for name, text in _CODE_HELP.items() if with_rate or name != "rate"}
    _add(group, {name: text + notes.get(name, "") for name, text in helps.items()}, Code())
    parser.set_defaults(rate=None)


def code_from(args: argparse.Namespace, block_bits: int | None = None) -> Code:
    """Make the code that the options of `add_code_options` describe, by default of this size."""
    if "sample_rate" in args and args.rate is not None and "/" not in args.rate:
        raise ValueError(
            f"--rate is the code rate, such as 1/3, not {args.rate}; did you mean --sample-rate?"
        )
    if args.preset or not block_bits:
        block_bits = preset(args.preset or "paper").code.block_bits
    values = {"block_bits": block_bits, **_given(args, _CODE_HELP)}
    if "modulation" in args and args.rate not in (None, *RATES):  # it is one of the frames
        FrameLayout(Code(), rate=args.rate)
        del values["rate"]
    return Code(**values)  # type: ignore[arg-type]


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each field of DecoderSettings."""
    _add(parser.add_argument_group("decoder"), _DECODER_HELP, DecoderSettings())


def settings_from(args: argparse.Namespace, block_bits: int = 0) -> DecoderSettings:
    """Make the settings that --preset and the options of `add_decoder_options` describe.

    If a signal has stated its `block_bits`, the preset with those takes the place of --preset.
    """
    is_stated = preset_of(block_bits) or (block_bits and not args.preset)
    usual = settings_for(block_bits) if is_stated else preset(args.preset or "paper").settings
    values = {"iterations": usual.iterations, **_given(args, _DECODER_HELP)}
    return DecoderSettings(**values)  # type: ignore[arg-type]


def add_input_and_output(parser: argparse.ArgumentParser) -> None:
    """Add FILE and --out, for a command that is a pipe by default."""
    parser.add_argument(
        "file", nargs="?", default=STANDARD_STREAM, metavar="FILE", help="default: standard input"
    )
    parser.add_argument(
        "-o", "--out", default=STANDARD_STREAM, metavar="FILE", help="default: standard output"
    )


def add_framing_options(group: argparse._ActionsContainer, newest_version: int = 2) -> None:
    """Add --chain-blocks and the options of the frames, for a command that encodes."""
    group.add_argument(
        "--chain-blocks",
        type=int,
        metavar="N",
        help="terminate and restart after so many blocks; 0 is endless "
        f"(default: {CHAIN_BLOCKS} before version 3)",
    )
    group.add_argument(
        "--format-version",
        type=int,
        choices=range(1, newest_version + 1),
        help="version of the format; receivers read all (default: 1, unless an option needs more)",
    )
    group.add_argument(
        "--interleave-frames",
        type=int,
        default=1,
        metavar="N",
        help=f"spread each block over 1 to {MAX_INTERLEAVE_FRAMES} frames, to outlast fades "
        "(default: %(default)s)",
    )
    group.add_argument(
        "--stream-id",
        type=int,
        metavar="N",
        help="for tests: a 32-bit number that makes the output reproducible (default: random)",
    )
    group.add_argument(
        "--max-latency-s",
        type=float,
        metavar="X",
        help="the longest that a byte waits for more input, in seconds; 0 is no limit "
        f"(default: {MAX_LATENCY_S:g} for sbcc tx from a pipe, otherwise 0)",
    )


def framing_from(args: argparse.Namespace) -> dict[str, Any]:
    """The encoder's keywords for the options of `add_framing_options`."""
    return {name: value for name in _FRAMING if (value := getattr(args, name)) is not None}


def refuse_framing_options(parser: argparse.ArgumentParser, *more: str) -> None:
    """Explain why a command that decodes takes none of the options of `add_framing_options`."""
    for name in (*_FRAMING, *more):
        parser.add_argument(
            "--" + name.replace("_", "-"),
            action=_SenderOnly,
            default=argparse.SUPPRESS,
            help=argparse.SUPPRESS,
        )


def add_recovery_options(group: argparse._ActionsContainer) -> None:
    """Add --on-failure and --hold-blocks, for a command that decodes."""
    group.add_argument(
        "--on-failure",
        choices=("keep", "drop"),
        default="keep",
        help="keep the best guess for lost bytes, so that later ones stay in place (default), "
        "or leave them out",
    )
    group.add_argument(
        "--hold-blocks",
        type=int,
        default=HOLD_BLOCKS,
        metavar="N",
        help="blocks to keep for decoding backward (default: %(default)s)",
    )


def require_range(option: str, value: float, low: float, high: float) -> None:
    """Raise ValueError unless the option's value is from `low` to `high`."""
    if not low <= value <= high:
        raise ValueError(f"{option} must be from {low} to {high}, not {value}")
