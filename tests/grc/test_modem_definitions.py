# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the modem against the library, and against those of the codec."""

import pytest
from gnuradio import sbcc
from gnuradio.sbcc import modem
from test_definitions import DECODER, ENCODER, drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811
KEYS = ["sbcc_modulator", "sbcc_demodulator", "sbcc_transmitter", "sbcc_receiver"]
CODEC_OF = {"sbcc_transmitter": ENCODER, "sbcc_receiver": DECODER}


class Recorder:
    Code = sbcc.Code
    encoder_bb = decoder_fb = transmitter = receiver = staticmethod(lambda code, **options: options)


@pytest.mark.parametrize("key", KEYS)
def test_a_block_works_as_dropped_and_its_help_names_each_parameter(platform, key):
    block = drop(platform, key)
    assert errors_of(block) == []
    assert block.category == ["SBCC"]
    make(block)
    assert block.params["modulation"].get_evaluated() == modem.DEFAULT_MODULATION
    assert block.params["sps"].get_evaluated() == modem.DEFAULT_SPS
    for parameter in block.params.values():
        if parameter.category == "General" and parameter.key != "id":
            assert parameter.name.partition(" (")[0] in block.documentation[""]


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("code", ["sbcc.Code(256)"], ["sbcc.Code(255)", "8000"]),
        ("modulation", list(map(repr, modem.ALL_MODULATIONS)), ["'32apsk'"]),
        ("offset", [-0.33, 0.33], [0.34, 250e3]),
        ("sample_rate", [2e6], [0, -1]),
        ("sps", [modem.MIN_SPS, 2.4, modem.MAX_SPS], [modem.MIN_SPS - 0.1, modem.MAX_SPS + 1]),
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
        with pytest.raises((ValueError, TypeError)):
            make(block)


@pytest.mark.parametrize("key", CODEC_OF)
@pytest.mark.parametrize("mode", ["stream", "packets"])
def test_defaults_and_ports_are_those_of_the_codec_block(platform, key, mode):
    whole, codec = drop(platform, key, mode=mode), drop(platform, CODEC_OF[key], mode=mode)
    own = {"modulation": "qpsk", "sps": 4, "offset": 0, "sample_rate": 1}
    own["packets"] = mode == "packets"
    own |= {"length_tag": ""} if key == "sbcc_transmitter" else {}
    expected = make(codec, Recorder) | own
    expected.pop("true_llrs", None)  # the receiver knows what its own demodulator gives
    assert make(whole, Recorder) == expected
    side = "active_sinks" if key == "sbcc_transmitter" else "active_sources"
    ports = [{port.key for port in getattr(block, side)} for block in (whole, codec)]
    assert ports[0] - {"symbols"} == ports[1]


@pytest.mark.parametrize("key", CODEC_OF)
def test_limits_are_those_of_the_codec_block(platform, key):
    shared = set(drop(platform, key).params) & set(drop(platform, CODEC_OF[key]).params)
    for name in (name for name in shared if name.endswith(("_blocks", "_s"))):
        for value in -1, 0, 4097, 65537, 86401, 10**6 + 1, 10**9 + 1:
            mode = "packets" if name.startswith("packet") else "stream"
            verdicts = {
                bool(errors_of(drop(platform, each, mode=mode, **{name: value})))
                for each in (key, CODEC_OF[key])
            }
            assert len(verdicts) == 1, (name, value)
