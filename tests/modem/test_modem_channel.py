# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel: each impairment has its stated size, and changes without a jump."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, sbcc
from gnuradio.sbcc.modem import Channel, Impairments, Waveform, impair
from gnuradio.sbcc.modem.impairments import GLIDE_SYMBOLS
from modem_signals import burst
from scipy import signal, special
from test_modem_blocks import joined, run, wait_until

WAVE = Waveform(2000, sps=2)
COUNT = 200_000
TIMES = np.arange(COUNT) / WAVE.sps
GLIDE = int(GLIDE_SYMBOLS * WAVE.sps)


def tone(frequency, count=COUNT):
    return np.exp(2j * np.pi * frequency * np.arange(count) / WAVE.sps).astype(np.complex64)


SILENCE, CARRIER = 0 * tone(0), tone(0)


@pytest.fixture(params=["from the start", "while running"])
def through(request):
    def apply(samples, **changes):
        if request.param == "from the start":
            channel = Channel(WAVE, Impairments(**changes))
        else:
            channel = Channel(WAVE, Impairments())
            channel.push(samples[:1000])
            channel.set_impairments(Impairments(**changes))
        return channel.push(samples)[GLIDE:]

    return apply


def level_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2) / WAVE.rms**2)


def frequencies(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * WAVE.sps / (2 * np.pi)


def test_noise_and_gain(through):
    noise = through(SILENCE, esn0_db=7, gain_db=-12)
    assert level_db(noise) == pytest.approx(-7 - 12 + 10 * np.log10(WAVE.sps), abs=0.05)


def test_coloured_noise_rises_toward_dc(through):
    noise = through(SILENCE, esn0_db=0, noise_rise_db=20, noise_corner=0.05)
    at, density = signal.welch(noise, WAVE.sps, nperseg=1024, detrend=False, return_onesided=False)
    for frequency, rise in (0, 100), (0.05, 50.5), (0.95, 1):
        measured = density[abs(abs(at) - frequency) < 0.005].mean() / WAVE.rms**2
        assert measured == pytest.approx(rise, rel=0.12)


@pytest.mark.parametrize("kind", ["carrier", "tone"])
def test_frequency_and_drift(through, kind):
    if kind == "carrier":
        heard = through(WAVE.rms * CARRIER, gain_db=9, frequency_offset=-0.5, frequency_drift=2e-6)
    else:
        heard = through(SILENCE, tone_db=9, tone_frequency=-0.5, tone_drift=2e-6)
    line = np.polyfit(TIMES[GLIDE : GLIDE + len(heard) - 1], frequencies(heard), 1)
    assert line == pytest.approx([2e-6, -0.5], rel=1e-3)
    assert level_db(heard) == pytest.approx(9, abs=0.01)


def test_a_tracker_takes_the_drift_out_in_steps(through):
    measured = frequencies(through(CARRIER, frequency_drift=1e-6, retune_symbols=10_000))
    assert (measured.min(), measured.max()) == pytest.approx((-0.005, 0.005), rel=0.01)
    assert np.count_nonzero(np.diff(measured) < -0.004) == 9


def test_clock_error(through):
    measured = frequencies(through(tone(0.3), clock_error_ppm=200)).mean(dtype=float)
    assert (measured / 0.3 - 1) * 1e6 == pytest.approx(200, abs=2)


def test_phase_noise(through):
    each_symbol = through(CARRIER, phase_noise_deg=0.5)[:: int(WAVE.sps)]
    steps = np.angle(each_symbol[1:] * each_symbol[:-1].conj(), deg=True)
    assert steps.std() == pytest.approx(0.5, rel=0.02)


def test_delay_and_phase():
    heard = impair(tone(0.1, 2000), WAVE, Impairments(delay_symbols=10.3, phase_rad=1))
    expected = tone(0.1, 2000) * np.exp(1j - 2j * np.pi * 0.1 * 10.3)
    assert heard[100:2000] == pytest.approx(expected[100:], abs=2e-3)


def test_an_echo_has_its_delay_and_gain_and_keeps_the_power(through):
    paths, at = ((0, 1), (3.3, 0.5j)), np.array([-0.4, -0.1, 0.05, 0.3])
    gains = np.array([abs(through(tone(f, 2 * GLIDE), paths=paths)).mean() for f in at])
    expected = abs(1 + 0.5j * np.exp(-2j * np.pi * at * 3.3))
    assert gains / gains[0] == pytest.approx(expected / expected[0], rel=0.005)
    assert level_db(through(burst(WAVE, 50)[1], paths=paths)) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("kind", ["fading", "dc"])
def test_fading_and_wandering_dc_follow_clarkes_model(through, kind):
    if kind == "fading":
        gains = through(CARRIER, doppler_spread=0.01)
    else:
        gains = through(SILENCE, dc_db=6, dc_wander=0.01) / (WAVE.rms * 10 ** (6 / 20))
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, abs=0.05)
    assert np.mean(abs(gains) ** 2 < 0.1) == pytest.approx(1 - math.exp(-0.1), abs=0.02)
    for lag in 40, 76, 120:
        expected = special.j0(2 * np.pi * 0.01 * lag / WAVE.sps)
        assert np.mean(gains[lag:] * gains[:-lag].conj()).real == pytest.approx(expected, abs=0.08)


def test_impulses(through):
    heard = through(SILENCE, impulse_db=20, impulse_share=0.1, impulse_symbols=5)
    edges = np.flatnonzero(np.diff(heard != 0))
    assert np.mean(heard != 0) == pytest.approx(0.1, abs=0.01)
    assert level_db(heard[heard != 0]) == pytest.approx(20, abs=0.1)
    assert np.diff(edges).min() == 5 * WAVE.sps


def test_iq_imbalance_and_swap(through):
    heard = through(tone(0.125), iq_imbalance_db=1, iq_skew_deg=5)
    i, q = heard.real, heard.imag
    assert 20 * np.log10(i.std() / q.std()) == pytest.approx(1, abs=0.01)
    assert np.degrees(np.arcsin(np.corrcoef(i, q)[0, 1])) == pytest.approx(5, abs=0.02)
    assert through((1 + 2j) * CARRIER, iq_swapped=True) == pytest.approx(2 + 1j, abs=0.01)


@pytest.mark.parametrize(
    "steps",
    [
        [{"frequency_offset": 0.003}, {"frequency_offset": -0.002}],
        [{"frequency_drift": 1e-7}, {"frequency_drift": -1e-7, "retune_symbols": 700}],
        [{"clock_error_ppm": 300}, {"delay_symbols": 7, "phase_rad": 2}],
        [{"doppler_spread": 1e-3}, {"doppler_spread": 1e-4}],
        [{"paths": ((0, 1), (16, -0.9))}, {"paths": ((3, 1j), (40.5, 1))}],
    ],
    ids=lambda steps: next(iter(steps[0])),
)
@pytest.mark.parametrize("samples_a_step", [3, 3001, 20_001])
def test_a_change_makes_no_jump_in_time_or_phase(steps, samples_a_step):
    sent, channel = tone(0.01, 1001 + 5 * samples_a_step), Channel(WAVE, Impairments())
    heard = [channel.push(sent[:1001])]
    for changes, part in zip([*steps, {}, *steps], np.split(sent[1001:], 5), strict=True):
        channel.set_impairments(Impairments(**changes))
        heard.append(channel.push(part))
    whole = np.concatenate(heard)
    gains = (whole * sent[: len(whole)].conj())[100:]
    # A slip of one sample would be a step of 0.031.
    assert abs(np.diff(gains)).max() < 0.015


def test_interference_changes_without_a_jump():
    channel, heard = Channel(WAVE, Impairments(tone_db=0, dc_db=0)), []
    for frequency, wander in (0.001, 0), (-0.002, 1e-3), (0, 1e-4), (0.001, 0):
        changes = {"tone_frequency": frequency, "dc_wander": wander}
        channel.set_impairments(replace(channel.impairments, **changes))
        heard.append(channel.push(SILENCE[:10_001]))
    assert abs(np.diff(np.concatenate(heard))).max() < 0.015 * WAVE.rms


def test_the_frequency_stays_where_it_has_drifted_to():
    channel = Channel(WAVE, Impairments(frequency_drift=1e-6))
    channel.push(CARRIER)
    channel.set_impairments(Impairments())
    assert frequencies(channel.push(CARRIER[:100])) == pytest.approx(0.1, abs=1e-4)


def test_taking_echoes_and_fading_away_restores_the_signal():
    channel, sent = Channel(WAVE, Impairments()), tone(0.2, 3 * GLIDE)
    first = channel.push(sent[:100])
    channel.set_impairments(Impairments(paths=((1, 1), (5, 1j)), doppler_spread=1e-3))
    second = channel.push(sent[100:GLIDE])
    channel.set_impairments(Impairments())
    heard = np.concatenate([first, second, channel.push(sent[GLIDE:]), channel.finish()])
    assert heard[2 * GLIDE : len(sent)] == pytest.approx(sent[2 * GLIDE :], abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [{"esn0_db": math.nan}, {"tone_db": math.inf}, {"clock_error_ppm": -1e6}, {"dc_wander": 50}],
)
def test_a_value_that_cannot_be_simulated_is_named(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        Impairments(**changes)


def test_the_block_gives_every_sample_and_counts_levels_from_its_modulation():
    sink, block = blocks.vector_sink_c(), sbcc.channel(Impairments(dc_db=0), "64qam")
    run(joined(blocks.vector_source_c(SILENCE[:5000]), block, sink))
    assert 5000 <= len(sink.data()) < 5050
    assert np.abs(sink.data()) == pytest.approx(Waveform.for_code(sbcc.Code(), "64qam").rms)


def test_the_block_takes_new_impairments_while_it_runs():
    block, probe = sbcc.channel(Impairments(gain_db=20)), blocks.probe_signal_c()
    graph = joined(blocks.vector_source_c([1], repeat=True), block, probe)
    graph.start()
    try:
        wait_until(lambda: abs(probe.level() - 10) < 0.01)
        block.set_impairments(Impairments(iq_swapped=True))
        wait_until(lambda: abs(probe.level() - 1j) < 0.01)
    finally:
        graph.stop()
        graph.wait()
    with pytest.raises(TypeError, match="Impairments"):
        block.set_impairments({"esn0_db": 3})
