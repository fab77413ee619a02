# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_defragmenter
label: SBCC Defragmenter
category: '[SBCC]'
flags: [python]

parameters:
-   id: fragment_bytes
    label: Fragment Size (bytes)
    dtype: int
    default: '256'

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: float

asserts:
- ${ 32 <= fragment_bytes <= 16384 }

templates:
    imports: from gnuradio import sbcc
    make: sbcc.defragmenter(${fragment_bytes})

documentation: |-
    Goes between a link that drops whole packets, such as OFDM Receiver or UDP Source, and SBCC Decoder. In: the bytes of the fragments from SBCC Fragmenter that have arrived. Out: LLRs, which are -14 or 14, and 0 for each bit that was lost. Set True LLRs to Yes on the decoder.

    It needs no tags, and skips all that is not a whole fragment with a right CRC.

    Fragment Size: the same as on SBCC Fragmenter.

file_format: 1
