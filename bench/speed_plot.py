# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/img/speed.png from the rows of `sbcc bench --json`.

./run exec sbcc bench --json > docs/results/bench.jsonl
./run exec python3 bench/speed_plot.py
"""

import json
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
# Where cc_decoder's BER passes 1e-6 on the curve in docs/results.md.
VITERBI_EBN0_DB = 5.0
SHANNON_LIMIT_DB = -0.495


def main() -> None:
    rows = [json.loads(line) for line in (DOCS / "results/bench.jsonl").read_text().splitlines()]
    figure = Figure(figsize=(7, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    decoding = [row for row in rows if row.get("ber") is not None and row["ber"] <= 1e-6]
    for name, kernel, label, style in (
        ("decoder", "AVX-512", "SBCC decoder, AVX-512", "v-"),
        ("decoder", "AVX2", "SBCC decoder, AVX2", "o-"),
        ("decoder block", "AVX2", "SBCC decoder block, AVX2", "s-"),
        ("aff3ct LTE turbo", None, "AFF3CT LTE turbo, its fastest form", "^-"),
    ):
        if mine := [r for r in decoding if (r["name"], r["instruction_set"]) == (name, kernel)]:
            axes.plot([r["ebn0_db"] for r in mine], [r["mbps"] for r in mine], style, label=label)
    viterbi = max(row["mbps"] for row in rows if row["name"] == "cc_decoder")
    axes.plot(VITERBI_EBN0_DB, viterbi, "D", label="gr-fec cc_decoder, K = 7, rate 1/2")
    axes.axvline(SHANNON_LIMIT_DB, color="0.4", linestyle="--", label="Shannon limit, rate 1/3")
    axes.set(xlabel="Eb/N0 (dB)", ylabel="information bits on one core (Mb/s)", ylim=0)
    axes.set_title("Speed where the BER is below $10^{-6}$")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(DOCS / "img/speed.png")


if __name__ == "__main__":
    main()
