# SPDX-License-Identifier: GPL-3.0-or-later
"""Short seeded runs must still agree with the results that the manual shows.

Not to the bit, since CPUs round differently. When a change to the decoder fails here on purpose,
measure docs/results/ again.
"""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio import sbcc
from gnuradio.sbcc.simulation import read_results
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
    """On long chains the gain is about 135, so a few chains are enough to show 20."""
    (plain,), (both,) = (
        sbcc.simulate(**stored.curve(decoder)[names.WATERFALL_DB].parameters, frames=3, workers=1)
        for decoder in (names.PLAIN_STOPPING, names.STOPPING)
    )
    assert plain.counts.bit_errors > 20 * both.counts.bit_errors


@pytest.fixture(scope="module")
def stored_replays():
    """The replayed chains take half a minute to decode, so they are read from details.md."""
    text = (DOCS / "results" / "details.md").read_text()
    rows = re.findall(r"^\| (\S+) \| (\d+) \| (\d+|none) \| (\d+|none) \|$", text, re.MULTILINE)
    assert rows
    return [
        SimpleNamespace(
            ebn0_db=float(db),
            chain_index=int(index),
            starts=[None if start == "none" else int(start) for start in starts],
        )
        for db, index, *starts in rows
    ]


def test_the_page_of_details_is_that_of_the_stored_results(stored, stored_replays):
    assert (DOCS / "results" / "details.md").read_text() == claims.details(stored, stored_replays)


def test_the_results_page_quotes_the_seven_claims(stored, stored_replays):
    page = (DOCS / "results.md").read_text()
    _, _, *rows = claims.table(stored, stored_replays).splitlines()
    assert len(rows) == 7
    assert [row for row in rows if row not in page] == []
