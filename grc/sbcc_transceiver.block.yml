# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_transceiver
label: SBCC Transceiver
category: '[SBCC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: sbcc.Code()
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: 1e6
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: mode
    label: Fixed Mode
    dtype: string
    default: "''"
    hide: ${ 'none' if mode else 'part' }
-   id: fastest_mode
    label: Fastest Mode
    dtype: string
    default: "''"
    hide: ${ 'none' if fastest_mode else 'part' }
-   id: margin_db
    label: Margin (dB)
    dtype: real
    default: '0.7'
    hide: ${ 'part' if mode else 'none' }
-   id: queue_s
    label: Queue (s)
    dtype: real
    default: '1'
-   id: give_up_s
    label: Give Up After (s)
    dtype: raw
    default: 'None'
    hide: part
-   id: keepalive_s
    label: Keepalive (s)
    dtype: real
    default: '10'
    hide: part
-   id: call_sign
    label: Call Sign
    dtype: string
    default: "''"
    hide: ${ 'none' if call_sign else 'part' }
-   id: call_sign_interval_s
    label: Call Sign Interval (s)
    dtype: real
    default: '600'
    hide: ${ 'part' if call_sign else 'all' }
-   id: morse
    label: Morse
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if call_sign or morse else 'all' }
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if roll_off == 0.35 else 'none' }
-   id: tx_offset
    label: TX Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if tx_offset else 'part' }
-   id: rx_offset
    label: RX Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if rx_offset else 'part' }
-   id: settings
    label: Settings
    dtype: raw
    default: 'None'
    hide: ${ 'part' if settings is None else 'none' }
-   id: when_full
    label: When Full
    dtype: string
    default: "'drop'"
    options: ["'drop'", "'keep'"]
    option_labels: [Drop oldest, Keep all]
    hide: ${ 'part' if when_full == 'drop' else 'none' }
-   id: peak_limited
    label: Modes Share
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Mean power, Peak]
    hide: ${ 'none' if peak_limited else 'part' }
-   id: format_version
    label: Format
    dtype: raw
    default: 'None'
    options: ['None', '2']
    option_labels: [Newest of both ends, Version 2]
    hide: ${ 'none' if format_version else 'part' }
-   id: half_duplex
    label: Half Duplex
    category: Turns
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if half_duplex else 'part' }
-   id: turnaround_s
    label: Turnaround (s)
    category: Turns
    dtype: real
    default: '0.05'
    hide: ${ 'part' if half_duplex else 'all' }
-   id: max_transmission_s
    label: Longest Turn (s)
    category: Turns
    dtype: raw
    default: 'None'
    hide: ${ 'part' if half_duplex or max_transmission_s else 'all' }
-   id: lead_in_s
    label: Lead-in (s)
    category: Turns
    dtype: real
    default: '0'
    hide: ${ 'none' if lead_in_s else 'part' }

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: pdus
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: stats
    optional: true

asserts:
- ${ isinstance(code, sbcc.Code) and code.block_bits >= 2048 }
- ${ sample_rate >= 1000 }
- ${ 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ max(abs(tx_offset), abs(rx_offset)) <= sample_rate * (0.5 - (1 + roll_off) / 2 / sps) }
- ${ bool(sbcc.duplex.LinkOptions(margin_db, mode, fastest_mode, queue_s, give_up_s, keepalive_s, call_sign, call_sign_interval_s, morse, when_full, half_duplex, turnaround_s, max_transmission_s, lead_in_s)) }
- ${ settings is None or isinstance(settings, sbcc.DecoderSettings) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.transceiver(
            ${code},
            sps=${sps},
            roll_off=${roll_off},
            settings=${settings},
            sample_rate=${sample_rate},
            tx_offset=${tx_offset},
            rx_offset=${rx_offset},
            margin_db=${margin_db},
            mode=${mode} or None,
            fastest_mode=${fastest_mode} or None,
            queue_s=${queue_s},
            give_up_s=${give_up_s},
            keepalive_s=${keepalive_s},
            call_sign=${call_sign} or None,
            call_sign_interval_s=${call_sign_interval_s},
            morse=${morse},
            when_full=${when_full},
            half_duplex=${half_duplex},
            turnaround_s=${turnaround_s},
            max_transmission_s=${max_transmission_s},
            lead_in_s=${lead_in_s},
            peak_limited=${peak_limited},
            format_version=${format_version},
        )

documentation: |-
    One end of a packet link, on two frequencies or in turns on one. ACKs and reports travel in the signal. Each direction chooses its own mode, and a block that falls short gets more of its coded bits. Packets arrive whole and in order, or not at all.

    The output never pauses, and is zeros between bursts. What takes it is the link's clock: a radio, or else a Throttle.

    Code: the ID of an SBCC Code variable, equal on both ends, with blocks of 2048 bits or more. Its rate is not used.

    Sample Rate, Samples/Symbol: their quotient is the symbol rate, which must be equal on both ends.

    Roll-off: from 0.1 to 0.5, and equal on both ends. A lower one makes the signal narrower, and its peaks higher.

    Fixed Mode: such as qpsk 1/2. Leave it empty to adapt.

    Fastest Mode: adapt no further than to this mode. Without QAM the mean power is up to 4.2 dB higher.

    Margin: more makes the modes weaker, and increments rarer.

    Queue: it holds what can be sent in this time. 0.15 suits TCP.

    When Full: drop the oldest packets, which suits IP, or keep all, up to 64 MiB, and give none up, which suits files and messages.

    Modes Share: with Peak, each mode has the mean power that suits it best below one peak. This suits most amplifiers.

    Format: version 2 behaves as release 1.1, with no increments.

    Give Up After: when nothing has been confirmed for this long, the packets of this age are given up. None is 3 s, or the time of 750,000 symbols if that is longer.

    Keepalive: how often an idle end asks whether the other is there. 0 is never.

    Call Sign, Call Sign Interval: sent as text at the start, and at this interval while the end transmits. With Morse it is also keyed in Morse code, and the link pauses for that.

    Half Duplex: the ends take turns, and are silent while idle. Both need it. Turnaround is how long a radio is still deaf after it has sent. Longest Turn is 60 s if None. The block switches and keys no radio: use a voice-operated switch, or the command sbcc link.

    Lead-in: a signal before each burst that carries nothing, while the transmitter keys up.

    TX Offset, RX Offset: the signal's distance from the centre of each sampled band.

    Settings: the ID of an SBCC Decoder Settings variable, or None for the defaults.

    pdus: packets of up to 65,535 bytes. Metadata is not sent.

    stats: ten dictionaries a second, with state, tx_mode, tx_esn0_db, tx_bits_a_symbol, rx_mode, rx_esn0_db, sent_kbps, received_kbps, round_trip_s and counts.

file_format: 1
