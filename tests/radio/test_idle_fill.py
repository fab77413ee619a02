# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that keeps a radio fed in a flowgraph."""

import numpy as np
import pmt
from gnuradio import blocks, gr, sbcc


def test_zeros_come_after_a_burst_but_never_inside_one():
    burst = np.arange(1, 30_001, dtype=np.complex64)
    end = gr.tag_utils.python_to_tag((len(burst) - 1, pmt.intern("sbcc_burst_end"), pmt.PMT_T))
    flowgraph, heard = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(
        blocks.vector_source_c(burst, tags=[end]),
        blocks.throttle(gr.sizeof_gr_complex, 1e5),
        sbcc.idle_fill(),
        blocks.throttle(gr.sizeof_gr_complex, 1e6),
        blocks.head(gr.sizeof_gr_complex, 1_500_000),
        heard,
    )
    flowgraph.run()
    samples = np.array(heard.data())
    assert len(samples) == 1_500_000
    first, last = np.flatnonzero(samples)[[0, -1]]
    assert np.array_equal(samples[first : last + 1], burst)
    assert last + 1 < len(samples)
