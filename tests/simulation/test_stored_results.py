# SPDX-License-Identifier: GPL-3.0-or-later
"""Short seeded runs must still agree with the results that the manual shows.

Not to the bit, since CPUs round differently. When a change to the decoder fails here on purpose,
measure docs/results/ again.
"""

from pathlib import Path

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.simulation import read_results
from gnuradio.sbcc.simulation.intervals import ratio
from gnuradio.sbcc.simulation.paper import claims
from gnuradio.sbcc.simulation.paper import experiments as names

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def stored():
    run = names.Experiments(names.FULL, seed=1)
    run.record(read_results(DOCS / "results" / "results.csv"))
    return run


@pytest.mark.parametrize("decoder", [names.PLAIN_STOPPING, names.STOPPING])
def test_the_waterfall_is_where_it_was(stored, decoder):
    old = stored.curve(decoder, 50)[-0.15]
    (new,) = sbcc.simulate(**old.parameters, frames=40, workers=1)
    assert new.ber.low < old.ber.value < new.ber.high < 4 * old.ber.value
    assert new.fer.low < old.fer.value < new.fer.high


@pytest.mark.parametrize("ebn0_db", [0.0, 0.1, 0.3])
def test_the_decoder_converges_as_fast_as_it_did(stored, ebn0_db):
    """The keenest check of a short run: 0.02 dB changes the iterations by about 4%."""
    old = stored.curve(names.STOPPING)[ebn0_db]
    (new,) = sbcc.simulate(**old.parameters, frames=2, workers=1)
    assert new.mean_iterations == pytest.approx(old.mean_iterations, rel=0.02)
    assert new.ber.value < 1e-6


def test_both_rules_beat_the_plain_decoder_twentyfold(stored):
    plain, both = (
        stored.curve(decoder, names.SHORT_FRAME_BLOCKS)[names.WATERFALL_DB]
        for decoder in (names.PLAIN, names.BOTH)
    )
    assert ratio(plain.ber, both.ber).low > 20


def test_the_page_quotes_the_stored_results(stored):
    page = (DOCS / "results.md").read_text().splitlines()
    assert [row for row in claims.table(stored, []).splitlines() if row not in page] == []
