# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_fragmenter
label: SBCC Fragmenter
category: '[SBCC]'
flags: [python]

parameters:
-   id: fragment_bytes
    label: Fragment Size (bytes)
    dtype: int
    default: '256'
-   id: interleave_fragments
    label: Interleave (fragments)
    dtype: int
    default: '32'
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
-   id: stream_id
    label: Stream ID
    dtype: raw
    default: None
    hide: ${ 'part' if stream_id is None else 'none' }

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 32 <= fragment_bytes <= 16384 }
- ${ 1 <= interleave_fragments <= 256 }
- ${ length_tag != '' }
- ${ stream_id is None or stream_id in range(65536) }

templates:
    imports: from gnuradio import sbcc
    make: sbcc.fragmenter(${fragment_bytes}, ${interleave_fragments}, ${length_tag}, ${stream_id})

documentation: |-
    Goes between SBCC Encoder and a link that drops whole packets, such as OFDM Transmitter or UDP Sink. In: coded bits, one an item. Out: numbered fragments, each with a CRC. SBCC Defragmenter at the other end puts erasures in place of the lost ones.

    Fragment Size: the size of the link's packets, from 32 to 16384. The header and the CRC take 16 bytes of that.

    Interleave: the coded bits are spread over this many fragments, from 1 to 256. More fragments protect against longer runs of lost packets, and add latency.

    Length Tag: the name of the tag on each fragment's first byte, for tagged stream blocks.

    Stream ID: None for a random one, or a number from 0 to 65535 to get the same output each time. A restarted sender needs another ID.

file_format: 1
