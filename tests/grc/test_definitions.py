# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the codec against the library: equal defaults, equal limits."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio import gr, sbcc
from gnuradio.grc.core.generator.top_block import TopBlockGenerator
from gnuradio.grc.core.platform import Platform

DEFINITIONS = Path(__file__).parents[2] / "grc"
CODE, SETTINGS = "variable_sbcc_code", "variable_sbcc_settings"
ENCODER, DECODER = "sbcc_encoder_bb2", "sbcc_decoder_fb"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    stock = next(p for p in platform.config.block_paths if Path(p, "options.block.yml").exists())
    # The few stock definitions that a canvas needs load much faster than all of them.
    folder = tmp_path_factory.mktemp("stock")
    for name in ("options.block", "variable.block", "stream.domain", "message.domain"):
        (folder / f"{name}.yml").symlink_to(Path(stock, f"{name}.yml"))
    platform.build_library([str(folder), str(DEFINITIONS)])
    return platform


def drop(platform, key, variables=None, **parameters):
    """A block on an otherwise empty canvas."""
    canvas = platform.make_flow_graph()
    for name, value in {"samp_rate": "32000", **(variables or {})}.items():
        variable = canvas.new_block("variable")
        variable.params["id"].set_value(name)
        variable.params["value"].set_value(value)
    block = canvas.new_block(key)
    for name, value in {"id": "it", **parameters}.items():
        block.params[name].set_value(value)
    canvas.rewrite()
    canvas.validate()
    return block


def errors_of(block):
    return [text for element, text in block.iter_error_messages() if not element.is_port]


def value_of(block):
    """What the generated program makes, which must be what the canvas shows."""
    names = {**block.parent.namespace, "self": type("Top", (), {})}
    shown = names.pop("it")
    exec(block.get_var_make(), names)
    assert names["it"] == shown
    return shown


def make(block, library=sbcc):
    return eval(block.templates.render("make"), {**block.parent.namespace, "sbcc": library})


@pytest.mark.parametrize("key", [CODE, SETTINGS, ENCODER, DECODER])
def test_a_block_is_valid_as_dropped_and_its_help_names_each_parameter(platform, key):
    block = drop(platform, key)
    assert errors_of(block) == []
    assert block.category == ["SBCC"]
    for parameter in block.params.values():
        if parameter.category == "General" and parameter.key != "id":
            assert parameter.name.partition(" (")[0] in block.documentation[""]


def test_the_variables_have_the_defaults_of_the_library(platform):
    assert value_of(drop(platform, CODE)) == sbcc.Code()
    assert value_of(drop(platform, CODE, preset="'custom'")) == sbcc.Code()
    assert value_of(drop(platform, SETTINGS)) == sbcc.DecoderSettings()


@pytest.mark.parametrize("key", [ENCODER, DECODER])
@pytest.mark.parametrize("mode", ["stream", "packets", "raw"])
def test_the_blocks_have_the_defaults_of_the_library(platform, key, mode):
    class Recorder:
        Code = sbcc.Code
        encoder_bb = decoder_fb = staticmethod(lambda code, **options: (code, options))

    block = drop(platform, key, mode=mode)
    signature = type(make(block)).__init__.__doc__
    defaults = {
        name: eval(text) for name, text in re.findall(r"(\w+): [^=:]+ = ([^,)]+)", signature)
    }
    defaults["framed"] = mode != "raw"
    defaults["chain_blocks"] = 0 if mode == "raw" else sbcc._core.CHAIN_BLOCKS
    defaults["flush_after_s"] = sbcc._blocks.PACKET_FLUSH_AFTER_S if mode == "packets" else 0
    defaults["format_version"] = 2
    code, options = make(block, Recorder)
    assert code == sbcc.Code()
    assert options == {name: defaults[name] for name in options}
    assert ("framed" in options) == (mode == "raw")


@pytest.mark.parametrize("name", ["low-latency", "paper", "deep-space"])
def test_presets_by_choice_and_by_variable(platform, name):
    expected = sbcc.preset(name, "2/3")
    for given in ({"preset": repr(name)}, {"preset": "pick", "variables": {"pick": repr(name)}}):
        assert value_of(drop(platform, CODE, rate="'2/3'", **given)) == expected.code
        assert value_of(drop(platform, SETTINGS, **given)) == expected.settings


def test_custom_values_reach_the_library(platform):
    custom = {"preset": "pick", "variables": {"pick": "'custom'"}}
    seeded = drop(platform, CODE, block_bits="512", rate="1/2", seed="7", **custom)
    assert value_of(seeded) == sbcc.Code(512, "1/2", 7)
    permutors = [[(step * i) % 9 for i in range(9)] for step in (2, 4, 5)]
    own = drop(platform, CODE, preset="custom", block_bits="9", permutors=permutors)
    assert value_of(own) == sbcc.Code(9, permutors=permutors)
    other = drop(platform, CODE, generator="(0o17, 0o15, 0o13)", puncturing="('110', '011')")
    assert value_of(other) == sbcc.Code(generator=(15, 13, 11), puncturing=("110", "011"))
    values = {"window": 5, "max_window": 7, "vertical_iterations": 2, "iterations": 9}
    values |= {"watched_blocks": 4, "llr_threshold": 8.5, "resync_after": 3, "stop_ber": 1e-9}
    values |= {"schedule": "paper", "threads": 2}
    assert value_of(drop(platform, SETTINGS, **values, **custom)) == sbcc.DecoderSettings(**values)


@pytest.mark.parametrize("block", [DECODER, "sbcc_receiver"])
def test_a_slider_reaches_the_running_decoder(platform, block):
    canvas = drop(platform, SETTINGS, {"window": "3"}, window="window").parent
    decoder = canvas.new_block(block)
    for name, value in {"id": "decoder", "settings": "it"}.items():
        decoder.params[name].set_value(value)
    canvas.rewrite()
    callbacks = TopBlockGenerator(canvas, "")._callbacks()
    seen = []
    top = SimpleNamespace(decoder=SimpleNamespace(set_settings=seen.append))
    top.set_it = lambda value: setattr(top, "it", value)
    for top.window in (1, 9):
        exec("\n".join(callbacks["window"] + callbacks["it"]), {"self": top, "sbcc": sbcc})
    assert seen == [sbcc.DecoderSettings(window=1), sbcc.DecoderSettings(window=9)]


@pytest.mark.parametrize(
    ("key", "parameters", "message"),
    [
        (CODE, {"preset": "'custom'", "block_bits": "7"}, "block_bits must be from 8"),
        (CODE, {"rate": "5/4"}, "rate must be"),
        (CODE, {"preset": "'quick'"}, "preset must be"),
        (CODE, {"permutors": "([0], [0], [0])"}, "permutors[0] must"),
        (CODE, {"generator": "(1, 5, 6)"}, "no constant term"),
        (SETTINGS, {"max_window": "2"}, "max_window must be from 3"),
        (SETTINGS, {"stop_ber": "-1"}, "stop_ber must be from 0"),
    ],
)
def test_a_bad_variable_shows_the_message_of_the_library(platform, key, parameters, message):
    assert message in "".join(errors_of(drop(platform, key, **parameters)))


LONG = "sbcc.Code(64000)"
OTHERS = ["sbcc.Code(generator=(1, 3, 7))", "sbcc.Code(puncturing=('110', '011'))"]


@pytest.mark.parametrize(
    ("key", "others", "name", "good", "bad"),
    [
        (ENCODER, {}, "code", ["sbcc.Code(256)", "sbcc.Code(257)"], ["sbcc.Code(255)", "8000"]),
        (ENCODER, {"mode": "raw"}, "code", ["sbcc.Code(9)"], ["None"]),
        (ENCODER, {}, "chain_blocks", [0, 10**9], [-1, 10**9 + 1]),
        (ENCODER, {"mode": "raw"}, "raw_chain_blocks", [0, 10**9], [-1, 10**9 + 1]),
        (ENCODER, {}, "flush_after_s", [0, 86400], [-0.1, 86401]),
        (ENCODER, {"mode": "packets"}, "packet_flush_after_s", [0, 86400], [-0.1, 86401]),
        (ENCODER, {}, "history_blocks", [1, 65536], [0, 65537]),
        (ENCODER, {"code": LONG}, "history_blocks", [8397], [8398]),
        (ENCODER, {}, "linger_blocks", [0, 10**6], [-1, 10**6 + 1]),
        (ENCODER, {}, "format_version", [None, 1, 2, 3], [0, 4]),
        (ENCODER, {"code": "sbcc.Code(rate='1/5')"}, "format_version", [None, 2], [1]),
        (ENCODER, {}, "interleave_frames", [1, 64], [0, 65]),
        (ENCODER, {"format_version": 1}, "interleave_frames", [1], [2]),
        (ENCODER, {}, "max_latency_s", [None, 0, 86400], [-0.1, 86401]),
        (ENCODER, {}, "stream_id", [None, 0, 2**32 - 1], [-1, 2**32]),
        (ENCODER, {}, "length_tag_key", [None, "'length'", "''"], [5]),
        (DECODER, {}, "length_tag_key", [None, "'length'", "''"], [5]),
        (DECODER, {}, "code", ["sbcc.Code(256)", "sbcc.Code(257)"], ["sbcc.Code(255)", "8000"]),
        (DECODER, {"mode": "raw"}, "code", ["sbcc.Code(9)"], ["None"]),
        *((key, {}, "code", [], OTHERS) for key in (ENCODER, DECODER)),
        *((key, {"mode": "raw"}, "code", OTHERS, []) for key in (ENCODER, DECODER)),
        (DECODER, {}, "settings", ["sbcc.DecoderSettings()"], ["sbcc.Code()"]),
        (DECODER, {}, "on_failure", ["'drop'"], ["'skip'"]),
        (DECODER, {}, "hold_blocks", [0, 4096], [-1, 4097]),
        (DECODER, {"code": LONG}, "hold_blocks", [2343], [2344]),
        (DECODER, {}, "history_blocks", [1, 65536], [0, 65537]),
        (DECODER, {"code": LONG}, "history_blocks", [8397], [8398]),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, key, others, name, good, bad):
    for value in good:
        block = drop(platform, key, **others, **{name: value})
        assert errors_of(block) == []
        make(block)
    for value in bad:
        block = drop(platform, key, **others, **{name: value})
        assert errors_of(block)
        with pytest.raises((ValueError, TypeError)):
            make(block)


@pytest.mark.parametrize(("key", "side"), [(ENCODER, "sinks"), (DECODER, "sources")])
def test_packet_mode_swaps_the_stream_port_for_pdus(platform, key, side):
    for mode, shown, hidden in (("stream", "0", "pdus"), ("packets", "pdus", "0")):
        ports = getattr(drop(platform, key, mode=mode), f"active_{side}")
        assert shown in [port.key for port in ports]
        assert hidden not in [port.key for port in ports]
        assert all(port.optional for port in ports if port.domain == "message")


@pytest.mark.parametrize("mode", ["stream", "packets", "raw"])
@pytest.mark.parametrize("soft", [False, True])
def test_the_decoder_shows_the_stream_ports_that_it_has(platform, mode, soft):
    block = drop(platform, DECODER, mode=mode, soft=soft)
    types = [port.dtype for port in block.active_sources if port.domain == "stream"]
    assert types == ([] if mode == "packets" else ["byte", "float"] if soft else ["byte"])
    assert make(block).output_signature().min_streams() == (2 if "float" in types else 0)
