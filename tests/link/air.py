# SPDX-License-Identifier: GPL-3.0-or-later
"""A framed link without a flowgraph, with faults on demand."""

import collections

import numpy as np
from gnuradio import sbcc

SMALL = sbcc.Code(block_bits=2048)
# Just above the threshold of SMALL, and well below where a broken chain heals by itself.
WEAK_DB = 0.8


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


def blocks_of(code, count, extra=0):
    return random_bytes(sbcc.FrameLayout(code).payload_bytes * count + extra)


def noisy(code, bits, ebn0_db, rng):
    deviation = (2 * code.block_bits / code.coded_bits * 10 ** (ebn0_db / 10)) ** -0.5
    return (2.0 * bits - 1 + deviation * rng.standard_normal(len(bits))).astype(np.float32)


def frames_of(code, data, **options):
    encoder = sbcc.FramedEncoder(code, **options)
    encoder.write(data)
    encoder.finish()
    return list(iter(encoder.next_frame, None))


def clean(frame):
    return 2.0 * frame.bits - 1


def signal_of(code, data, ebn0_db, seed=0, **options):
    """Soft bits, a row for each frame."""
    rng = np.random.default_rng(seed)
    return np.array([noisy(code, f.bits, ebn0_db, rng) for f in frames_of(code, data, **options)])


class Listener:
    def __init__(self, code, **options):
        self.decoder = sbcc.FramedDecoder(code, **options)
        self.pieces, self.packets, self.reports, self.feedback, self.notices = [], [], [], [], []

    def push(self, soft):
        self.decoder.push(np.ravel(soft))
        return self._collect()

    def finish(self):
        self.decoder.finish()
        self._collect()
        return self

    def _collect(self):
        output = self.decoder.take()
        for name in ("pieces", "packets", "reports", "feedback", "notices"):
            getattr(self, name).extend(getattr(output, name))
        return output.feedback

    @property
    def summary(self):
        return self.decoder.summary

    @property
    def data(self):
        return b"".join(piece.data for piece in self.pieces)

    def lost_blocks(self, code, sent):
        """Checks that good bytes are right and that all are accounted for, in order."""
        offset = 0
        for piece in self.pieces:
            assert piece.offset == offset
            assert not piece.ok or piece.data == sent[offset : offset + piece.size]
            offset += piece.size
        assert offset == len(sent)
        return self.summary.lost_bytes / sbcc.FrameLayout(code).payload_bytes


def receive(code, soft, **options):
    listener = Listener(code, **options)
    listener.push(soft)
    return listener.finish()


def run_link(code, encoder, listener, ebn0_db, erased=(), delays=lambda: [0], seed=0):
    """Runs until the encoder is silent. `delays` gives the delay of each copy of a message."""
    rng = np.random.default_rng(seed)
    due = collections.defaultdict(list)
    sent = []
    while True:
        for message in due.pop(len(sent), []):
            encoder.feedback(message)
        frame = encoder.next_frame()
        if frame is None:
            return sent
        soft = noisy(code, frame.bits, ebn0_db, rng) * (len(sent) not in erased)
        sent.append(frame)
        for message in listener.push(soft):
            for delay in delays():
                due[len(sent) + delay].append(message)


def transfer(code, data, ebn0_db, sending=None, receiving=None, **faults):
    encoder = sbcc.FramedEncoder(code, **(sending or {}))
    encoder.write(data)
    encoder.finish()
    listener = Listener(code, **(receiving or {}))
    frames = run_link(code, encoder, listener, ebn0_db, **faults)
    return listener.finish(), frames
