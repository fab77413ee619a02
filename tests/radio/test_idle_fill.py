# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that keeps a radio fed in a flowgraph."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, sbcc
from waiting import until


def test_zeros_come_after_a_burst_but_never_inside_one():
    burst = np.arange(1, 30_001, dtype=np.complex64)
    end = gr.tag_utils.python_to_tag((len(burst) - 1, pmt.intern("sbcc_burst_end"), pmt.PMT_T))
    flowgraph, heard = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(
        blocks.vector_source_c(burst, tags=[end]),
        blocks.throttle(gr.sizeof_gr_complex, 1e5),
        sbcc.idle_fill(),
        blocks.throttle(gr.sizeof_gr_complex, 3e5),
        heard,
    )
    flowgraph.start()
    until(lambda: len(burst) in heard.data()[:-1])
    flowgraph.stop()
    flowgraph.wait()
    samples = np.array(heard.data())
    first, last = np.flatnonzero(samples)[[0, -1]]
    assert np.array_equal(samples[first : last + 1], burst)
    assert last + 1 < len(samples)


def test_with_a_sample_rate_the_zeros_are_never_far_ahead_of_the_clock():
    flowgraph, fill = gr.top_block(), sbcc.idle_fill(1e5)
    flowgraph.connect(blocks.vector_source_c([]), fill, blocks.null_sink(gr.sizeof_gr_complex))
    began = time.monotonic()
    flowgraph.start()
    until(lambda: fill.nitems_written(0))
    time.sleep(0.3)
    written_s = fill.nitems_written(0) / 1e5
    assert 0 < written_s < time.monotonic() - began + 0.6
    flowgraph.stop()
    flowgraph.wait()


def test_a_run_that_ended_within_a_burst_does_not_keep_the_next_one_from_its_zeros():
    flowgraph, source = gr.top_block(), blocks.vector_source_c([1] * 10)
    head, heard = blocks.head(gr.sizeof_gr_complex, 10**9), blocks.vector_sink_c()
    flowgraph.connect(source, sbcc.idle_fill(1e5), head, heard)
    flowgraph.run()
    assert heard.data()[-1] == 1
    source.set_data([])
    head.reset()
    head.set_length(10)
    heard.reset()
    flowgraph.run()
    assert heard.data() == [0] * 10


def test_a_source_that_is_too_slow_is_an_underflow():
    flowgraph, fill = gr.top_block(), sbcc.idle_fill(1e7)
    flowgraph.connect(
        blocks.vector_source_c(np.ones(50_000)),
        blocks.throttle(gr.sizeof_gr_complex, 1e5),
        fill,
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    flowgraph.run()
    assert fill.underflows


@pytest.mark.parametrize("rate", [-1, 0.5, np.nan, np.inf])
def test_an_impossible_sample_rate_is_refused(rate):
    with pytest.raises(ValueError, match="sample_rate"):
        sbcc.idle_fill(rate)
