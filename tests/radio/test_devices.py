# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays through GNU Radio's Soapy blocks and the test driver."""

import numpy as np
import pytest
from gnuradio.sbcc.radio import devices
from gnuradio.sbcc.radio.devices import RadioSink, RadioSource
from gnuradio.sbcc.radio.tuning import Tuning

RAMP = np.arange(1, 300_001).astype(np.complex64)


def tuned(radio, **settings):
    return Tuning(
        **{"device": radio.device, "frequency_hz": 434e6, "sample_rate_hz": 2e7} | settings
    )


def take(source, count):
    parts = []
    while sum(map(len, parts)) < count:
        parts.append(source.read())
    return np.concatenate(parts)[:count]


def test_every_sample_leaves_a_radio_with_the_buffers_of_a_hackrf(radio):
    sender = radio(buffer=131072, buffers=19)
    with RadioSink(tuned(sender)) as sink:
        sink.write(RAMP)
        sink.drain()
    sent = np.fromfile(sender.path, np.complex64)
    assert np.array_equal(sent[: len(RAMP)], RAMP)
    assert sender.log[-1] == "stream closed"


def test_overflows_are_counted(radio):
    receiver = radio(overflow_every=100_000, overflow_samples=500)
    RAMP.tofile(receiver.path)
    with RadioSource(tuned(receiver)) as source:
        heard = take(source, 250_000)
    assert np.flatnonzero(np.diff(heard) != 1).tolist() == [99_999, 199_999]
    assert source.overflows >= 2


def test_no_overflow_is_counted_without_one(radio):
    with RadioSource(tuned(radio())) as source:
        take(source, 250_000)
    assert source.overflows == 0


def test_settings_reach_the_driver(radio):
    sender = radio()
    sink = RadioSink(tuned(sender, gain_db={"VGA": 12}, antenna="B", bandwidth_hz=1e6))
    assert sink.summary == "434 MHz, 20 MS/s, gain 12 dB, antenna B"
    assert "bandwidth 1000000" in sender.log


def test_default_gains_are_lowest_to_send_and_automatic_to_receive(radio):
    assert "gain 0 dB" in RadioSink(tuned(radio("a"))).summary
    assert "automatic gain" in RadioSource(tuned(radio("b"))).summary
    assert "gain 40 dB" in RadioSource(tuned(radio("c"), gain_db=40)).summary


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency_hz": 434}, "--freq 434 is not possible.* 1000000 to 6000000000"),
        ({"sample_rate_hz": 1e3}, "--sample-rate 1000 is not possible"),
        ({"gain_db": 61}, "--gain 61 is not possible.* 0 to 60"),
        ({"gain_db": {"LNA": 31}}, "--gain LNA 31 is not possible"),
        ({"gain_db": {"AMP": 1}}, "'AMP' is not on this radio; it has LNA, VGA"),
        ({"antenna": "TX"}, "'TX' is not on this radio; it has A, B"),
    ],
)
def test_an_impossible_setting_is_refused_before_anything_is_sent(radio, settings, message):
    sender = radio()
    with pytest.raises(ValueError, match=message):
        RadioSink(tuned(sender, **settings))
    assert "stream started" not in sender.log


@pytest.mark.parametrize("device", ["", "hackrf", "serial=1", "driver=", "nodriver=x"])
def test_a_device_must_name_its_driver(device):
    with pytest.raises(ValueError, match="names no driver"):
        Tuning(device, 434e6)


@pytest.mark.parametrize(
    ("fault", "message"), [("open", "no such radio; is it"), ("receive_only", "cannot transmit")]
)
def test_a_radio_that_does_not_open(radio, fault, message):
    with pytest.raises(OSError, match=message):
        RadioSink(tuned(radio(fault=fault)))


def test_a_radio_that_stalls_is_given_up(radio, monkeypatch):
    monkeypatch.setattr(devices, "STALL_S", 0.7)
    with pytest.raises(OSError, match="plugged in"), RadioSink(tuned(radio(fault="stall"))) as sink:
        sink.drain()
    with RadioSource(tuned(radio(fault="stall"))) as source:
        assert source.read() is None
    assert "stopped giving samples" in source.damage
