# SPDX-License-Identifier: GPL-3.0-or-later
"""Read and write I/Q recordings: raw samples, two-channel WAV and SigMF."""

from .description import Description
from .reading import Recording, open_recording
from .sample_types import SAMPLE_TYPES
from .writing import create_recording

__all__ = ["SAMPLE_TYPES", "Description", "Recording", "create_recording", "open_recording"]
