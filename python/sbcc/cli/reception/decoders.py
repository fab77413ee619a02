# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the decoders that the options of `sbcc rx` describe."""

import argparse

from ..._core import Code, DecoderSettings, FramedDecoder
from ...presets import PRESET_NAMES, preset
from .. import options, radio_options


class Decoders:
    """A reception may need more than one, since the signal's code is not known at first."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args

    def make(self, code: Code) -> FramedDecoder:
        """Return a new decoder."""
        args = self._args
        return FramedDecoder(
            code,
            options.settings_from(args),
            retransmit=radio_options.retransmits(args),
            on_failure=args.on_failure,
            hold_blocks=args.hold_blocks,
            history_blocks=args.history_blocks,
            true_llrs=True,
        )

    def settings_for(self, block_bits: int) -> DecoderSettings:
        """Return the settings as if --preset had named the one with this block size, if any has."""
        names = (name for name in PRESET_NAMES if preset(name).code.block_bits == block_bits)
        chosen = {"preset": next(names, self._args.preset)}
        return options.settings_from(argparse.Namespace(**vars(self._args) | chosen))
