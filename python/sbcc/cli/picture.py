# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that `sbcc rx --plot` draws."""

import io
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ..modem.waveform import max_offset
from ..phy.decoding import Decoding
from ..phy.setup import Setup
from ..phy.spectrum import BINS, Doubles, Spectrum
from ..phy.timeline import Timeline
from ..radio.recordings.sample_types import Samples
from ..simulation.plots import format_of

_BLUE, _RED, _GREEN, _ORANGE, _GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#777777"
_STRETCH_SEGMENTS = 32
_SPECTRUM_RANGE_DB = 100
_WEAKEST_ECHO_DB = -30
_ECHO_REACH_SYMBOLS = 17
_TITLE_COLUMNS = 130


class Picture:
    """Gathers the input's spectrum, and draws it with all else that was heard."""

    def __init__(self, name: str, title: str) -> None:
        self._format = format_of(name)
        self._title = title
        self.timeline = Timeline()
        self._whole, self._stretch, self._strongest = Spectrum(), Spectrum(), Spectrum()

    def write(self, samples: Samples) -> None:
        """Take the next samples."""
        self._stretch.add(samples)
        if self._stretch.segments >= _STRETCH_SEGMENTS:
            self._close_stretch()

    def draw(self, decoding: Decoding, problems: Sequence[str], centre_hz: float | None) -> bytes:
        """Return the picture file's contents. `centre_hz` is where a radio was tuned to."""
        self._close_stretch()
        figure = Figure(figsize=(12, 9), layout="constrained")
        panels = figure.subplot_mosaic(
            [["spectrum", "symbols"], ["time", "echoes"], ["blocks", "echoes"]],
            gridspec_kw={"width_ratios": (2, 1), "height_ratios": (5, 3.5, 1.5)},
        )
        for panel in panels.values():
            panel.grid(alpha=0.3)
        panels["blocks"].sharex(panels["time"])
        self._draw_spectrum(panels["spectrum"], decoding, centre_hz)
        _draw_symbols(panels["symbols"], self.timeline)
        _draw_esn0(panels["time"], decoding, self.timeline)
        _draw_blocks(panels["blocks"], decoding, self.timeline)
        _draw_echoes(panels["echoes"], decoding)
        outcome = "; ".join(problems) or f"all {decoding.summary.good_bytes:,} bytes arrived"
        title = textwrap.fill(f"{self._title}: {outcome}", _TITLE_COLUMNS, max_lines=3)
        # A file's name need not be valid UTF-8.
        figure.suptitle(title.encode(errors="replace").decode(), fontsize=11, parse_math=False)
        contents = io.BytesIO()
        figure.savefig(contents, format=self._format, dpi=100)
        return contents.getvalue()

    def _close_stretch(self) -> None:
        stretch, self._stretch = self._stretch, Spectrum()
        is_long = stretch.segments >= min(self._strongest.segments, _STRETCH_SEGMENTS)
        if is_long and stretch.total_power >= self._strongest.total_power:
            self._strongest = stretch
        self._whole.join(stretch)

    def _draw_spectrum(self, panel: Axes, decoding: Decoding, centre_hz: float | None) -> None:
        setup, waveform = decoding.setup, decoding.setup.waveform
        rate = setup.sample_rate_hz or 1.0
        panel.set(title="Spectrum", ylabel="power in a bin (dBFS)")
        if setup.sample_rate_hz:
            panel.xaxis.set_major_formatter(EngFormatter("Hz"))
            centre = f", {centre_hz / 1e6:.9g} MHz" if centre_hz else ""
            panel.set_xlabel(f"frequency from the centre{centre}")
        else:
            panel.set_xlabel("frequency, as a fraction of the sample rate")
        panel.set_xlim(0 if setup.is_audio else -rate / 2, rate / 2)
        if not self._whole.total_power:
            _say(panel, "the input is too short, or all zeros")
            return
        frequencies = np.fft.fftshift(np.fft.fftfreq(BINS, 1 / rate))
        for spectrum, colour, label in (
            (self._strongest, _ORANGE, "strongest part"),
            (self._whole, _BLUE, "whole input"),
        ):
            power_db = np.fft.fftshift(spectrum.power_db)
            panel.plot(frequencies, power_db, color=colour, linewidth=0.7, label=label)
        lowest_db, highest_db = panel.get_ylim()
        lowest_db = max(lowest_db, highest_db - _SPECTRUM_RANGE_DB)
        panel.set_ylim(lowest_db, highest_db + 0.15 * (highest_db - lowest_db))
        middle = abs(waveform.offset) if setup.is_audio else waveform.offset
        half_width = 0.5 - max_offset(waveform.sps, waveform.roll_off)
        band = (middle - half_width) * rate, (middle + half_width) * rate
        panel.axvspan(*band, color=_GREEN, alpha=0.1, label="expected signal")
        tones = decoding.tally.conditions.last.tones
        if places := [waveform.offset + frequency / waveform.sps for frequency, _ in tones]:
            marks = (np.array(places) + 0.5) % 1 - 0.5
            panel.plot(
                marks * rate, [highest_db] * len(marks), "v", color=_RED, label="removed tone"
            )
        panel.legend(loc="upper center", ncol=4, fontsize=8, frameon=False)


def _draw_symbols(panel: Axes, timeline: Timeline) -> None:
    panel.set(title="Last symbols, equalized", xlabel="I", ylabel="Q", aspect="equal")
    panel.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5))
    if not timeline.symbols:
        _say(panel, "no signal")
        return
    symbols = np.concatenate(timeline.symbols)
    reach = 1.15 * float(np.quantile(np.abs(symbols.view(symbols.real.dtype)), 0.999))
    panel.plot(symbols.real, symbols.imag, ".", color=_BLUE, markersize=2, alpha=0.4)
    if reach > 0:
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach))


def _draw_esn0(panel: Axes, decoding: Decoding, timeline: Timeline) -> None:
    times = _in_time(decoding.setup, timeline.middles)
    panel.set(title="Es/N0 and blocks over time", ylabel="Es/N0 (dB)")
    panel.set_xlim(0, _in_time(decoding.setup, max(decoding.tally.samples, 1)))
    panel.tick_params(labelbottom=False)

    blanking, is_known = panel.twinx(), np.isfinite(timeline.blanked_share)
    blanking.fill_between(
        times[is_known], timeline.blanked_share[is_known], step="mid", color=_GREY, alpha=0.3
    )
    blanking.set_ylim(0, 1)
    blanking.set_ylabel("time blanked (grey)", color=_GREY)
    blanking.yaxis.set_major_formatter(PercentFormatter(1))

    if not np.isfinite(timeline.lowest_esn0_db).any():
        _say(panel, "no signal")
        return
    panel.vlines(times, timeline.lowest_esn0_db, timeline.highest_esn0_db, color=_BLUE)
    panel.plot(times, timeline.lowest_esn0_db, ".", color=_BLUE, markersize=4)
    mode = decoding.mode
    panel.axhline(mode.esn0_db, color=_RED, linestyle="--", label=f"threshold of {mode.name}")
    lowest_db, highest_db = panel.get_ylim()
    panel.set_ylim(lowest_db - 1, highest_db + 1 + 0.1 * (highest_db - lowest_db))
    panel.legend(loc="upper right", fontsize=8)


def _draw_blocks(panel: Axes, decoding: Decoding, timeline: Timeline) -> None:
    setup, totals = decoding.setup, decoding.summary
    times = _in_time(setup, timeline.middles)
    for row, counts, colour in (
        (0, timeline.recovered_blocks, _GREEN),
        (1, timeline.failed_blocks, _RED),
    ):
        panel.vlines(times[counts > 0], row - 0.35, row + 0.35, color=colour, linewidth=2)
    labels = [f"{totals.recovered_blocks:,} recovered", f"{totals.failed_blocks:,} failed"]
    panel.set_yticks([0, 1], labels)
    panel.set(ylim=(-0.6, 1.6), xlabel="time (s)" if setup.sample_rate_hz else "sample")


def _draw_echoes(panel: Axes, decoding: Decoding) -> None:
    status = decoding.tally.conditions.last
    panel.set(title="Paths", xlabel="delay (symbols)", ylabel="level (dB)")
    panel.set(xlim=(-_ECHO_REACH_SYMBOLS, _ECHO_REACH_SYMBOLS), ylim=(_WEAKEST_ECHO_DB, 2))
    if not status.echoes:
        _say(panel, "no signal")
        return
    delays, levels_db = np.array(status.echoes).T
    panel.vlines(delays, _WEAKEST_ECHO_DB, levels_db, color=_BLUE)
    panel.plot(delays, levels_db, "o", color=_BLUE)
    panel.set_title(f"Paths\ndelay spread {decoding.setup.delay(status.delay_spread_symbols)}")


def _in_time(setup: Setup, samples: Doubles | int) -> Doubles:
    return np.asarray(samples) / (setup.sample_rate_hz or 1)


def _say(panel: Axes, text: str) -> None:
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color=_GREY)
