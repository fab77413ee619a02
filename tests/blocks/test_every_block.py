# SPDX-License-Identifier: GPL-3.0-or-later
"""The life cycle that every block of ours must go through.

Each path carries bytes unchanged through some of our blocks. The blocks are found among the
public names, and a test fails until a new one has a place in a path.
"""

import collections
import gc
import inspect
import re
import time

import numpy as np
import pmt
import pytest
from flowgraphs import SMALL, bpsk, finish, pdu, random_bytes, running, wait_until
from gnuradio import blocks, fec, gr, sbcc
from gnuradio.sbcc.blocks.lifetime import RunWatch, keep_alive

PATHS = []
OLD, NEW = random_bytes(101, seed=1), random_bytes(2048, seed=2)


def path(connect):
    """Registers `connect(graph, source, sink)`, which returns the block that has `summary()`."""
    PATHS.append(connect)
    return connect


def counts_only_the_new_stream(decoder):
    summary = decoder.summary()
    assert (summary.good_bytes, summary.lost_bytes, summary.cut_streams) == (len(NEW), 0, 0)


@path
def framed(graph, source, sink):
    encoder, decoder = sbcc.encoder_bb(SMALL), sbcc.decoder_fb(SMALL)
    meter, symbols = sbcc.error_meter(soft=True), bpsk()
    graph.connect(source, encoder, symbols, decoder, sink)
    graph.connect(encoder, (meter, 0))
    graph.connect(symbols, (meter, 1))
    graph.msg_connect(decoder, "stats", sbcc.stats_history(), "stats")
    return decoder


@path
def raw(graph, source, sink):
    encoder, decoder = sbcc.encoder_bb(SMALL, False), sbcc.decoder_fb(SMALL, framed=False)
    graph.connect(source, encoder, bpsk(), blocks.multiply_const_ff(4), decoder, sink)
    graph.msg_connect(decoder, "resync", encoder, "resync")  # nothing else ends a raw chain
    return decoder


@path
def return_channel(graph, source, sink):
    encoder = sbcc.encoder_bb(SMALL, retransmit=True)
    decoder = sbcc.decoder_fb(SMALL, retransmit=True)
    listener = sbcc.feedback_source("0")
    graph.connect(source, encoder, bpsk(), decoder, sink)
    address = str(listener.listener.address.port)
    graph.msg_connect(decoder, "resync", sbcc.feedback_sink(address), "resync")
    graph.msg_connect(listener, "resync", encoder, "resync")
    return decoder


@path
def modem(graph, source, sink):
    decoder = sbcc.decoder_fb(SMALL, true_llrs=True)
    air = sbcc.modulator(SMALL, sps=2), sbcc.idle_fill(), sbcc.demodulator(SMALL, sps=2)
    graph.connect(source, sbcc.encoder_bb(SMALL), *air, decoder, sink)
    return decoder


@path
def link_ends(graph, source, sink):
    receiver = sbcc.receiver(SMALL, sps=2)
    channel = sbcc.channel(sbcc.modem.Impairments(esn0_db=20), "16qam", sps=2)
    graph.connect(source, sbcc.transmitter(SMALL, "16qam", sps=2), channel, receiver, sink)
    return receiver


@path
def fragments(graph, source, sink):
    decoder = sbcc.decoder_fb(SMALL, true_llrs=True)
    parts = sbcc.encoder_bb(SMALL), sbcc.fragmenter(), sbcc.defragmenter()
    graph.connect(source, *parts, decoder, sink)
    return decoder


@path
def fec_objects(graph, source, sink):
    encoder = fec.extended_encoder(sbcc.fec_encoder(1024), None, "11")
    decoder = fec.extended_decoder(sbcc.fec_decoder(1024), None, None, "11")
    unpack, pack = blocks.unpack_k_bits_bb(8), blocks.pack_k_bits_bb(8)
    graph.connect(source, unpack, encoder, bpsk(), decoder, pack, sink)


class ThroughPackets(gr.basic_block):
    """Sends its input as PDUs, a few at a time, and puts out the PDUs of this run that return."""

    def __init__(self):
        super().__init__("through_packets", [np.uint8], [np.uint8])
        self._runs, self._run = RunWatch(), 0
        self.message_port_register_out(pmt.intern("out"))
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._take)
        keep_alive(self)

    def start(self):
        if self._runs.is_new_run(self):
            self._run += 1
            self._under_way, self._returned = 0, collections.deque()
        return True

    def _take(self, message):
        run, *data = pmt.u8vector_elements(pmt.cdr(message))
        if run == self._run:
            self._returned.extend(data)
            self._under_way -= 1

    def forecast(self, _room, _inputs):
        return [0]

    def general_work(self, inputs, outputs):
        time.sleep(0.005)
        if len(data := inputs[0][:1000]) and self._under_way < 4:
            self.message_port_pub(pmt.intern("out"), pdu([self._run, *data]))
            self._under_way += 1
            self.consume(0, len(data))
        count = min(len(outputs[0]), len(self._returned))
        outputs[0][:count] = [self._returned.popleft() for _ in range(count)]
        return count


@path
def two_way_link(graph, source, sink):
    near, far = (sbcc.transceiver(sps=2, sample_rate=250e3, queue_s=60) for _ in "12")
    for one, other in (near, far), (far, near):
        graph.connect(one, blocks.throttle(gr.sizeof_gr_complex, 250e3), other)
    packets = ThroughPackets()
    graph.connect(source, packets, sink)
    graph.msg_connect(packets, "out", near, "pdus")
    graph.msg_connect(far, "pdus", packets, "in")


def blocks_that_are(*kinds):
    public = {name: getattr(sbcc, name) for name in sbcc.__all__}
    return {name for name, it in public.items() if isinstance(it, type) and issubclass(it, kinds)}


def blocks_in(connect):
    return set(re.findall(r"sbcc\.(\w+)\(", inspect.getsource(connect)))


def endless(connect):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b(list(OLD), repeat=True)
    return graph, source, sink, connect(graph, source, sink)


def is_part_of_the_endless_stream(data):
    return bytes(data) in OLD * (len(data) // len(OLD) + 2)


def test_every_block_has_a_path():
    ours = blocks_that_are(gr.gr_python.basic_block, gr.gateway.gateway_block, gr.hier_block2)
    assert {"encoder_bb", "demodulator", "fragmenter", "error_meter", "receiver"} < ours
    assert ours.difference(*map(blocks_in, PATHS)) == set()


@pytest.mark.parametrize("connect", PATHS)
def test_a_second_run_is_a_clean_new_stream(connect):
    graph, source, sink, decoder = endless(connect)
    with running(graph):
        wait_until(sink.data)
    source.set_data(list(NEW))
    source.set_repeat(False)
    sink.reset()
    with running(graph):
        wait_until(lambda: len(sink.data()) >= len(NEW))
    assert bytes(sink.data()) == NEW
    if decoder:
        counts_only_the_new_stream(decoder)


@pytest.mark.parametrize("connect", PATHS)
def test_data_flows_again_after_lock_and_unlock(connect):
    graph, _, sink, decoder = endless(connect)
    with running(graph):
        for _ in range(2):
            graph.lock()
            graph.unlock()
            goal = len(sink.data()) + 3000
            wait_until(lambda goal=goal: len(sink.data()) > goal)
        # FEC frames have no sync word, so nothing can find them again if unlock() drops a part.
        wait_until(lambda: not decoder or is_part_of_the_endless_stream(sink.data()[-1000:]))


@pytest.mark.parametrize("connect", PATHS)
def test_stop_works_at_any_moment(connect):
    graph, source, sink, _ = endless(connect)
    for delay_s in (0, 0.001, 0.01, 0.05):
        source.rewind()
        sink.reset()
        with running(graph):
            time.sleep(delay_s)
        assert is_part_of_the_endless_stream(sink.data())


@pytest.mark.parametrize("connect", PATHS)
def test_blocks_may_be_deleted_while_they_are_connected(connect):
    graph, sink = endless(connect)[::2]
    gc.collect()
    graph.start()
    wait_until(lambda: len(sink.data()) > 2000)
    graph.stop()
    finish(graph)
    assert is_part_of_the_endless_stream(sink.data())


# GNU Radio holds the GIL while it stops a dropped flowgraph, so any block of its Python kind hangs.
OF_PYTHON_KIND = {"transceiver", *blocks_that_are(gr.gateway.gateway_block)}


@pytest.mark.parametrize("connect", [one for one in PATHS if not blocks_in(one) & OF_PYTHON_KIND])
def test_a_running_flowgraph_that_is_dropped_stops_by_itself(connect):
    graph, sink = endless(connect)[::2]
    graph.start()
    wait_until(sink.data)
    del graph
    gc.collect()
    size = len(sink.data())
    time.sleep(0.05)
    assert len(sink.data()) == size
