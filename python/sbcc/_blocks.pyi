# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import fec, gr

from ._core import BlockReport, Code, DecoderSettings, Receipt, Resync, Summary

PACKET_FLUSH_AFTER_S: float

class encoder_bb(gr.basic_block):
    def __init__(
        self,
        code: Code,
        framed: bool = True,
        chain_blocks: int | None = None,
        terminate_on_resync: bool = True,
        retransmit: bool = False,
        history_blocks: int = ...,
        linger_blocks: int = ...,
        flush_after_s: float | None = None,
        *,
        format_version: int | None = None,
        stream_id: int | None = None,
        interleave_frames: int = 1,
        max_latency_s: float | None = None,
        length_tag_key: str | None = None,
    ) -> None: ...
    def set_mode(self, mode: dict[str, Any]) -> None: ...
    def dropped_packets(self) -> int: ...

class decoder_fb(gr.basic_block):
    def __init__(
        self,
        code: Code,
        settings: DecoderSettings | None = None,
        framed: bool = True,
        on_failure: str = "keep",
        hold_blocks: int = ...,
        retransmit: bool = False,
        history_blocks: int = ...,
        true_llrs: bool = False,
        *,
        length_tag_key: str | None = None,
        soft: bool = False,
    ) -> None: ...
    def set_settings(self, settings: DecoderSettings | None) -> None: ...
    def summary(self) -> Summary: ...

def fec_encoder(
    frame_bits: int, rate: str = "1/3", byte_padding: bool = False
) -> fec.generic_encoder: ...
def fec_decoder(
    frame_bits: int,
    rate: str = "1/3",
    byte_padding: bool = False,
    settings: DecoderSettings | None = None,
) -> fec.generic_decoder: ...
def report_to_pmt(report: BlockReport) -> Any: ...
def feedback_to_pmt(message: Resync | Receipt) -> Any: ...
def feedback_from_pmt(message: Any) -> Resync | Receipt | None: ...

class ArrayBlock(gr.basic_block):
    def __init__(
        self,
        name: str,
        worker: object,
        input: np.dtype[Any],
        output: np.dtype[Any],
        most_input: int,
        end_tag: str = "",
        ports: Sequence[str] = ...,
        read_tags: Sequence[str] = ...,
    ) -> None: ...
    def _listen(self, port: str) -> None: ...
