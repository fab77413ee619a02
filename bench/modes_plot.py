# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/img/modes.png, and prints how each of our modes compares with DVB-S2 and DVB-S2X.

Our points are `modem.MODES`, which bench/modem_modes.py checks through the whole modem. The others
are in docs/results/dvb-s2.csv. They are for an ideal receiver and frames of 64,800 bits: table 13
of ETSI EN 302 307-1 V1.4.1, and table 20a of ETSI EN 302 307-2 V1.4.1. They were taken from public
transcriptions of these tables, which agree with each other, and not from the standards' own text.
"""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio.sbcc.modem import MODES
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
OURS = "gr-sbcc"
STYLES = {
    OURS: ("#0072B2", "o", "gr-sbcc, measured through the whole modem"),
    "DVB-S2": ("#D55E00", "s", "DVB-S2, ideal receiver"),
    "DVB-S2X": ("#009E73", "^", "DVB-S2X, ideal receiver"),
}


class Point(NamedTuple):
    esn0_db: float
    bits: float
    name: str

    @property
    def gap_db(self) -> float:
        """The distance from the Shannon limit for the same bits a symbol, with any signal."""
        return self.esn0_db - 10 * math.log10(2**self.bits - 1)


def read(*standards: str) -> list[Point]:
    with (DOCS / "results/dvb-s2.csv").open(newline="") as file:
        return sorted(
            Point(
                float(row["esn0_db"]),
                float(row["net_bits_a_symbol"]),
                f"{row['modulation']} {row['rate']}",
            )
            for row in csv.DictReader(file)
            if row["standard"] in standards
        )


def useful(points: Iterable[Point]) -> list[Point]:
    """Those that carry at least 1% more than every mode that needs a weaker signal."""
    kept: list[Point] = []
    for point in points:
        if not kept or point.bits >= 1.01 * kept[-1].bits:
            kept.append(point)
    return kept


def extra_db(point: Point, others: list[Point]) -> str:
    """What `point` needs beyond the line through `others`, at the same bits a symbol."""
    levels, bits, _ = zip(*others, strict=True)
    needed_db = np.interp(point.bits, bits, levels, left=math.nan, right=math.nan)
    return "" if math.isnan(needed_db) else f"{point.esn0_db - needed_db:+.1f} dB"


def draw(ladders: dict[str, list[Point]]) -> Figure:
    figure = Figure(figsize=(8, 6.6), dpi=110, layout="constrained")
    rates, gaps = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    levels_db = np.linspace(-10, 23, 200)
    limit = np.log2(1 + 10 ** (levels_db / 10))
    rates.plot(levels_db, limit, "--", color="0.4", label="Shannon limit, log₂(1 + Es/N0)")
    for name, points in ladders.items():
        colour, marker, label = STYLES[name]
        levels, bits, _ = zip(*points, strict=True)
        size, layer = (5, 3) if name == OURS else (3, 2)
        for axes, values in (rates, bits), (gaps, [point.gap_db for point in points]):
            axes.plot(
                levels,
                values,
                marker=marker,
                color=colour,
                ms=size,
                lw=1,
                zorder=layer,
                label=label,
            )
    ours = ladders[OURS]
    for point in [*ours[:-2:4], ours[-1]]:
        rates.annotate(
            point.name,
            (point.esn0_db, point.bits),
            (2, -13),
            textcoords="offset points",
            color=STYLES[OURS][0],
            fontsize=8,
        )
    rates.set(ylabel="net bits a symbol", xlim=(-10, 26), ylim=(-0.4, 7))
    gaps.set(xlabel="Es/N0 (dB)", ylabel="distance from the limit (dB)\nlower is better", ylim=0)
    rates.legend()
    for axes in rates, gaps:
        axes.grid(alpha=0.3)
    return figure


def main() -> None:
    ours = sorted(Point(mode.esn0_db, mode.net_bits_a_symbol, mode.name) for mode in MODES)
    s2 = useful(read("DVB-S2"))
    s2x = useful(read("DVB-S2", "DVB-S2X"))  # the extension keeps the older modes
    draw({OURS: useful(ours), "DVB-S2": s2, "DVB-S2X": s2x}).savefig(DOCS / "img/modes.png")
    print("| mode | from the limit | beyond DVB-S2 | beyond DVB-S2X |\n" + "|---" * 4 + "|")
    for point in ours:
        beyond = " | ".join(extra_db(point, others) for others in (s2, s2x))
        print(f"| {point.name} | {point.gap_db:.1f} dB | {beyond} |")


if __name__ == "__main__":
    main()
