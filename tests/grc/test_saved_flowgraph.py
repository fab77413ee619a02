# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that was saved with the first release must open whole in every later one."""

from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from test_definitions import DEFINITIONS

SAMPLE = str(Path(__file__).parents[1] / "samples" / "blocks-v1.grc")


@pytest.fixture(scope="module")
def opened():
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    platform.build_library([*platform.config.block_paths, str(DEFINITIONS)])
    canvas = platform.make_flow_graph(SAMPLE)
    canvas.rewrite()
    canvas.validate()
    return platform.parse_flow_graph(SAMPLE), canvas


def test_it_is_valid(opened):
    assert opened[1].get_error_messages() == []


def test_it_keeps_each_parameter_of_our_blocks(opened):
    """GRC drops a parameter that it does not know, without a word."""
    saved, canvas = opened
    ours = [block for block in saved["blocks"] if "sbcc" in block["id"]]
    assert len({block["id"] for block in ours}) == 13
    for block in ours:
        kept = canvas.get_block(block["name"]).export_data()["parameters"]
        assert block["parameters"].items() <= kept.items()


def test_it_keeps_each_connection(opened):
    saved, canvas = opened
    kept = {
        (c.source_block.name, c.source_port.key, c.sink_block.name, c.sink_port.key)
        for c in canvas.connections
    }
    assert kept == {tuple(connection) for connection in saved["connections"]}
