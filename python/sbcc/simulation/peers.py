# SPDX-License-Identifier: GPL-3.0-or-later
"""What the code is compared with, through the same channel."""

import numpy as np
from numpy.typing import NDArray

from .channel import Channel, random_blocks
from .counts import Outcome
from .task import Task

# The CCSDS code, which gr-fec's examples use and its fast Viterbi kernel is made for.
_CONSTRAINT_LENGTH = 7
_POLYNOMIALS = [109, 79]
_CHUNK_BITS = 2**20


def send_uncoded(task: Task, chain_index: int, channel: Channel) -> Outcome:
    """Send a chain without a code."""
    size = task.code.block_bits
    blocks = (np.unpackbits(packed, count=size) for packed in random_blocks(task, chain_index))
    errors = np.array([np.count_nonzero((channel.samples(bits) > 0) != bits) for bits in blocks])
    return Outcome(size, errors, errors > 0)


def send_convolutional(task: Task, chain_index: int, channel: Channel) -> Outcome:
    """Send a chain through gr-fec's convolutional code, each block terminated on its own."""
    size = task.code.block_bits
    data = random_blocks(task, chain_index)
    errors = []
    for chunk in np.array_split(data, min(-(-len(data) * size // _CHUNK_BITS), len(data))):
        bits = np.unpackbits(chunk, axis=1, count=size)
        samples = np.concatenate([channel.samples(_convolve(block)) for block in bits])
        errors += np.count_nonzero(_viterbi(samples, size) != bits, axis=1).tolist()
    return Outcome(size, np.array(errors), np.array(errors) > 0)


def _convolve(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Encode as gr-fec's cc_encoder does, without the cost of a flowgraph."""
    memory = _CONSTRAINT_LENGTH - 1
    padded = np.pad(bits, memory)
    coded = np.zeros((len(bits) + memory, len(_POLYNOMIALS)), np.uint8)
    for output, polynomial in enumerate(_POLYNOMIALS):
        for delay in range(_CONSTRAINT_LENGTH):
            if polynomial >> delay & 1:
                coded[:, output] ^= padded[memory - delay : len(padded) - delay]
    return coded.ravel()


def _viterbi(samples: NDArray[np.float32], block_bits: int) -> NDArray[np.uint8]:
    from gnuradio import blocks, fec, gr  # the rest of the simulator runs without them

    code = fec.cc_decoder.make(
        block_bits, _CONSTRAINT_LENGTH, len(_POLYNOMIALS), _POLYNOMIALS, 0, -1, fec.CC_TERMINATED
    )
    # The conversion to bytes is that of fec.extended_decoder.
    soft = np.clip(np.rint(samples * 48 + fec.get_shift(code)), 0, 255).astype(np.uint8)
    source = blocks.vector_source_b(soft.tolist())
    decoder = fec.decoder(code, gr.sizeof_char, gr.sizeof_char)
    sink = blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source, decoder, sink)
    flowgraph.run()
    return np.array(sink.data(), np.uint8).reshape(-1, block_bits)
