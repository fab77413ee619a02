# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 3 as a user meets it: the choice of the mode, of the level and of the version."""

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Impairments, impair
from gnuradio.sbcc.modem.layout import GUARD_SYMBOLS

DATA = np.random.default_rng(1).bytes(30_000)
SMALL = sbcc.Code(2048)


def sent(transmitter, data=DATA):
    transmitter.write(data)
    transmitter.finish()
    return transmitter.take()


@pytest.mark.parametrize(
    "options",
    [
        {"modulation": "bpsk", "rate": "1/2"},
        {"for_esn0": 1},
        {"for_esn0": 12, "roll_off": 0.1},
        {"for_esn0": 22},
        {"for_peak_esn0": 9},
    ],
)
def test_every_mode_reaches_the_peak_and_has_the_stated_power(options):
    transmitter = phy.Transmitter(SMALL, **options)
    samples = sent(transmitter)
    assert 0.79 < abs(samples).max() <= 0.8
    assert samples.std() == pytest.approx(transmitter.waveform.rms, rel=0.02)


@pytest.mark.parametrize(("back_off_db", "pauses"), [(9, 0), (None, 3)])
def test_a_burst_goes_on_through_modes_of_one_level(back_off_db, pauses):
    transmitter, parts = phy.Transmitter(SMALL, sps=2, back_off_db=back_off_db), []
    modes = ("qpsk", "1/2"), ("ps64qam-5.0", "3/4"), ("bpsk", "131/240"), ("16qam", "2/3")
    for index, mode in enumerate(modes):
        transmitter.set_mode(*mode)
        transmitter.write(DATA[4000 * index :][:4000])
        parts.append(transmitter.take())
    samples = np.concatenate([*parts, sent(transmitter, b"")])
    quiet = abs(samples[: len(samples) // 64 * 64].reshape(-1, 64)).max(axis=1) < 0.01
    assert np.count_nonzero(np.diff(quiet[: -GUARD_SYMBOLS // 16].astype(int)) > 0) == pauses
    heard = impair(samples, transmitter.waveform, Impairments(18), seed=1)
    assert phy.receive(heard, sps=2).data == DATA[:16_000]
