# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that was saved with one release must open whole in every later one."""

from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from test_definitions import DEFINITIONS

SAMPLES = sorted(map(str, (Path(__file__).parents[1] / "samples").glob("blocks-v*.grc")))


@pytest.fixture(scope="module")
def platform():
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    platform.build_library([*platform.config.block_paths, str(DEFINITIONS)])
    return platform


@pytest.fixture(scope="module", params=SAMPLES, ids=lambda path: Path(path).stem)
def opened(platform, request):
    canvas = platform.make_flow_graph(request.param)
    canvas.rewrite()
    canvas.validate()
    return platform.parse_flow_graph(request.param), canvas


def test_each_of_our_blocks_is_in_a_sample(platform):
    saved = {block["id"] for path in SAMPLES for block in platform.parse_flow_graph(path)["blocks"]}
    assert {path.name.split(".")[0] for path in DEFINITIONS.glob("*.block.yml")} <= saved


def test_it_is_valid(opened):
    assert opened[1].get_error_messages() == []


def test_it_keeps_each_parameter_of_our_blocks(opened):
    """GRC drops a parameter that it does not know, without a word."""
    saved, canvas = opened
    ours = [block for block in saved["blocks"] if "sbcc" in block["id"]]
    assert ours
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
