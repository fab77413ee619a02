# SPDX-License-Identifier: GPL-3.0-or-later
"""Sparsely braided convolutional codes for GNU Radio.

Each name loads on first use. So the NumPy interface and the simulator never start GNU Radio's
runtime, and `sbcc doctor` still runs when the compiled parts do not.
"""

import importlib

from . import _build_info, _import_failure

__version__ = _build_info.VERSION

# Each module, and the public names that it defines.
_NAMES = {
    "._core": "BlockKind BlockLabel BlockReport ChainDecoder ChainEncoder Code DecoderSettings "
    "FramedDecoder FramedEncoder FrameLayout RATES Receipt Resync Rule Shortfall Summary "
    "TraceStep instruction_set instruction_sets use_instruction_set",
    "._blocks": "decoder_fb encoder_bb fec_decoder fec_encoder",
    ".blocks.channel": "channel",
    ".blocks.feedback": "feedback_sink feedback_source",
    ".blocks.fragments": "defragmenter fragmenter",
    ".blocks.idle_fill": "idle_fill",
    ".blocks.meters": "error_meter stats_history",
    ".blocks.modem": "demodulator modulator",
    ".blocks.receiver": "receiver",
    ".blocks.transceiver": "transceiver",
    ".blocks.transmitter": "transmitter",
    ".chains": "DecodeResult decode encode",
    ".presets": "Preset preset",
    ".simulation": "simulate",
}
_HOME = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = list(_HOME)


def __getattr__(name: str) -> object:
    if name in (
        "analysis",
        "modem",
        "duplex",
        "phy",
    ):  # GRC's expressions can reach them only as attributes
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
