# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a two-way link as a GNU Radio block. It only moves samples and messages."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._core import Code, DecoderSettings
from ..duplex import LinkEnd, LinkOptions, LinkStatus
from ..duplex.end import DEFAULT_SAMPLE_RATE_HZ
from ..modem import DEFAULT_ROLL_OFF, DEFAULT_SPS
from ..modem.arrays import Complexes
from ..modem.multirate import MOST_DIRECT_SPS
from .lifetime import RunWatch, keep_alive

_PDUS, _STATS = "pdus", "stats"
_PIECE_S = 0.01
_STATS_PERIOD_S = 0.1
_INPUT_BATCH_SYMBOLS = 1024
_WORK_DONE = -1


class transceiver(gr.hier_block2):
    """One end of a two-way packet link: samples in and out, and PDUs in and out on `pdus`.

    The output never pauses or ends, and is zeros between bursts. Whatever takes it is the link's
    clock: a radio, or else a throttle. `sample_rate` and the offsets from the centre of each band
    are in hertz. Other keyword arguments are the fields of `sbcc.duplex.LinkOptions`.

    The port `stats` carries the fields of `status()` as a dictionary, ten times a second.

    >>> sbcc.transceiver(sbcc.Code(), sps=4, sample_rate=1e6, margin_db=2).status().state
    'calling'
    """

    def __init__(
        self,
        code: Code | None = None,
        sps: float = DEFAULT_SPS,
        settings: DecoderSettings | None = None,
        *,
        sample_rate: float = DEFAULT_SAMPLE_RATE_HZ,
        tx_offset: float = 0.0,
        rx_offset: float = 0.0,
        roll_off: float = DEFAULT_ROLL_OFF,
        **options: Any,
    ) -> None:
        link_options = LinkOptions(**options)
        self._shared = _Shared(
            lambda: LinkEnd(
                code,
                sps,
                sample_rate,
                link_options,
                settings,
                tx_offset=tx_offset,
                rx_offset=rx_offset,
                roll_off=roll_off,
            )
        )
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("sbcc_transceiver", samples, samples)
        #: That of the samples in a burst, which is the same in every mode unless `peak_limited`.
        self.rms = self._shared.end.rms
        # They are two blocks, because a flowgraph may have no loop of streams.
        self._source, self._sink = _transmitting(self._shared), _receiving(self._shared, sps)
        self.connect(self, self._sink)
        self.connect(self._source, self)
        self.message_port_register_hier_in(_PDUS)
        self.msg_connect(self, _PDUS, self._source, _PDUS)
        for block, port in (self._sink, _PDUS), (self._source, _STATS):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def status(self) -> LinkStatus:
        """The state, the modes and the counts. Any thread may ask, also after the run."""
        return self._shared.end.status()

    def has_room_for(self, size_bytes: int) -> bool:
        """Whether the queue can take such a packet now. PDUs on their way are not counted."""
        return self._shared.end.has_room_for(size_bytes)


class _Shared:
    """The end that both halves work on. Each run of the flowgraph has a new one."""

    def __init__(self, make_end: Callable[[], LinkEnd]) -> None:
        self._make_end = make_end
        self.end = make_end()

    def restart(self) -> None:
        if self.end.status().time_s:
            self.end = self._make_end()


class _transmitting(gr.sync_block):
    def __init__(self, shared: _Shared) -> None:
        super().__init__("sbcc_transceiver_tx", None, [np.complex64])
        self._shared = shared
        self._runs = RunWatch()
        self._since_stats = self._refusals = 0
        self.message_port_register_in(pmt.intern(_PDUS))
        self.set_msg_handler(pmt.intern(_PDUS), self._take_pdu)
        self.message_port_register_out(pmt.intern(_STATS))
        keep_alive(self)

    def start(self) -> bool:
        if self._runs.is_new_run(self):
            self._shared.restart()
        return True

    def work(self, _inputs: Sequence[Complexes], outputs: Sequence[Complexes]) -> int:
        end = self._shared.end
        count = min(len(outputs[0]), math.ceil(_PIECE_S * end.sample_rate_hz))
        try:
            outputs[0][:count] = end.transmit(count)
        except Exception as error:  # it would hang the flowgraph
            self.logger.error(f"stopping: {error!r}")
            return _WORK_DONE
        self._since_stats += count
        if self._since_stats >= _STATS_PERIOD_S * end.sample_rate_hz:
            self._since_stats = 0
            self.message_port_pub(pmt.intern(_STATS), pmt.to_pmt(dataclasses.asdict(end.status())))
        return count

    def _take_pdu(self, message: Any) -> None:
        try:
            if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
                raise ValueError("a PDU must be a pair of metadata and a vector of bytes")
            self._shared.end.send(bytes(pmt.u8vector_elements(pmt.cdr(message))))
        except ValueError as error:
            self._refusals += 1
            # At the 1st, 2nd, 4th and so on, so that a wrong source cannot fill the log.
            if self._refusals.bit_count() == 1:
                self.logger.warn(f"dropping a message ({self._refusals} so far): {error}")


class _receiving(gr.sync_block):
    def __init__(self, shared: _Shared, sps: float) -> None:
        super().__init__("sbcc_transceiver_rx", [np.complex64], None)
        self._shared = shared
        self._batch: list[Complexes] = []
        self._batch_samples = _INPUT_BATCH_SYMBOLS * min(sps, MOST_DIRECT_SPS)
        self.message_port_register_out(pmt.intern(_PDUS))
        keep_alive(self)

    def work(self, inputs: Sequence[Complexes], _outputs: Sequence[Complexes]) -> int:
        # Each call into the modem has a fixed cost, and some sources give few samples at a time.
        self._batch.append(inputs[0].copy())
        if sum(map(len, self._batch)) < self._batch_samples:
            return len(inputs[0])
        samples, self._batch = np.concatenate(self._batch), []
        try:
            packets = self._shared.end.receive(samples)
        except Exception as error:  # it would hang the flowgraph
            self.logger.error(f"stopping: {error!r}")
            return _WORK_DONE
        for packet in packets:
            vector = pmt.init_u8vector(len(packet), list(packet))
            self.message_port_pub(pmt.intern(_PDUS), pmt.cons(pmt.make_dict(), vector))
        return len(inputs[0])
