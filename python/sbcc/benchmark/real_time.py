# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest sample rates that `sbcc.receiver` keeps up with on this machine."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, digital, filter, gr

from .._core import Code
from ..blocks.receiver import receiver
from ..modem.pulse import DEFAULT_ROLL_OFF, HALF_SPAN_SYMBOLS
from .air import AIRS, Air, record
from .probe import RESERVE
from .timing import median_seconds
from .workloads import flowgraph

SAMPLES_A_SYMBOL = (2, 4, 16)
STOCK_CHAIN = "stock chain"

_STOCK_CHAIN_HEARS = "QPSK 1/3"
# Each radio's usual sample rate in MS/s, and the samples a symbol that `sbcc rx` then has.
_RADIOS = (("An RTL-SDR", 2.4, 4), ("A HackRF", 8.0, 16))


@dataclass(frozen=True)
class Limit:
    """The sample rate that takes all the time there is, by the wall clock and on all cores."""

    signal: str
    sps: int
    msps: float
    #: Whether the payload arrived exactly. None if there was none to be decoded.
    is_exact: bool | None


def limits(symbols: int, repeats: int) -> list[Limit]:
    """Receive about this many symbols of each kind of air. The stock chain's rows are the last."""
    logging = gr.logging()
    level = logging.default_level()
    logging.set_default_level(gr.log_levels.err)  # noise is no cause for a warning here
    try:
        cases = ((air, sps) for air in AIRS for sps in SAMPLES_A_SYMBOL)
        rows = [limit for air, sps in cases for limit in _limits(air, sps, symbols, repeats)]
    finally:
        logging.set_default_level(level)
    return sorted(rows, key=lambda limit: limit.signal == STOCK_CHAIN)


def sure_msps(measured: Sequence[Limit], sps: int) -> float:
    """The rate at which the slowest of them leaves the `RESERVE`."""
    return (1 - RESERVE) * min(one.msps for one in _ours(measured, sps))


def verdicts(measured: Sequence[Limit]) -> Iterator[str]:
    """Say whether common radios can be received.

    >>> rows = [Limit("noise", 4, 30, None), Limit("QPSK 1/3", 4, 2.5, True)]
    >>> print(*verdicts([*rows, Limit("noise", 16, 12, None)]), sep="\\n")
    An RTL-SDR at 2.4 MS/s and 4 samples a symbol: too slow for QPSK 1/3.
    A HackRF at 8 MS/s and 16 samples a symbol: fast enough.
    """
    for radio, msps, sps in _RADIOS:
        rows = _ours(measured, sps)
        faults = {
            "fails to decode": [one.signal for one in rows if one.is_exact is False],
            "too slow for": [one.signal for one in rows if one.msps * (1 - RESERVE) < msps],
        }
        found = (f"{fault} {', '.join(names)}" for fault, names in faults.items() if names)
        outcome = "; ".join(found) or "fast enough"
        yield f"{radio} at {msps:g} MS/s and {sps} samples a symbol: {outcome}."


def _ours(measured: Sequence[Limit], sps: int) -> list[Limit]:
    return [one for one in measured if one.sps == sps and one.signal != STOCK_CHAIN]


def _limits(air: Air, sps: int, symbols: int, repeats: int) -> Iterator[Limit]:
    with tempfile.TemporaryDirectory() as folder:
        recording, output = Path(folder, "signal.cf32"), Path(folder, "received")
        millions = record(recording, air.samples(sps, symbols)) / 1e6

        def receiving(*chain: Any) -> Any:
            return flowgraph(recording, gr.sizeof_gr_complex, *chain)

        jobs = {
            air.name: lambda: receiving(
                receiver(Code(), sps=sps), blocks.file_sink(gr.sizeof_char, str(output))
            )
        }
        if air.name == _STOCK_CHAIN_HEARS:
            jobs[STOCK_CHAIN] = lambda: receiving(*_stock_chain(sps))
        for name, seconds in median_seconds(jobs, repeats).items():
            is_decoded = air.mode and name != STOCK_CHAIN
            is_exact = output.read_bytes() == air.payload(symbols) if is_decoded else None
            yield Limit(name, sps, millions / seconds, is_exact)


def _stock_chain(sps: int) -> list[Any]:
    """GNU Radio's demodulator for QPSK. Its work is the same whether or not it can lock."""
    span = 2 * HALF_SPAN_SYMBOLS * sps
    return [
        filter.fft_filter_ccf(
            1, filter.firdes.root_raised_cosine(1, sps, 1, DEFAULT_ROLL_OFF, span)
        ),
        digital.symbol_sync_cc(digital.TED_GARDNER, sps, 0.002, 1.0, 1.0, 0.002, 1),
        digital.costas_loop_cc(0.002, 4),
        blocks.null_sink(gr.sizeof_gr_complex),
    ]
