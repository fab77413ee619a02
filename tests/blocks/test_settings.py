# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoder settings that change while the flowgraph runs."""

import itertools

import pytest
from flowgraphs import SMALL, Link, awgn, random_bytes, running, wait_until
from gnuradio import blocks, sbcc


@pytest.mark.parametrize("framed", [True, False])
def test_new_settings_take_effect_and_cost_no_byte(framed):
    data, link = random_bytes(1000), Link(framed=framed)
    link.connect(blocks.vector_source_b(list(data), repeat=True), *awgn(link.graph, SMALL, 3))

    def newest_report():
        report = link.last_report
        return report.get("window"), report.get("iterations")

    with running(link.graph):
        choices = itertools.product(("fast", "paper"), ((8, 4), (2, 6), (5, 3)))
        for schedule, (window, iterations) in choices:
            link.decoder.set_settings(
                sbcc.DecoderSettings(window, iterations=iterations, stop_ber=0, schedule=schedule)
            )
            wait_until(lambda wanted=(window, iterations): newest_report() == wanted)
    assert link.data == (data * (len(link.data) // 1000 + 1))[: len(link.data)]
