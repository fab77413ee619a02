# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter changes its mode while it runs, and a receiver that is told nothing follows."""

import itertools

import pmt
import pytest
from gnuradio import blocks, gr, sbcc
from gnuradio.sbcc.modem import Impairments
from test_modem_blocks import CODE, messages_of, payload_of, wait_until


@pytest.mark.parametrize("way", ["setter", "message"])
def test_the_receiver_follows_and_no_byte_is_lost(way):
    payload, graph = payload_of(10_007), gr.top_block()
    transmitter = sbcc.transmitter(CODE, sps=2, format_version=2, stream_id=1)
    receiver, sink, stats = (
        sbcc.receiver(CODE, sps=2),
        blocks.vector_sink_b(),
        blocks.message_debug(),
    )
    source = blocks.vector_source_b(list(payload), repeat=True)
    channel = sbcc.channel(Impairments(esn0_db=20, frequency_offset=0.03), sps=2)
    graph.connect(source, transmitter, channel, receiver, sink)
    # A message goes through a block's port, as it must to enter a hierarchical block.
    sender = gr.basic_block("sender", None, None)
    sender.message_port_register_out(pmt.intern("out"))
    graph.msg_connect(sender, "out", transmitter, "mode")
    graph.msg_connect(receiver, "stats", stats, "store")

    def wait_for(mode):
        wait_until(lambda: (receiver.status().modulation, receiver.summary().rate) == mode)

    modes = [("qpsk", "1/3"), ("16qam", "1/2"), ("8psk", "1/2"), ("8psk", "2/3")]
    changes = [{"modulation": "16qam", "rate": "1/2"}, {"modulation": "8psk"}, {"rate": "2/3"}]
    graph.start()
    try:
        wait_for(modes[0])
        for change, mode in zip(changes, modes[1:], strict=True):
            if way == "setter":
                transmitter.set_mode(**change)
            else:
                sender.message_port_pub(pmt.intern("out"), pmt.to_pmt(change))
            wait_for(mode)
        goal = receiver.summary().good_bytes + 2 * len(payload)
        wait_until(lambda: sink.nitems_read(0) >= goal)
        lost_bytes, arrived = receiver.summary().lost_bytes, sink.nitems_read(0)
    finally:
        graph.stop()
        graph.wait()
    heard = [
        (each["modulation"], each["rate"]) for each in messages_of(stats) if each.get("locked")
    ]
    assert [mode for mode, _ in itertools.groupby(heard)] == modes
    assert (lost_bytes, arrived >= goal) == (0, True)
    assert bytes(sink.data()[:goal]) == (payload * (goal // len(payload) + 1))[:goal]


def test_a_mode_that_cannot_be_sent_is_refused():
    with pytest.raises(ValueError, match="32apsk"):
        sbcc.transmitter(CODE, format_version=2).set_mode("32apsk")
    with pytest.raises(RuntimeError, match="format_version=2"):
        sbcc.transmitter(CODE, format_version=1).set_mode("bpsk")


def test_a_users_own_tag_named_mode_changes_nothing():
    value = pmt.to_pmt({"modulation": "16qam"})
    tag, signals = gr.tag_utils.python_to_tag((0, pmt.intern("mode"), value, pmt.PMT_F)), []
    for tags in [], [tag]:
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        source = blocks.vector_source_b(list(payload_of(900)), tags=tags)
        graph.connect(source, sbcc.transmitter(CODE, sps=2), sink)
        graph.run()
        signals.append(sink.data())
    assert signals[0] == signals[1]
