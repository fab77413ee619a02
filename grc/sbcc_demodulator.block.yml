# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_demodulator
label: SBCC Demodulator
category: '[SBCC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: sbcc.Code()
-   id: modulation
    label: Modulation
    dtype: string
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM]
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if roll_off == 0.35 else 'none' }
-   id: offset
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '1'
    hide: ${ 'none' if offset else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: float
-   domain: message
    id: stats
    optional: true
-   domain: message
    id: symbols
    optional: true

asserts:
- ${ isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ sample_rate > 0 and abs(offset) <= sample_rate * (0.5 - (1 + roll_off) / 2 / sps) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.demodulator(
            ${code},
            modulation=${modulation},
            sps=${sps},
            roll_off=${roll_off},
            offset=${offset},
            sample_rate=${sample_rate},
        )

documentation: |-
    Turns the signal of an SBCC Modulator into LLRs for a framed SBCC Decoder, which should have True LLRs switched on. SBCC Receiver is this block and the decoder in one.

    It finds timing, frequency (within 50% of the symbol rate), phase and level by itself, and follows Doppler, fading and a clock error of up to 1000 ppm. It equalizes echoes, and removes tones, impulses, DC and I/Q imbalance. Put no AGC, matched filter or loop before it. Swapped I and Q do no harm. Nothing comes out while there is no signal.

    Code: the ID of an SBCC Code variable, equal on both ends.

    Modulation: that of a signal of format version 1. Later versions are received in every modulation, rate and preset block size, whatever is set here and in Code.

    Samples/Symbol: the sample rate divided by the symbol rate, from 2 to 1,000,000. It need not be whole, nor the same on both ends.

    Roll-off: from 0.1 to 0.5, and equal on both ends. A lower one makes the signal narrower, and its peaks higher.

    Offset: the signal's distance from the centre of the sampled band. Most radios are noisiest at the centre. The whole signal, which is 1 + Roll-off symbol rates wide, must fit in the band.

    Sample Rate: needed only with an offset.

    stats: about once a frame, a dictionary with locked, esn0_db, frequency_offset (as a fraction of the symbol rate), clock_error_ppm, level_db, swapped, tones, echoes, blanked_share, clipped_share and counts.

    symbols: synchronized symbols, for a QT GUI Constellation Sink of type Complex Message.

file_format: 1
