# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file in the mode that is chosen for an Es/N0, through a channel with just that Es/N0.

Each seed draws a delay, a carrier offset and drift, a clock error, phase noise and a gain. The
receiver is told none of these, nor the mode. The loss is how much less Es/N0 an ideal receiver
needs for LLRs with the same mutual information. With --spare it also finds, for the first seed, how
much weaker the signal could be. modem/thresholds.py is fitted to these two.
"""

import argparse
import csv
import math
import sys
from dataclasses import dataclass

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Demodulator, Impairments, Waveform, impair, mode_for, mode_for_peak
from gnuradio.sbcc.modem.arrays import Complexes
from gnuradio.sbcc.modem.capacity import limit_esn0_db
from gnuradio.sbcc.modem.modes import nominal_bits_a_symbol
from gnuradio.sbcc.modem.waveform import PEAK_LIMIT

LEAST_SHARE_EXACT = 0.9
SPS = 2
STEP_DB = 0.04


@dataclass
class Transmission:
    data: bytes
    wave: Waveform
    bits: np.ndarray
    samples: Complexes

    def heard(self, esn0_db: float, seed: int) -> Complexes:
        return impair(self.samples, self.wave, Impairments.drawn(esn0_db, seed), seed)

    def arrives(self, esn0_db: float, seed: int) -> bool:
        receiver, heard = (
            phy.Receiver(sps=SPS, roll_off=self.wave.roll_off),
            self.heard(esn0_db, seed),
        )
        outputs = []
        for part in np.array_split(heard, len(heard) // 100_000 + 1):
            outputs.append(receiver.push(part, more_follows=True))
            if receiver.summary.lost_bytes or receiver.summary.resyncs:
                return False
        return b"".join(output.data for output in [*outputs, receiver.finish()]) == self.data

    def loss_db(self, esn0_db: float, seed: int) -> float:
        frames = Demodulator(self.wave).push_for_frames(self.heard(esn0_db, seed))
        llrs = np.concatenate([frame.llrs for frame in frames])
        if len(llrs) != len(self.bits):
            return math.inf
        is_sent = np.resize(self.wave.superframe.implied == 0, len(llrs))
        signs = 1 - 2 * self.bits[is_sent].astype(np.float32)
        information = 1 - np.logaddexp(0, llrs[is_sent] * signs).mean(dtype=float) / math.log(2)
        return esn0_db - limit_esn0_db(self.wave.modulation, information)


def transmit(size: int, block_bits: int, **options: float) -> Transmission:
    data = np.random.default_rng(1).bytes(size)
    sender = phy.Transmitter(sbcc.Code(block_bits), sps=SPS, stream_id=1, **options)
    sender.write(data)
    sender.finish()
    frames = [(each.bits, sender.modulate(each)) for each in iter(sender.encoder.next_frame, None)]
    bits, samples = map(np.concatenate, zip(*frames, strict=True))
    return Transmission(data, sender.waveform, bits, samples)


def measure(level_db: float, args: argparse.Namespace) -> dict[str, object]:
    name, bits, roll_off = (
        "for_peak_esn0" if args.peak else "for_esn0",
        args.block_bits,
        args.roll_off,
    )
    mode = mode_for_peak(level_db, bits, roll_off) if args.peak else mode_for(level_db, bits)
    size = args.bytes or round(args.symbols * mode.net_bits_a_symbol / 8)
    sent = transmit(size, mode.block_bits, roll_off=roll_off, **{name: level_db})
    esn0_db = level_db + args.peak * 20 * math.log10(sent.wave.rms / PEAK_LIMIT)
    gross = nominal_bits_a_symbol(mode.modulation, mode.rate)
    row = {
        name: level_db,
        "mode": mode.name,
        "block_bits": mode.block_bits,
        "net_bits_a_symbol": round(mode.net_bits_a_symbol, 3),
        "overhead": round(1 - mode.net_bits_a_symbol / gross, 4),
        "in_this_file": round(8 * size * SPS / len(sent.samples), 3),
        "loss_db": math.nan if args.bytes else round(sent.loss_db(esn0_db, 0), 2),
        "exact": sum(sent.arrives(esn0_db, seed) for seed in range(args.seeds)),
        "seeds": args.seeds,
    }
    if args.spare:
        threshold_db = esn0_db - level_db + (mode.peak_esn0_db or mode.esn0_db)
        fails, holds = -8, 8
        while holds - fails > 1:
            middle = (fails + holds) // 2
            arrives = sent.arrives(threshold_db + middle * STEP_DB, 0)
            fails, holds = (fails, middle) if arrives else (middle, holds)
        row["spare_db"] = round(-holds * STEP_DB, 2)
    return row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("levels", nargs="*", type=float, help="in dB; default: the whole ladder")
    parser.add_argument("--peak", action="store_true", help="count them against the peak")
    parser.add_argument("--block-bits", type=int, help="default: that of a long stream")
    parser.add_argument("--roll-off", type=float, default=sbcc.modem.DEFAULT_ROLL_OFF)
    parser.add_argument("--symbols", type=float, default=1e6, help="of the file")
    parser.add_argument("--bytes", type=int, help="its size, in place of that")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--spare", action="store_true")
    args = parser.parse_args()
    passed, writer = True, None
    for level_db in args.levels or (range(-5, 36, 5) if args.peak else range(-8, 29, 4)):
        row = measure(level_db, args)
        if writer is None:
            writer = csv.DictWriter(sys.stdout, list(row), lineterminator="\n")
            writer.writeheader()
        writer.writerow(row)
        sys.stdout.flush()
        passed &= row["exact"] >= LEAST_SHARE_EXACT * args.seeds
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
