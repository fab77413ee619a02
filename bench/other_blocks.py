# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements in docs/other-blocks.md, all made in flowgraphs.

    ./run exec python3 bench/other_blocks.py [codes] [sizes] [ofdm]

`codes` draws docs/img/fec-api.png. All three take about ten minutes of one core.
"""

import contextlib
import io
import itertools
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, digital, fec, gr, sbcc
from gnuradio.fec import polar
from gnuradio.sbcc.simulation import plots
from numpy.typing import NDArray

PICTURE = Path(__file__).parents[1] / "docs/img/fec-api.png"
LDPC_MATRICES = Path(gr.prefix(), "share/gnuradio/fec/ldpc")
ENOUGH_ERRORS = 30
MOST_FRAMES = 2000


class Scheme(NamedTuple):
    label: str
    encoder: Any
    #: Makes a decoder for noise of this deviation.
    decoder: Callable[[float], Any]


def braided(bits: int, rate: str = "1/2") -> Scheme:
    return Scheme(
        f"SBCC, rate {rate}", sbcc.fec_encoder(bits, rate), lambda _: sbcc.fec_decoder(bits, rate)
    )


def convolutional(bits: int) -> Scheme:
    code = (bits, 7, 2, [109, 79], 0)
    return Scheme(
        "convolutional, K = 7",
        fec.cc_encoder_make(*code, fec.CC_TERMINATED, False),
        lambda _: fec.cc_decoder.make(*code, -1, fec.CC_TERMINATED, False),
    )


def polar_list(bits: int) -> Scheme:
    with contextlib.redirect_stdout(io.StringIO()):
        frozen = polar.load_frozen_bits_info(False, "BEC", 2 * bits, bits, 1.0, 16)
    code = (2 * bits, bits, frozen["positions"], frozen["values"])
    return Scheme(
        "polar, list of 8",
        fec.polar_encoder.make(*code, False),
        lambda _: fec.polar_decoder_sc_list.make(8, *code),
    )


def ldpc(name: str) -> Scheme:
    matrix = str(LDPC_MATRICES / name)
    encoder = fec.ldpc_encoder_make(matrix)
    # This decoder takes y / (2 sigma^2) as the LLR, so half the deviation makes its LLRs true.
    return Scheme(
        f"LDPC, {encoder.get_input_size()} bits",
        encoder,
        lambda deviation: fec.ldpc_decoder.make(matrix, deviation / 2, 50),
    )


def through(source: gr.basic_block, *chain: gr.basic_block) -> NDArray[np.uint8]:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, *chain, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def frame_errors(scheme: Scheme, ebn0_db: float, most_frames: int) -> tuple[int, int]:
    """Returns the wrong frames and all frames. Eb counts every bit that is sent."""
    rng = np.random.default_rng(1)
    size = scheme.encoder.get_input_size()
    deviation = (scheme.encoder.get_output_size() / size / 2 / 10 ** (ebn0_db / 10)) ** 0.5
    wrong = frames = 0
    while wrong < ENOUGH_ERRORS and frames < most_frames:
        count = min(max(frames, ENOUGH_ERRORS), 2**20 // size, most_frames - frames)
        bits = rng.integers(0, 2, count * size)
        encoder = fec.extended_encoder(scheme.encoder, None, "11")
        coded = through(blocks.vector_source_b(bits.tolist()), encoder)
        soft = 2.0 * coded - 1 + rng.normal(0, deviation, len(coded))
        decoder = fec.extended_decoder(scheme.decoder(deviation), None, None, "11")
        decoded = through(blocks.vector_source_f(soft.tolist()), decoder)
        wrong += int((decoded != bits).reshape(count, size).any(axis=1).sum())
        frames += count
    return wrong, frames


def curve(
    scheme: Scheme, start_db: float, step_db: float, most_frames: int = MOST_FRAMES
) -> list[tuple[float, float]]:
    """Eb/N0 and the fraction of wrong frames, until that is below 1 in 100."""
    points = []
    for step in itertools.count():
        wrong, frames = frame_errors(scheme, start_db + step * step_db, most_frames)
        points.append((start_db + step * step_db, max(wrong, 0.5) / frames))
        if wrong < frames / 100:
            break
    return points


def crossing(points: list[tuple[float, float]]) -> float:
    """The Eb/N0 at which 1 frame in 100 is wrong, or NaN if the curve starts beyond it."""
    levels, rates = np.transpose(points[:-3:-1])
    return float(np.interp(np.log(0.01), np.log(rates), levels, right=np.nan))


def codes() -> Iterator[str]:
    """Rate 1/2 beside gr-fec's own codes. Their decoders are slow, and get fewer frames."""
    panels = {
        64: [(braided(64), 2, 0.5), (convolutional(64), 2, 0.5), (polar_list(64), 2, 0.5)],
        256: [(braided(256), 1.5, 0.4), (convolutional(256), 2, 0.5), (polar_list(256), 1.5, 0.5)],
        1024: [
            (braided(1024), 1, 0.25),
            (convolutional(1024), 2.5, 0.5),
            (polar_list(1024), 1.25, 0.4, 500),
            (ldpc("n_1800_k_0902_gap_28.alist"), 1.2, 0.35, 300),
        ],
        8192: [(braided(8192), 0.8, 0.1), (convolutional(8192), 3.5, 0.5, 1000)],
    }
    figure, row = plots.new_figure(len(panels))
    for axes, (bits, runs) in zip(row, panels.items(), strict=True):
        for (scheme, *levels), style in zip(runs, plots.styles(), strict=False):  # type: ignore[attr-defined]
            points = curve(scheme, *levels)
            axes.semilogy(*np.transpose(points), label=scheme.label, **style)
            yield f"{bits} bits, {scheme.label}: {crossing(points):.2f} dB"
        axes.set(title=f"{bits} bits in a frame", xlabel="Eb/N0 (dB)", xlim=(0.5, 5.5))
        axes.set_ylim(3e-3, 1.2)
    row[0].set_ylabel("fraction of frames with an error")
    figure.set_size_inches(12, 3.6)
    plots.add_legend(figure)
    plots.save(figure, PICTURE)


def sizes() -> Iterator[str]:
    """Our own thresholds, and the point that the manual promises."""
    yield "8192 bits, rate 1/3, 0.8 dB: {} of {} frames wrong".format(
        *frame_errors(braided(8192, "1/3"), 0.8, MOST_FRAMES)
    )
    for rate, bits in itertools.product(("1/7", "1/3", "3/4", "9/10"), (64, 256, 1024, 8192)):
        start_db = 5 * float(Fraction(rate)) ** 2 + 16 / bits**0.5 - 0.6
        points = curve(braided(bits, rate), start_db, 0.05 + 4 / bits**0.5, 1000)
        yield f"{bits} bits, rate {rate}: {crossing(points):.2f} dB"


class Dropper(gr.sync_block):
    """Silences OFDM packets of this many samples at random. Like a radio, it drops the tags."""

    def __init__(self, packet_samples: int, share: float) -> None:
        super().__init__("dropper", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._packet_samples = packet_samples
        self.is_dropped = np.random.default_rng(1).random(100_000) < share
        self.packets = 0

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        packet = (self.nitems_read(0) + np.arange(len(outputs[0]))) // self._packet_samples
        outputs[0][:] = inputs[0] * ~self.is_dropped[packet]
        self.packets = packet[-1] + 1
        return len(outputs[0])


def ofdm() -> Iterator[str]:
    data, code = np.random.default_rng(1).bytes(1_000_000), sbcc.Code(rate="1/2")
    options = {"packet_length_tag_key": "packet_len", "bps_payload": 2}
    # Two sync words, the header, and 256 bytes with the stock CRC on 48 carriers of QPSK.
    dropper, defragmenter = Dropper((2 + 1 + 22) * 80, 0.05), sbcc.defragmenter()
    arrived = through(
        blocks.vector_source_b(list(data)),
        *(sbcc.encoder_bb(code), sbcc.fragmenter(), digital.ofdm_tx(**options), dropper),
        *(digital.ofdm_rx(**options), defragmenter, sbcc.decoder_fb(code, true_llrs=True)),
    )
    yield (
        f"{dropper.is_dropped[: dropper.packets].sum()} of {dropper.packets} packets dropped, "
        f"{defragmenter.fragments()} received; 1 MB is exact: {arrived.tobytes() == data}"
    )


if __name__ == "__main__":
    runs = {run.__name__: run for run in (codes, sizes, ofdm)}
    for name in sys.argv[1:] or runs:
        if name not in runs:
            raise SystemExit(f"no run is called {name!r}; there are {', '.join(runs)}")
        for line in runs[name]():
            print(line, flush=True)
