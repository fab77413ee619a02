# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in each kind of bad channel, against an ideal receiver.

The ideal receiver is told the timing, the carrier, the gain, the paths and the noise at every
symbol. It removes tones without loss, and has a linear MMSE equalizer. For each seed the channel's
parameters are drawn, and a file is sent at a margin over the Es/N0 that the ideal receiver needs.
The loss is how much less Es/N0 that receiver needs for LLRs with the same mutual information.
"""

import argparse
import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc.modem import Channel, Demodulator, Impairments, Modulator, Waveform
from gnuradio.sbcc.modem.arrays import Bits, Complexes, Floats
from gnuradio.sbcc.modem.pulse import frequency_response
from scipy import optimize

#: The Es/N0 at which QPSK is specified in white noise. BPSK needs 3 dB less.
THRESHOLD_DB = {"1/3": -1.4, "2/3": 3.2}
MODES = [(modulation, rate) for modulation in ("qpsk", "bpsk") for rate in THRESHOLD_DB]
LEAST_SHARE_EXACT = 0.9
Draw = np.random.Generator


@dataclass(frozen=True)
class Kind:
    """A kind of channel. `draw` gives the fields of `Impairments` that make it."""

    margin_db: float
    draw: Callable[[Draw], dict]
    #: No file is sent below this Es/N0 (QPSK).
    least_esn0_db: float = -math.inf


def paths(draw: Draw, count: int, longest: float = 16) -> dict:
    delays = np.r_[0, draw.uniform(0.3, longest, count - 1)]
    gains = draw.uniform(0.4, 1, count) * np.exp(2j * np.pi * draw.random(count))
    return {"paths": tuple(zip(delays.tolist(), gains.tolist(), strict=True))}


def tone(draw: Draw, level_db: float, drift: float = 0) -> dict:
    return {
        "tone_db": level_db,
        "tone_frequency": draw.uniform(-0.6, 0.6),
        "tone_drift": drift * draw.uniform(-1, 1),
    }


def impulses(draw: Draw, share: float, symbols: float) -> dict:
    return {"impulse_db": draw.uniform(15, 35), "impulse_share": share, "impulse_symbols": symbols}


def doppler(draw: Draw) -> dict:
    drift = draw.choice([-1, 1]) * draw.uniform(0.5e-6, 2e-6)
    return {"frequency_drift": drift, "frequency_offset": -math.copysign(0.3, drift)}


KINDS = {
    "white noise": Kind(0, lambda draw: {}),
    "far off frequency": Kind(
        0.3, lambda draw: {"frequency_offset": draw.choice([-1, 1]) * draw.uniform(0.3, 0.5)}
    ),
    "Doppler": Kind(0.5, doppler),
    "Doppler, retuned in steps": Kind(
        1,
        lambda draw: doppler(draw) | {"retune_symbols": draw.uniform(5000, 20000)},
        least_esn0_db=6,
    ),
    "tone": Kind(0.5, lambda draw: tone(draw, draw.uniform(0, 30))),
    "drifting tone": Kind(0.5, lambda draw: tone(draw, 10, 8e-8)),
    "wandering DC": Kind(
        0.5, lambda draw: {"dc_db": draw.uniform(0, 15), "dc_wander": draw.uniform(1e-4, 1e-3)}
    ),
    "coloured noise": Kind(
        0.5,
        lambda draw: {
            "noise_rise_db": draw.uniform(10, 25),
            "noise_corner": draw.uniform(0.005, 0.03),
        },
    ),
    "impulses": Kind(
        0.5, lambda draw: impulses(draw, draw.uniform(0.01, 0.03), draw.uniform(10, 50))
    ),
    "bursts": Kind(1, lambda draw: impulses(draw, draw.uniform(0.05, 0.1), draw.uniform(100, 300))),
    "I/Q imbalance": Kind(
        0.2,
        lambda draw: {"iq_imbalance_db": draw.uniform(-2, 2), "iq_skew_deg": draw.uniform(-10, 10)},
    ),
    "one echo": Kind(0.8, lambda draw: paths(draw, 2)),
    "five paths": Kind(0.8, lambda draw: paths(draw, 5)),
    "slow fading": Kind(1.5, lambda draw: {"doppler_spread": draw.uniform(0.5e-4, 2e-4)}),
    "fast fading": Kind(4, lambda draw: {"doppler_spread": draw.uniform(5e-4, 1e-3)}),
    "all at once": Kind(
        1.5, lambda draw: paths(draw, 6, 8) | tone(draw, 10) | impulses(draw, 0.02, 20)
    ),
}


@functools.cache
def transmission(modulation: str, rate: str, blocks: int) -> tuple[bytes, Bits, Complexes]:
    code = sbcc.Code(rate=rate)
    payload = np.random.default_rng(1).bytes((blocks - 1) * sbcc.FrameLayout(code).payload_bytes)
    encoder, modulator = sbcc.FramedEncoder(code), Modulator(Waveform.for_code(code, modulation))
    encoder.write(payload)
    encoder.finish()
    bits = np.concatenate([frame.bits for frame in iter(encoder.next_frame, None)])
    return payload, bits, np.r_[modulator.push(bits), modulator.end_burst(), np.zeros(2000, "c8")]


def mutual_information(snr: Floats) -> Floats:
    """Of a sign in Gaussian noise, in bits."""
    return np.interp(np.log(snr), *information_table())


@functools.cache
def information_table() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    snr = np.exp(np.linspace(-12, 4, 800))[:, None]
    equivocation = np.logaddexp(0, -2 * (snr + np.sqrt(snr) * nodes)) @ weights / weights.sum()
    return np.log(snr[:, 0]), 1 - equivocation / math.log(2)


class IdealReceiver:
    """What an ideal receiver makes of one channel, at any Es/N0."""

    def __init__(self, wave: Waveform, impairments: Impairments, symbols: int, seed: int) -> None:
        self.wave, self.impairments = wave, impairments
        self.gains = np.ones(1)
        if impairments.doppler_spread:
            times = impairments.delay_symbols + np.arange(0, symbols, 16)
            self.gains = np.abs(Channel(wave, impairments, seed).fading(times)) ** 2
        band = np.arange(-1024, 1024) / 1024
        response = sum(
            gain * np.exp(-2j * np.pi * delay * band)
            for delay, gain in impairments.paths or [(0, 1)]
        )
        signal = np.abs(response * frequency_response(band)) ** 2
        self.signal = signal / (2 * signal.mean())
        from_dc = (band + impairments.frequency_offset) / impairments.noise_corner
        self.colour = 1 + (10 ** (impairments.noise_rise_db / 10) - 1) / (1 + from_dc**2)

    def bit_snr(self, esn0_db: float, extra_noise: float = 0) -> float:
        noise = self.colour * 10 ** (-esn0_db / 10) + extra_noise
        folded = (self.signal / noise).reshape(2, -1).sum(axis=0)
        response = folded / (1 + folded)
        output_noise = np.mean(response / (1 + folded))
        if self.wave.bits_per_symbol > 1:
            return response.mean() ** 2 / (response.var() + output_noise)
        # Only the real part of what is left of the echoes disturbs BPSK.
        even = (response + np.roll(response[::-1], 1)) / 2
        return response.mean() ** 2 / (even.var() + output_noise / 2)

    def information(self, esn0_db: float) -> float:
        impulse, share = 10 ** (self.impairments.impulse_db / 10), self.impairments.impulse_share
        quiet, loud = (
            mutual_information(self.gains * self.bit_snr(esn0_db, extra)).mean()
            for extra in (0, impulse / self.wave.sps)
        )
        return (1 - share) * quiet + share * loud

    def esn0_db_for(self, information: float) -> float:
        return optimize.brentq(lambda db: self.information(db) - max(information, 0.01), -40, 60)

    def threshold_db(self, code: sbcc.Code, white_db: float, payload: bytes, bits: Bits) -> float:
        """In fading, where the deepest fade decides, it is found by running the decoder."""
        steady_db = self.esn0_db_for(mutual_information(10 ** (white_db / 10)))
        if len(self.gains) == 1:
            return steady_db
        signs = 2 * bits.astype(np.float32) - 1
        noise = np.random.default_rng(1).standard_normal(len(bits), np.float32)
        frames, places = np.divmod(np.arange(len(bits)), self.wave.frame_bits)
        data_symbols = places / self.wave.bits_per_symbol
        symbols = frames * self.wave.frame_symbols + self.wave.marker_symbols
        symbols = symbols + data_symbols * self.wave.cell_symbols / (self.wave.cell_symbols - 1)
        gains = self.gains[(symbols / 16).astype(int)].astype(np.float32)
        fails_db, holds_db = steady_db - 0.5, steady_db + 15.5
        while holds_db - fails_db > 0.26:
            middle_db = (fails_db + holds_db) / 2
            snr = gains * np.float32(self.bit_snr(middle_db))
            if decoded(code, 2 * (snr * signs + np.sqrt(snr) * noise)) == payload:
                holds_db = middle_db
            else:
                fails_db = middle_db
        return holds_db


def decoded(code: sbcc.Code, llrs: Floats) -> bytes:
    decoder = sbcc.FramedDecoder(code, true_llrs=True)
    decoder.push(llrs)
    decoder.finish()
    return b"".join(piece.data for piece in decoder.take().pieces)


def run_once(name: str, modulation: str, rate: str, seed: int, blocks: int) -> tuple[bool, float]:
    """Whether the file arrived exactly, and the loss in dB."""
    kind, code = KINDS[name], sbcc.Code(rate=rate)
    wave = Waveform.for_code(code, modulation)
    payload, bits, sent = transmission(modulation, rate, blocks)
    impairments = replace(Impairments.drawn(0, seed), **kind.draw(np.random.default_rng([seed, 9])))
    ideal = IdealReceiver(wave, impairments, round(len(sent) / wave.sps), seed)
    esn0_db = max(
        ideal.threshold_db(code, THRESHOLD_DB[rate], payload, bits) + kind.margin_db,
        kind.least_esn0_db - 3 * (modulation == "bpsk"),
    )

    heard = Channel(wave, replace(impairments, esn0_db=esn0_db), seed).push(sent)
    llrs = Demodulator(wave).push(heard)
    is_exact = decoded(code, llrs) == payload
    if len(llrs) != len(bits):
        return is_exact, math.inf
    information = 1 - np.logaddexp(0, llrs * (1 - 2 * bits.astype(np.float32))).mean() / math.log(2)
    return is_exact, esn0_db - ideal.esn0_db_for(float(information))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"default: all of {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--blocks", type=int, default=20, help="in the file")
    parser.add_argument("--verbose", action="store_true", help="name each seed that fails")
    args = parser.parse_args()
    print("| channel | margin | " + " | ".join(" ".join(mode).upper() for mode in MODES) + " |")
    print("|---" * (2 + len(MODES)) + "|")
    passed = True
    for name in args.kinds or KINDS:
        cells = []
        for mode in MODES:
            exact, losses_db = np.array(
                [run_once(name, *mode, seed, args.blocks) for seed in range(args.seeds)]
            ).T
            cells.append(f"{np.median(losses_db):.2f} dB, {exact.sum():.0f}")
            passed &= exact.mean() >= LEAST_SHARE_EXACT
            for seed in np.flatnonzero(exact == 0) if args.verbose else ():
                print(
                    f"{name}, {mode}: seed {seed} fails, and loses {losses_db[seed]:.2f} dB",
                    file=sys.stderr,
                )
        print(f"| {name} | {KINDS[name].margin_db:g} dB | {' | '.join(cells)} |", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
