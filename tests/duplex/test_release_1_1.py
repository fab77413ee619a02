# SPDX-License-Identifier: GPL-3.0-or-later
"""An end against the recorded signal of one of release 1.1, which was answering it."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import sbcc
from gnuradio.sbcc.duplex import LinkEnd
from gnuradio.sbcc.phy import Receiver

SAMPLE = Path(__file__).parents[1] / "samples" / "exchange-1.1.npz"


@pytest.mark.parametrize("caller", ["old", "new"])
def test_the_ends_connect_and_carry_data(caller):
    code, message = sbcc.Code(2048), b"to 1.1 " * 40
    end = LinkEnd(code, 2, 500e3, seed=1)
    if caller == "old":
        end.transmit(75_000)  # nobody heard its first call
    end.send(message)
    sent, arrived = [], []
    for heard in np.load(SAMPLE)[caller].astype(np.float32).view(np.complex64) / 40:
        sent.append(end.transmit(len(heard)))
        arrived += end.receive(heard)
    assert (arrived, end.status().state) == ([b"from 1.1 " * 40], "connected")
    assert not end._scheduler._sender.has_unconfirmed_data
    receiver, packets = Receiver(code, sps=2, retransmit=True), []
    for samples in sent:
        packets += receiver.push(samples).packets
        assert receiver.status.format_version < 3
    assert packets == [message]
