# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that fit through voice radios."""

from typing import NamedTuple

SAMPLE_RATE_HZ = 48_000.0


class VoiceChannel(NamedTuple):
    """A symbol rate, an audio carrier and a roll-off that fill the radio's band."""

    symbol_rate_hz: float
    carrier_hz: float
    roll_off: float


#: SSB passes 300 to 2700 Hz, and FM through the microphone and the speaker 300 to 3000 Hz.
VOICE_CHANNELS = {"ssb": VoiceChannel(2200, 1500, 0.1), "fm": VoiceChannel(2400, 1650, 0.1)}


def lead_in_s(is_keyed: bool) -> float:
    """Return the lead-in for a transmitter that a program keys, or a voice-operated switch."""
    return 0.1 if is_keyed else 0.3
