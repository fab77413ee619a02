# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in each kind of bad channel, against an ideal receiver.

The ideal receiver is told the timing, the carrier, the gain, the paths and the noise at every
symbol. It removes tones and distortion without loss, loses no symbol to a slip, and has a linear
MMSE equalizer. For each seed the channel's parameters are drawn, and a file is sent in version 3 at
a margin over the Es/N0 that the ideal receiver needs. The loss is how much less Es/N0 that receiver
needs for LLRs with the same mutual information. In fading, a plain mode with the channel
interleaver stands in for a shaped one.

With --noise it finds how weak a signal may be in what a real receiver has recorded.
"""

import argparse
import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from gnuradio import sbcc
from gnuradio.sbcc import phy
from gnuradio.sbcc.modem import Channel, Demodulator, Impairments, Mode, Waveform
from gnuradio.sbcc.modem.arrays import Bits, Complexes, Floats
from gnuradio.sbcc.modem.capacity import capacity
from gnuradio.sbcc.modem.constellation import CONSTELLATIONS
from gnuradio.sbcc.modem.equipment import amplified
from gnuradio.sbcc.modem.modes import mode_for, mode_for_peak, mode_of
from gnuradio.sbcc.modem.pulse import DEFAULT_ROLL_OFF, frequency_response
from gnuradio.sbcc.radio.recordings import open_recording
from scipy import optimize, signal

BLOCK_BITS = 8000
MODES = mode_of("qpsk", "1/3", BLOCK_BITS, 3), mode_for(9, BLOCK_BITS)
PSK_MODES = mode_of("bpsk", "1/3", BLOCK_BITS, 3), MODES[0]
# In version 3, BPSK has the long start marker, which a fast sweep hides.
SWEEP_MODES = MODES[0], mode_of("bpsk", "1/3")
DENSE_MODES = MODES[1], mode_for(14, BLOCK_BITS)
#: In the first mode of each kind, for which the margins are chosen.
LEAST_SHARE_EXACT = 0.9
FADING_INTERLEAVE_FRAMES = 8
STEP_SYMBOLS = 128
MOST_RECORDED_SAMPLES = 1 << 22
TOWN = (0, 1), (0.5, 0.9), (1.25, 0.6), (2.5, 0.45)
Draw = np.random.Generator


@dataclass(frozen=True)
class Kind:
    """A kind of channel. `draw` gives the fields of `Impairments` that make it."""

    margin_db: float
    draw: Callable[[Draw], dict]
    #: No file is sent below this Es/N0, or 4 dB less with BPSK.
    least_esn0_db: float = -math.inf
    modes: tuple[Mode, ...] = MODES
    #: A longer file would leave the band.
    most_blocks: float = math.inf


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


def sweep(draw: Draw) -> dict:
    drift = draw.choice([-1, 1]) * draw.uniform(2e-5, 8e-5)
    return {
        "frequency_drift": drift,
        "frequency_offset": -math.copysign(0.45, drift),
        "delay_symbols": 500,
    }


def amplifier(draw: Draw) -> dict:
    return {"amplifier_back_off_db": draw.uniform(4, 6), "amplifier_phase_deg": draw.uniform(0, 10)}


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
        modes=PSK_MODES,
    ),
    "carrier in steps": Kind(
        1,
        lambda draw: {"frequency_step": draw.uniform(-0.01, 0.01), "step_symbols": 11_000},
        least_esn0_db=6,
        modes=PSK_MODES,
    ),
    "sweep": Kind(1, sweep, least_esn0_db=6, modes=SWEEP_MODES, most_blocks=0.2),
    "clocks": Kind(0.3, lambda draw: {"clock_error_ppm": draw.uniform(-1000, 1000)}),
    "lost samples": Kind(
        1, lambda draw: {"lost_samples": round(300 ** draw.random()), "loss_interval_symbols": 5e4}
    ),
    "amplifier": Kind(1.5, amplifier, modes=DENSE_MODES),
    "transmitter's image": Kind(
        0.5,
        lambda draw: {"tx_image_db": draw.uniform(-25, -15), "tx_image_deg": draw.uniform(0, 360)},
        modes=DENSE_MODES,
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
    "on foot": Kind(2, lambda draw: {"paths": TOWN, "path_doppler_spread": 1e-5}),
    "by car": Kind(2, lambda draw: {"paths": TOWN, "path_doppler_spread": 8e-5}),
    "short wave": Kind(3, lambda draw: {"paths": ((0, 1), (2.2, 1)), "path_doppler_spread": 3e-4}),
    "all at once": Kind(
        1.5, lambda draw: paths(draw, 6, 8) | tone(draw, 10) | impulses(draw, 0.02, 20)
    ),
}


@functools.lru_cache(maxsize=2)
def transmission(
    mode: Mode, blocks: float, sps: float = 4, interleave_frames: int = 1
) -> tuple[Waveform, bytes, Bits, Complexes]:
    sender = phy.Transmitter(
        sbcc.Code(mode.block_bits),
        mode.modulation,
        sps,
        rate=mode.rate,
        back_off_db=mode.back_off_db,
        format_version=mode.format_version,
        stream_id=1,
        interleave_frames=interleave_frames,
    )
    payload = np.random.default_rng(1).bytes(int(blocks * sender.waveform.payload_bytes))
    sender.write(payload)
    sender.finish()
    frames = [(each.bits, sender.modulate(each)) for each in iter(sender.encoder.next_frame, None)]
    bits, samples = map(np.concatenate, zip(*frames, strict=True))
    return sender.waveform, payload, bits, samples


@functools.cache
def information_table(modulation: str) -> tuple[Floats, Floats]:
    levels_db = np.arange(-30, 35, 0.25)
    return levels_db, np.array([capacity(modulation, each) for each in levels_db])


class IdealReceiver:
    """What an ideal receiver makes of one channel, at any Es/N0."""

    def __init__(self, wave: Waveform, impairments: Impairments, symbols: int, seed: int) -> None:
        self.wave, self.impairments = wave, impairments
        times = impairments.delay_symbols + np.arange(0, symbols, STEP_SYMBOLS)
        band = np.arange(-1024, 1024, 16 if impairments.path_doppler_spread else 1) / 1024
        delays, gains = map(np.array, zip(*impairments.paths or [(0, 1)], strict=True))
        paths = np.exp(-2j * np.pi * np.outer(delays, band)) * frequency_response(
            band, DEFAULT_ROLL_OFF
        )
        channel = Channel(wave, impairments, seed)
        if impairments.path_doppler_spread:
            fading = np.array([path(times) for path in channel.path_fading]).T
            self.signal = np.abs(fading * (gains / np.linalg.norm(gains)) @ paths) ** 2
        else:
            self.signal = np.abs(gains @ paths)[None] ** 2
            self.signal /= 2 * self.signal.mean()
        self.gains = np.abs(channel.fading(times)) ** 2 if impairments.doppler_spread else 1
        from_dc = (band + impairments.frequency_offset) / impairments.noise_corner
        self.colour = 1 + (10 ** (impairments.noise_rise_db / 10) - 1) / (1 + from_dc**2)

    def sinr(self, esn0_db: float, extra_noise: float = 0) -> Floats:
        """Behind the equalizer: at each step, or once if nothing fades."""
        noise = self.colour * 10 ** (-esn0_db / 10) + extra_noise
        folded = (self.signal / noise).reshape(len(self.signal), 2, -1).sum(axis=1)
        return self.gains * (1 / np.mean(1 / (1 + folded), axis=1) - 1)

    def information(self, esn0_db: float) -> Floats:
        impulse, share = 10 ** (self.impairments.impulse_db / 10), self.impairments.impulse_share
        table = information_table(self.wave.modulation)
        quiet, loud = (
            np.interp(10 * np.log10(self.sinr(esn0_db, extra)), *table)
            for extra in (0, impulse / self.wave.sps)
        )
        return (1 - share) * quiet + share * loud

    def esn0_db_for(self, information: float, symbols: float = math.inf) -> float:
        """That with which each stretch of so many symbols has this much."""

        def spare(esn0_db: float) -> float:
            steps = self.information(esn0_db)
            span = round(min(symbols / STEP_SYMBOLS, len(steps)))
            return np.convolve(steps, np.ones(span) / span, "valid").min() - max(information, 0.01)

        return optimize.brentq(spare, -40, 70, xtol=1e-3)


def decoded(code: sbcc.Code, llrs: Floats) -> bytes:
    decoder = sbcc.FramedDecoder(code, true_llrs=True)
    decoder.push(llrs)
    decoder.finish()
    return b"".join(piece.data for piece in decoder.take().pieces)


def information(llrs: Floats, bits: Bits, wave: Waveform) -> float:
    """The mutual information of the LLRs of the bits that were sent."""
    is_sent = np.resize(wave.superframe.implied == 0, len(bits))
    doubt = np.logaddexp(0, llrs[is_sent] * (1 - 2 * bits[is_sent].astype(np.float32)))
    return 1 - float(doubt.mean()) / math.log(2)


def run_once(kind: Kind, mode: Mode, seed: int, blocks: int) -> tuple[float, float, bool]:
    """The Es/N0 that the ideal receiver needs, the loss, and whether the file arrived exactly."""
    impairments = replace(Impairments.drawn(0, seed), **kind.draw(np.random.default_rng([seed, 9])))
    fades = impairments.doppler_spread or impairments.path_doppler_spread
    frames = FADING_INTERLEAVE_FRAMES if fades else 1
    if fades and CONSTELLATIONS[mode.modulation].is_shaped:
        mode = mode_for(mode.esn0_db, BLOCK_BITS, frames)
    wave, payload, bits, sent = transmission(
        mode, min(blocks, kind.most_blocks), interleave_frames=frames
    )
    ideal = IdealReceiver(wave, impairments, round(len(sent) / wave.sps), seed)
    wanted = capacity(mode.modulation, mode.esn0_db)
    needed_db = ideal.esn0_db_for(wanted, frames * wave.frame_symbols)
    esn0_db = max(needed_db + kind.margin_db, kind.least_esn0_db - 4 * (mode.modulation == "bpsk"))

    # Es/N0 counts what leaves the amplifier.
    kept = np.linalg.norm(amplified(sent, wave.rms, impairments)) / np.linalg.norm(sent)
    channel = Channel(wave, replace(impairments, esn0_db=esn0_db - 20 * math.log10(kept)), seed)
    llrs = Demodulator(wave).push(channel.push(np.pad(sent, (0, 8000))))
    loss_db = math.inf
    if len(llrs) == len(bits):
        loss_db = esn0_db - ideal.esn0_db_for(information(llrs, bits, wave))
    return needed_db, loss_db, decoded(sbcc.Code(), llrs) == payload


def in_recorded_noise(path: Path, sps: float) -> None:
    """Adds a signal at the recording's centre, and finds how weak it may be."""
    parts: list[Complexes] = []
    with open_recording(path) as recording:
        while (
            sum(map(len, parts)) < MOST_RECORDED_SAMPLES and (part := recording.read()) is not None
        ):
            parts.append(part)
    noise = np.concatenate([np.zeros(0, np.complex64), *parts])[:MOST_RECORDED_SAMPLES]
    mode, lead = MODES[0], round(1000 * sps)
    frame_samples = transmission(mode, 1, sps)[0].frame_symbols * sps
    blocks = int((len(noise) - 2 * lead) / frame_samples) - 4
    if blocks < 1:
        sys.exit(
            f"{path} has {len(noise)} samples, and {5 * frame_samples + 2 * lead:.0f} are needed"
        )
    wave, payload, _, sent = transmission(mode, blocks, sps)
    sent = np.pad(sent / wave.rms, (lead, len(noise) - len(sent) - lead))
    frequencies, density = signal.welch(noise, sps, nperseg=4096, return_onesided=False)
    noise_density = density[np.abs(frequencies) < (1 + DEFAULT_ROLL_OFF) / 2].mean()

    def arrives(esn0_db: float) -> bool:
        heard = noise + sent * math.sqrt(noise_density * 10 ** (esn0_db / 10))
        return decoded(sbcc.Code(), Demodulator(wave).push(heard)) == payload

    fails_db, holds_db = -40.0, 24.0
    while holds_db - fails_db > 0.13:
        middle_db = (fails_db + holds_db) / 2
        fails_db, holds_db = (fails_db, middle_db) if arrives(middle_db) else (middle_db, holds_db)
    if not arrives(holds_db):
        sys.exit(f"{mode.name} does not arrive in {path}, even at an Es/N0 of {holds_db:g} dB")
    print(
        f"{path.name}: {blocks} blocks of {mode.name} arrive from an Es/N0 of {holds_db:.1f} dB, "
        f"against the mean noise in their band. White noise needs {mode.esn0_db:.1f} dB."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"default: all of {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--blocks", type=int, default=20, help="in the file")
    for name, choose in {"--for-esn0": mode_for, "--for-peak-esn0": mode_for_peak}.items():
        parser.add_argument(
            name,
            dest="modes",
            action="append",
            type=lambda text, choose=choose: choose(float(text), BLOCK_BITS),
            metavar="DB",
            help="a mode in place of the usual ones",
        )
    parser.add_argument("--verbose", action="store_true", help="name each seed that fails")
    parser.add_argument("--noise", type=Path, help="a recording with no signal of ours in it")
    parser.add_argument("--sps", type=float, default=4, help="of the signal in that recording")
    args = parser.parse_args()
    if args.noise:
        in_recorded_noise(args.noise, args.sps)
        return 0
    print("| channel | margin | mode: ideal Es/N0, loss, exact | |\n" + "|---" * 4 + "|")
    passed = True
    for name in args.kinds or KINDS:
        kind, cells = KINDS[name], []
        for mode in args.modes or kind.modes:
            runs = [run_once(kind, mode, seed, args.blocks) for seed in range(args.seeds)]
            needed_db, losses_db, exact = np.array(runs).T
            figures = f"{np.median(needed_db):.1f}, {np.median(losses_db):.2f}, {exact.sum():.0f}"
            cells.append(f"{mode.name}: {figures}")
            passed &= mode is not kind.modes[0] or exact.mean() >= LEAST_SHARE_EXACT
            for seed in np.flatnonzero(exact == 0) if args.verbose else ():
                print(
                    f"{name}, {mode.name}: seed {seed} fails, and loses {losses_db[seed]:.2f} dB",
                    file=sys.stderr,
                )
        print(f"| {name} | {kind.margin_db:g} dB | {' | '.join(cells)} |", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
