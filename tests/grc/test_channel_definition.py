# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the simulated channel against the library."""

from dataclasses import asdict, fields
from types import SimpleNamespace

import pytest
from gnuradio import sbcc
from gnuradio.grc.core.generator.top_block import TopBlockGenerator
from gnuradio.sbcc.modem import Impairments
from gnuradio.sbcc.modem.channel_profiles import PROFILES
from test_definitions import drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811
SYMBOL_RATE = 8000
RECORDER = SimpleNamespace(modem=sbcc.modem, channel=lambda impairments, **_: impairments)


def channel(platform, variables=None, **parameters):
    return drop(
        platform, "sbcc_channel2", {"samp_rate": "32000", **(variables or {})}, **parameters
    )


def own_parameters(block):
    return [p for p in block.params.values() if p.key != "id" and p.category != "Advanced"]


def test_as_dropped_it_adds_only_noise_and_its_help_names_each_field(platform):
    block = channel(platform)
    assert errors_of(block) == []
    assert isinstance(make(block), sbcc.channel)
    idle = {"step_symbols": SYMBOL_RATE, "loss_interval_symbols": SYMBOL_RATE}
    assert make(block, RECORDER) == Impairments(esn0_db=10, **idle)
    for parameter in own_parameters(block):
        assert parameter.name.partition(" (")[0] in block.documentation[""]


def test_it_offers_each_profile(platform):
    offered = [eval(option) for option in channel(platform).params["profile"].options]
    assert offered == [None, *PROFILES]
    for name in PROFILES:
        made = make(channel(platform, profile=repr(name)), RECORDER)
        wanted = Impairments.at_symbol_rate(SYMBOL_RATE, name)
        for field in "paths", "path_doppler_spread", "doppler_spectrum":
            assert getattr(made, field) == getattr(wanted, field)


def test_each_impairment_has_a_field_that_a_slider_of_the_same_name_drives(platform):
    dropped = channel(platform)
    values = dict.fromkeys((parameter.key for parameter in own_parameters(dropped)), 0.75)
    values |= {"profile": "town-driving", "doppler_spectrum": "gaussian", "iq_swapped": True}
    values |= {"path_delays_s": [1e-3], "path_gains": [1j], "sample_rate": 64000}
    for key in "sps", "modulation", "seed", "roll_off", "reference":
        del values[key]
    variables = {key: repr(value) for key, value in values.items()}
    block = channel(platform, variables, **{key: key for key in values})
    assert errors_of(block) == []
    made, defaults = make(block, RECORDER), asdict(make(dropped, RECORDER))
    assert [f.name for f in fields(made) if getattr(made, f.name) == defaults[f.name]] == []

    callbacks, seen = TopBlockGenerator(block.parent, "")._callbacks(), []
    top = SimpleNamespace(it=SimpleNamespace(set_impairments=seen.append), **values)
    for key in values:
        exec("\n".join(callbacks[key]), {"self": top, "sbcc": sbcc})
    assert seen == [made] * len(values)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("sample_rate", 1200, 0),
        ("path_doppler_spread_hz", 4000, 4001),
        ("doppler_spread_hz", 0, -1),
        ("amplifier_smoothness", 0.5, 0.4),
        ("loss_interval_s", 1e-3, 0),
        ("key_up_s", 0.2, -1),
        ("delay_s", 0.2, -1),
        ("impulse_share", 1, 2),
        ("path_delays_s", [0.125], [0.126]),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, name, good, bad):
    others = {"path_gains": "[1]"} if name == "path_delays_s" else {}
    block = channel(platform, **others, **{name: good})
    assert errors_of(block) == []
    make(block)
    block = channel(platform, **others, **{name: bad})
    assert errors_of(block)
    with pytest.raises(ValueError, match="must"):
        make(block)


def test_the_old_block_is_deprecated_and_keeps_its_defaults(platform):
    block = drop(platform, "sbcc_channel")
    assert block.is_deprecated()
    assert errors_of(block) == []
    assert make(block, RECORDER) == Impairments(esn0_db=10)
