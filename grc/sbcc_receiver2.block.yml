# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_receiver2
label: SBCC Receiver
category: '[SBCC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: sbcc.Code()
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: speed
    label: ${ sbcc.phy.describe_speed(sample_rate, sps) }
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
-   id: offset
    label: Offset (Hz)
    category: Radio
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: on_failure
    label: On Failure
    category: Link
    dtype: string
    default: "'keep'"
    options: ["'keep'", "'drop'"]
    option_labels: [Keep, Drop]
    hide: ${ 'all' if mode == 'packets' else 'part' }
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
-   id: hold_blocks
    label: Hold (blocks)
    category: Link
    dtype: int
    default: '256'
    hide: part
-   id: settings
    label: Settings
    category: Link
    dtype: raw
    default: 'None'
    hide: ${ 'part' if settings is None else 'none' }
-   id: modulation
    label: Try First
    category: Format
    dtype: string
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'"]
    option_labels: [BPSK, QPSK]
    hide: part
-   id: length_tag_key
    label: Length Tag Key
    category: Format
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
- ${ "Code must be the ID of an SBCC Code variable" and isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ "Samples/Symbol must be from 2 to 1,000,000" and 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ "Sample Rate must be above 0" and sample_rate > 0 }
- ${ "Offset puts a part of the signal outside the sampled band" and abs(offset) <= sample_rate * (0.5 - (1 + roll_off) / 2 / sps) }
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
            roll_off=${roll_off},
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
    - set_offset(${offset})
    - set_settings(${settings})

documentation: |-
    Turns complex samples from a radio back into bytes or packets. It finds the mode by itself. The console tells the margin, when a file is complete, and the cause if nothing arrives. For a label, probe the function status_line.

    It finds timing, frequency (within 50% of the symbol rate), phase and level by itself, and follows Doppler, fading and a clock error of up to 1000 ppm. It equalizes echoes, and removes tones, impulses, DC and I/Q imbalance. Put no AGC, matched filter or loop before it. Swapped I and Q do no harm.

    Code: the ID of an SBCC Code variable, equal on both ends.

    Try First: the modulation of format version 1 that is tried first. Later versions state their mode and their block size.

    Samples/Symbol: the sample rate divided by the symbol rate, from 2 to 1,000,000. It need not be whole, nor the same on both ends.

    Roll-off: from 0.1 to 0.5, and equal on both ends. A lower one makes the signal narrower, and its peaks higher.

    Offset: the signal's distance from the centre of the sampled band. Most radios are noisiest at the centre. The whole signal, which is 1 + Roll-off symbol rates wide, must fit in the band. It may change while the flowgraph runs.

    Sample Rate: that of the radio. The symbol rate that follows is shown, and must be equal on both ends.

    Settings: the ID of an SBCC Decoder Settings variable, or None for those of the signal's preset.

    Data: a byte stream, or packets (PDUs) on the port pdus. A damaged packet never comes out.

    On Failure: a block that fails its CRC is kept with the tag sbcc_failed, so that later bytes keep their places, or dropped with the tag sbcc_gap.

    Hold: how many blocks are kept after a failure, to be decoded backward from the next tail.

    ARQ: ask again for what was lost, and wait for it for up to History blocks. Needs the resync connection, and ARQ on the transmitter.

    Length Tag Key: None, or a key such as "packet_len" if a tagged block follows. Tags do not cross a radio, so the lengths are not those of the sender's packets.

    resync: feedback for the transmitter's port of that name.

    stats: a dictionary for each decoded block, with the key ok, and about one a frame on the signal, with locked, mode, margin_db, esn0_db, frequency_offset (as a fraction of the symbol rate), clock_error_ppm, level_db, swapped, tones, echoes, blanked_share, clipped_share and counts.

    symbols: synchronized symbols, for a QT GUI Constellation Sink of type Complex Message.

file_format: 1
