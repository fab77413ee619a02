# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt example until its decoders have delivered data, and prints their totals.

First it moves each slider a step and back, since GRC's callbacks fail only when they are called.
Each further argument is a button's label or a peak Es/N0. It holds a button for some ten
frames, and goes on until the link has recovered. It chooses the mode for that Es/N0, and
goes on until the receiver delivers data in that mode.
"""

import runpy
import signal
import sys
import threading
from pathlib import Path

from gnuradio import sbcc
from PyQt5 import Qt

ENOUGH_BYTES = 20_000
HELD_SOFT_BITS = 250_000

program, *labels = sys.argv[1:]
del sys.argv[1:]
example = runpy.run_path(program)


def script(window):
    """Yields whenever it has to wait."""
    decoders = [block for block in vars(window).values() if hasattr(block, "summary")]

    def more_data():
        goals = [decoder.summary().good_bytes + ENOUGH_BYTES for decoder in decoders]
        while any(d.summary().good_bytes < goal for d, goal in zip(decoders, goals, strict=True)):
            yield

    def hold(button):
        button.pressed.emit()
        release_at = decoders[0].nitems_read(0) + HELD_SOFT_BITS
        while decoders[0].nitems_read(0) < release_at:
            yield
        button.released.emit()
        while not decoders[0].summary().failed_blocks:
            yield

    def choose(peak_esn0_db):
        window.set_choice(float(peak_esn0_db))
        mode = sbcc.modem.mode_for_peak(float(peak_esn0_db), 8000)
        while f"{decoders[0].status().modulation.upper()} {decoders[0].status().rate}" != mode.name:
            yield

    for slider in window.findChildren(Qt.QSlider):
        start = slider.value()
        slider.setValue(start + 1 if start < slider.maximum() else start - 1)
        slider.setValue(start)
    yield from more_data()
    buttons = {button.text(): button for button in window.findChildren(Qt.QPushButton)}
    for label in labels:
        yield from hold(buttons[label]) if label in buttons else choose(label)
        yield from more_data()
    for decoder in decoders:
        print(decoder.summary())
    signal.raise_signal(signal.SIGTERM)


def driven(**options):
    window = example[Path(program).stem](**options)
    steps = script(window)
    timer = Qt.QTimer(window)
    timer.timeout.connect(lambda: next(steps, None))
    timer.start(20)
    return window


def report_unless_closed(failure):
    """GRC never stops a Function Probe's thread, so that can outlive the window by a moment."""
    if not (failure.exc_type is RuntimeError and "has been deleted" in str(failure.exc_value)):
        threading.__excepthook__(failure)


threading.excepthook = report_unless_closed
example["main"](driven)
