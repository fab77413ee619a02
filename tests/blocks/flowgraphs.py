# SPDX-License-Identifier: GPL-3.0-or-later
"""Parts for flowgraphs around the encoder and decoder blocks. All but the relay are stock."""

import contextlib
import threading
import time

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, digital, gr, sbcc
from gnuradio import pdu as pdu_blocks

SMALL = sbcc.Code(block_bits=2048)
# Safely above the threshold of SMALL, and well below where a broken chain heals by itself.
WEAK_DB = 0.9
PAYLOAD = sbcc.FrameLayout(SMALL).payload_bytes
FRAME = sbcc.FrameLayout(SMALL).frame_bits
TIMEOUT_S = 90


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def tags_of(sink, key):
    found = (t for t in sink.tags() if pmt.symbol_to_string(t.key) == key)
    return sorted((t.offset, pmt.to_python(t.value)) for t in found)


def source_of(data, tags=()):
    return blocks.vector_source_b(list(data), tags=list(tags))


def slow_source():
    """A stream that never ends, and has only what is posted to it."""
    return pdu_blocks.pdu_to_tagged_stream(gr.types.byte_t, "length")


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def messages_of(store):
    return [store.get_message(i) for i in range(store.num_messages())]


def run(graph, max_items=100_000_000):
    """Like graph.run(), but a hang fails the test."""
    graph.start(max_items)
    finish(graph)


def finish(graph):
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(TIMEOUT_S)
    if waiter.is_alive():
        graph.stop()
        waiter.join(TIMEOUT_S)
        raise AssertionError("the flowgraph hangs")


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        finish(graph)


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def deviation_at(code, ebn0_db):
    return (2 * code.block_bits / code.coded_bits * 10 ** (ebn0_db / 10)) ** -0.5


def bpsk():
    return digital.chunks_to_symbols_bf([-1, 1])


def channel_model(code, ebn0_db, taps=(1,)):
    voltage = 2**0.5 * deviation_at(code, ebn0_db)
    return [
        digital.chunks_to_symbols_bc([-1, 1]),
        channels.channel_model(noise_voltage=voltage, taps=list(taps), noise_seed=1),
        blocks.complex_to_real(),
    ]


def awgn(graph, code, ebn0_db):
    """True LLRs, aligned with the bits, as raw mode needs them."""
    deviation, adder = deviation_at(code, ebn0_db), blocks.add_ff()
    graph.connect(analog.noise_source_f(analog.GR_GAUSSIAN, deviation, 1), (adder, 1))
    return [bpsk(), adder, blocks.multiply_const_ff(2 / deviation**2)]


def eraser(graph, frames, frame_bits=FRAME):
    """Sets these frames to zero."""
    gains = np.ones(max(frames) + 100_000)
    gains[list(frames)] = 0
    product = blocks.multiply_ff()
    source = blocks.vector_source_f(gains.tolist())
    graph.connect(source, blocks.repeat(gr.sizeof_float, frame_bits), (product, 1))
    return product


class Link:
    """An encoder and a decoder, with sinks for the decoder's bytes and statistics."""

    def __init__(self, code=SMALL, sending=None, receiving=None, graph=None, **both):
        self.graph = graph or gr.top_block()
        self.encoder = sbcc.encoder_bb(code, **both, **(sending or {}))
        self.decoder = sbcc.decoder_fb(code, **both, **(receiving or {}))
        self.sink, self.stats = blocks.vector_sink_b(), blocks.message_debug()

    def connect(self, source, *channel, feedback=True):
        self.graph.connect(source, self.encoder, *channel, self.decoder, self.sink)
        self.graph.msg_connect(self.decoder, "stats", self.stats, "store")
        if feedback:
            self.graph.msg_connect(self.decoder, "resync", self.encoder, "resync")
        return self

    def run(self, **options):
        run(self.graph, **options)
        return self

    @property
    def data(self):
        return bytes(self.sink.data())

    @property
    def summary(self):
        return self.decoder.summary()

    @property
    def reports(self):
        return [pmt.to_python(message) for message in messages_of(self.stats)]

    @property
    def last_report(self):
        """Empty until the first report arrives, which is later than the summary counts it."""
        count = self.stats.num_messages()
        return pmt.to_python(self.stats.get_message(count - 1)) if count else {}

    def failed_bytes(self, sent):
        """Checks that each byte is in its place, and right unless it is tagged as failed."""
        assert len(self.data) == len(sent)
        failed = np.zeros(len(sent), bool)
        for offset, size in tags_of(self.sink, "sbcc_failed"):
            failed[offset : offset + size] = True
        wrong = np.frombuffer(self.data, np.uint8) != np.frombuffer(sent, np.uint8)
        assert not (wrong & ~failed).any()
        assert failed.sum() == self.summary.lost_bytes
        return np.flatnonzero(failed)


def encoded(data, code=SMALL, max_items=100_000_000, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source_of(data), sbcc.encoder_bb(code, **options), sink)
    run(graph, max_items)
    return np.array(sink.data(), np.uint8)


def decoded(soft, code=SMALL, max_items=100_000_000, **options):
    link = Link(code, receiving=options)
    link.graph.connect(blocks.vector_source_f(np.asarray(soft).tolist()), link.decoder, link.sink)
    return link.run(max_items=max_items)


def noisy(bits, ebn0_db=WEAK_DB, code=SMALL, seed=0):
    noise = np.random.default_rng(seed).standard_normal(len(bits))
    return 2.0 * bits - 1 + deviation_at(code, ebn0_db) * noise


class Relay(gr.basic_block):
    """Passes on the messages that `change(message)` returns."""

    def __init__(self, change):
        super().__init__("relay", None, None)
        self._change = change
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        for copy in self._change(message):
            self.message_port_pub(pmt.intern("out"), copy)
