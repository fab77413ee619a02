# SPDX-License-Identifier: GPL-3.0-or-later
"""Sparsely braided convolutional codes for GNU Radio.

Each name loads on first use. So the NumPy interface and the simulator never start GNU Radio's
runtime, and `sbcc doctor` still runs when the compiled parts do not.
"""

import importlib
from typing import TYPE_CHECKING

from . import _build_info, _import_failure

# For type checkers and editors: the same names as in _HOME.
if TYPE_CHECKING:
    from ._blocks import decoder_fb as decoder_fb
    from ._blocks import encoder_bb as encoder_bb
    from ._blocks import fec_decoder as fec_decoder
    from ._blocks import fec_encoder as fec_encoder
    from ._core import RATES as RATES
    from ._core import BlockKind as BlockKind
    from ._core import BlockLabel as BlockLabel
    from ._core import BlockReport as BlockReport
    from ._core import ChainDecoder as ChainDecoder
    from ._core import ChainEncoder as ChainEncoder
    from ._core import Code as Code
    from ._core import DecoderSettings as DecoderSettings
    from ._core import FramedDecoder as FramedDecoder
    from ._core import FramedEncoder as FramedEncoder
    from ._core import FrameLayout as FrameLayout
    from ._core import Receipt as Receipt
    from ._core import Resync as Resync
    from ._core import Summary as Summary
    from ._core import instruction_set as instruction_set
    from ._core import instruction_sets as instruction_sets
    from ._core import use_instruction_set as use_instruction_set
    from .blocks.channel import channel as channel
    from .blocks.feedback import feedback_sink as feedback_sink
    from .blocks.feedback import feedback_source as feedback_source
    from .blocks.fragments import defragmenter as defragmenter
    from .blocks.fragments import fragmenter as fragmenter
    from .blocks.idle_fill import idle_fill as idle_fill
    from .blocks.link_ends import receiver as receiver
    from .blocks.link_ends import transmitter as transmitter
    from .blocks.meters import error_meter as error_meter
    from .blocks.meters import stats_history as stats_history
    from .blocks.modem import demodulator as demodulator
    from .blocks.modem import modulator as modulator
    from .blocks.transceiver import transceiver as transceiver
    from .chains import DecodeResult as DecodeResult
    from .chains import decode as decode
    from .chains import encode as encode
    from .presets import Preset as Preset
    from .presets import preset as preset
    from .simulation import simulate as simulate

__version__ = _build_info.VERSION

# Each public name, and the module that defines it.
_HOME: dict[str, str] = {
    "BlockKind": "._core",
    "BlockLabel": "._core",
    "BlockReport": "._core",
    "ChainDecoder": "._core",
    "ChainEncoder": "._core",
    "Code": "._core",
    "DecoderSettings": "._core",
    "FramedDecoder": "._core",
    "FramedEncoder": "._core",
    "FrameLayout": "._core",
    "RATES": "._core",
    "Receipt": "._core",
    "Resync": "._core",
    "Summary": "._core",
    "instruction_set": "._core",
    "instruction_sets": "._core",
    "use_instruction_set": "._core",
    "decoder_fb": "._blocks",
    "encoder_bb": "._blocks",
    "fec_decoder": "._blocks",
    "fec_encoder": "._blocks",
    "DecodeResult": ".chains",
    "decode": ".chains",
    "encode": ".chains",
    "channel": ".blocks.channel",
    "demodulator": ".blocks.modem",
    "modulator": ".blocks.modem",
    "receiver": ".blocks.link_ends",
    "transmitter": ".blocks.link_ends",
    "transceiver": ".blocks.transceiver",
    "error_meter": ".blocks.meters",
    "stats_history": ".blocks.meters",
    "Preset": ".presets",
    "preset": ".presets",
    "feedback_sink": ".blocks.feedback",
    "feedback_source": ".blocks.feedback",
    "defragmenter": ".blocks.fragments",
    "fragmenter": ".blocks.fragments",
    "idle_fill": ".blocks.idle_fill",
    "simulate": ".simulation",
}

__all__ = list(_HOME)


def __getattr__(name: str) -> object:
    if name in ("modem", "duplex"):  # GRC's expressions can reach them only as attributes
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = importlib.import_module(_HOME[name], __name__)
    except ImportError as error:
        raise ImportError(f"cannot load sbcc.{name}: {_import_failure.explain(error)}") from error
    value = globals()[name] = getattr(module, name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])
