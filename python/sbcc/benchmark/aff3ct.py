# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the LTE turbo decoder of AFF3CT, a fast FEC simulator, if its program is on the PATH."""

import re
import shutil
import subprocess
from dataclasses import dataclass

BITS = 6144
ENOUGH_BER = 1e-5

_FRAMES = 4096
_MOST_ITERATIONS = 8
# The bits of a value and the quantizer's options, fastest first. A strong signal saturates the
# default 8-bit quantizer, and 16 bits decode a slightly weaker signal.
_PRECISIONS = ((8, ""), (8, "--qnt-bits 6 --qnt-dec 1"), (16, ""))
# Its fastest decoder has a frame in each vector lane.
_OPTIONS = f"""--sim-cde-type TURBO --enc-info-bits {BITS} --enc-type TURBO --itl-type LTE
    --dec-implem FAST --dec-sub-implem VERY_FAST --dec-sub-simd INTER
    --dec-sf-type LTE_VEC --sim-threads 1 --sim-max-fra {_FRAMES} --mnt-max-fe {_FRAMES}
    --sim-stats --no-colors --ter-freq 0"""


@dataclass(frozen=True)
class Result:
    """The decoder's own speed in information bits, without the rest of the simulation."""

    mbps: float
    ber: float
    frames_at_once: int
    value_bits: int
    iterations: int


def lte_turbo(ebn0_db: float) -> Result | None:
    """Find its fastest form that reaches `ENOUGH_BER`, or else its best.

    Returns None if AFF3CT is not installed.
    """
    program = shutil.which("aff3ct")
    if program is None:
        return None
    for precision in _PRECISIONS:
        best = _simulate(program, ebn0_db, precision, _MOST_ITERATIONS)
        if best.ber <= ENOUGH_BER:
            fewer = (_simulate(program, ebn0_db, precision, n) for n in range(1, _MOST_ITERATIONS))
            return next((result for result in fewer if result.ber <= ENOUGH_BER), best)
    return best


def _simulate(program: str, ebn0_db: float, precision: tuple[int, str], iterations: int) -> Result:
    value_bits, quantizer = precision
    form = f"--sim-prec {value_bits} {quantizer} --dec-ite {iterations} -m {ebn0_db} -M {ebn0_db}"
    command = [program, *_OPTIONS.split(), *form.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    try:
        return Result(*_parse(run.stdout), value_bits, iterations)
    except (StopIteration, IndexError, ValueError) as error:
        said = (run.stderr or run.stdout).strip().splitlines()[-1:] or ["nothing"]
        raise OSError(
            f"{program} gave no result in the form of AFF3CT 3.0; it said: {said[0]}. "
            "Take it off the PATH to run without it"
        ) from error


def _parse(output: str) -> tuple[float, float, int]:
    rows = [[cell.strip() for cell in re.split(r"\|+", line)] for line in output.splitlines()]
    point = next(row for row in rows if len(row) > 6 and not row[0].startswith("#"))
    task = next(row for row in rows if row[1:2] == ["decode_siho"])
    frames, calls, seconds = int(point[2]), int(task[3]), float(task[4])
    return frames * BITS / seconds / 1e6, float(point[5]), round(frames / calls)
