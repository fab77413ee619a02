# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells how much margin a signal has, and which mode would serve."""

from ..modem import DEFAULT_ROLL_OFF, Mode
from ..modem.modes import SPARE_DB, densest_mode
from .setup import Terms
from .tally import Levels

# The lowest Es/N0 is named if it is this much below the mean.
_NOTABLE_FADE_DB = 1.0
# From here on every mode is safe, and the estimate is limited by the receiver, not by the noise.
_PLENTY_DB = 35.0


def about_margin(
    mode: Mode,
    levels: Levels,
    terms: Terms,
    has_failures: bool = False,
    roll_off: float = DEFAULT_ROLL_OFF,
) -> str:
    """Return a line for the summary. If blocks have failed, it suggests no denser mode.

    >>> from gnuradio.sbcc.modem.modes import mode_of
    >>> levels = Levels(slots=9, mean_db=10.2, lowest_db=10, highest_db=11)
    >>> about_margin(mode_of("qpsk", "1/3"), levels, Terms())
    'margin: +11.6 dB for QPSK 1/3; for_peak_esn0=13... at the sender would carry 4...'
    """
    text = f"margin: {levels.mean_db - mode.esn0_db:+.1f} dB for {mode.name}"
    is_fading = levels.lowest_db < min(levels.mean_db - _NOTABLE_FADE_DB, _PLENTY_DB)
    if is_fading:
        text += f", and {levels.lowest_db - mode.esn0_db:+.1f} dB in the worst block"
    best = densest_mode(levels.lowest_db, mode, roll_off)
    if best is None and is_fading:
        remedies = f"{terms.name('interleave_frames')} or {terms.name('retransmit')}"
        return f"{text}; {terms.at_sender(remedies)} would bridge it"
    if best is None:
        return f"{text}; no mode has {SPARE_DB:g} dB to spare, so lower the symbol rate"
    gain = best.net_bits_a_symbol / mode.net_bits_a_symbol
    if levels.lowest_db < mode.esn0_db + SPARE_DB:
        return f"{text}; {terms.mode(best)} would have {SPARE_DB:g} dB to spare"
    if has_failures:
        return f"{text}; blocks have failed all the same"
    if gain < 1.05:
        return f"{text}; no denser mode would have {SPARE_DB:g} dB to spare"
    return f"{text}; {terms.mode(best)} would carry {gain:.1f} times as much"
