# SPDX-License-Identifier: GPL-3.0-or-later
"""Error propagation with our default code interleavers and with random ones, on the same noise."""

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.simulation.intervals import proportion

# Here a few hundred short chains give enough failures to compare.
EBN0_DB, CHAINS, CHAIN_BLOCKS = -0.05, 500, 200
SEEDS = 1, 2, 3


def random_code(seed: int) -> sbcc.Code:
    generator, bits = np.random.default_rng(seed), sbcc.Code().block_bits
    return sbcc.Code(permutors=[generator.permutation(bits) for _ in range(3)])


def propagating_chains(code: sbcc.Code) -> int:
    """Those of the paper's plain decoder, with soft stopping."""
    (point,) = sbcc.simulate(
        ebn0_db=EBN0_DB,
        code=code,
        frames=CHAINS,
        frame_blocks=CHAIN_BLOCKS,
        schedule="paper",
        window=3,
        max_window=3,
        resync_after=0,
        stop_ber=1e-7,
    )
    return len(point.propagating_frames)


def main() -> None:
    kinds = {
        "default": [sbcc.Code(seed=seed) for seed in SEEDS],
        "random": [random_code(seed) for seed in SEEDS],
    }
    for kind, codes in kinds.items():
        counts = [propagating_chains(code) for code in codes]
        rate = proportion(sum(counts), len(counts) * CHAINS)
        print(
            f"{kind}: {counts} of {CHAINS} chains each, "
            f"or {rate.value:.3f} ({rate.low:.3f} to {rate.high:.3f})",
            flush=True,
        )


if __name__ == "__main__":
    main()
