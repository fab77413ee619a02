# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_modulator
label: SBCC Modulator (old)
category: '[SBCC]/Deprecated'
flags: [python, deprecated]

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
-   id: format_version
    label: Format Version
    dtype: raw
    default: None
    options: [None, '1', '2']
    option_labels: [Oldest possible, '1', '2']
    hide: ${ 'part' if format_version is None else 'none' }
-   id: low_latency
    label: Low Latency
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ format_version in (None, 2) or (format_version == 1 and modulation in sbcc.modem.MODULATIONS) }
- ${ 2 <= sps <= 10**6 }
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
            format_version=${format_version},
            low_latency=${low_latency},
        )

documentation: |-
    Kept for saved flowgraphs: it sends the oldest format by default. Use SBCC Modulator, which has the same fields and describes them.

file_format: 1
