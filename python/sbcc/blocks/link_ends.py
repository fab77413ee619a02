# SPDX-License-Identifier: GPL-3.0-or-later
"""A codec block and a modem block joined into one, for each end of a link."""

from __future__ import annotations

from typing import Any

from gnuradio import gr

from .._blocks import decoder_fb, encoder_bb
from .._core import Code, DecoderSettings, FramedEncoder, Summary
from ..modem import SignalStatus
from ..modem.waveform import DEFAULT_MODULATION, DEFAULT_SPS, MODULATIONS, require_modulation
from .modem import demodulator, modulator


class transmitter(gr.hier_block2):
    """Bytes to complex samples: `encoder_bb` and `modulator`.

    Other keyword arguments go to the encoder, and so do the message ports `resync`, `flush`,
    `mode` and `pdus`. With `packets` there is no stream input, and the data comes through `pdus`.

    Frames and waveform have the same `format_version`. With version 2, `set_mode` or a dictionary
    on the port `mode` changes the modulation and the rate, and a receiver follows.

    Each burst has the tags `tx_sob` and `tx_eob`. A PDU with `tx_time` in its metadata is a burst
    of its own, with that tag too. `length_tag` is as on the modulator.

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
        packets: bool = False,
        length_tag: str = "",
        **encoder_options: Any,
    ) -> None:
        _require_framed(encoder_options)
        if not isinstance(code, Code):
            raise TypeError(f"code must be an sbcc.Code, not {code!r}")
        if _needs_version_2(code, modulation, packets, encoder_options):
            encoder_options["format_version"] = 2
        is_timed = any(encoder_options.get(name) for name in ("max_latency_s", "flush_after_s"))
        parts = (
            modulator(
                code,
                modulation,
                sps,
                offset=offset,
                sample_rate=sample_rate,
                burst_tags=True,
                length_tag=length_tag,
                format_version=encoder_options.get("format_version"),
                low_latency=packets or is_timed,
            ),
            encoder_bb(code, **encoder_options),
        )
        super().__init__("sbcc_transmitter", _bytes(packets), _samples())
        self.modulator, self.encoder = parts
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


class receiver(gr.hier_block2):
    """Complex samples to bytes: `demodulator` and `decoder_fb`.

    `settings` and other keyword arguments go to the decoder. The message ports are those of both
    parts: `resync`, `pdus`, `symbols` and `stats`, where the demodulator's dictionaries have the
    key `locked` and the decoder's have `ok`. With `packets` there is no stream output.

    >>> from gnuradio import sbcc
    >>> block = sbcc.receiver(sbcc.Code(), "bpsk", sps=8, on_failure="drop")
    >>> block.status().frames, block.summary().blocks
    (0, 0)
    """

    def __init__(
        self,
        code: Code,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        settings: DecoderSettings | None = None,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        packets: bool = False,
        **decoder_options: Any,
    ) -> None:
        _require_framed(decoder_options)
        parts = (
            demodulator(code, modulation, sps, offset=offset, sample_rate=sample_rate),
            decoder_fb(code, settings, **{"true_llrs": True, **decoder_options}),
        )
        super().__init__("sbcc_receiver", _samples(), _bytes(packets))
        self.demodulator, self.decoder = parts
        self.connect(self, self.demodulator, self.decoder)
        if not packets:
            self.connect(self.decoder, self)
        for port in "resync", "stats", "pdus", "symbols":
            self.message_port_register_hier_out(port)
        for port in "resync", "stats", "pdus":
            self.msg_connect(self.decoder, port, self, port)
        for port in "stats", "symbols":
            self.msg_connect(self.demodulator, port, self, port)

    def set_settings(self, settings: DecoderSettings | None) -> None:
        """Change the decoder's settings, also while the flowgraph runs."""
        self.decoder.set_settings(settings)

    def status(self) -> SignalStatus:
        """The demodulator's lock, Es/N0, frequency offset and counts."""
        return self.demodulator.status()

    def summary(self) -> Summary:
        """The decoder's counts of blocks and bytes."""
        return self.decoder.summary()


def _needs_version_2(code: Code, modulation: str, packets: bool, options: dict[str, Any]) -> bool:
    """Whether the version is left open, and something is asked for that version 1 lacks."""
    if options.get("format_version") is not None:
        return False
    deciding = {
        name: options[name]
        for name in ("retransmit", "stream_id", "interleave_frames", "max_latency_s")
        if name in options
    }
    return (
        FramedEncoder(code, **deciding).format_version == 2
        or packets
        or modulation not in MODULATIONS
    )


def _require_framed(options: dict[str, Any]) -> None:
    if not options.get("framed", True):
        raise ValueError(
            "framed=False cannot go over the air: a raw stream needs tags and true LLRs. "
            "Leave framed out, or use encoder_bb and decoder_fb without the modem"
        )


def _bytes(packets: bool) -> Any:
    return gr.io_signature(0, 0, 0) if packets else gr.io_signature(1, 1, gr.sizeof_char)


def _samples() -> Any:
    return gr.io_signature(1, 1, gr.sizeof_gr_complex)
