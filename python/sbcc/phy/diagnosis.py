# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the cause when data is lost or nothing is decoded, and the setting that helps."""

import enum
import math
from typing import NamedTuple

from .._core import MAX_INTERLEAVE_FRAMES
from ..modem import MAX_FREQUENCY_OFFSET
from ..modem.modes import SPARE_DB, densest_mode
from .decoding import Decoding
from .mistakes import MistakeSearch
from .setup import Setup, Terms, counted

_FRAMES_FOR_A_BLOCK = 8  # more than the default window can grow to
# Short blocks need up to this much more.
_THRESHOLD_SPREAD_DB = 1.5
# From these on, each costs a decibel or more.
_HARMFUL_CLIPPED_SHARE = 0.2
_HARMFUL_BLANKED_SHARE = 0.2
_HARMFUL_ECHO_DB = -6.0
_HARMFUL_FADING_DB = 1.5
# Against the noise at the mode's threshold.
_HARMFUL_DISTORTION_DB = -6.0
# Beyond these, sums of squares leave the range of a 32-bit float.
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-14, 1e14


class Cause(enum.Enum):
    """Why the output is not what was sent."""

    NO_INPUT = enum.auto()
    #: The samples are not finite, or far too large or small to compute with.
    OUT_OF_RANGE = enum.auto()
    NO_SIGNAL = enum.auto()
    #: The signal has another symbol rate, frequency, sample type or block size than was given.
    WRONG_SETTING = enum.auto()
    OTHER_CODE = enum.auto()
    CLIPPED = enum.auto()
    BLANKED = enum.auto()
    TOO_WEAK = enum.auto()
    #: It is within the spread of its threshold, so a block may still come.
    MARGINAL = enum.auto()
    FADING = enum.auto()
    DISTORTION = enum.auto()
    LOST_SAMPLES = enum.auto()
    CUT_SHORT = enum.auto()
    NO_CHAIN_START = enum.auto()
    #: Some data has arrived, but not all.
    DATA_LOST = enum.auto()


class Diagnosis(NamedTuple):
    """A cause, and one line for the user that says what to do."""

    cause: Cause
    text: str


_CLIPPED = Diagnosis(Cause.CLIPPED, "the input is clipped; lower the receiver's gain")
_CUT_SHORT = Diagnosis(Cause.CUT_SHORT, "the signal is cut short")


def what_harms(decoding: Decoding, terms: Terms) -> list[Diagnosis]:
    """Return what is known to cost this signal blocks or margin, other than noise."""
    conditions, harms = decoding.tally.conditions, []
    last = conditions.last
    if last.distortion_db + decoding.mode.esn0_db >= _HARMFUL_DISTORTION_DB:
        text = f"the transmitter distorts, at {last.distortion_db:.0f} dB; drive its amplifier less"
        harms.append(Diagnosis(Cause.DISTORTION, text))
    if last.slips:
        harms.append(
            Diagnosis(
                Cause.LOST_SAMPLES,
                f"the receiver has lost samples in {counted(last.slips, 'place')}; lower the "
                "sample rate, or give the radio a USB port of its own",
            )
        )
    blocks = decoding.tally.block_levels() if conditions.fading_db >= _HARMFUL_FADING_DB else None
    if blocks and blocks.lowest_db < decoding.mode.esn0_db + SPARE_DB:
        text = f"the signal fades, by {conditions.fading_db:.1f} dB RMS"
        frames = decoding.summary.interleave_frames
        if frames < MAX_INTERLEAVE_FRAMES and blocks.mean_db > decoding.mode.esn0_db:
            longer = min(max(4 * frames, 16), MAX_INTERLEAVE_FRAMES)
            text += f"; try {terms.at_sender(terms.settings(interleave_frames=longer))}"
        harms.append(Diagnosis(Cause.FADING, text))
    return harms


def why_nothing_arrived(
    decoding: Decoding, mistakes: MistakeSearch, terms: Terms, thorough: bool
) -> Diagnosis:
    """Unless `thorough`, other settings are tried only if the input shows a symbol rate."""
    status = decoding.status
    if not (status.frames or status.mismatch):
        cause, text = _why_no_signal(decoding, mistakes, terms, thorough)
        return Diagnosis(cause, f"no signal found in {decoding.tally.samples:,} samples: {text}")
    if decoding.summary.mismatch and not decoding.has_other_frames:
        names = f"{terms.name('seed')} and {terms.name('block_bits')}"
        cause, text = Cause.OTHER_CODE, f"the code is not the sender's; give its {names}"
    elif better := mistakes.better(thorough=True):
        cause, text = _wrong_setting(decoding.setup, better, terms)
    else:
        cause, text = _why_no_block(decoding, terms)
    return Diagnosis(cause, f"a signal was found, but no block decoded: {text}")


def _why_no_signal(
    decoding: Decoding, mistakes: MistakeSearch, terms: Terms, thorough: bool
) -> Diagnosis:
    setup, out_of_range = decoding.setup, _out_of_range(mistakes.typical_size())
    if mistakes.is_constant():
        text = "the input is empty or constant; check its source, and the gain"
        return out_of_range or Diagnosis(Cause.NO_INPUT, text)
    lacks_carrier = setup.is_audio and not setup.waveform.offset
    if thorough:
        is_worth_trials = not lacks_carrier or mistakes.shows_a_band()
    else:
        is_worth_trials = mistakes.shows_a_symbol_rate()
    if is_worth_trials and (better := mistakes.better(thorough)):
        return _wrong_setting(setup, better, terms)
    if out_of_range:  # only now, since a wrong sample type gives such values too
        return out_of_range
    if lacks_carrier:
        names = f"{terms.name('offset')}, and the {terms.name('symbol_rate')}"
        text = f"the input is mono audio; give its carrier as {names}"
        return Diagnosis(Cause.WRONG_SETTING, text)
    if decoding.tally.conditions.clipped_share >= _HARMFUL_CLIPPED_SHARE:
        return _CLIPPED
    return Diagnosis(
        Cause.NO_SIGNAL,
        f"check that {terms.speed(setup)} and the block size are the sender's, "
        "that the gain is up, that the receiver started first, and that the frequency is right "
        f"within {setup.frequency(MAX_FREQUENCY_OFFSET).replace('+', '±')}",
    )


def _out_of_range(size: float) -> Diagnosis | None:
    if _SMALLEST_SIZE <= size <= _LARGEST_SIZE:
        return None
    text = "most samples are NaN or infinite; check what made them"
    if math.isfinite(size):
        extreme = "large" if size > 1 else "small"
        text = (
            f"the samples are about {size:.0e}, too {extreme} to compute with; scale them toward 1"
        )
    return Diagnosis(Cause.OUT_OF_RANGE, text)


def _wrong_setting(setup: Setup, better: Setup, terms: Terms) -> Diagnosis:
    found, expected, code = better.waveform, setup.waveform, better.code
    mended = {}
    if better.storage and setup.storage and better.storage != setup.storage:
        kind, told = better.storage.sample_type, setup.storage.sample_type
        mended[f"the samples are {kind}, not {told}"] = terms.settings(sample_type=str(kind))
    if code.block_bits != setup.code.block_bits:
        mended["the signal has another block size"] = terms.settings(block_bits=code.block_bits)
    mode = {"modulation": found.modulation} if found.modulation != expected.modulation else {}
    if mode := mode | ({"rate": code.rate} if code.rate != setup.code.rate else {}):
        name = f"{found.modulation.upper()} at rate {code.rate}"
        mended[f"the signal is {name}"] = terms.settings(**mode)
    if found.sps != expected.sps:
        mended["the signal has another symbol rate"] = terms.speed(better)
    if found.offset != expected.offset:
        mended["the signal is elsewhere in the band"] = terms.offset(better)
    text = f"{', and '.join(mended)}; try {terms.separator.join(mended.values())}"
    return Diagnosis(Cause.WRONG_SETTING, text)


def _why_no_block(decoding: Decoding, terms: Terms) -> Diagnosis:
    status, needed_db = decoding.status, decoding.mode.esn0_db
    levels, conditions = decoding.tally.levels, decoding.tally.conditions
    need = f"{decoding.mode.name} needs about {needed_db:.1f} dB"
    if decoding.has_other_frames:
        text = f"check the preset, {terms.name('block_bits')} and the symbol rate"
        return Diagnosis(Cause.OTHER_CODE, text)
    if conditions.clipped_share >= _HARMFUL_CLIPPED_SHARE:
        return _CLIPPED
    # What is missing of the last slot counts as blanked, and would explain so high a share.
    if status.cut_short and conditions.reports < 1 / _HARMFUL_BLANKED_SHARE:
        return _CUT_SHORT
    if conditions.blanked_share >= _HARMFUL_BLANKED_SHARE:
        return Diagnosis(
            Cause.BLANKED,
            f"impulses, bursts or gaps take {conditions.blanked_share:.0%} of the time; "
            f"use another frequency, or send with a lower {terms.name('rate')}",
        )
    harms, blocks = what_harms(decoding, terms), decoding.tally.block_levels()
    if harms and (harms[0].cause is Cause.DISTORTION or blocks.mean_db > needed_db):
        return harms[0]
    if levels.highest_db < needed_db + _THRESHOLD_SPREAD_DB or blocks.mean_db < needed_db:
        better = densest_mode(blocks.lowest_db, decoding.mode, decoding.setup.waveform.roll_off)
        paths_db = sorted(level_db for _, level_db in conditions.last.echoes)
        has_echoes = len(paths_db) > 1 and paths_db[-2] >= _HARMFUL_ECHO_DB
        is_fading = any(harm.cause is Cause.FADING for harm in harms)
        reason = " for its fading" if is_fading else " for its echoes" * has_echoes
        return Diagnosis(
            Cause.TOO_WEAK if levels.highest_db < needed_db - 0.5 else Cause.MARGINAL,
            f"the signal is too weak{reason}: Es/N0 is "
            f"{blocks.mean_db:.1f} dB, and {need}; raise the gain, or use "
            f"{terms.mode(better) if better else 'a lower symbol rate'}",
        )
    if status.cut_short and status.frames < _FRAMES_FOR_A_BLOCK:
        return _CUT_SHORT
    if levels.lowest_db < needed_db:
        return Diagnosis(
            Cause.FADING,
            f"the signal fades, from an Es/N0 of {levels.highest_db:.1f} dB to "
            f"{levels.lowest_db:.1f} dB, and {need}",
        )
    # A short frame is a whole chain. One or two frames are too few to show another code.
    if status.is_short and decoding.summary.failed_blocks:
        return Diagnosis(Cause.OTHER_CODE, f"check that the {terms.name('seed')} is the sender's")
    return Diagnosis(
        Cause.NO_CHAIN_START,
        "no data was heard at a chain's start or end; start the receiver first, or listen longer",
    )
