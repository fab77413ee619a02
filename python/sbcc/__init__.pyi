# SPDX-License-Identifier: GPL-3.0-or-later
# For type checkers and editors: the names that __init__.py loads on first use.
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
from ._core import Rule as Rule
from ._core import Shortfall as Shortfall
from ._core import Summary as Summary
from ._core import TraceStep as TraceStep
from ._core import instruction_set as instruction_set
from ._core import instruction_sets as instruction_sets
from ._core import use_instruction_set as use_instruction_set
from .blocks.channel import channel as channel
from .blocks.feedback import feedback_sink as feedback_sink
from .blocks.feedback import feedback_source as feedback_source
from .blocks.fragments import defragmenter as defragmenter
from .blocks.fragments import fragmenter as fragmenter
from .blocks.idle_fill import idle_fill as idle_fill
from .blocks.meters import error_meter as error_meter
from .blocks.meters import stats_history as stats_history
from .blocks.modem import demodulator as demodulator
from .blocks.modem import modulator as modulator
from .blocks.receiver import receiver as receiver
from .blocks.transceiver import transceiver as transceiver
from .blocks.transmitter import transmitter as transmitter
from .chains import DecodeResult as DecodeResult
from .chains import decode as decode
from .chains import encode as encode
from .presets import Preset as Preset
from .presets import preset as preset
from .simulation import simulate as simulate

__version__: str
