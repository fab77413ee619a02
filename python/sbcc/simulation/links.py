# SPDX-License-Identifier: GPL-3.0-or-later
"""One chain through the same encoders and decoders as the GNU Radio blocks use."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._core import (
    BlockLabel,
    BlockReport,
    ChainDecoder,
    ChainEncoder,
    FramedDecoder,
    FramedEncoder,
    PreambleReader,
    Receipt,
    Resync,
)
from .channel import Channel, ReturnChannel, SymbolChannel, random_blocks, random_bytes
from .counts import Counts, Outcome
from .task import Task

_ARQ_BYTES = 4


def _decoder_counts(reports: Sequence[BlockReport], failed_chains: set[int]) -> Counts:
    return Counts(
        resyncs=len(failed_chains),
        recovered_blocks=sum(report.recovered for report in reports),
        decoded_blocks=len(reports),
        iterations=sum(report.iterations for report in reports),
        windows=sum(report.window for report in reports),
    )


def _chains_to_resync(messages: Iterable[Resync | Receipt]) -> set[int]:
    # A decoder repeats its request until it sees a new chain.
    return {message.chain for message in messages if isinstance(message, Resync)}


def send_raw(task: Task, chain_index: int, channel: Channel) -> Outcome:
    """Send a chain as the paper does: raw blocks and true LLRs, with no preamble."""
    encoder = ChainEncoder(task.code, task.chain_blocks, task.terminate_on_resync)
    decoder = ChainDecoder(task.code, task.settings, task.hold_blocks)
    return_channel = ReturnChannel[Resync](task, chain_index)
    block_bits = task.code.block_bits
    undecided: deque[NDArray[np.uint8]] = deque()
    bit_errors: list[int] = []
    reports: list[BlockReport] = []
    failed_chains: set[int] = set()

    def take() -> list[Resync]:
        output = decoder.take()
        for bits, report in output.blocks:
            bit_errors.append(np.count_nonzero(bits != undecided.popleft()))
            reports.append(report)
        return output.feedback

    def send_tails() -> None:
        while encoder.tail_due:
            send(*encoder.tail())

    def send(coded: NDArray[np.uint8], label: BlockLabel) -> None:
        decoder.push(channel.llrs(coded), label)
        for request in return_channel.exchange(take()):
            failed_chains.add(request.chain)
            encoder.resync(request)

    for packed in random_blocks(task, chain_index):
        send_tails()
        undecided.append(np.unpackbits(packed, count=block_bits))
        send(*encoder.encode(undecided[-1]))
    encoder.terminate()
    send_tails()
    decoder.finish()
    take()
    errors = np.array(bit_errors)
    counts = _decoder_counts(reports, failed_chains)
    counts.undetected_blocks = np.count_nonzero(errors[[report.ok for report in reports]])
    return Outcome(block_bits, errors, errors > 0, counts, reports)


def _send_symbols(
    bits: NDArray[np.uint8], preambles: PreambleReader, channel: Channel, decoder: FramedDecoder
) -> None:
    """Send a frame of version 3, whose preamble a modem's header stands for."""
    outline = preambles.read(bits)
    layout = preambles.layout(outline.code_id) if outline else None
    assert layout is not None
    assert isinstance(channel, SymbolChannel)
    llrs = channel.in_order(bits[layout.preamble_bits :], layout.modulation)
    decoder.push_frames([(layout.code_id, np.pad(llrs, (layout.preamble_bits, 0)), False)])


def send_framed(task: Task, chain_index: int, channel: Channel) -> Outcome:
    """Send a chain as a framed stream, whose decoder is told neither timing nor noise level."""
    layout = task.layout
    encoder = FramedEncoder(
        task.code,
        task.chain_blocks,
        task.terminate_on_resync,
        task.retransmit,
        format_version=layout.format_version,
        interleave_frames=layout.interleave_frames,
        stream_id=chain_index % 2**32 if layout.format_version > 1 else None,
    )
    decoder = FramedDecoder(
        task.code,
        task.settings,
        hold_blocks=task.hold_blocks,
        retransmit=task.retransmit,
        true_llrs=bool(task.true_llrs) or layout.format_version == 3,
    )
    receive = channel.llrs if task.true_llrs else channel.samples
    return_channel = ReturnChannel[Resync | Receipt](task, chain_index)
    payload_bytes = layout.payload_bytes - _ARQ_BYTES * (
        task.retransmit and layout.format_version > 1
    )
    preambles = PreambleReader(task.code)
    if layout.format_version == 3:
        encoder.change_mode(layout.rate, layout.modulation)
    data = random_bytes(task, chain_index, task.frame_blocks * payload_bytes)
    delivered = np.zeros_like(data)  # so a block that never arrives has half its bits wrong
    good = np.zeros(len(data), bool)
    reports: list[BlockReport] = []
    failed_chains: set[int] = set()

    def take() -> list[Resync | Receipt]:
        output = decoder.take()
        reports.extend(output.reports)
        for piece in output.pieces:
            place = slice(piece.offset, piece.offset + len(piece.data))
            delivered[place] = np.frombuffer(piece.data, np.uint8)[: len(delivered[place])]
            good[place] = piece.ok
        return output.feedback

    blocks = iter(data.reshape(-1, payload_bytes))
    while not encoder.done:
        if (sent := encoder.next_frame()) is not None:
            if layout.format_version == 3:
                _send_symbols(sent.bits, preambles, channel, decoder)
            else:
                decoder.push(receive(sent.bits))
            arrived = return_channel.exchange(take())
            failed_chains |= _chains_to_resync(arrived)
            for message in arrived:
                encoder.feedback(message)
        elif (block := next(blocks, None)) is not None:
            encoder.write(block.tobytes())
        else:
            encoder.finish()
    decoder.finish()
    take()
    differences = (data ^ delivered).reshape(-1, payload_bytes)
    errors = np.array([np.count_nonzero(np.unpackbits(row)) for row in differences])
    passed = good.reshape(-1, payload_bytes).all(axis=1)
    counts = _decoder_counts(reports, failed_chains)
    counts.undetected_blocks = np.count_nonzero(errors[passed])
    return Outcome(8 * payload_bytes, errors, (errors > 0) | ~passed, counts, reports)
