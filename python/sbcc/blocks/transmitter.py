# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter as a GNU Radio block."""

from __future__ import annotations

import threading
from typing import Any

from gnuradio import gr

from .._blocks import encoder_bb
from .._core import Code
from ..modem import DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, Waveform
from ..modem.modes import CHAIN_BLOCKS
from ..phy.choice import LEVELS, ModeChoice, choose_version, choose_waveform
from .modem import mode_from, modulator, require_framed


class transmitter(gr.hier_block2):
    """Bytes to complex samples, the same as those of `phy.Transmitter`.

    Its two parts are the blocks `encoder_bb` and `modulator`, for only a block in C++ can wake on
    a timer, and keep its input through `unlock()`.

    Other keyword arguments go to the encoder, and so do the message ports `resync`, `flush`,
    `mode` and `pdus`. With `packets` there is no stream input, and the data comes through `pdus`.

    `for_esn0`, `for_peak_esn0`, `rate` and `back_off_db` are as there. From version 2 on,
    `set_mode` or a dictionary on the port `mode` changes the mode, and a receiver follows.

    Each burst has the tags `tx_sob` and `tx_eob`. A PDU with `tx_time` in its metadata is a burst
    of its own, with that tag too. `roll_off`, `length_tag` and `lead_in_s` are as on the modulator.

    >>> from gnuradio import sbcc
    >>> block = sbcc.transmitter(for_esn0=8.4, sps=8, flush_after_s=0.1)
    """

    def __init__(
        self,
        code: Code | None = None,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        rate: str | None = None,
        for_esn0: float | None = None,
        for_peak_esn0: float | None = None,
        back_off_db: float | None = None,
        packets: bool = False,
        length_tag: str = "",
        lead_in_s: float = 0.0,
        **encoder_options: Any,
    ) -> None:
        require_framed(encoder_options)
        is_timed = any(encoder_options.get(name) for name in ("max_latency_s", "flush_after_s"))
        mode: dict[str, Any] = {"rate": rate, "roll_off": roll_off, "back_off_db": back_off_db}
        mode |= {"for_esn0": for_esn0, "for_peak_esn0": for_peak_esn0}
        is_new = code is None or rate is not None or bool(lead_in_s)
        version = choose_version(
            code, modulation, is_new, packets=packets, **mode, **encoder_options
        )
        depth = mode["interleave_frames"] = encoder_options.get("interleave_frames", 1)
        wave = choose_waveform(
            code, modulation, format_version=version, low_latency=packets or is_timed, **mode
        )
        assert wave.code is not None
        choice = ModeChoice(wave, back_off_db, encoder_options.get("format_version"), depth)
        if version > 1:  # otherwise it stays open, so that a change of mode can still raise it
            encoder_options["format_version"] = version
        if encoder_options.get("chain_blocks") is None:
            encoder_options["chain_blocks"] = CHAIN_BLOCKS[version]
        parts = (
            modulator(
                wave.code,
                wave.modulation,
                sps,
                offset=offset,
                sample_rate=sample_rate,
                roll_off=roll_off,
                burst_tags=True,
                length_tag=length_tag,
                format_version=encoder_options.get("format_version"),
                low_latency=packets or is_timed,
                lead_in_s=lead_in_s,
                rate=wave.rate,
                back_off_db=wave.back_off_db,
            ),
            encoder_bb(wave.code, **encoder_options),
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
            if port != "mode" or version < 3:
                self.msg_connect(self, port, self.encoder, port)
        self._modes = _Modes(choice, self.encoder)
        self.modulator.listen("mode", self._modes.take_message)
        self.msg_connect(self, "mode", self.modulator, "mode")
        if version == 3:
            self._modes.ask_for(wave)

    def set_mode(
        self, modulation: str | None = None, rate: str | None = None, **levels: float | None
    ) -> None:
        """Sends the next frames in this mode, as `phy.Transmitter` does. Any thread may call it."""
        self._modes.change(modulation, rate, **levels)


class _Modes:
    """Works out what the encoder's port `mode` needs. Before version 3 it gets messages itself."""

    def __init__(self, choice: ModeChoice, encoder: encoder_bb) -> None:
        self._choice, self._encoder, self._lock = choice, encoder, threading.Lock()

    def change(self, modulation: str | None, rate: str | None, **levels: Any) -> None:
        with self._lock:
            self.ask_for(self._choice.change(modulation, rate, **levels))

    def take_message(self, message: Any) -> None:
        try:
            mode = mode_from(message)
            levels = {name: mode[name] for name in LEVELS if name in mode}
            with self._lock:
                wave = self._choice.change(mode.get("modulation"), mode.get("rate"), **levels)
                if wave.format_version == 3:
                    self.ask_for(wave)
        except (ValueError, TypeError, RuntimeError) as error:
            gr.logger("sbcc_transmitter").warn(f"ignored a message on the port mode: {error}")

    def ask_for(self, wave: Waveform) -> None:
        mode: dict[str, Any] = {"modulation": wave.modulation, "rate": wave.rate}
        if wave.format_version == 3:
            mode |= {"format_version": 3, "back_off_db": wave.back_off_db}
        self._encoder.set_mode(mode)
