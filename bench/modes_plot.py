# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/img/modes.png, and prints how each block size compares with DVB-S2X.

Our points are those of `sbcc modes`, which bench/ladder.py checks through the whole modem. The
others are in docs/results/dvb-s2.csv, for an ideal receiver and frames of 64,800 bits: table 13
of ETSI EN 302 307-1 V1.4.1, and table 20a of ETSI EN 302 307-2 V1.4.1. They were taken from public
transcriptions of these tables, which agree with each other, and not from the standards' own text.
"""

import csv
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.sbcc import Code
from gnuradio.sbcc.modem import Mode, Waveform, mode_for, mode_for_peak
from gnuradio.sbcc.modem.modes import least_esn0_db
from gnuradio.sbcc.modem.thresholds import BLOCK_SIZES
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
LEVELS_DB = np.arange(-10, 32.1, 0.25)
SHORT_BLOCK_BITS = 8000
WINDOW_BLOCKS, DELAY_LEVELS_DB = 3, (0, 10)


class Point(NamedTuple):
    esn0_db: float
    bits: float

    @property
    def gap_db(self) -> float:
        """The distance from the Shannon limit for the same bits a symbol, with any signal."""
        return self.esn0_db - 10 * math.log10(2**self.bits - 1)


def dvb_s2x() -> list[Point]:
    """The modes, also of DVB-S2, that carry more than every one that needs a weaker signal."""
    with (DOCS / "results/dvb-s2.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    points = [Point(float(row["esn0_db"]), float(row["net_bits_a_symbol"])) for row in rows]
    return useful(sorted(points))


def useful(points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in points:
        if not kept or point.bits > kept[-1].bits:
            kept.append(point)
    return kept


def ladder(choose: Callable[..., Mode], block_bits: int | None = None) -> list[Point]:
    least_db = least_esn0_db(block_bits or 32000, 0.35 if choose is mode_for_peak else None)
    levels_db = LEVELS_DB[least_db <= LEVELS_DB].tolist()
    return useful(Point(db, choose(db, block_bits).net_bits_a_symbol) for db in levels_db)


def lead_db(ours: list[Point], theirs: Point) -> float:
    """How much less Es/N0 we need for as many bits."""
    levels_db, bits = zip(*ours, strict=True)
    return theirs.esn0_db - float(np.interp(theirs.bits, bits, levels_db))


def window_symbols(mode: Mode) -> int:
    """How many symbols the decoder hears before it delivers a block."""
    wave = Waveform.for_code(
        Code(mode.block_bits), mode.modulation, format_version=3, rate=mode.rate
    )
    return round(WINDOW_BLOCKS * wave.frame_symbols, -2)


def draw() -> Figure:
    figure = Figure(figsize=(8, 7), dpi=110, layout="constrained")
    rates, gaps = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    limit = np.log2(1 + 10 ** (LEVELS_DB / 10))
    rates.plot(LEVELS_DB, limit, "--", color="0.4", label="Shannon limit, log₂(1 + Es/N0)")
    sizes = "blocks of 32,000 bits, and 64,000 from 7 dB"
    curves = {
        f"for_esn0, {sizes}": (ladder(mode_for), "-", "#0072B2"),
        f"for_esn0, blocks of {SHORT_BLOCK_BITS} bits": (
            ladder(mode_for, SHORT_BLOCK_BITS),
            ":",
            "#0072B2",
        ),
        "DVB-S2X, ideal receiver, frames of 64,800 coded bits": (dvb_s2x(), "^", "#D55E00"),
        f"for_peak_esn0, against the peak,\n{sizes}": (ladder(mode_for_peak), "-", "#009E73"),
    }
    for label, (points, style, colour) in curves.items():
        levels_db, bits = zip(*points, strict=True)
        rates.plot(levels_db, bits, style, color=colour, ms=3.5, label=label)
        if "peak" not in label:
            gaps.plot(levels_db, [point.gap_db for point in points], style, color=colour, ms=3.5)
    rates.set(ylabel="net bits a symbol", xlim=(-10, 32), ylim=(0, 10.5))
    gaps.set(xlabel="Es/N0 (dB)", ylabel="distance from the limit (dB)\nlower is better")
    gaps.set_ylim(0, 4)
    rates.legend(fontsize=9, loc="upper left")
    for axes in rates, gaps:
        axes.grid(alpha=0.3)
    return figure


def main() -> None:
    draw().savefig(DOCS / "img/modes.png")
    theirs = dvb_s2x()
    delays = " | ".join(f"{WINDOW_BLOCKS} blocks at {db} dB" for db in DELAY_LEVELS_DB)
    print(f"| block bits | least lead | median | most | lost, of {len(theirs)} | {delays} |")
    for block_bits in None, *BLOCK_SIZES:
        ours = ladder(mode_for, block_bits)
        leads_db = np.array([lead_db(ours, point) for point in theirs])
        cells = [f"{db:+.2f} dB" for db in np.percentile(leads_db, [0, 50, 100])]
        cells += [str(np.sum(leads_db < 0))]
        cells += [f"{window_symbols(mode_for(db, block_bits)):,}" for db in DELAY_LEVELS_DB]
        print(f"| {block_bits or 'by default'} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
