# SPDX-License-Identifier: GPL-3.0-or-later
"""`phy.Receiver` as a GNU Radio block."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._blocks import ArrayBlock, feedback_to_pmt, report_to_pmt
from .._core import Code, DecoderSettings, Summary
from ..modem import DEFAULT_MODULATION, DEFAULT_ROLL_OFF, DEFAULT_SPS, SignalStatus
from ..modem.arrays import Bits, Complexes
from ..modem.waveform import Waveform, cycles_a_sample
from ..phy import Output, Receiver, report
from ..phy.commentary import Commentary
from .modem import MOST_SAMPLES_A_CALL, require_framed
from .signal_messages import SignalMessages
from .time_tags import CLOCK_TAGS, Tag

_PORTS = "resync", "stats", "pdus", "symbols"
# As in `decoder_fb`: a tagged block needs a whole packet in its buffers.
_LONGEST_TAGGED_BYTES = 1024


class receiver(gr.hier_block2):
    """Complex samples to bytes. It finds the mode by itself, and logs why if nothing arrives.

    `settings` and other keyword arguments are those of `decoder_fb`. The message ports are that
    block's and the demodulator's: `resync`, `pdus`, `symbols` and `stats`, where the signal's
    dictionaries have the key `locked` and the blocks' have `ok`. With `packets` there is no stream
    output. Any thread may call its methods, also after the run.

    >>> from gnuradio import sbcc
    >>> block = sbcc.receiver(sbcc.Code(), "bpsk", sps=8, on_failure="drop")
    >>> block.status().frames, block.summary().blocks
    (0, 0)
    """

    def __init__(
        self,
        code: Code | None = None,
        modulation: str = DEFAULT_MODULATION,
        sps: float = DEFAULT_SPS,
        settings: DecoderSettings | None = None,
        *,
        offset: float = 0.0,
        sample_rate: float = 1.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        packets: bool = False,
        length_tag_key: str | None = None,
        **decoder_options: Any,
    ) -> None:
        require_framed(decoder_options)
        code = Code() if code is None else code
        if not isinstance(length_tag_key, str | None):
            raise TypeError(f"length_tag_key must be a string or None, not {length_tag_key!r}")
        cycles = cycles_a_sample(offset, sample_rate)
        waveform = Waveform.for_code(code, modulation, sps, cycles, roll_off=roll_off)
        options = decoder_options | {"code": code, "modulation": modulation, "sps": sps}
        options |= {"settings": settings, "offset": offset, "sample_rate": sample_rate}
        worker = _Receiving(options | {"roll_off": roll_off}, packets, length_tag_key)
        outputs = gr.io_signature(0, 0, 0) if packets else gr.io_signature(1, 1, gr.sizeof_char)
        super().__init__("sbcc_receiver", gr.io_signature(1, 1, gr.sizeof_gr_complex), outputs)
        self._worker, self.waveform = worker, waveform
        self._inner = inner = ArrayBlock(
            "sbcc_receiver",
            worker,
            np.dtype(np.complex64),
            np.dtype(np.uint8),
            most_input=MOST_SAMPLES_A_CALL,
            ports=_PORTS,
            read_tags=CLOCK_TAGS,
        )
        inner.set_relative_rate(1, MOST_SAMPLES_A_CALL)  # as in the demodulator
        self.connect(self, inner, blocks.null_sink(gr.sizeof_char) if packets else self)
        for port in _PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect(inner, port, self, port)

    @property
    def demodulator(self) -> _Stage:
        """For programs of gr-sbcc 1.1, where this was a block: it counts samples and LLRs."""
        return _Stage(self, self._inner, nitems_written=self._count_llrs)

    @property
    def decoder(self) -> _Stage:
        """As `demodulator`: it counts LLRs and bytes."""
        return _Stage(self, self._inner, nitems_read=self._count_llrs)

    def _count_llrs(self, _port: int) -> int:
        return self._worker.receiver.decoding.given_bits

    def set_settings(self, settings: DecoderSettings | None) -> None:
        """Change the decoder's settings. None stands for those of the signal's preset."""
        self._worker.receiver.set_settings(settings)
        self._worker.options["settings"] = settings

    def set_offset(self, offset: float) -> None:
        """Expect the signal at this distance from the centre, in hertz."""
        self._worker.receiver.set_offset(offset)
        self._worker.options["offset"] = offset

    def status(self) -> SignalStatus:
        """The demodulator's lock, Es/N0, frequency offset and counts."""
        return self._worker.receiver.status

    def summary(self) -> Summary:
        """The decoder's counts of blocks and bytes."""
        return self._worker.receiver.summary

    def margin_db(self) -> float:
        """How far the newest block is above the threshold of its mode. NaN before the first."""
        return self._worker.receiver.margin_db

    def status_line(self) -> str:
        """Lock, Es/N0, mode and margin in one line, for a label."""
        return report.status_line(self._worker.receiver)

    def complete(self) -> bool:
        """Whether the sender's stream has ended, and all of it has arrived."""
        return self._worker.receiver.complete

    def diagnosis(self) -> str:
        """Why the output so far is not what was sent. Empty if it is."""
        return self._worker.receiver.diagnosis()


class _Stage:
    """Has the methods of every block, those of `receiver`, and a counter of its own."""

    def __init__(self, whole: receiver, inner: ArrayBlock, **own: Callable[[int], int]) -> None:
        vars(self).update(own, _whole=whole, _inner=inner)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner if hasattr(self._inner, name) else self._whole, name)


def _log_at(level: str) -> Callable[[str], None]:
    """GNU Radio's log, but standard error in place of standard output, which may carry the data."""
    log = gr.logger("sbcc_receiver")
    is_shown = log.get_string_level() in ("trace", "debug", "info", f"{level}ing")
    if is_shown and gr.prefs().get_string("LOG", "log_file", "") == "stdout":
        return lambda text: print(f"sbcc_receiver :{level}: {text}", file=sys.stderr)
    write: Callable[[str], None] = getattr(log, level)
    return write


class _Receiving:
    def __init__(self, options: dict[str, Any], packets: bool, length_tag_key: str | None) -> None:
        #: Those of the next run's `Receiver`.
        self.options = options
        self._packets, self._length_tag_key = packets, length_tag_key
        self.restart()

    def restart(self) -> None:
        self._signal = signal = SignalMessages(self.options["sps"], self.options["sample_rate"])
        self.read_tags = signal.clock.read_tags
        self.receiver = Receiver(observer=signal.observe, **self.options)
        self._commentary = Commentary(self.receiver, _log_at("info"), _log_at("warn"))
        self._outputs: list[Output] = []
        # A gap's tag goes on the byte after it, which may come in a later call.
        self._tags: list[Tag] = []
        self._given_bytes = 0

    def push(self, samples: Complexes) -> Bits:
        self._signal.clock.count(len(samples))
        return self._pass_on(self.receiver.push(samples, more_follows=True))

    def pause(self) -> Bits:
        return self._pass_on(self.receiver.push([]))

    def end(self) -> Bits:
        data = self._pass_on(self.receiver.finish())
        self._commentary.conclude()
        return data

    def tags(self) -> list[Tag]:
        tags, given, self._given_bytes = self._tags, self._given_bytes, 0
        self._tags = [(0, key, value) for index, key, value in tags if index == given]
        return tags

    def messages(self, ports: list[str]) -> list[tuple[str, Any]]:
        decoding = self.receiver.decoding
        decoding.demodulator.shows_symbols = "symbols" in ports
        has_stats = "stats" in ports and self._signal.reports
        more = (
            {"mode": decoding.mode.name, "margin_db": self.receiver.margin_db} if has_stats else {}
        )
        messages = self._signal.take(ports, **more)
        for output in self._outputs:
            if output.packets and "pdus" not in ports:
                self._commentary.warn_once(
                    "the signal carries packets, which are lost: connect the port pdus "
                    "(in GRC, choose the mode Packets)"
                )
            messages += [("resync", feedback_to_pmt(message)) for message in output.feedback]
            if "stats" in ports:
                messages += [("stats", report_to_pmt(block)) for block, _ in output.blocks]
            for packet, frame in zip(output.packets, output.packet_frames, strict=True):
                metadata = self._signal.describe(frame.status or frame.burst.status)
                vector = pmt.init_u8vector(len(packet), list(packet))
                messages.append(("pdus", pmt.cons(metadata, vector)))
        self._outputs.clear()
        return messages

    def _pass_on(self, output: Output) -> Bits:
        self._outputs.append(output)
        self._commentary.follow(output)
        for piece in output.pieces:
            if not piece.ok:
                key = "sbcc_failed" if piece.data else "sbcc_gap"
                self._tags.append((self._given_bytes, key, pmt.from_long(piece.size)))
            elif self._packets:
                self._commentary.warn_once(
                    "the signal carries a byte stream, not packets: leave packets out "
                    "(in GRC, choose the mode Byte stream)"
                )
            first, self._given_bytes = self._given_bytes, self._given_bytes + len(piece.data)
            if self._length_tag_key:
                for start in range(first, self._given_bytes, _LONGEST_TAGGED_BYTES):
                    length = min(self._given_bytes - start, _LONGEST_TAGGED_BYTES)
                    self._tags.append((start, self._length_tag_key, pmt.from_long(length)))
        return np.frombuffer(output.data, np.uint8)
