# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definition of the transceiver against the library."""

import dataclasses
import inspect
from types import SimpleNamespace

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.duplex import LinkOptions
from test_definitions import drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811

KEY = "sbcc_transceiver"


def test_it_has_each_option_of_the_library_with_its_default(platform):
    block, signature = drop(platform, KEY), inspect.signature(sbcc.transceiver)
    assert errors_of(block) == []
    given = make(block, SimpleNamespace(transceiver=signature.bind, Code=sbcc.Code)).arguments
    defaults = {name: parameter.default for name, parameter in signature.parameters.items()}
    assert given == {**defaults, "code": sbcc.Code(), "options": dataclasses.asdict(LinkOptions())}
    for parameter in block.params.values():
        if parameter.category == "General" and parameter.key != "id":
            assert parameter.name.partition(" (")[0] in block.documentation[""]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("code", "sbcc.Code(2048)", "sbcc.Code(2040)"),
        ("sample_rate", 1000, 999),
        ("rx_offset", 331e3, 332e3),
        ("mode", "qpsk 1/2", "qpsk 1/9"),
        ("give_up_s", 0.1, 0),
        ("call_sign", "N0CALL", "N0 CALL"),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, name, good, bad):
    block = drop(platform, KEY, **{name: good})
    assert errors_of(block) == []
    make(block)
    block = drop(platform, KEY, **{name: bad})
    assert errors_of(block)
    with pytest.raises(ValueError, match=name.removeprefix("rx_").replace("code", "block_bits")):
        make(block)
