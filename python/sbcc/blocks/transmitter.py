# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter as a GNU Radio block."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .._blocks import encoder_bb
from .._core import Code
from ..modem import DEFAULT_ROLL_OFF
from ..modem.waveform import DEFAULT_MODULATION, DEFAULT_SPS, require_modulation
from ..phy.choice import choose_version
from .modem import modulator, require_framed


class transmitter(gr.hier_block2):
    """Bytes to complex samples, the same as those of `phy.Transmitter`.

    Its two parts are the blocks `encoder_bb` and `modulator`, for only a block in C++ can wake on
    a timer, and keep its input through `unlock()`.

    Other keyword arguments go to the encoder, and so do the message ports `resync`, `flush`,
    `mode` and `pdus`. With `packets` there is no stream input, and the data comes through `pdus`.

    Frames and waveform have the same `format_version`. With version 2, `set_mode` or a dictionary
    on the port `mode` changes the modulation and the rate, and a receiver follows.

    Each burst has the tags `tx_sob` and `tx_eob`. A PDU with `tx_time` in its metadata is a burst
    of its own, with that tag too. `roll_off`, `length_tag` and `lead_in_s` are as on the modulator.

    >>> from gnuradio import sbcc
    >>> block = sbcc.transmitter(sbcc.Code(), "bpsk", sps=8, flush_after_s=0.1)
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        packets: bool = False,
        length_tag: str = "",
        lead_in_s: float = 0.0,
        **encoder_options: Any,
    ) -> None:
        require_framed(encoder_options)
        # Otherwise the version stays open, so that a change of mode can still raise it.
        if choose_version(code, modulation, packets=packets, **encoder_options) == 2 or lead_in_s:
            encoder_options["format_version"] = 2
        is_timed = any(encoder_options.get(name) for name in ("max_latency_s", "flush_after_s"))
        parts = (
            modulator(
                code,
                modulation,
                sps,
                offset=offset,
                sample_rate=sample_rate,
                roll_off=roll_off,
                burst_tags=True,
                length_tag=length_tag,
                format_version=encoder_options.get("format_version"),
                low_latency=packets or is_timed,
                lead_in_s=lead_in_s,
            ),
            encoder_bb(code, **encoder_options),
        )
        inputs = gr.io_signature(0, 0, 0) if packets else gr.io_signature(1, 1, gr.sizeof_char)
        super().__init__("sbcc_transmitter", inputs, gr.io_signature(1, 1, gr.sizeof_gr_complex))
        self.modulator, self.encoder = parts
        self.set_offset = self.modulator.set_offset
        # A radio keeps the encoder's large buffer full, which would only make feedback late.
        self.encoder.set_min_output_buffer(0, 0)
        if not packets:
            self.connect(self, self.encoder)
        self.connect(self.encoder, self.modulator, self)
        for port in "resync", "flush", "pdus", "mode":
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self.encoder, port)

    def set_mode(self, modulation: str | None = None, rate: str | None = None) -> None:
        """Ends the chain, and sends the next ones in this mode. Any thread may call it."""
        if modulation is not None:
            require_modulation(modulation)
        mode = {"modulation": modulation, "rate": rate}
        self.encoder.set_mode({key: value for key, value in mode.items() if value is not None})
