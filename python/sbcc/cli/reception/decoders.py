# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the decoders that the options of `sbcc rx` describe."""

import argparse

from ..._core import Code, FramedDecoder
from .. import options, radio_options
from ..found_preset import PresetFollower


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

    def follower_of(self, decoder: FramedDecoder) -> PresetFollower:
        """Return what gives it the settings of the signal's preset."""
        return PresetFollower(decoder, self._args)
