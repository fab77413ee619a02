# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal of version 2 states its block size, which may be a preset's."""

import argparse

from .._core import FramedDecoder
from ..presets import PRESET_NAMES, preset
from . import options


class PresetFollower:
    """Sets a decoder as if --preset had named the one with the signal's block size, if any has."""

    def __init__(self, decoder: FramedDecoder, args: argparse.Namespace) -> None:
        self._decoder, self._args = decoder, args
        self._block_bits = 0

    def update(self) -> None:
        """To be called after each push."""
        summary = self._decoder.summary
        if summary.format_version < 2 or summary.block_bits == self._block_bits:
            return
        self._block_bits = summary.block_bits
        names = (name for name in PRESET_NAMES if preset(name).code.block_bits == self._block_bits)
        args = argparse.Namespace(**vars(self._args) | {"preset": next(names, self._args.preset)})
        self._decoder.set_settings(options.settings_from(args))
