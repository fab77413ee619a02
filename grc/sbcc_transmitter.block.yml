# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_transmitter
label: SBCC Transmitter (old)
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
-   id: mode
    label: Data
    dtype: enum
    default: stream
    options: [stream, packets]
    option_labels: [Byte stream, Packets]
-   id: flush_after_s
    label: Flush After (s)
    dtype: real
    default: '0'
    hide: ${ 'all' if mode == 'packets' else 'none' if flush_after_s else 'part' }
-   id: packet_flush_after_s
    label: Flush After (s)
    dtype: real
    default: '0.1'
    hide: ${ 'none' if mode == 'packets' else 'all' }
-   id: chain_blocks
    label: Chain (blocks)
    dtype: int
    default: '100'
    hide: part
-   id: terminate_on_resync
    label: Terminate on Resync
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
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
-   id: linger_blocks
    label: Linger (blocks)
    dtype: int
    default: '128'
    hide: ${ 'part' if retransmit else 'all' }
-   id: format_version
    label: Format Version
    dtype: raw
    default: None
    options: [None, '1', '2']
    option_labels: [Oldest possible, '1', '2']
    hide: ${ 'part' if format_version is None else 'none' }
-   id: interleave_frames
    label: Interleave (frames)
    dtype: int
    default: '1'
    hide: ${ 'part' if interleave_frames == 1 else 'none' }
-   id: max_latency_s
    label: Max Latency (s)
    dtype: raw
    default: None
    hide: ${ 'part' if max_latency_s is None else 'none' }
-   id: stream_id
    label: Stream ID
    dtype: raw
    default: None
    hide: ${ 'part' if stream_id is None else 'none' }
-   id: length_tag
    label: Length Tag
    dtype: string
    default: ''
    hide: ${ 'none' if length_tag else 'part' }

inputs:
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
    id: flush
    optional: true
-   domain: message
    id: mode
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ 2 <= sps <= 10**6 }
- ${ sample_rate > 0 and abs(offset) <= sample_rate * (0.5 - 0.675 / sps) }
- ${ 0 <= (packet_flush_after_s if mode == 'packets' else flush_after_s) <= 86400 }
- ${ 0 <= chain_blocks <= 10**9 }
- ${ 1 <= history_blocks <= min(65536, 2**26 // sbcc.FrameLayout(code).payload_bytes) }
- ${ 0 <= linger_blocks <= 10**6 }
- ${ format_version in (None, 1, 2) }
- ${ 1 <= interleave_frames <= 64 }
- ${ max_latency_s is None or 0 <= max_latency_s <= 86400 }
- ${ stream_id is None or 0 <= stream_id < 2**32 }
- ${ format_version != 1 or (modulation in sbcc.modem.MODULATIONS and interleave_frames == 1 and stream_id is None and sbcc.FrameLayout(code).format_version == 1) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.transmitter(
            ${code},
            modulation=${modulation},
            sps=${sps},
            offset=${offset},
            sample_rate=${sample_rate},
            length_tag=${length_tag},
            packets=${mode == 'packets'},
            flush_after_s=${packet_flush_after_s if mode == 'packets' else flush_after_s},
            chain_blocks=${chain_blocks},
            terminate_on_resync=${terminate_on_resync},
            retransmit=${retransmit},
            history_blocks=${history_blocks},
            linger_blocks=${linger_blocks},
            format_version=${format_version},
            interleave_frames=${interleave_frames},
            max_latency_s=${max_latency_s},
            stream_id=${stream_id},
        )
    callbacks:
    - set_mode(${modulation}, (${code}).rate) if ${format_version} == 2 else None

documentation: |-
    Kept for saved flowgraphs: it sends the oldest format by default. Use SBCC Transmitter, which has the same fields and describes them.

file_format: 1
