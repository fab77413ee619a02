# SPDX-License-Identifier: GPL-3.0-or-later
"""The recording that `sbcc rx --record` makes."""

import numpy as np

from ...modem.arrays import oscillator
from ...radio.recordings.sample_types import Samples
from ...radio.recordings.writing import RecordingWriter


class Record:
    """Stores samples, with what was at `offset` (in cycles a sample) moved to the centre."""

    def __init__(self, writer: RecordingWriter, offset: float) -> None:
        self._writer = writer
        self._offset = offset
        self._cycles = 0.0

    def write(self, samples: Samples) -> None:
        """Append samples."""
        if self._offset:
            samples = samples * oscillator(self._cycles - self._offset * np.arange(len(samples)))
            self._cycles = (self._cycles - self._offset * len(samples)) % 1
        self._writer.write(samples)
