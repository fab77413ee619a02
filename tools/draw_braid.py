# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/img/braid.png: the braided encoder, and the decoder's sliding window.

./run exec python3 tools/draw_braid.py
"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

Point = tuple[float, float]

PICTURE = Path(__file__).parents[1] / "docs/img/braid.png"
WIDTH, HEIGHT = 12.0, 7.1  # inches, which are also the unit of all coordinates
BLUE, ORANGE, GREY, SHADE = "#0072B2", "#D55E00", "#777777", "#FFF3C9"
# For each component code: its number, its side of the centre line, and its parity bits' colour.
COMPONENTS = ((1, +1, BLUE), (2, -1, ORANGE))


def write(panel: Axes, at: Point, text: str, colour: str = "black", size: int = 12) -> None:
    panel.text(*at, text, color=colour, size=size, ha="center", va="center", zorder=4)


def heading(panel: Axes, y: float, title: str, explanation: str) -> None:
    panel.text(0.2, y, title, size=14, weight="bold", va="baseline")
    panel.text(1.35, y, explanation, size=12, va="baseline")


def box(panel: Axes, centre: Point, size: Point, text: str, colour: str = "black") -> None:
    corner = (centre[0] - size[0] / 2, centre[1] - size[1] / 2)
    panel.add_patch(Rectangle(corner, *size, fc="white", ec=colour, lw=1.4, zorder=3))
    write(panel, centre, text, colour)


def arrow(panel: Axes, *path: Point, colour: str = "black", heads: str = "-|>") -> None:
    panel.plot(*zip(*path[:-1], strict=True), color=colour, lw=1.5)
    style = {"arrowstyle": heads, "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", path[-1], path[-2], arrowprops=style, zorder=2)


def block_name(offset: int) -> str:
    return f"$t{offset:+}$" if offset else "$t$"


def draw_encoder(panel: Axes, y: float) -> None:
    """Draw the same two encoders once for each of three consecutive blocks."""
    pitch, rise = 3.65, 1.05
    for offset in (-1, 0, 1):
        x = 5.05 + offset * pitch
        write(panel, (x, y + 1.6), f"block {block_name(offset)}")
        write(panel, (x - 0.8, y + 0.2), "$u$", size=14)
        panel.plot([x - 0.9, x], [y + 0.02] * 2, "-o", color="black", lw=1.5, markevery=[1])
        box(panel, (x, y - 0.36), (0.46, 0.32), "P0")
        for number, side, colour in COMPONENTS:
            own, other = y + side * rise, y - side * rise
            box(panel, (x, own), (1.2, 0.5), f"encoder {number}")
            arrow(panel, (x, y), (x, own - side * 0.25))
            crossing = (x + 1.55, own), (x + 2.55, other)
            arrow(panel, (x + 0.6, own), *crossing, (x + pitch - 0.6, other), colour=colour)
            write(panel, (x + 1.1, own + side * 0.2), f"parity {number}", colour)
            box(panel, (x + 1.8, y + side * rise / 2), (0.46, 0.32), f"P{number}", colour)
            write(panel, (x + pitch - 0.9, other - side * 0.2), "$v$", colour, size=14)
            if offset == -1:
                arrow(panel, (x - 1.15, other), (x - 0.6, other), colour=colour)
                write(panel, (x - 0.9, other - side * 0.2), "$v$", colour, size=14)
    legend = (
        "$u$: information bits.   $v$: parity input.   P0, P1, P2: interleavers.   "
        "Sent for each block: $u$, parity 1 and parity 2."
    )
    write(panel, (WIDTH / 2, y - 1.7), legend)


def draw_decoder(panel: Axes, y: float) -> None:
    """Draw a chain's blocks, with a window of three that starts at block t."""
    pitch, rise, window = 1.68, 0.45, range(3)
    centres = {offset: 4.32 + offset * pitch for offset in range(-2, 5)}
    corner = (centres[0] - 0.68, y - 1.15)
    panel.add_patch(Rectangle(corner, 2 * pitch + 1.36, 2.25, fc=SHADE, ec="black", lw=1.4))
    for offset, x in centres.items():
        ink = "black" if offset in window else GREY
        write(panel, (x, y + 0.87), block_name(offset) + (": target" if offset == 0 else ""), ink)
        arrow(panel, (x, y - 0.25), (x, y + 0.25), colour=ink, heads="<|-|>")
        for number, side, colour in COMPONENTS:
            box(panel, (x, y + side * rise), (0.86, 0.4), f"BCJR {number}", ink)
            ends = (x + 0.43, y + side * rise), (x + pitch - 0.43, y - side * rise)
            if offset + 1 in window:
                # The decided block before the window only gives messages.
                arrow(panel, *ends, colour=colour, heads="<|-|>" if offset in window else "-|>")
            elif offset + 1 in centres:
                panel.plot(*zip(*ends, strict=True), color=GREY, lw=1, ls=":")
    write(panel, (centres[-1] - pitch / 2, y - 0.92), "already decided", GREY)
    write(panel, (centres[1], y - 0.92), "window of $w$ = 3 blocks")
    arrow(panel, (centres[2] + 0.68, y - 0.92), (centres[3] - 0.4, y - 0.92))
    write(panel, (centres[3] + 0.95, y - 0.92), "then it slides by one block")


def main() -> None:
    figure = Figure(figsize=(WIDTH, HEIGHT))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, HEIGHT))
    panel.set_axis_off()
    heading(panel, 6.75, "Encoder", "Each encoder's parity bits enter the other one a block later.")
    draw_encoder(panel, 4.85)
    heading(
        panel,
        2.55,
        "Decoder",
        "The blocks in the window exchange LLRs until the target is decided.",
    )
    draw_decoder(panel, 1.25)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
