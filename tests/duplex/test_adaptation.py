# SPDX-License-Identifier: GPL-3.0-or-later
"""The rule that chooses the mode, with no signal."""

import numpy as np
import pytest
from gnuradio.sbcc.duplex import LinkOptions, ModeAdapter
from gnuradio.sbcc.duplex.rate_adaptation import RateAdapter
from gnuradio.sbcc.modem import MODES, Mode
from gnuradio.sbcc.modem.modes import nominal_bits_a_symbol

SLOW, MIDDLE, FAST = Mode("bpsk", "1/3", -4), Mode("qpsk", "1/2", 1), Mode("16qam", "1/2", 6)


def adapter_at(esn0_db, margin_db=1):
    adapter = ModeAdapter(margin_db, [FAST, SLOW, MIDDLE])
    adapter.take_report(esn0_db, 0)
    return adapter


@pytest.mark.parametrize("margin_db", [0, 0.7, 3])
def test_it_takes_the_fastest_mode_that_keeps_the_margin(margin_db):
    def speed(mode):
        return nominal_bits_a_symbol(mode.modulation, mode.rate)

    for esn0_db in np.arange(-5, 30, 0.37):
        adapter = ModeAdapter(margin_db)
        adapter.take_report(esn0_db, 0)
        assert adapter.mode.esn0_db + margin_db <= esn0_db
        easy = [speed(mode) for mode in MODES if mode.esn0_db + margin_db + 0.3 <= esn0_db]
        assert speed(adapter.mode) >= max(easy)


def test_with_no_report_or_a_hopeless_one_it_is_the_weakest():
    assert ModeAdapter().mode == MODES[0]
    assert adapter_at(-30).mode == SLOW


def test_noisy_reports_at_a_border_seldom_change_the_mode():
    adapter, modes = adapter_at(7), []
    for index, error_db in enumerate(np.random.default_rng(0).normal(0, 0.15, 1000)):
        adapter.take_report(7.1 + error_db, 0.05 * index)
        modes.append(adapter.mode.esn0_db)
    assert np.count_nonzero(np.diff(modes)) < 20


def test_a_large_step_is_followed_at_once():
    adapter = adapter_at(20)
    adapter.take_report(3, 0.001)
    assert adapter.mode == MIDDLE
    adapter.take_report(8, 0.002)
    assert adapter.mode == FAST


def test_a_timeout_falls_back_until_the_next_report():
    adapter = adapter_at(20)
    adapter.time_out()
    adapter.take_loss(sent_at_s=0, now_s=1)
    assert adapter.mode == SLOW
    adapter.take_report(20, 2)
    assert adapter.mode == FAST


def test_losses_add_to_the_margin_once_a_round_trip_and_are_forgotten():
    adapter = adapter_at(8.5)
    for now_s in 1.2, 1.25, 1.3:
        adapter.take_loss(sent_at_s=1, now_s=now_s)
    assert adapter.mode == FAST
    adapter.take_loss(sent_at_s=1.3, now_s=1.5)
    assert adapter.mode == MIDDLE
    adapter.take_report(8.5, 10)
    assert adapter.mode == FAST


def test_the_options_fix_or_limit_the_mode():
    fixed = ModeAdapter(modes=LinkOptions(mode="QPSK-3/4").modes())
    limited = ModeAdapter(modes=LinkOptions(fastest_mode="8psk 2/3").modes())
    for adapter in fixed, limited:
        adapter.take_report(30, 0)
    fixed.time_out()
    assert (fixed.mode.name, limited.mode.name) == ("QPSK 3/4", "8PSK 2/3")
    assert not any("qam" in mode.modulation for mode in limited.modes)


def test_a_rise_after_fading_leaves_bpsk_at_once():
    adapter = RateAdapter(0.7, 8000)
    for esn0_db in [-7, -3] * 10:
        adapter.take_report(esn0_db)
    assert adapter.mode.modulation == "bpsk"
    adapter.take_report(15)
    assert adapter.mode.net_bits_a_symbol > 3
