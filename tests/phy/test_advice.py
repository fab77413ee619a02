# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin and the advice agree with what becomes of the blocks."""

import re

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Impairments, Waveform, impair
from gnuradio.sbcc.modem.modes import mode_of
from gnuradio.sbcc.phy import report
from gnuradio.sbcc.phy.mistakes import MistakeSearch

DATA = np.random.default_rng(0).bytes(20_000)
TOWN = {"paths": ((0, 1), (0.6, 0.8), (1.4, 0.5)), "path_doppler_spread": 2e-5}


def heard(impairments, modulation="qpsk", rate="1/3", data=DATA, **options):
    sent = phy.transmit(data, modulation, rate, sps=2, stream_id=1, format_version=2, **options)
    waveform = Waveform.for_code(sbcc.Code(rate=rate), modulation, 2, format_version=2)
    receiver = phy.Receiver(sps=2)
    receiver.push(impair(sent, waveform, impairments, seed=1))
    receiver.finish()
    text = "\n".join([*report.summary(receiver), receiver.diagnosis()])
    return (
        receiver,
        text,
        list(map(float, re.findall(r"([-+][\d.]+) dB (?:for|in the worst)", text))),
    )


@pytest.mark.parametrize("spare_db", [0.6, 4, 15])
@pytest.mark.parametrize("mode", [("bpsk", "1/5"), ("qpsk", "1/2"), ("64qam", "2/3")])
def test_in_white_noise_the_margin_is_that_of_the_esn0(mode, spare_db):
    data = DATA[: 4000 if mode[0] == "bpsk" else None]
    air = Impairments(mode_of(*mode).esn0_db + spare_db, frequency_offset=0.01)
    receiver, text, margins = heard(air, *mode, data)
    assert margins == pytest.approx([spare_db], abs=0.35 if spare_db < 10 else 0.7)
    assert receiver.margin_db == pytest.approx(spare_db, abs=0.6)
    assert not re.search("fades|distorts|lost samples", text)


def test_in_fading_it_names_the_worst_block_and_its_advice_works():
    air = Impairments(2.5, **TOWN)
    receiver, text, (_, worst_db) = heard(air)
    assert receiver.summary.failed_blocks and worst_db < 0
    assert "would carry" not in text
    assert phy.Cause.FADING in dict(receiver.problems())
    frames = int(re.search(r"try interleave_frames=(\d+)", text)[1])
    receiver, _, margins = heard(air, interleave_frames=frames)
    assert receiver.complete and min(margins) > 0


def test_distortion_is_named():
    receiver, text, _ = heard(Impairments(35, amplifier_back_off_db=0), "256qam", "4/5")
    assert phy.Cause.DISTORTION in dict(receiver.problems())
    assert "would carry" not in text


def test_lost_samples_are_named_also_if_all_has_arrived():
    receiver, text, _ = heard(Impairments(6, lost_samples=21, loss_interval_symbols=60_000))
    assert receiver.complete
    assert re.search(r"has lost samples in \d places", text)


def shows_a_symbol_rate(samples):
    search = MistakeSearch(phy.Receiver().decoding.setup)
    search.watch(samples.astype(np.complex64), None)
    return search.shows_a_symbol_rate()


def noise(seed, count=1 << 19):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, 2 * count).view(complex)


def test_a_chance_line_in_a_band_of_noise_starts_no_trials(monkeypatch):
    band = np.convolve(noise(4), np.hanning(12), "same") + noise(0)
    assert not shows_a_symbol_rate(band)
    monkeypatch.setattr(phy.mistakes, "_SECOND_GLANCE_RATIO", 1)
    assert shows_a_symbol_rate(band)


def test_a_weak_burst_at_the_end_shows_its_symbol_rate():
    burst, samples = phy.transmit(DATA, sps=5)[:130_000], noise(1, 500_000)
    samples[-len(burst) :] += burst * (0.8 / 5) ** 0.5 / burst.std()
    assert shows_a_symbol_rate(samples)
