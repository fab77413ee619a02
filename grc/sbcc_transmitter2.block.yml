# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_transmitter2
label: SBCC Transmitter
category: '[SBCC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: sbcc.Code()
-   id: for_esn0
    label: For Es/N0 (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if for_esn0 is None else 'none' }
-   id: for_peak_esn0
    label: For Peak Es/N0 (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if for_peak_esn0 is None else 'none' }
-   id: modulation
    label: Modulation
    dtype: string
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'", "'256qam'", "'1024qam'"]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM, 1024QAM]
    hide: ${ 'none' if for_esn0 is for_peak_esn0 is None else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: speed
    label: ${ sbcc.phy.describe_speed(sample_rate, sps, code, format_version=format_version, roll_off=roll_off, interleave_frames=interleave_frames, **(dict(modulation=modulation, rate=rate) if for_esn0 is for_peak_esn0 is None else dict(for_esn0=for_esn0, for_peak_esn0=for_peak_esn0))) }
    dtype: enum
    default: computed
    options: [computed]
    option_labels: [as computed]
-   id: mode
    label: Data
    dtype: enum
    default: stream
    options: [stream, packets]
    option_labels: [Byte stream, Packets]
-   id: roll_off
    label: Roll-off
    category: Radio
    dtype: real
    default: '0.35'
    hide: ${ 'part' if roll_off == 0.35 else 'none' }
-   id: back_off_db
    label: Back-off (dB)
    category: Radio
    dtype: raw
    default: None
    hide: ${ 'part' if back_off_db is None else 'none' }
-   id: offset
    label: Offset (Hz)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: lead_in_s
    label: Lead-in (s)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if lead_in_s else 'part' }
-   id: length_tag
    label: Length Tag
    category: Radio
    dtype: string
    default: ''
    hide: ${ 'none' if length_tag else 'part' }
-   id: retransmit
    label: ARQ
    category: Link
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: history_blocks
    label: History (blocks)
    category: Link
    dtype: int
    default: '1024'
    hide: ${ 'part' if retransmit else 'all' }
-   id: linger_blocks
    label: Linger (blocks)
    category: Link
    dtype: int
    default: '128'
    hide: ${ 'part' if retransmit else 'all' }
-   id: interleave_frames
    label: Interleave (frames)
    category: Link
    dtype: int
    default: '1'
    hide: ${ 'part' if interleave_frames == 1 else 'none' }
-   id: chain_blocks
    label: Chain (blocks)
    category: Link
    dtype: raw
    default: None
    hide: part
-   id: terminate_on_resync
    label: Terminate on Resync
    category: Link
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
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
    hide: ${ 'part' if max_latency_s is None else 'none' }
-   id: format_version
    label: Format Version
    category: Format
    dtype: raw
    default: '3'
    options: ['3', '2', '1']
    option_labels: ['3', 2 (for gr-sbcc 1.1), 1 (for gr-sbcc 1.0)]
    hide: ${ 'part' if format_version == 3 else 'none' }
-   id: rate
    label: Rate
    category: Format
    dtype: raw
    default: None
    hide: ${ 'all' if not (for_esn0 is for_peak_esn0 is None) else 'part' if rate is None else 'none' }
-   id: stream_id
    label: Stream ID
    category: Format
    dtype: raw
    default: None
    hide: ${ 'part' if stream_id is None else 'none' }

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
- ${ "Code must be the ID of an SBCC Code variable" and isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ "This mode does not exist with this Format Version, Code and Interleave" and sbcc.phy.describe_speed(1, 4, code, format_version=format_version, back_off_db=back_off_db, interleave_frames=interleave_frames, **(dict(modulation=modulation, rate=rate) if for_esn0 is for_peak_esn0 is None else dict(for_esn0=for_esn0, for_peak_esn0=for_peak_esn0))) }
- ${ "Samples/Symbol must be from 2 to 1,000,000" and 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ "Lead-in must be from 0 to 5 s" and 0 <= lead_in_s <= 5 and lead_in_s * sample_rate <= 2**24 }
- ${ "Sample Rate must be above 0" and sample_rate > 0 }
- ${ "Offset puts a part of the signal outside the sampled band" and abs(offset) <= sample_rate * (0.5 - (1 + roll_off) / 2 / sps) }
- ${ 0 <= (packet_flush_after_s if mode == 'packets' else flush_after_s) <= 86400 }
- ${ chain_blocks is None or 0 <= chain_blocks <= 10**9 }
- ${ 1 <= history_blocks <= min(65536, 2**26 // sbcc.FrameLayout(code).payload_bytes) }
- ${ 0 <= linger_blocks <= 10**6 }
- ${ format_version in (None, 1, 2, 3) }
- ${ 1 <= interleave_frames <= 64 }
- ${ max_latency_s is None or 0 <= max_latency_s <= 86400 }
- ${ stream_id is None or 0 <= stream_id < 2**32 }
- ${ "These settings need Format Version 2" and format_version != 1 or (modulation in sbcc.modem.MODULATIONS and interleave_frames == 1 and stream_id is None and sbcc.FrameLayout(code).format_version == 1) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.transmitter(
            ${code},
        % if for_esn0 == for_peak_esn0 == 'None':
            modulation=${modulation},
            rate=${rate},
        % else:
            for_esn0=${for_esn0},
            for_peak_esn0=${for_peak_esn0},
        % endif
            back_off_db=${back_off_db},
            sps=${sps},
            roll_off=${roll_off},
            offset=${offset},
            sample_rate=${sample_rate},
            lead_in_s=${lead_in_s},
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
    - set_offset(${offset})
    - |-
        % if for_esn0 == for_peak_esn0 == 'None':
        set_mode(${modulation}, ${rate} or (${code}).rate, back_off_db=${back_off_db}) if ${format_version} in (2, 3) else None
        % else:
        set_mode(for_esn0=${for_esn0}, for_peak_esn0=${for_peak_esn0}, back_off_db=${back_off_db})
        % endif

documentation: |-
    Turns bytes or packets into complex samples for a radio: SBCC Encoder and SBCC Modulator in one. Peaks stay at or below 0.8.

    Code: the ID of an SBCC Code variable. The receiver finds the rate and the block size by itself. Blocks of 32000 bits carry most, and smaller ones arrive sooner.

    For Es/N0: send the mode that carries most at this Es/N0, with no margin. For Peak Es/N0 does the same against the peak, which an amplifier limits. The command sbcc modes lists both ladders.

    Modulation, Rate: the mode, if both of those are None. The rate is that of Code, or a text such as '131/240'. A shaped modulation, such as 'ps64qam-5.3', can be typed in.

    Back-off: the peak over the mean power, before the limiter. None gives each mode its own.

    Samples/Symbol: the sample rate divided by the symbol rate, from 2 to 1,000,000. It need not be whole, nor the same on both ends.

    Roll-off: from 0.1 to 0.5, and equal on both ends. A lower one makes the signal narrower, and its peaks higher.

    Offset: the signal's distance from the centre of the sampled band. Most radios are noisiest at the centre. The whole signal, which is 1 + Roll-off symbol rates wide, must fit in the band. It may change while the flowgraph runs.

    Sample Rate: that of the radio. The symbol rate that follows is shown, and must be equal on both ends.

    Data: a byte stream, or packets (PDUs) on the port pdus.

    Flush After: send what is waiting when no input has come for this many seconds. With 0 a slow source waits until a block is full, or for a message on flush.

    Chain: the encoder terminates and starts afresh after this many blocks, so that a receiver can join or recover with no feedback. 0 is endless, and None is 250, or 100 before version 3.

    Terminate on Resync: lets the receiver decode backward to the damage. No is the paper's restart.

    ARQ: send again what the receiver could not recover, from the last History blocks, and go on for up to Linger blocks after the input has ended. Needs the resync connection, and ARQ on the receiver.

    Format Version: 3, unless the receiver has an older gr-sbcc. It needs blocks of 1024, 2048, 4096, 8000, 16000, 32000 or 64000 bits.

    Interleave: spread each block over 1 to 64 frames, so that a fade that is much shorter costs nothing. Each frame after the first adds one frame of delay. The receiver finds this number out. Above 1 the mode is not shaped.

    Max Latency: the longest that a byte waits here, however steadily more arrive. 0 is no limit. None is no limit for a byte stream, and Flush After for packets.

    Stream ID: None is a random one for each run. A 32-bit number makes the output reproducible, and is for tests: a receiver cannot tell two runs with one ID apart.

    mode: a dictionary with for_esn0, for_peak_esn0, or modulation and rate changes the mode, and the receiver follows. So does a change of these fields while the flowgraph runs. Version 1 has no change of mode.

    Lead-in: a signal before each burst that carries nothing, for a transmitter that keys up late or by a voice-operated switch.

    Length Tag: for a Soapy sink that is to send bursts. Give the same key as its Length Tag Name. Each burst is then held until it ends, and its first sample gets its length.

    resync: feedback from the receiver's port of that name. The link also works without it.

    A burst has the tag tx_sob on its first sample, and tx_eob and sbcc_burst_end on its last. A PDU with tx_time in its metadata is a burst of its own, which a USRP Sink sends at that time.

file_format: 1
