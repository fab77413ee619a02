# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_modulator2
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
    options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: speed
    label: ${ sbcc.phy.describe_speed(sample_rate, sps, code, modulation, format_version) }
    dtype: enum
    default: computed
    options: [computed]
    option_labels: [as computed]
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
-   id: burst_tags
    label: Burst Tags
    category: Radio
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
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
-   id: format_version
    label: Format Version
    category: Format
    dtype: raw
    default: '2'
    options: ['2', '1']
    option_labels: ['2', 1 (for gr-sbcc 1.0)]
    hide: ${ 'part' if format_version == 2 else 'none' }
-   id: low_latency
    label: Low Latency
    category: Format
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
- ${ "Code must be the ID of an SBCC Code variable" and isinstance(code, sbcc.Code) }
- ${ code.block_bits >= 256 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ format_version in (None, 2, 3) or (format_version == 1 and modulation in sbcc.modem.MODULATIONS) }
- ${ "Samples/Symbol must be from 2 to 1,000,000" and 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ "Lead-in must be from 0 to 5 s" and 0 <= lead_in_s <= 5 and lead_in_s * sample_rate <= 2**24 }
- ${ "Sample Rate must be above 0" and sample_rate > 0 }
- ${ "Offset puts a part of the signal outside the sampled band" and abs(offset) <= sample_rate * (0.5 - (1 + roll_off) / 2 / sps) }

templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.modulator(
            ${code},
            modulation=${modulation},
            sps=${sps},
            roll_off=${roll_off},
            offset=${offset},
            sample_rate=${sample_rate},
            burst_tags=${burst_tags},
            lead_in_s=${lead_in_s},
            length_tag=${length_tag},
            format_version=${format_version},
            low_latency=${low_latency},
        )
    callbacks:
    - set_offset(${offset})

documentation: |-
    Turns the coded bits of a framed SBCC Encoder, one an item, into root-raised-cosine samples with markers and pilots. Peaks stay at or below 0.8. SBCC Transmitter is the encoder and this block in one.

    Code: the ID of an SBCC Code variable, equal on both ends.

    Modulation: a denser one carries more and needs a stronger signal; the command sbcc modes lists how much. From 8PSK on, it needs format version 2.

    Samples/Symbol: the sample rate divided by the symbol rate, from 2 to 1,000,000. It need not be whole, nor the same on both ends.

    Roll-off: from 0.1 to 0.5, and equal on both ends. A lower one makes the signal narrower, and its peaks higher.

    Offset: the signal's distance from the centre of the sampled band. Most radios are noisiest at the centre. The whole signal, which is 1 + Roll-off symbol rates wide, must fit in the band. It may change while the flowgraph runs.

    Sample Rate: that of the radio. The symbol rate that follows is shown, and must be equal on both ends.

    Burst Tags: marks each burst with tx_sob and tx_eob, which a USRP Sink reads. A burst whose first frame has a tx_time tag always gets them, and that time.

    Lead-in: a signal before each burst that carries nothing, for a transmitter that keys up late or by a voice-operated switch.

    Length Tag: for a Soapy sink that is to send bursts. Give the same key as its Length Tag Name. Each burst is then held until it ends, and its first sample gets its length.

    Format Version: version 2 of the waveform tells the receiver its mode, and follows the encoder's tag sbcc_mode.

    Low Latency: in version 2, hold about 12,000 symbols and not 60,000 before sending them. That costs about 3% of the throughput.

    A burst ends at the tag sbcc_burst_end, which is passed on to its last sample, and at the end of the input. Nothing comes out between bursts.

file_format: 1
