# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the modem against the library, and against those of the codec."""

import pytest
from gnuradio import sbcc
from gnuradio.sbcc import modem
from test_definitions import DECODER, ENCODER, drop, errors_of, make, platform  # noqa: F401

# ruff: noqa: F811
KEYS = ["sbcc_modulator2", "sbcc_demodulator", "sbcc_transmitter2", "sbcc_receiver2"]
CODEC_OF = {"sbcc_transmitter2": ENCODER, "sbcc_receiver2": DECODER}


class Recorder:
    Code = sbcc.Code
    encoder_bb = decoder_fb = staticmethod(lambda code, **options: options)
    modulator = transmitter = receiver = encoder_bb


@pytest.mark.parametrize("key", KEYS)
def test_a_block_works_as_dropped_and_its_help_names_each_parameter(platform, key):
    block = drop(platform, key)
    assert errors_of(block) == []
    assert block.category == ["SBCC"]
    make(block)
    assert block.params["modulation"].get_evaluated() == modem.DEFAULT_MODULATION
    assert block.params["sps"].get_evaluated() == modem.DEFAULT_SPS
    for parameter in block.params.values():
        if parameter.category == "General" and parameter.key not in ("id", "speed"):
            assert parameter.name.partition(" (")[0] in block.documentation[""]


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("code", ["sbcc.Code(1024)"], ["sbcc.Code(255)", "8000"]),
        ("modulation", list(map(repr, modem.ALL_MODULATIONS)), ["'32apsk'"]),
        ("offset", [-0.33, 0.33], [0.34, 250e3]),
        ("roll_off", [0.1, 0.5], [0.09, 0.51]),
        ("sample_rate", [2e6], [0, -1]),
        ("sps", [modem.MIN_SPS, 2.4, modem.MAX_SPS], [modem.MIN_SPS - 0.1, modem.MAX_SPS + 1]),
    ],
)
def test_grc_refuses_just_what_the_library_does(platform, key, name, good, bad):
    for value in good:
        block = drop(platform, key, **{"sample_rate": 1, name: value})
        assert errors_of(block) == []
        make(block)
    for value in bad:
        block = drop(platform, key, **{"sample_rate": 1, name: value})
        assert errors_of(block)
        with pytest.raises((ValueError, TypeError)):
            make(block)


@pytest.mark.parametrize("key", CODEC_OF)
@pytest.mark.parametrize("mode", ["stream", "packets"])
def test_defaults_and_ports_are_those_of_the_codec_block(platform, key, mode):
    whole, codec = drop(platform, key, mode=mode), drop(platform, CODEC_OF[key], mode=mode)
    own = {"modulation": "qpsk", "sps": 4, "offset": 0, "sample_rate": 32000}
    own |= {"packets": mode == "packets", "roll_off": 0.35}
    if key == "sbcc_transmitter2":
        own |= {"length_tag": "", "lead_in_s": 0, "format_version": 3}
        own |= dict.fromkeys(("chain_blocks", "rate", "back_off_db"))
    expected = make(codec, Recorder) | own
    expected.pop("true_llrs", None)  # the receiver knows what its own demodulator gives
    assert make(whole, Recorder) == expected
    side = "active_sinks" if key == "sbcc_transmitter2" else "active_sources"
    ports = [{port.key for port in getattr(block, side)} for block in (whole, codec)]
    assert ports[0] - {"symbols"} == ports[1]


@pytest.mark.parametrize("key", CODEC_OF)
def test_limits_are_those_of_the_codec_block(platform, key):
    shared = set(drop(platform, key).params) & set(drop(platform, CODEC_OF[key]).params)
    limited = [name for name in shared if name.endswith(("_blocks", "_s"))]
    assert "history_blocks" in limited
    for name in limited:
        for value in -1, 0, 4097, 65537, 86401, 10**6 + 1, 10**9 + 1:
            mode = "packets" if name.startswith("packet") else "stream"
            verdicts = {
                bool(errors_of(drop(platform, each, mode=mode, **{name: value})))
                for each in (key, CODEC_OF[key])
            }
            assert len(verdicts) == 1, (name, value)


@pytest.mark.parametrize(
    ("key", "version", "speed"),
    [("sbcc_modulator2", 2, "321.3"), ("sbcc_transmitter2", 3, "322.3")],
)
def test_a_sender_as_dropped_sends_a_new_format_and_shows_its_speed(platform, key, version, speed):
    block = drop(platform, key, {"samp_rate": "2e6"})
    made = make(block)
    assert getattr(made, "modulator", made).waveform.format_version == version
    assert block.params["speed"].name.startswith(f"500 kBd, {speed}")
    assert sum(field.category == "General" for field in block.params.values()) <= 9


@pytest.mark.parametrize(
    ("name", "choose"), [("for_esn0", modem.mode_for), ("for_peak_esn0", modem.mode_for_peak)]
)
def test_an_es_n0_takes_the_place_of_the_modulation(platform, name, choose):
    block = drop(platform, "sbcc_transmitter2", modulation="'bpsk'", **{name: 8})
    assert (errors_of(block), block.params["modulation"].hide) == ([], "all")
    wave, mode = make(block).modulator.waveform, choose(8, 8000)
    assert (wave.modulation, wave.rate) == (mode.modulation, mode.rate)
    for wrong in {name: -20}, {name: 8, "format_version": 2}, {name: 8, "code": "sbcc.Code(300)"}:
        assert errors_of(drop(platform, "sbcc_transmitter2", **wrong))


@pytest.mark.parametrize("name", ["encoder_bb", "modulator", "transmitter", "receiver"])
def test_an_old_block_is_deprecated_and_keeps_its_defaults(platform, name):
    old, new = drop(platform, f"sbcc_{name}"), drop(platform, f"sbcc_{name}2")
    assert (old.is_deprecated(), new.is_deprecated(), errors_of(old)) == (True, False, [])
    before, now = make(old, Recorder), make(new, Recorder)
    assert (before.pop("format_version", None), before.pop("sample_rate", 1)) == (None, 1)
    assert before.items() <= (now | {"chain_blocks": 100}).items()


def test_an_offset_outside_the_band_is_refused_in_words(platform):
    (text,) = errors_of(drop(platform, "sbcc_transmitter2", offset=250e3))
    assert "outside the sampled band" in text
