# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and demodulator as GNU Radio blocks. They only move items and messages."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._blocks import ArrayBlock
from .._core import Code
from ..modem import Demodulator, SignalStatus
from ..modem.arrays import Bits, Complexes, Floats
from ..modem.modulator import Modulator
from ..modem.waveform import DEFAULT_MODULATION, DEFAULT_SPS, Waveform

BURST_END_TAG = "sbcc_burst_end"

_PLOTTED_SYMBOLS = 1024
_MOST_SAMPLES_A_CALL = 1 << 17


class modulator(ArrayBlock):
    """Coded bits, one an item, to root-raised-cosine BPSK or QPSK with peaks of at most 0.8.

    A burst ends at the tag `sbcc_burst_end`, which is passed on to its last sample, and at the end
    of the input. Nothing comes out between bursts. `offset` puts the signal beside the centre of
    the band; it and `sample_rate` are in hertz.

    >>> from gnuradio import sbcc
    >>> sbcc.modulator(sbcc.Code(), "bpsk", sps=2.5).waveform.frame_symbols
    24832
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
    ) -> None:
        waveform = Waveform.for_code(code, modulation, sps, _cycles_a_sample(offset, sample_rate))
        super().__init__(
            "sbcc_modulator",
            _Modulating(waveform),
            np.dtype(np.uint8),
            np.dtype(np.complex64),
            most_input=waveform.frame_bits,
            end_tag=BURST_END_TAG,
        )
        self.set_relative_rate(waveform.frame_symbols * waveform.sps / waveform.frame_bits)
        self.waveform = waveform


class demodulator(ArrayBlock):
    """Complex samples to soft bits, with no hint of timing, frequency, phase or level.

    The port `stats` carries the fields of `status()` as a dictionary, about once a frame. The port
    `symbols` carries PDUs of synchronized symbols for a constellation plot. `offset` is the
    signal's distance from the centre of the band; it and `sample_rate` are in hertz.

    >>> from gnuradio import sbcc
    >>> sbcc.demodulator(sbcc.Code()).status().locked
    False
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
    ) -> None:
        waveform = Waveform.for_code(code, modulation, sps, _cycles_a_sample(offset, sample_rate))
        worker = _Demodulating(waveform)
        super().__init__(
            "sbcc_demodulator",
            worker,
            np.dtype(np.complex64),
            np.dtype(np.float32),
            most_input=_MOST_SAMPLES_A_CALL,
            ports=["stats", "symbols"],
        )
        # The scheduler makes the input buffer twice the decimation. With its usual size, waking
        # threads a dozen times a frame costs much of the speed. No tag depends on this rate.
        self.set_relative_rate(1, _MOST_SAMPLES_A_CALL // 2)
        self.waveform = waveform
        self._demodulator = worker.demodulator

    def status(self) -> SignalStatus:
        """Lock, Es/N0, frequency offset and counts. Any thread may ask, also after the run."""
        return self._demodulator.status


def _cycles_a_sample(offset: float, sample_rate: float) -> float:
    if not sample_rate > 0:
        raise ValueError(f"sample_rate must be above 0 Hz, not {sample_rate!r}")
    if sample_rate == 1 and abs(offset) > 1:
        raise ValueError(f"an offset of {offset:g} Hz needs sample_rate too")
    return offset / sample_rate


class _Modulating:
    def __init__(self, waveform: Waveform) -> None:
        self._modulator = Modulator(waveform)

    def push(self, bits: Bits) -> Complexes:
        return self._modulator.push(bits)

    def end(self) -> Complexes:
        return self._modulator.end_burst()

    def messages(self, ports: list[str]) -> list[tuple[str, Any]]:
        return []


class _Demodulating:
    def __init__(self, waveform: Waveform) -> None:
        reports: list[tuple[SignalStatus, Complexes | None]] = []
        self._reports = reports
        self._has_warned = False
        self.demodulator = Demodulator(
            waveform, lambda status, symbols: reports.append((status, symbols))
        )

    def push(self, samples: Complexes) -> Floats:
        return self.demodulator.push(samples)

    def end(self) -> Floats:
        return self.demodulator.finish()

    def messages(self, ports: list[str]) -> list[tuple[str, Any]]:
        messages = []
        for status, symbols in self._reports:
            if status.mismatch and not self._has_warned:
                gr.logger("sbcc_demodulator").warn(status.mismatch)
            self._has_warned = bool(status.mismatch)
            if "stats" in ports:
                messages.append(("stats", pmt.to_pmt(dataclasses.asdict(status))))
            if "symbols" in ports and symbols is not None:
                shown = symbols.ravel()[:: max(symbols.size // _PLOTTED_SYMBOLS, 1)]
                vector = shown[:_PLOTTED_SYMBOLS].tolist()
                pdu = pmt.cons(pmt.make_dict(), pmt.init_c32vector(len(vector), vector))
                messages.append(("symbols", pdu))
        self._reports.clear()
        return messages
