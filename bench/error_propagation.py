# SPDX-License-Identifier: GPL-3.0-or-later
"""Does soft stopping, or do our code interleavers, cause the plain decoder's error propagation?"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.simulation import read_results, replay
from gnuradio.sbcc.simulation.intervals import proportion
from gnuradio.sbcc.simulation.paper import experiments

RESULTS = Path(__file__).parents[1] / "docs" / "results" / "results.csv"
# Here a few hundred short chains give enough failures to compare.
EBN0_DB, CHAINS, CHAIN_BLOCKS = -0.05, 500, 200
SEEDS = 1, 2, 3
PLAIN: dict[str, Any] = {"schedule": "paper", "window": 3, "max_window": 3, "resync_after": 0}


def propagating_chains(code: sbcc.Code, stop_ber: float) -> set[int]:
    (point,) = sbcc.simulate(
        EBN0_DB, code=code, frames=CHAINS, frame_blocks=CHAIN_BLOCKS, stop_ber=stop_ber, **PLAIN
    )
    return set(point.propagating_frames)


def replays() -> None:
    """Each chain that has error propagation in the stored long run, again with no stopping."""
    run = experiments.Experiments(experiments.FULL, seed=1)
    run.record(read_results(RESULTS))
    stored = run.curve(experiments.PLAIN_LATE_STOPPING)[experiments.QUOTED_DB]
    for chain in stored.propagating_frames:
        told = []
        for point in replay(
            chain, **stored.parameters | {"stop_ber": [experiments.LATE_STOP_BER, 0]}
        ):
            start = experiments.start_of_propagation(point.errors_per_block)
            told.append(
                "none"
                if start is None
                else f"from block {start}, which has {point.errors_per_block[start]:.0f} wrong bits"
            )
        print(f"chain {chain}: with late stopping {told[0]}; without {told[1]}", flush=True)


def stopping() -> None:
    """The same noise with late stopping and with none."""
    late, none = (propagating_chains(sbcc.Code(), ber) for ber in (experiments.LATE_STOP_BER, 0))
    print(
        f"of {CHAINS} chains: {len(late & none)} with both, {len(late - none)} only with late "
        f"stopping, {len(none - late)} only without"
    )


def random_code(seed: int) -> sbcc.Code:
    generator, bits = np.random.default_rng(seed), sbcc.Code().block_bits
    return sbcc.Code(permutors=[generator.permutation(bits) for _ in range(3)])


def interleavers() -> None:
    """The same noise with our default code interleavers and with random ones."""
    kinds = {
        "default": [sbcc.Code(seed=seed) for seed in SEEDS],
        "random": [random_code(seed) for seed in SEEDS],
    }
    for kind, codes in kinds.items():
        counts = [len(propagating_chains(code, stop_ber=1e-7)) for code in codes]
        rate = proportion(sum(counts), len(counts) * CHAINS)
        print(
            f"{kind}: {counts} of {CHAINS} chains each, "
            f"or {rate.value:.3f} ({rate.low:.3f} to {rate.high:.3f})",
            flush=True,
        )


def main() -> None:
    runs = {run.__name__: run for run in (replays, stopping, interleavers)}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:15}{run.__doc__}" for name, run in runs.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("run", choices=runs)
    runs[parser.parse_args().run]()


if __name__ == "__main__":
    main()
