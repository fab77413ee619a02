# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of the return channel as GNU Radio blocks."""

import threading
from typing import Any

import pmt
from gnuradio import gr

from .._core import Receipt, Resync
from ..radio.feedback.sockets import DEFAULT_ADDRESS, FeedbackListener, FeedbackSender
from ..radio.feedback.wire import Feedback
from .lifetime import keep_alive

_PORT = pmt.intern("resync")
_POLL_S = 0.1
_STREAM_FIELDS = ("stream_id", "delivered", "lost_until")


class feedback_sink(gr.basic_block):
    """Sends what a decoder's `resync` port gives to a `feedback_source` or to `sbcc tx`.

    Any other message is counted in `dropped`.

    >>> sbcc.feedback_sink("5757").sender.sent
    0
    """

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        super().__init__("sbcc_feedback_sink", None, None)
        self.sender = FeedbackSender(address)
        self.dropped = 0
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._forward)
        keep_alive(self, self.sender.close)

    def _forward(self, message: Any) -> None:
        try:
            feedback = _from_pmt(message)
        except (TypeError, ValueError, RuntimeError):
            self.dropped += 1
        else:
            self.sender.send(feedback)


class feedback_source(gr.basic_block):
    """Listens for a `feedback_sink` or `sbcc rx`, and feeds an encoder's `resync` port.

    Like any source of messages, it keeps its flowgraph running until that is stopped. `listener`
    has the counts of accepted and dropped messages.

    >>> str(sbcc.feedback_source("0").listener.address.host)
    '127.0.0.1'
    """

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        super().__init__("sbcc_feedback_source", None, None)
        # Bound here and not in start(), where an error would hang the flowgraph.
        self.listener = FeedbackListener(address)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.message_port_register_out(_PORT)
        keep_alive(self, self.close)

    def start(self) -> bool:
        """Called by the flowgraph."""
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        """Called by the flowgraph."""
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def close(self) -> None:
        """Release the port for good, which otherwise happens when the program ends."""
        self.stop()
        self.listener.close()

    def _listen(self) -> None:
        while not self._stopping.is_set() and not self.listener.closed:
            dropped = self.listener.dropped
            for message in self.listener.receive(_POLL_S):
                self.message_port_pub(_PORT, _to_pmt(message))
            # At the 1st, 2nd, 4th and so on, so that a flood cannot fill the log.
            if self.listener.dropped.bit_length() > dropped.bit_length():
                self.logger.warn(f"{self.listener.dropped} malformed feedback message(s) dropped")


def _to_pmt(message: Feedback) -> Any:
    if isinstance(message, Resync):
        fields = {"chain": pmt.from_long(message.chain), "block": pmt.from_long(message.block)}
    else:
        bounds = [bound for span in message.missing for bound in span]
        fields = {
            "received": pmt.from_uint64(message.received),
            "received_chain": pmt.from_long(message.received_chain),
            "missing": pmt.init_u64vector(len(bounds), bounds),
        }
        if message.stream_id is not None:
            fields |= {key: pmt.from_uint64(getattr(message, key)) for key in _STREAM_FIELDS}
            fields["end_seen"] = pmt.from_bool(message.end_seen)
    result = pmt.make_dict()
    for key, value in fields.items():
        result = pmt.dict_add(result, pmt.intern(key), value)
    return result


def _from_pmt(message: Any) -> Feedback:
    def field(key: str) -> Any:
        return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)

    if pmt.is_null(field("received")):
        return Resync(chain=pmt.to_long(field("chain")), block=pmt.to_long(field("block")))
    bounds = pmt.u64vector_elements(field("missing"))
    stream = {}
    if not pmt.is_null(field("stream_id")):
        stream = {key: pmt.to_uint64(field(key)) for key in _STREAM_FIELDS}
        stream["end_seen"] = pmt.to_bool(field("end_seen"))
    return Receipt(
        received=pmt.to_uint64(field("received")),
        received_chain=pmt.to_long(field("received_chain")),
        missing=list(zip(bounds[::2], bounds[1::2], strict=True)),
        **stream,
    )
