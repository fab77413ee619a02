# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's simulated channel as a GNU Radio block."""

import math

import numpy as np

from .._blocks import ArrayBlock
from .._core import Code
from ..modem import (
    ALL_MODULATIONS,
    DEFAULT_MODULATION,
    DEFAULT_ROLL_OFF,
    DEFAULT_SPS,
    Channel,
    Impairments,
    Waveform,
)
from ..modem.arrays import Complexes, squared
from ..modem.waveform import PEAK_LIMIT

REFERENCES = "mean", "peak", "modulation"

_MOST_SAMPLES_A_CALL = 1 << 15
_AVERAGED_SYMBOLS = 20_000


class channel(ArrayBlock):
    """Applies `modem.Impairments` to the samples of a transmitter, with fresh noise.

    Levels count from the `reference`: the input's "mean" power as measured, a transmitter's "peak",
    or the power that it has with this "modulation" and `roll_off` before version 3. Frequencies
    and delays count in symbols of `sps` samples. Each run has the same `seed`. Tags are dropped.

    >>> from gnuradio import sbcc
    >>> from gnuradio.sbcc.modem import Impairments
    >>> block = sbcc.channel(Impairments(esn0_db=3, paths=((0, 1), (2.5, 0.5j))))
    >>> block.set_impairments(Impairments(esn0_db=0, tone_db=10))
    """

    def __init__(
        self,
        impairments: Impairments,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        seed: int = 0,
        roll_off: float = DEFAULT_ROLL_OFF,
        reference: str = "modulation",
    ) -> None:
        if not isinstance(seed, int) or seed < 0:
            raise ValueError(f"seed must be a whole number from 0, not {seed!r}")
        if reference not in REFERENCES:
            raise ValueError(f"reference must be one of {REFERENCES}, not {reference!r}")
        if modulation not in ALL_MODULATIONS:
            raise ValueError(
                f"modulation must be one of {ALL_MODULATIONS}, not {modulation!r}: "
                "for version 3, give reference='mean'"
            )
        waveform = Waveform.for_code(Code(), modulation, sps, roll_off=roll_off)
        worker = _Impairing(waveform, _checked(impairments), seed, reference)
        samples = np.dtype(np.complex64)
        super().__init__("sbcc_channel", worker, samples, samples, most_input=_MOST_SAMPLES_A_CALL)
        self._worker = worker

    def set_impairments(self, impairments: Impairments) -> None:
        """Changes them with no jump in time or phase. Any thread may call it."""
        self._worker.wanted = _checked(impairments)


def _checked(impairments: Impairments) -> Impairments:
    if not isinstance(impairments, Impairments):
        raise TypeError(f"impairments must be an sbcc.modem.Impairments, not {impairments!r}")
    return impairments


class _Impairing:
    def __init__(
        self, waveform: Waveform, impairments: Impairments, seed: int, reference: str
    ) -> None:
        self.wanted = impairments
        self._waveform, self._seed, self._reference = waveform, seed, reference
        self.restart()

    def restart(self) -> None:
        self._channel = Channel(self._waveform, self.wanted, self._seed)
        self._measured = 0.0
        if self._reference == "peak":
            self._channel.rms = PEAK_LIMIT

    def push(self, samples: Complexes) -> Complexes:
        if (wanted := self.wanted) is not self._channel.impairments:
            self._channel.set_impairments(wanted)
        if self._reference == "mean" and (count := np.count_nonzero(samples)):  # not in pauses
            self._measured = min(self._measured, _AVERAGED_SYMBOLS * self._waveform.sps) + count
            power = self._channel.rms**2
            power += (float(squared(samples).sum()) - count * power) / self._measured
            self._channel.rms = math.sqrt(power) if power < math.inf else self._channel.rms
        return self._channel.push(samples)

    def end(self) -> Complexes:
        return self._channel.finish()
