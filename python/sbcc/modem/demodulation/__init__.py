# SPDX-License-Identifier: GPL-3.0-or-later
"""The demodulator, and the stages that it runs on a window of samples.

    shift, decimate    front_end
    weigh in time      weighting
    remove tones       tones, spectrum
    acquire            acquisition, which runs whitening and marker_search within a budget
    identify           screening, identification, header
    track, equalize    slot, which runs timing, carrier, retuning and refinement
                       (gain, multipath and equalizer)
    demap              the waveform's constellation

Between two estimates of the channel, `routine` stands in for all of them.

After the front end there are two samples a symbol. Times are in symbols, and frequencies in cycles
a symbol, unless a name says otherwise.
"""
