# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver, from the first sample to the list of what went wrong."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import Code, DecoderSettings, Summary
from ..losses import Losses
from ..modem import (
    DEFAULT_MODULATION,
    DEFAULT_ROLL_OFF,
    DEFAULT_SPS,
    MODULATIONS,
    SignalStatus,
    Waveform,
)
from ..modem.arrays import Complexes, oscillator
from ..modem.demodulation.demodulator import Observer
from ..modem.waveform import cycles_a_sample, require_modulation
from ..presets import settings_for
from .decoding import Decoding, Output
from .diagnosis import Cause, Diagnosis, what_harms, why_nothing_arrived
from .information import effective_esn0_db
from .mistakes import MistakeSearch
from .mode_search import ModeSearch
from .setup import Setup, Storage, Terms

# Longer input is cut up, so that the mode is found before its start is forgotten.
_MOST_SAMPLES_A_STEP = 1 << 17

#: A function is given the signal's block size. None stands for the settings of its preset.
Settings = DecoderSettings | Callable[[int], DecoderSettings] | None


class Receiver:
    """Samples to bytes or packets, with no hint of timing, frequency, phase, level or mode.

    `modulation` and the code's rate only say which mode of version 1 is tried first. `offset` is
    the signal's distance from the centre of the band; it and `sample_rate` are in hertz.
    `roll_off` is the sender's. With
    `format_version=2` it saves the search for the modes of version 1. `observer` is as for the
    demodulator, `terms` writes the settings that its texts suggest, and `storage` lets it find a
    recording's wrong sample type. Unless `threads` is 1, the decoder works on a second core while
    `more_follows`; the output is the same. Other keyword arguments go to the `FramedDecoder`.

    One thread gives it samples. Any may ask for the status, the summary and the diagnosis.

    >>> receiver = Receiver(sps=8)
    >>> receiver.push(sbcc.phy.transmit(b"hello", sps=8)).data, receiver.complete
    (b'hello', True)
    """

    def __init__(
        self,
        code: Code | None = None,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        settings: Settings = None,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        format_version: int | None = None,
        observer: Observer | None = None,
        terms: Terms | None = None,
        storage: Storage | None = None,
        threads: int | None = None,
        **decoder_options: Any,
    ) -> None:
        code = Code() if code is None else code
        require_modulation(modulation)
        told = modulation if modulation in MODULATIONS else DEFAULT_MODULATION
        cycles = cycles_a_sample(offset, sample_rate)
        waveform = Waveform.for_code(code, told, sps, cycles, 1, roll_off=roll_off)
        self.terms = terms or Terms()
        self._settings, self._observer, self._threads = settings, observer, threads
        self._decoder_options = {"true_llrs": True, **decoder_options}
        self._losses, self._next_offset, self._last_notice = Losses(), 0, ""
        setup = Setup(code, waveform, None if sample_rate == 1 else sample_rate, storage)
        self._begin(setup)
        # None once the mode is known.
        self._search = None if format_version == 2 else ModeSearch(setup)
        self._offset, self._shifted_cycles = waveform.offset, 0.0

    def set_settings(self, settings: DecoderSettings | None) -> None:
        """Decode with these from now on. Any thread may call it."""
        block_bits = self.summary.block_bits or self.decoding.setup.code.block_bits
        self.decoding.decoder.set_settings(settings or settings_for(block_bits))
        self._settings = settings

    def set_offset(self, offset: float) -> None:
        """Expect the signal there from the next samples on. Any thread may call it."""
        setup = self.decoding.setup
        cycles = cycles_a_sample(offset, setup.sample_rate_hz or 1)
        self._offset = setup.changed(offset=cycles).waveform.offset

    def push(
        self, samples: ArrayLike, more_follows: bool = False, stored: bytes | None = None
    ) -> Output:
        """Take any number of samples. `stored` has the bytes that a recording has for them.

        `more_follows` saves time, and lets a short burst or the newest slot wait for a later call.
        """
        samples = self._follow_offset(np.ravel(samples))
        if self.summary.blocks == self.summary.failed_blocks:
            samples = np.array(samples, np.complex64)  # a copy, since it is kept
            self._mistakes.watch(samples, stored)
        for start in range(0, max(len(samples), 1), _MOST_SAMPLES_A_STEP):
            end = start + _MOST_SAMPLES_A_STEP
            self._step(samples[start:end], more_follows or end < len(samples))
        return self._take()

    def skip(self, samples: Complexes, stored: bytes | None = None) -> None:
        """Take samples only for the diagnosis, which is far quicker than to search them."""
        self._mistakes.watch(samples, stored)

    def finish(self) -> Output:
        """Give the rest, at the end of the input."""
        self.decoding.finish()
        if self._search:
            self._search.add(np.zeros(0, np.complex64), self.decoding.demodulator)
        if self._follow_mode(has_ended=True):
            self.decoding.finish()
        return self._take()

    @property
    def status(self) -> SignalStatus:
        """The demodulator's lock, Es/N0, frequency offset and counts."""
        return self.decoding.status

    @property
    def summary(self) -> Summary:
        """The decoder's counts of blocks and bytes."""
        return self.decoding.summary

    @property
    def margin_db(self) -> float:
        """How far the newest block is above the threshold of its mode. NaN before the first."""
        mode, information = self.decoding.mode, self.decoding.tally.information.newest
        effective_db = effective_esn0_db(mode.modulation, information)
        return min(self.status.esn0_db, effective_db) - mode.esn0_db

    @property
    def has_data(self) -> bool:
        """Whether any byte has arrived, or the end of an empty stream."""
        return bool(self.summary.good_bytes or self.summary.ended)

    @property
    def complete(self) -> bool:
        """Whether all has arrived: a stream of bytes to its end, or the packets so far."""
        return self.has_data and not self.problems()

    def problems(self, thorough: bool = True) -> list[Diagnosis]:
        """Return each way in which the output so far is not what was sent.

        If nothing has arrived, it tries the likely mistakes on the strongest part of the input,
        which can take a second or more. Unless `thorough`, it does so only if a quick
        test finds a symbol rate there.
        """
        if not self.has_data:
            return [why_nothing_arrived(self.decoding, self._mistakes, self.terms, thorough)]
        texts = list(self._losses.describe(self.summary, needs_end=not self.summary.packets))
        if self.decoding.has_met_other_code:
            texts.append("a part of the signal has another code, and was not decoded")
        harms = what_harms(self.decoding, self.terms) if self.summary.lost_bytes else []
        return [Diagnosis(Cause.DATA_LOST, text) for text in texts] + harms

    def diagnosis(self) -> str:
        """Return the `problems` as one text, which is empty if all is well."""
        return "; ".join(problem.text for problem in self.problems())

    def _begin(self, setup: Setup, first_sample: int = 0) -> None:
        self._mistakes = MistakeSearch(setup)
        self.decoding = Decoding(
            setup,
            self._settings_for,
            self._decoder_options,
            self._observer,
            first_sample,
            self._threads,
        )

    def _settings_for(self, block_bits: int) -> DecoderSettings:
        settings = settings_for if self._settings is None else self._settings
        return settings(block_bits) if callable(settings) else settings

    def _follow_offset(self, samples: Complexes) -> Complexes:
        """Once a signal has been heard, it is moved back to where it was, to keep the lock."""
        setup, offset = self.decoding.setup, self._offset
        if offset != setup.waveform.offset and not self.status.frames:
            self._begin(setup := setup.changed(offset=offset), self.decoding.tally.samples)
            self._search = self._search and ModeSearch(setup, self.decoding.tally.samples)
        if not ((shift := setup.waveform.offset - offset) or self._shifted_cycles):
            return samples
        cycles = self._shifted_cycles + shift * np.arange(len(samples))
        self._shifted_cycles = (self._shifted_cycles + shift * len(samples)) % 1
        return samples * oscillator(cycles)

    def _step(self, samples: Complexes, more_follows: bool) -> None:
        self.decoding.push(samples, more_follows)
        if self._search:
            self._search.add(samples, self.decoding.demodulator)
            if self._search.is_due(self.status):
                self._follow_mode()

    def _follow_mode(self, has_ended: bool = False) -> bool:
        """If the signal has another modulation or rate, decode the kept input again with those."""
        search = None if self._is_mode_known() else self._search
        setup = search.find(self.status, has_ended) if search else None
        if not (search and setup):
            return False
        self._begin(setup, search.first_sample)
        self._search = None
        for samples in search.kept:
            self.decoding.push(samples, more_follows=True)
        return True

    def _is_mode_known(self) -> bool:
        return self.status.format_version > 1 or self.decoding.decoder.summary.blocks > 0

    def _take(self) -> Output:
        output = self.decoding.take()
        if self._search and self._is_mode_known():
            self._search = None
        notices, output.notices = output.notices, []
        for notice in notices:
            if notice != self._last_notice:
                output.notices.append(notice)
            self._last_notice = notice
        for piece in output.pieces:
            if piece.offset == 0 and self._next_offset:
                text = f"another transmission follows, after {self._next_offset:,} bytes"
                output.notices.append(text)
            self._next_offset = piece.offset + piece.size
            self._losses.add(piece)
        return output


class Reception(NamedTuple):
    """All that some samples held."""

    #: With the best guess in the place of bytes that are lost, unless `on_failure` is "drop".
    data: bytes
    #: Whether that is exactly what was sent.
    complete: bool
    #: Why it is not. Empty if it is.
    diagnosis: str
    packets: list[bytes]


def receive(
    samples: ArrayLike, sps: float = DEFAULT_SPS, *, code: Code | None = None, **options: Any
) -> Reception:
    """Decode a whole recording. The options are `Receiver`'s."""
    receiver, samples = Receiver(code, sps=sps, **options), np.ravel(samples)
    parts = np.array_split(samples, len(samples) // _MOST_SAMPLES_A_STEP + 1)
    outputs = [*(receiver.push(part, more_follows=True) for part in parts), receiver.finish()]
    diagnosis = receiver.diagnosis()
    return Reception(
        b"".join(output.data for output in outputs),
        not diagnosis,
        diagnosis,
        [packet for output in outputs for packet in output.packets],
    )
