# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the meters and the feedback blocks against the library."""

import inspect
from types import SimpleNamespace

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.blocks import meters
from test_definitions import drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811


@pytest.mark.parametrize(
    "name", ["error_meter", "stats_history", "feedback_sink", "feedback_source", "idle_fill"]
)
def test_a_block_has_the_defaults_of_the_library(platform, name):
    block, signature = drop(platform, f"sbcc_{name}"), inspect.signature(getattr(sbcc, name))
    assert errors_of(block) == []
    # Only the arguments are wanted: the real feedback blocks would open sockets.
    given = make(block, SimpleNamespace(**{name: signature.bind})).arguments
    assert given == {key: parameter.default for key, parameter in signature.parameters.items()}


@pytest.mark.parametrize(
    ("key", "name", "low", "high"),
    [
        ("sbcc_error_meter", "items_per_point", 1, 2**31),
        ("sbcc_error_meter", "points", 2, meters.MOST_POINTS),
        ("sbcc_error_meter", "lead_items", 0, meters.MOST_LEAD_ITEMS),
        ("sbcc_stats_history", "points", 2, meters.MOST_POINTS),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, key, name, low, high):
    for value in low, high:
        block = drop(platform, key, **{name: value})
        assert errors_of(block) == []
        make(block)
    for value in low - 1, high + 1:
        block = drop(platform, key, **{name: value})
        assert errors_of(block)
        with pytest.raises(ValueError, match=name):
            make(block)
