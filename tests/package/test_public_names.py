# SPDX-License-Identifier: GPL-3.0-or-later
"""Every name, member, keyword and option of a release is still there."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.sbcc.modem import Waveform
from public_names import public_names


@pytest.mark.parametrize("release", ["1.0", "1.1", "1.2"])
def test_nothing_of_a_release_is_gone(release):
    lines = (Path(__file__).parents[1] / "samples" / f"names-{release}.txt").read_text()
    then = {(owner, name) for owner, *held in map(str.split, lines.splitlines()) for name in held}
    now = {(owner, name) for owner, held in public_names().items() for name in held}
    assert ("sbcc.modem.Waveform", "frame_symbols") in then
    assert sorted(then - now) == []


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_soft_bits_of_a_slot_are_those_that_were_sent(modulation):
    wave, bits = Waveform(2000, modulation), np.random.default_rng(0).integers(0, 2, 2000)
    symbols = wave.frame(bits)
    assert np.array_equal(symbols[: wave.marker_symbols], wave.start_marker)
    cells = symbols[wave.marker_symbols :].reshape(wave.cells, wave.cell_symbols)
    assert np.array_equal(cells[:, wave.pilot_index], wave.pilots)
    soft = wave.soft_bits(cells)
    assert len(soft) == wave.slot_bits
    assert soft[:2000] == pytest.approx((2 * bits - 1) / wave.bits_per_symbol**0.5)
