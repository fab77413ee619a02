# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator, and the stages that it runs on a window of samples.

    shift, decimate    front_end
    weigh in time      weighting, levels
    whiten             tones, spectrum
    acquire            acquisition
    track, equalize    slot, which runs timing, carrier, retuning, multipath, equalizer and gain
    demap              the waveform's constellation

After the front end there are two samples a symbol. Times are in symbols, and frequencies in cycles
a symbol, unless a name says otherwise.
"""
