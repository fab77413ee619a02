# SPDX-License-Identifier: GPL-3.0-or-later
"""Read and write I/Q recordings: raw samples, two-channel WAV and SigMF."""

from .description import Description
from .reading import Recording, open_recording
from .writing import create_recording

__all__ = ["Description", "Recording", "create_recording", "open_recording"]
