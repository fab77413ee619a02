# SPDX-License-Identifier: GPL-3.0-or-later
"""`sbcc demo --link`: the two ends of a link, and a channel that improves and then fades."""

from ..duplex import LinkOptions
from ..duplex.options import IP_QUEUE_S
from ..duplex.simulation import Flow, SimulatedLink
from . import EXIT_DATA_LOST, EXIT_OK

# The mean Es/N0 in dB and the Doppler spread in hertz, for each second.
_CHANNELS = (
    *((esn0_db, 0) for esn0_db in range(-6, 21, 3)),
    *((12, doppler_hz) for doppler_hz in (0, 2, 2, 2, 10, 10, 10, 50, 50)),
)
_SYMBOL_RATE_HZ, _SPS = 250e3, 2
_BAR_KBPS = 60
_ROW = "{:>6} {:>6}  {:<22}{:>10} {:>5} {:>8}  {}"


def run() -> int:
    """Print a row for each second of simulated time."""
    link = SimulatedLink(0, _SPS, _SPS * _SYMBOL_RATE_HZ, options=LinkOptions(queue_s=IP_QUEUE_S))
    flow, path, bits, increments = Flow(), link.paths[0], 0.0, 0
    print(
        f"Two ends of a link at {_SYMBOL_RATE_HZ / 1e3:g} kBd, joined only by noisy samples. "
        "One sends packets as fast\nas it can. The other reports in its own signal what each block "
        "lacks, and gets that much\nmore in increments. A row is one second, and the capacity is "
        "Shannon's.\n"
    )
    print(_ROW.format("Es/N0", "fading", "mode", "increments", "kb/s", "capacity", "").rstrip())
    for esn0_db, doppler_hz in _CHANNELS:
        link.set_esn0_db(esn0_db)
        link.set_doppler_hz(doppler_hz)
        capacity_before = path.capacity_bits
        kbps, status = flow.load(link, 1) / 1e3, link.ends[0].status()
        row = _ROW.format(
            f"{esn0_db} dB",
            f"{doppler_hz} Hz" if doppler_hz else "none",
            status.tx_mode,
            status.increment_frames - increments,
            f"{kbps:.0f}",
            f"{(path.capacity_bits - capacity_before) / 1e3:.0f}",
            "#" * round(kbps / _BAR_KBPS),
        )
        print(row.rstrip(), flush=True)
        bits, increments = bits + 1e3 * kbps, status.increment_frames
    print(
        f"\nDelivered:  {flow.delivered:,} packets of {flow.packet_bytes} bytes; {flow.wrong} "
        f"wrong, {flow.out_of_order} out of order"
        f"\nGoodput:    {bits / path.capacity_bits:.0%} of the capacity"
    )
    return EXIT_OK if flow.delivered and not flow.wrong + flow.out_of_order else EXIT_DATA_LOST
