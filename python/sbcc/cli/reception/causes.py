# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the cause when nothing was decoded, and the option that helps."""

import math
from fractions import Fraction

from ..._core import Summary
from ...modem import MAX_FREQUENCY_OFFSET, SignalStatus
from .delivery import has_other_frames
from .diagnosis import Diagnosis
from .setup import Setup
from .tally import Tally

_FRAMES_FOR_A_BLOCK = 8  # more than the default window can grow to
_GAP_TO_LIMIT_DB = 0.8  # with the default block size
# Short blocks need up to this much more.
_THRESHOLD_SPREAD_DB = 1.5


def why_nothing_arrived(
    setup: Setup, status: SignalStatus, totals: Summary, tally: Tally, diagnosis: Diagnosis
) -> str:
    """Return one line for the user."""
    if not status.frames:
        return f"no signal found in {status.samples:,} samples: {_why_no_signal(setup, diagnosis)}"
    if totals.mismatch and not has_other_frames(status):
        cause = "the code is not the sender's"
    else:
        cause = _better_options(setup, diagnosis) or _why_no_block(setup, status, tally)
    return f"a signal was found, but no block decoded: {cause}"


def _why_no_signal(setup: Setup, diagnosis: Diagnosis) -> str:
    if diagnosis.is_constant():
        return "the input is empty or constant; check its source, and the gain"
    if advice := _better_options(setup, diagnosis):
        return advice
    waveform = setup.waveform
    if setup.sample_type and setup.sample_type.is_real and not waveform.offset:
        return "the input is mono audio; give its carrier as --offset, and the --symbol-rate"
    return (
        f"check that --modulation {waveform.modulation} and {setup.speed_option(waveform.sps)} are "
        "the sender's, that the gain is up, and that the frequency is right within "
        f"{setup.frequency(MAX_FREQUENCY_OFFSET).replace('+', '±')}"
    )


def _better_options(setup: Setup, diagnosis: Diagnosis) -> str:
    better = diagnosis.better()
    if better is None:
        return ""
    found, expected = better.waveform, setup.waveform
    causes = []
    if better.sample_type != setup.sample_type:
        causes.append(f"the samples are {better.sample_type}, not {setup.sample_type}")
    if found.modulation != expected.modulation:
        causes.append(f"the signal is {found.modulation.upper()}")
    if found.sps != expected.sps:
        causes.append("the signal has another symbol rate")
    if found.offset != expected.offset:
        causes.append("the signal is elsewhere in the band")
    return f"{' and '.join(causes)}; try {setup.options_for(*better)}"


def _why_no_block(setup: Setup, status: SignalStatus, tally: Tally) -> str:
    if has_other_frames(status):
        return "check --preset, --block-bits, --rate and the symbol rate"
    needed_db = _threshold_esn0_db(setup)
    if tally.highest_esn0_db < needed_db + _THRESHOLD_SPREAD_DB:
        return (
            f"the signal is too weak: Es/N0 is {status.esn0_db:.1f} dB, and this code needs about "
            f"{needed_db:.1f} dB; raise the gain, or send with a lower symbol rate or --rate"
        )
    if status.cut_short and status.frames < _FRAMES_FOR_A_BLOCK:
        return "the signal is cut short"
    if tally.lowest_esn0_db < needed_db:
        return (
            f"the signal fades, from an Es/N0 of {tally.highest_esn0_db:.1f} dB to "
            f"{tally.lowest_esn0_db:.1f} dB, and this code needs about {needed_db:.1f} dB"
        )
    return "it was not heard at a chain's start or end; start the receiver first, or listen longer"


def _threshold_esn0_db(setup: Setup) -> float:
    """Estimate the threshold from the Shannon limit, which every rate misses by about as much."""
    from ...simulation.theory import shannon_limit_db

    rate = float(Fraction(setup.code.rate))
    data_bits_a_symbol = rate * setup.waveform.bits_per_symbol
    return shannon_limit_db(rate) + _GAP_TO_LIMIT_DB + 10 * math.log10(data_bits_a_symbol)
