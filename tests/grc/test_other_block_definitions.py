# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the FEC objects and of the fragment blocks against the library."""

import inspect

import numpy as np
import pytest
from gnuradio import sbcc
from test_definitions import drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811

FEC = ["variable_sbcc_fec_encoder", "variable_sbcc_fec_decoder"]


@pytest.mark.parametrize("key", [*FEC, "sbcc_fragmenter", "sbcc_defragmenter"])
def test_a_block_is_valid_as_dropped_and_its_help_names_each_parameter(platform, key):
    block = drop(platform, key)
    assert errors_of(block) == []
    for parameter in block.params.values():
        if parameter.category == "General" and parameter.key != "id":
            assert parameter.name.partition(" (")[0] in block.documentation[""]


@pytest.mark.parametrize("key", FEC)
@pytest.mark.parametrize(("ndim", "shape"), [("0", ()), ("1", (3,)), ("2", (3, 2))])
def test_a_fec_definition_makes_separate_objects(platform, key, ndim, shape):
    block = drop(platform, key, frame_bits="100", rate="1/2", ndim=ndim, dim1="3", dim2="2")
    names = {"sbcc": sbcc, "self": type("Top", (), {})}
    exec(block.get_var_make(), names)
    objects = np.array(names["it"])
    assert objects.shape == shape
    assert len(set(objects.flat)) == objects.size
    assert {objects.flat[0].get_input_size(), objects.flat[0].get_output_size()} == {100, 200}


@pytest.mark.parametrize("key", FEC)
def test_a_bad_fec_definition_shows_the_message_of_the_library(platform, key):
    assert "frame_bits must be from 64" in "".join(errors_of(drop(platform, key, frame_bits="8")))


@pytest.mark.parametrize("name", ["fragmenter", "defragmenter"])
def test_the_fragment_blocks_have_the_defaults_of_the_library(platform, name):
    recorder = type("Recorder", (), {name: staticmethod(lambda *values: list(values))})
    parameters = inspect.signature(getattr(sbcc, name)).parameters.values()
    assert make(drop(platform, f"sbcc_{name}"), recorder) == [item.default for item in parameters]


@pytest.mark.parametrize(
    ("key", "name", "good", "bad"),
    [
        ("sbcc_fragmenter", "fragment_bytes", [32, 16384], [31, 16385]),
        ("sbcc_fragmenter", "interleave_fragments", [1, 256], [0, 257]),
        ("sbcc_fragmenter", "stream_id", [0, 65535], [-1, 65536]),
        ("sbcc_defragmenter", "fragment_bytes", [32, 16384], [31, 16385]),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, key, name, good, bad):
    for value in good:
        block = drop(platform, key, **{name: value})
        assert errors_of(block) == []
        make(block)
    for value in bad:
        block = drop(platform, key, **{name: value})
        assert errors_of(block)
        with pytest.raises(ValueError, match=name):
            make(block)
