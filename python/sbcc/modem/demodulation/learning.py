# SPDX-License-Identifier: GPL-3.0-or-later
"""What a demodulated slot says about its own place, and about the slots to come."""

import math

from .carrier import Trend, bow_rad
from .equalizer import Equalizer
from .gain import Track
from .guess import Alignment, Guess, Memory, Survey
from .timing import limited_sps
from .weighting import CleanSamples

# How far one slot may change the bow that the drift gives the phase. A step in frequency looks
# like a large drift, which would spoil the slots after it.
_MAX_BOW_CHANGE_RAD = 0.5
_DRIFT_GAIN = 0.5
_LEAST_CLOCK_GAIN = 0.25
# A survey has found nothing new if the last one's equalizer, with its timing, loses less than this
# share of the SINR: 0.04 dB.
_HARMLESS_LOSS = 0.01
_LONGEST_SURVEY_SYMBOLS = 400_000


def after_routine_slot(guess: Guess, tuned: float, trend: Trend, track: Track) -> Alignment:
    """Where a slot was that has used the last survey again."""
    memory, length = guess.at.memory, guess.layout.symbols
    assert memory is not None
    frequency, drift = _carrier(guess, tuned, trend, track)
    since, symbols = memory.symbols_since_survey + length, memory.symbols + length
    memory = Memory(memory.survey, since, track.noise_share, drift, symbols)
    return guess.at._replace(frequency=frequency, memory=memory)


def after_survey(
    guess: Guess,
    tuned: float,
    trend: Trend,
    track: Track,
    equalizer: Equalizer,
    cleaned: CleanSamples,
    nominal_sps: float,
) -> Alignment:
    """Where a slot was whose channel has been estimated, and gave `equalizer`."""
    at, length = guess.at, guess.layout.symbols
    frequency, drift = _carrier(guess, tuned, trend, track)
    sps, symbols, lasts_symbols = at.sps, length, 0
    if memory := at.memory:
        symbols += memory.symbols
        elapsed = memory.symbols_since_survey + length
        clock_gain = min(max(elapsed / memory.symbols, _LEAST_CLOCK_GAIN), 1)
        slope = guess.direction * equalizer.multipath.delay / elapsed
        sps = limited_sps(sps * (1 + clock_gain * slope), nominal_sps)
        harmless = _HARMLESS_LOSS * math.sqrt(1 + equalizer.sinr / 16)
        if track.is_steady and equalizer.gain_over(memory.survey.equalizer) < 1 + harmless:
            lasts_symbols = min(2 * elapsed, _LONGEST_SURVEY_SYMBOLS)

    # The delay was measured for the slot as a whole, so it is right in the middle.
    multipath, shift = equalizer.multipath.recentred()
    start = at.start + shift * at.sps + length / 2 * (at.sps - sps)
    centred = Equalizer(multipath, equalizer.noise)
    survey = Survey(centred, cleaned.power, bool(cleaned.tones), track.snr, lasts_symbols)
    memory = Memory(survey, 0, track.noise_share, drift, symbols)
    return Alignment(start, sps, frequency, at.swapped, memory)


def _carrier(guess: Guess, tuned: float, trend: Trend, track: Track) -> tuple[float, float]:
    """The frequency at the slot's start, and the drift. `tuned` was expected in its middle."""
    length, sign = guess.layout.symbols, -1 if guess.at.swapped else 1
    end_frequency, drift = (
        tuned + sign * (trend.end_frequency + track.frequency),
        sign * trend.drift,
    )
    if guess.at.memory and drift == guess.at.memory.drift:
        error = guess.direction * (end_frequency - drift * length / 2 - tuned)
        limit = _MAX_BOW_CHANGE_RAD / bow_rad(1, length)
        drift += min(max(_DRIFT_GAIN * error / length, -limit), limit)
    return end_frequency - drift * length, drift
