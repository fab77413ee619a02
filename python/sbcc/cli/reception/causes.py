# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the cause when nothing was decoded, and the option that helps."""

from ...modem import MAX_FREQUENCY_OFFSET
from ...modem.modes import densest_mode
from .decoding import Decoding
from .delivery import has_other_frames
from .diagnosis import Diagnosis
from .margin import options_for
from .setup import Setup
from .tally import Conditions

_FRAMES_FOR_A_BLOCK = 8  # more than the default window can grow to
# Short blocks need up to this much more.
_THRESHOLD_SPREAD_DB = 1.5
# From these on, each costs a decibel or more.
_HARMFUL_CLIPPED_SHARE = 0.2
_HARMFUL_BLANKED_SHARE = 0.2
_HARMFUL_ECHO_DB = -6.0
_CLIPPED = "the input is clipped; lower the receiver's gain"
_CUT_SHORT = "the signal is cut short"


def why_nothing_arrived(decoding: Decoding, diagnosis: Diagnosis) -> str:
    """Return one line for the user."""
    setup, status = decoding.setup, decoding.status
    if not (status.frames or status.mismatch):
        cause = _why_no_signal(setup, decoding.tally.conditions, diagnosis)
        return f"no signal found in {decoding.tally.samples:,} samples: {cause}"
    if decoding.totals.mismatch and not has_other_frames(status):
        cause = "the code is not the sender's; give its --seed and --block-bits"
    else:
        cause = _better_options(setup, diagnosis.better(was_heard=True)) or _why_no_block(decoding)
    return f"a signal was found, but no block decoded: {cause}"


def _why_no_signal(setup: Setup, conditions: Conditions, diagnosis: Diagnosis) -> str:
    if diagnosis.is_constant():
        return "the input is empty or constant; check its source, and the gain"
    if advice := _better_options(setup, diagnosis.better(was_heard=False)):
        return advice
    if setup.sample_type and setup.sample_type.is_real and not setup.waveform.offset:
        return "the input is mono audio; give its carrier as --offset, and the --symbol-rate"
    if conditions.clipped_share >= _HARMFUL_CLIPPED_SHARE:
        return _CLIPPED
    return (
        f"check that {setup.speed_option(setup.waveform.sps)} and the block size are the sender's, "
        "that the gain is up, and that the frequency is right within "
        f"{setup.frequency(MAX_FREQUENCY_OFFSET).replace('+', '±')}"
    )


def _better_options(setup: Setup, better: Setup | None) -> str:
    if better is None:
        return ""
    found, expected = better.waveform, setup.waveform
    causes = []
    if better.sample_type != setup.sample_type:
        causes.append(f"the samples are {better.sample_type}, not {setup.sample_type}")
    if better.code.block_bits != setup.code.block_bits:
        causes.append("the signal has another block size")
    if (found.modulation, better.code.rate) != (expected.modulation, setup.code.rate):
        causes.append(f"the signal is {found.modulation.upper()} at rate {better.code.rate}")
    if found.sps != expected.sps:
        causes.append("the signal has another symbol rate")
    if found.offset != expected.offset:
        causes.append("the signal is elsewhere in the band")
    return f"{', and '.join(causes)}; try {setup.options_for(better)}"


def _why_no_block(decoding: Decoding) -> str:
    status, tally, needed_db = decoding.status, decoding.tally, decoding.mode.esn0_db
    need = f"{decoding.mode.name} needs about {needed_db:.1f} dB"
    if has_other_frames(status):
        return "check --preset, --block-bits and the symbol rate"
    if tally.conditions.clipped_share >= _HARMFUL_CLIPPED_SHARE:
        return _CLIPPED
    # What is missing of the last slot counts as blanked, and would explain so high a share.
    if status.cut_short and tally.conditions.reports < 1 / _HARMFUL_BLANKED_SHARE:
        return _CUT_SHORT
    if tally.conditions.blanked_share >= _HARMFUL_BLANKED_SHARE:
        return (
            f"impulses, bursts or gaps take {tally.conditions.blanked_share:.0%} of the time; "
            "use another frequency, or send with a lower --rate"
        )
    if tally.levels.highest_db < needed_db + _THRESHOLD_SPREAD_DB:
        better = densest_mode(tally.levels.lowest_db, status.modulation)
        levels_db = sorted(level_db for _, level_db in tally.conditions.last.echoes)
        has_echoes = len(levels_db) > 1 and levels_db[-2] >= _HARMFUL_ECHO_DB
        return (
            f"the signal is too weak{' for its echoes' * has_echoes}: Es/N0 is "
            f"{status.esn0_db:.1f} dB, and {need}; "
            f"raise the gain, or use {options_for(better) if better else 'a lower symbol rate'}"
        )
    if status.cut_short and status.frames < _FRAMES_FOR_A_BLOCK:
        return _CUT_SHORT
    if tally.levels.lowest_db < needed_db:
        return (
            f"the signal fades, from an Es/N0 of {tally.levels.highest_db:.1f} dB to "
            f"{tally.levels.lowest_db:.1f} dB, and {need}"
        )
    return "it was not heard at a chain's start or end; start the receiver first, or listen longer"
