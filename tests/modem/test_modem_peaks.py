# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak limiter, and the model of what it costs."""

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import _core
from gnuradio.sbcc.modem import Demodulator, Impairments, Modulator, Waveform, impair
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS
from gnuradio.sbcc.modem.multirate import Interpolator
from gnuradio.sbcc.modem.peak_limiter import PeakLimiter
from gnuradio.sbcc.modem.peaks import drive_for_mean, drive_for_peak
from scipy.signal import welch


def symbols(modulation, count):
    return np.random.default_rng(1).choice(CONSTELLATIONS[modulation].points, count)


def crest_db(samples):
    return 10 * np.log10(np.max(abs(samples) ** 2) / np.mean(abs(samples) ** 2))


@pytest.mark.parametrize("roll_off", [0.1, 0.26, 0.35, 0.5])
@pytest.mark.parametrize(
    ("modulation", "esn0_db"), [("bpsk", -9), ("qpsk", -4), ("16qam", 6), ("256qam", 18)]
)
@pytest.mark.parametrize("sps", [2, 4, 7.3])
def test_a_limited_signal_has_its_crest_factor_and_stays_in_its_band(
    modulation, esn0_db, roll_off, sps
):
    drive = drive_for_peak(CONSTELLATIONS[modulation], esn0_db, roll_off)
    samples = PeakLimiter(1, sps, roll_off, drive.back_off_db, modulation == "bpsk").push(
        symbols(modulation, 40_000)
    )
    frequencies, density = welch(
        samples, sps, "blackmanharris", int(256 * sps), return_onesided=False, detrend=False
    )
    assert density[abs(frequencies) > 0.53 + roll_off / 2].max() < 10**-3.8 * density.max()
    assert abs(samples).max() == pytest.approx(1, abs=1e-6)
    assert crest_db(samples) == pytest.approx(drive.crest_db, abs=0.08)


@pytest.mark.parametrize("sps", [2, 4, 5.3])
def test_the_samples_do_not_depend_on_how_the_symbols_are_cut_up(sps):
    def limited(cuts):
        limiter = PeakLimiter(1, sps, 0.2, 0)
        return np.concatenate(
            [*map(limiter.push, np.split(symbols("16qam", 3000), cuts)), limiter.finish()]
        )

    np.testing.assert_array_equal(limited([0, 1, 2, 40, 41, 700, 2999]), limited([]))


@pytest.mark.parametrize("sps", [2.5, 4, 3000])
def test_a_limited_burst_has_the_timing_of_a_plain_one_and_never_passes_the_peak(sps):
    def burst(back_off_db):
        stage = Interpolator(Waveform(600, sps=sps, offset=0.1))
        stage.inner.back_off_db = back_off_db
        modulator = Modulator(stage.inner)
        stage.write(np.concatenate([modulator.push(np.ones(600)), modulator.end_burst()]))
        return stage.read(stage.waiting)

    plain, gentle, hard = burst(None), burst(10), burst(0)
    assert len(plain) == len(gentle) == len(hard)
    assert abs(gentle / np.std(gentle) - plain / np.std(plain)).max() < 0.05
    assert 0.799 < abs(hard).max() <= 0.8


@pytest.mark.parametrize(
    ("modulation", "esn0_db", "most_db"),
    [("qpsk", -1.5, 1.6), ("16qam", 6, 2.8), ("256qam", 18, 4.5)],
)
def test_the_receiver_gets_as_much_from_a_limited_signal_as_the_model_says(
    modulation, esn0_db, most_db
):
    code, constellation = sbcc.Code(), CONSTELLATIONS[modulation]
    encoder = _core.FramedEncoder(code, format_version=2)
    encoder.write(np.random.default_rng(2).bytes(2000 * constellation.bits_per_symbol))
    encoder.finish()
    bits = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    waveform = Waveform.for_code(code, modulation, format_version=2)

    def doubt(back_off_db, mean_db):
        modulator, demodulator = Modulator(waveform), Demodulator(waveform)
        modulator.set_back_off(back_off_db)
        samples = np.concatenate([modulator.push(bits), modulator.end_burst()])
        air = impair(samples * waveform.rms / np.std(samples), waveform, Impairments(mean_db))
        llrs = np.concatenate([demodulator.push(air), demodulator.finish()])[: len(bits)]
        return np.logaddexp(0, llrs * (1 - 2.0 * bits)).mean()

    hard, gentle = (find(constellation, esn0_db, 0.35) for find in (drive_for_peak, drive_for_mean))
    assert hard.peak_esn0_db < esn0_db + most_db < gentle.peak_esn0_db
    better, worse = doubt(None, esn0_db + 0.3), doubt(None, esn0_db - 0.3)
    assert better < doubt(hard.back_off_db, hard.esn0_db) < worse
    assert doubt(gentle.back_off_db, esn0_db) == pytest.approx(doubt(None, esn0_db), rel=0.01)
