# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_channel
label: SBCC Channel (old)
category: '[SBCC]/Deprecated'
flags: [python, deprecated]

parameters:
-   id: impairments
    label: Impairments
    dtype: raw
    default: Impairments(esn0_db=10)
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
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(impairments, Impairments) }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ 2 <= sps <= 10**6 }
- ${ seed >= 0 }

templates:
    imports: |-
        from gnuradio import sbcc
        from gnuradio.sbcc.modem import Impairments
    make: sbcc.channel(${impairments}, modulation=${modulation}, sps=${sps}, seed=${seed})
    callbacks:
    - set_impairments(${impairments})

documentation: |-
    Kept for saved flowgraphs. Use SBCC Channel, which has a field for each impairment.

    Impairments: Impairments(...), with the keywords that the manual's page on the simulated channel lists. Do not give a variable the same ID as a keyword: GRC would rewrite the keyword too.

    Modulation: that of the transmitter, whose power depends on it. Es/N0 and the other levels count from that power. They stay the same if the transmitter changes its mode.

    Samples/Symbol: that of the transmitter.

    Seed: of the noise, the fading and the impulses.

file_format: 1
