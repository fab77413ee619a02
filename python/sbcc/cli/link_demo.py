# SPDX-License-Identifier: GPL-3.0-or-later
"""`sbcc demo --link`: the two ends of a link, and a channel whose Es/N0 sweeps."""

from ..duplex import LinkOptions
from ..duplex.options import IP_QUEUE_S
from ..duplex.simulation import Flow, SimulatedLink, Sweep
from . import EXIT_DATA_LOST, EXIT_OK

_LOWEST_DB, _HIGHEST_DB, _DB_A_S = -6.0, 18.0, 2.0
_SYMBOL_RATE_HZ, _SPS = 250e3, 2
_ROW_S = 1.0
_BAR_BITS_A_SYMBOL = 0.16
_ROW = "{:>5} {:>8} {:>9}  {:<11}{:>5} {:>5}  {}"


def run() -> int:
    """Print a row for each second of simulated time."""
    link = SimulatedLink(
        _LOWEST_DB, _SPS, _SPS * _SYMBOL_RATE_HZ, options=LinkOptions(queue_s=IP_QUEUE_S)
    )
    flow = Flow()
    sweep = Sweep(link, flow, _LOWEST_DB, _HIGHEST_DB, _DB_A_S)
    print(
        f"Two ends of a link at {_SYMBOL_RATE_HZ / 1e3:g} kBd, joined only by noisy samples. "
        "One sends packets as fast\nas it can. The other answers in its own signal, with ACKs and "
        "the Es/N0 that it measures.\nThe column best gives the kb/s of the fastest mode that "
        "works at that Es/N0.\n"
    )
    print(_ROW.format("time", "Es/N0", "reported", "mode", "kb/s", "best", "").rstrip())
    while period := sweep.run(_ROW_S):
        status = link.ends[0].status()
        row = _ROW.format(
            f"{link.time_s:.0f} s",
            f"{round(link.paths[0].esn0_db, 1) + 0.0:.1f} dB",
            f"{status.tx_esn0_db:.1f} dB" if status.state == "connected" else "none",
            status.tx_mode,
            f"{period.bits_a_symbol * _SYMBOL_RATE_HZ / 1e3:.0f}",
            f"{period.best_bits_a_symbol * _SYMBOL_RATE_HZ / 1e3:.0f}",
            "#" * round(period.bits_a_symbol / _BAR_BITS_A_SYMBOL),
        )
        print(row.rstrip(), flush=True)
    print(
        f"\nDelivered:  {flow.delivered:,} packets of {flow.packet_bytes} bytes; {flow.wrong} "
        f"wrong, {flow.out_of_order} out of order"
        f"\nARQ:        {link.ends[0].status().resent_blocks:,} blocks were sent again"
        f"\nGoodput:    {sweep.share_of_best:.0%} of what the best mode at each instant would carry"
    )
    return EXIT_OK if flow.delivered and not flow.wrong + flow.out_of_order else EXIT_DATA_LOST
