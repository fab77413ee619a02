# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_modulator
label: SBCC Modulator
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
    options: ["'bpsk'", "'qpsk'"]
    option_labels: [BPSK, QPSK]
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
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
-   id: burst_tags
    label: Burst Tags
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: length_tag
    label: Length Tag
    dtype: string
    default: ''
    hide: ${ 'none' if length_tag else 'part' }

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in ('bpsk', 'qpsk') }
- ${ 2 <= sps <= 256 }
- ${ sample_rate > 0 and abs(offset) <= sample_rate * (0.5 - 0.675 / sps) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.modulator(
            ${code},
            modulation=${modulation},
            sps=${sps},
            offset=${offset},
            sample_rate=${sample_rate},
            burst_tags=${burst_tags},
            length_tag=${length_tag},
        )

documentation: |-
    Turns the coded bits of a framed SBCC Encoder, one an item, into root-raised-cosine samples with markers and pilots. Peaks stay at or below 0.8. SBCC Transmitter is the encoder and this block in one.

    Code: the ID of an SBCC Code variable, equal on both ends.

    Modulation: the same on both ends. BPSK works at an Es/N0 3 dB lower than QPSK, and carries half as much.

    Samples/Symbol: the sample rate divided by the symbol rate, from 2 to 256. It need not be whole, nor the same on both ends.

    Offset: the signal's distance from the centre of the sampled band. Most radios are noisiest at the centre. The whole signal, which is 1.35 symbol rates wide, must fit in the band.

    Sample Rate: needed only with an offset.

    Burst Tags: marks each burst with tx_sob and tx_eob, which a USRP Sink reads. A burst whose first frame has a tx_time tag always gets them, and that time.

    Length Tag: for a Soapy sink that is to send bursts. Give the same key as its Length Tag Name. Each burst is then held until it ends, and its first sample gets its length.

    A burst ends at the tag sbcc_burst_end, which is passed on to its last sample, and at the end of the input. Nothing comes out between bursts.

file_format: 1
