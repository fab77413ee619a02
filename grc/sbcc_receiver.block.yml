# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_receiver
label: SBCC Receiver (old)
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
-   id: settings
    label: Settings
    dtype: raw
    default: 'None'
    hide: ${ 'part' if settings is None else 'none' }
-   id: mode
    label: Data
    dtype: enum
    default: stream
    options: [stream, packets]
    option_labels: [Byte stream, Packets]
-   id: on_failure
    label: On Failure
    dtype: string
    default: "'keep'"
    options: ["'keep'", "'drop'"]
    option_labels: [Keep, Drop]
    hide: ${ 'all' if mode == 'packets' else 'none' }
-   id: hold_blocks
    label: Hold (blocks)
    dtype: int
    default: '256'
    hide: part
-   id: retransmit
    label: ARQ
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: history_blocks
    label: History (blocks)
    dtype: int
    default: '1024'
    hide: ${ 'part' if retransmit else 'all' }
-   id: length_tag_key
    label: Length Tag Key
    dtype: raw
    default: None
    hide: ${ 'all' if mode == 'packets' else 'part' if length_tag_key is None else 'none' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: byte
    hide: ${ mode == 'packets' }
-   domain: message
    id: pdus
    optional: true
    hide: ${ mode != 'packets' }
-   domain: message
    id: resync
    optional: true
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
- ${ sample_rate > 0 and abs(offset) <= sample_rate * (0.5 - 0.675 / sps) }
- ${ settings is None or isinstance(settings, sbcc.DecoderSettings) }
- ${ on_failure in ('keep', 'drop') }
- ${ 0 <= hold_blocks <= min(4096, 150_000_000 // code.block_bits) }
- ${ 1 <= history_blocks <= min(65536, 2**26 // sbcc.FrameLayout(code).payload_bytes) }
- ${ length_tag_key is None or isinstance(length_tag_key, str) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.receiver(
            ${code},
            modulation=${modulation},
            sps=${sps},
            offset=${offset},
            sample_rate=${sample_rate},
            settings=${settings},
            packets=${mode == 'packets'},
            on_failure=${on_failure},
            hold_blocks=${hold_blocks},
            retransmit=${retransmit},
            history_blocks=${history_blocks},
        % if str(length_tag_key) != 'None':
            length_tag_key=${length_tag_key},
        % endif
        )
    callbacks:
    - set_settings(${settings})

documentation: |-
    Kept for saved flowgraphs: its Sample Rate is 1 by default, and its Offset cannot change while it runs. Use SBCC Receiver, which has the same fields and describes them.

file_format: 1
