# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the simulator's commands, made from its table of parameters."""

import argparse
from collections.abc import Callable, Iterable

from ..simulation.parameters import Parameter, Value
from ..simulation.runner import RUN_OPTIONS

_SHORT_NAMES = {"ebn0_db": ["--ebn0"]}


def _flags(parameter: Parameter) -> list[str]:
    return [*_SHORT_NAMES.get(parameter.name, []), "--" + parameter.name.replace("_", "-")]


def _list_of(parameter: Parameter) -> Callable[[str], list[Value]]:
    def parse(text: str) -> list[Value]:
        try:
            return parameter.parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def one_of(parameter: Parameter) -> Callable[[str], Value]:
    """Make an argparse type for a single value of a parameter."""

    def parse(text: str) -> Value:
        first, *more = _list_of(parameter)(text)
        if more:
            raise argparse.ArgumentTypeError(f"takes one value, not the list {text!r}")
        return first

    return parse


def add_lists(group: argparse._ArgumentGroup, parameters: Iterable[Parameter]) -> None:
    """Add options that each take a list. One that is not given stays None."""
    for parameter in parameters:
        is_flag = parameter.kind is bool
        group.add_argument(
            *_flags(parameter),
            dest=parameter.name,
            action="extend",
            type=_list_of(parameter),
            nargs="?" if is_flag else None,
            const=[True] if is_flag else None,
            metavar="true,false" if is_flag else "LIST",
            help=parameter.help,
        )


def add_run_options(group: argparse._ArgumentGroup, names: Iterable[str]) -> None:
    """Add the named options on when a run stops, and those on where it runs."""
    for parameter in (RUN_OPTIONS[name] for name in (*names, "workers")):
        group.add_argument(
            *_flags(parameter), type=one_of(parameter), metavar="N", help=parameter.help
        )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on the local cores"
    )
