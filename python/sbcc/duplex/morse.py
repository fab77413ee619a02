# SPDX-License-Identifier: GPL-3.0-or-later
"""A call sign in Morse code, as a carrier that is switched on and off."""

import numpy as np

from ..modem.arrays import Complexes, oscillator

# 20 words a minute.
_DOT_S = 0.06
# Sharper edges would be heard as clicks beside the signal.
_EDGE_S = 0.005
_PAUSE_DOTS = 3

# ITU-R M.1677-1.
_CODES = {
    "A": ".-", "B": "-...", "C": "-.-.", "D": "-..", "E": ".", "F": "..-.", "G": "--.",
    "H": "....", "I": "..", "J": ".---", "K": "-.-", "L": ".-..", "M": "--", "N": "-.",
    "O": "---", "P": ".--.", "Q": "--.-", "R": ".-.", "S": "...", "T": "-", "U": "..-",
    "V": "...-", "W": ".--", "X": "-..-", "Y": "-.--", "Z": "--..",
    "0": "-----", "1": ".----", "2": "..---", "3": "...--", "4": "....-", "5": ".....",
    "6": "-....", "7": "--...", "8": "---..", "9": "----.", "/": "-..-.", "-": "-....-",
}  # fmt: skip


def morse_duration_s(text: str) -> float:
    """How long `MorseKeyer` takes for it.

    >>> round(morse_duration_s("N0CALL"), 2)
    4.74
    """
    return len(_keys_of(text)) * _DOT_S


def _keys_of(text: str) -> list[int]:
    pause = "0" * _PAUSE_DOTS
    letters = ("0".join("1" if sign == "." else "111" for sign in _CODES[one]) for one in text)
    return [int(key) for key in pause + pause.join(letters) + pause]


class MorseKeyer:
    """Gives the samples a dot's time at once. `offset` is the carrier's, in cycles a sample.

    >>> keyer = MorseKeyer("A", sample_rate_hz=1000, amplitude=1, offset=0)
    >>> "".join("#" if abs(dot[30]) > 0.9 else "_" for dot in keyer)
    '___#_###___'
    """

    def __init__(self, text: str, sample_rate_hz: float, amplitude: float, offset: float) -> None:
        self._keys = _keys_of(text)
        places = np.arange(max(round(_DOT_S * sample_rate_hz), 1))
        self._edge = np.sin(np.pi / 2 * np.minimum(places / (_EDGE_S * sample_rate_hz), 1)) ** 2
        self._amplitude, self._offset = amplitude, offset
        self._dots = 0

    def __iter__(self) -> "MorseKeyer":
        return self

    def __next__(self) -> Complexes:
        if self._dots == len(self._keys):
            raise StopIteration
        before, key = self._keys[self._dots - 1], self._keys[self._dots]
        places = self._dots * len(self._edge) + np.arange(len(self._edge))
        self._dots += 1
        envelope = self._amplitude * (before + (key - before) * self._edge)
        return (envelope * oscillator(self._offset * places)).astype(np.complex64)
