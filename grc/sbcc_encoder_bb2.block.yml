# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_encoder_bb2
label: SBCC Encoder
category: '[SBCC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: sbcc.Code()
-   id: mode
    label: Data
    dtype: enum
    default: stream
    options: [stream, packets, raw]
    option_labels: [Byte stream, Packets, Raw (no framing)]
-   id: retransmit
    label: ARQ
    category: Link
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if mode == 'raw' else 'none' if retransmit else 'part' }
-   id: history_blocks
    label: History (blocks)
    category: Link
    dtype: int
    default: '1024'
    hide: ${ 'part' if retransmit and mode != 'raw' else 'all' }
-   id: linger_blocks
    label: Linger (blocks)
    category: Link
    dtype: int
    default: '128'
    hide: ${ 'part' if retransmit and mode != 'raw' else 'all' }
-   id: interleave_frames
    label: Interleave (frames)
    category: Link
    dtype: int
    default: '1'
    hide: ${ 'all' if mode == 'raw' else 'part' if interleave_frames == 1 else 'none' }
-   id: chain_blocks
    label: Chain (blocks)
    category: Link
    dtype: int
    default: '100'
    hide: ${ 'all' if mode == 'raw' else 'part' if chain_blocks == 100 else 'none' }
-   id: raw_chain_blocks
    label: Chain (blocks)
    category: Link
    dtype: int
    default: '0'
    hide: ${ 'all' if mode != 'raw' else 'none' if raw_chain_blocks else 'part' }
-   id: terminate_on_resync
    label: Terminate on Resync
    category: Link
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if terminate_on_resync else 'none' }
-   id: flush_after_s
    label: Flush After (s)
    category: Delay
    dtype: real
    default: '0'
    hide: ${ 'all' if mode == 'packets' else 'none' if flush_after_s else 'part' }
-   id: packet_flush_after_s
    label: Flush After (s)
    category: Delay
    dtype: real
    default: '0.1'
    hide: ${ 'none' if mode == 'packets' else 'all' }
-   id: max_latency_s
    label: Max Latency (s)
    category: Delay
    dtype: raw
    default: None
    hide: ${ 'all' if mode == 'raw' else 'part' if max_latency_s is None else 'none' }
-   id: format_version
    label: Format Version
    category: Format
    dtype: raw
    default: '2'
    options: ['2', '1']
    option_labels: ['2', 1 (for gr-sbcc 1.0)]
    hide: ${ 'all' if mode == 'raw' else 'part' if format_version == 2 else 'none' }
-   id: stream_id
    label: Stream ID
    category: Format
    dtype: raw
    default: None
    hide: ${ 'all' if mode == 'raw' else 'part' if stream_id is None else 'none' }
-   id: length_tag_key
    label: Length Tag Key
    category: Format
    dtype: raw
    default: None
    hide: ${ 'part' if length_tag_key is None else 'none' }

inputs:
-   domain: stream
    dtype: byte
    hide: ${ mode == 'packets' }
-   domain: message
    id: pdus
    optional: true
    hide: ${ mode != 'packets' }
-   domain: message
    id: flush
    optional: true
-   domain: message
    id: resync
    optional: true
-   domain: message
    id: mode
    optional: true
    hide: ${ mode == 'raw' }

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ "Code must be the ID of an SBCC Code variable" and isinstance(code, sbcc.Code) }
- ${ mode == 'raw' or code.block_bits >= 256 }
- ${ 0 <= (raw_chain_blocks if mode == 'raw' else chain_blocks) <= 10**9 }
- ${ 0 <= (packet_flush_after_s if mode == 'packets' else flush_after_s) <= 86400 }
- ${ mode == 'raw' or 1 <= history_blocks <= min(65536, 2**26 // sbcc.FrameLayout(code).payload_bytes) }
- ${ mode == 'raw' or 0 <= linger_blocks <= 10**6 }
- ${ mode == 'raw' or format_version in (None, 1, 2, 3) }
- ${ mode == 'raw' or 1 <= interleave_frames <= 64 }
- ${ mode == 'raw' or max_latency_s is None or 0 <= max_latency_s <= 86400 }
- ${ mode == 'raw' or stream_id is None or 0 <= stream_id < 2**32 }
- ${ mode == 'raw' or format_version != 1 or (interleave_frames == 1 and stream_id is None and sbcc.FrameLayout(code).format_version == 1) }
- ${ length_tag_key is None or isinstance(length_tag_key, str) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.encoder_bb(
            ${code},
        % if mode == 'raw':
            framed=False,
            chain_blocks=${raw_chain_blocks},
        % else:
            chain_blocks=${chain_blocks},
            retransmit=${retransmit},
            history_blocks=${history_blocks},
            linger_blocks=${linger_blocks},
            format_version=${format_version},
            interleave_frames=${interleave_frames},
            max_latency_s=${max_latency_s},
            stream_id=${stream_id},
        % endif
            terminate_on_resync=${terminate_on_resync},
            flush_after_s=${packet_flush_after_s if mode == 'packets' else flush_after_s},
        % if str(length_tag_key) != 'None':
            length_tag_key=${length_tag_key},
        % endif
        )

documentation: |-
    Encodes bytes or packets with a sparsely braided convolutional code. In: packed bytes. Out: coded bits, 0 or 1, one an item. Send a 1 as a positive value.

    Code: the ID of an SBCC Code variable, equal on both ends. sbcc.Code() is the paper's: 8000 bits a block, rate 1/3.

    Data: the same on both ends. Byte stream and Packets (PDUs of up to 1 MiB on the port pdus) are framed: the signal carries all that the decoder needs. Raw sends the code's own bits and no more, and marks chains with stream tags.

    Chain: terminate and start afresh after this many blocks, so that a receiver can join or recover with no feedback. 0 is endless.

    Flush After: send what is waiting when no input has come for this many seconds. With 0 it waits for a full block, a message on flush, or the end of the input.

    Terminate on Resync: send a tail before the new chain, so that the decoder can work backward to the damage. No is the paper's restart, which loses all that was under way.

    ARQ: send again what the decoder could not recover, from the last History blocks. After the input has ended, go on for up to Linger blocks until the decoder confirms. Needs the resync connection, and ARQ on the decoder.

    Format Version: 2, unless the receiver has gr-sbcc 1.0. Version 2 tells the receiver the rate and the block size, tells a restarted sender from the old one, and sends a short message in a short frame.

    Interleave: spread each block over 1 to 64 frames, so that a fade that is much shorter costs nothing. Each frame after the first adds one frame of delay. The receiver finds this number out.

    Max Latency: the longest that a byte waits here, however steadily more arrive. 0 is no limit. None is no limit for a byte stream, and Flush After for packets.

    Stream ID: None is a random one for each run. A 32-bit number makes the output reproducible, and is for tests: a receiver cannot tell two runs with one ID apart.

    Length Tag Key: with None, the output is a tagged stream if the input has tags "packet_len". With a key in quotes it always is, and with "" never.

    flush (optional): any message sends what is waiting, at once.

    mode (optional): with version 2, a dictionary with a rate ends the chain and begins the next at that rate. The decoder follows. The dictionary becomes the tag sbcc_mode on the new chain's first bit.

    resync (optional): connect the decoder's port of that name. Any other message, such as a button's, starts a new chain.

file_format: 1
