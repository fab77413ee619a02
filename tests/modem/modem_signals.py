# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals and measures that the modem's tests share."""

import numpy as np
from gnuradio.sbcc.modem import Demodulator, Modulator

#: The frames of the default code, and of the low-latency and deep-space presets.
FRAME_BITS, SHORT_FRAME_BITS, LONG_FRAME_BITS = 24384, 6528, 192384
#: The Es/N0 in dB at which the modem is specified.
SPECIFIED_DB = {"qpsk": -1.4, "bpsk": -4.4}


def burst(wave, frames, seed=0):
    """Random bits, a frame a row, and their samples."""
    bits = np.random.default_rng(seed).integers(0, 2, (frames, wave.frame_bits), np.uint8)
    modulator = Modulator(wave)
    return bits, np.concatenate([modulator.push(bits), modulator.end_burst()])


def demodulate(wave, samples):
    """All the soft bits, a frame a row, and the last status."""
    demodulator = Demodulator(wave)
    soft = np.concatenate([demodulator.push(samples), demodulator.finish()])
    return soft.reshape(-1, wave.frame_bits), demodulator.status


def effective_esn0_db(wave, soft, bits):
    """The Es/N0 at which a perfectly synchronized receiver would give soft bits as good."""
    assert soft.shape == bits.shape
    signed = soft * (2.0 * bits - 1)
    assert signed.mean() > 0
    return 10 * np.log10(signed.mean() ** 2 / signed.var() * wave.bits_per_symbol / 2)


def frames_heard(soft, bits, agreement=0.78):
    """The numbers of the frames that are in `soft`, with at least this share of bits right."""
    scores = np.sign(soft) @ (2.0 * bits.T - 1) / bits.shape[1]
    return np.nonzero(scores >= 2 * agreement - 1)[1].tolist()


def information(llrs, bits):
    """What true LLRs tell about each bit, in bits. LLRs of the wrong size tell less."""
    assert llrs.shape == bits.shape
    return 1 - np.logaddexp(0, llrs * (1 - 2.0 * bits)).mean() / np.log(2)


def qpsk_information(esn0_db):
    """The same for an ideal receiver of QPSK in white noise."""
    snr, (nodes, weights) = 10 ** (esn0_db / 10), np.polynomial.hermite_e.hermegauss(60)
    return 1 - np.logaddexp(0, -2 * (snr + snr**0.5 * nodes)) @ weights / weights.sum() / np.log(2)
