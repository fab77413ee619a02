# SPDX-License-Identifier: GPL-3.0-or-later
"""Why nothing was decoded: tries the likely mistakes on the strongest stretch of the input."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...modem import MODULATIONS, Demodulator, Waveform
from ...radio.recordings.sample_types import SAMPLE_TYPES, Samples, SampleType

_EXCERPT_SAMPLES = 1 << 19
_COMMON_SPS = (2, 3, 4, 5, 8, 10, 16)
_TRIED_FRAMES = 3.2
_CLEARLY_BETTER_DB = 3.0
_POWER_STRIDE = 61  # every so many samples tell the power well enough


class Diagnosis:
    """Watches the input for as long as nothing has been decoded from it."""

    def __init__(self, waveform: Waveform, sample_type: SampleType | None) -> None:
        """`sample_type` is what raw samples were read as; None if there is no doubt about it."""
        self._waveform = waveform
        self._sample_type = sample_type
        self._parts: list[Samples] = []
        self._count = 0
        self._excerpt: Samples = np.empty(0, np.complex64)
        self._excerpt_power = -1.0

    def watch(self, samples: Samples) -> None:
        """Take the next samples."""
        self._parts.append(samples)
        self._count += len(samples)
        if self._count >= _EXCERPT_SAMPLES:
            self._close_stretch()

    def better_options(self) -> str:
        """Return options with which the signal is clearly better; empty if none were found."""
        excerpt = self._strongest()
        best_db, best = _esn0_db(self._waveform, excerpt) + _CLEARLY_BETTER_DB, ""
        for options, waveform, samples in self._alternatives(excerpt):
            if (esn0_db := _esn0_db(waveform, samples)) > best_db:
                best_db, best = esn0_db, options
        return best

    def is_constant(self) -> bool:
        """Tell whether even the strongest stretch is one value over and over."""
        bits = self._strongest().view(np.uint64)  # since NaN equals nothing
        return bool(np.all(bits == bits[:1]))

    def _strongest(self) -> Samples:
        if self._excerpt_power <= 0 or self._count > _EXCERPT_SAMPLES // 2:
            self._close_stretch()
        return self._excerpt

    def _close_stretch(self) -> None:
        parts, self._parts, self._count = self._parts, [], 0
        if not parts:
            return
        with np.errstate(all="ignore"):
            power = float(np.concatenate([part[::_POWER_STRIDE] for part in parts]).var())
        # Integers that are read as floats have no power that can be stated.
        power = math.inf if math.isnan(power) else power
        if power > self._excerpt_power:
            self._excerpt, self._excerpt_power = np.concatenate(parts), power

    def _alternatives(self, excerpt: Samples) -> Iterator[tuple[str, Waveform, Samples]]:
        tried = self._waveform
        if self._sample_type:
            stored = self._sample_type.encode(excerpt)
            for name, other in SAMPLE_TYPES.items():
                if other != self._sample_type:
                    whole = len(stored) - len(stored) % other.sample_bytes
                    yield f"--format {name}", tried, other.decode(stored[:whole])
        for sps, modulation in itertools.product(
            dict.fromkeys([tried.sps, *_COMMON_SPS]), MODULATIONS
        ):
            if (sps, modulation) != (tried.sps, tried.modulation):
                waveform = Waveform(tried.frame_bits, modulation, sps)
                yield f"--modulation {modulation} --sps {sps:g}", waveform, excerpt


def _esn0_db(waveform: Waveform, samples: Samples) -> float:
    """The median over the frames, since one that the excerpt cuts off looks weak."""
    found: list[float] = []
    demodulator = Demodulator(
        waveform, lambda status, symbols: None if symbols is None else found.append(status.esn0_db)
    )
    demodulator.push(samples[: round(_TRIED_FRAMES * waveform.frame_symbols * waveform.sps)])
    demodulator.finish()
    return float(np.median(found)) if found else -math.inf
