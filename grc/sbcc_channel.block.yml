# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_channel
label: SBCC Channel
category: '[SBCC]'
flags: [python]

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
- ${ 2 <= sps <= 256 }
- ${ seed >= 0 }

templates:
    imports: |-
        from gnuradio import sbcc
        from gnuradio.sbcc.modem import Impairments
    make: sbcc.channel(${impairments}, modulation=${modulation}, sps=${sps}, seed=${seed})
    callbacks:
    - set_impairments(${impairments})

documentation: |-
    Simulates two radios and the air between them, for the samples of an SBCC Transmitter. Its noise is always fresh. Tags are not passed on.

    Impairments: Impairments(...) with any of the keywords below. Sliders can change it while the flowgraph runs, with no jump in time or phase. Do not give a variable the same ID as a keyword: GRC would rewrite the keyword too. Frequencies are fractions of the symbol rate, and levels are in dB over the signal.

    - noise: esn0_db, noise_rise_db, noise_corner
    - oscillators: frequency_offset, frequency_drift (cycles a symbol squared), retune_symbols, clock_error_ppm, phase_noise_deg
    - air: paths (pairs of a delay in symbols and a complex gain), doppler_spread
    - interference: tone_db, tone_frequency, tone_drift, impulse_db, impulse_share, impulse_symbols
    - receiver: gain_db, dc_db, dc_wander, iq_imbalance_db, iq_skew_deg, iq_swapped
    - at the start only: delay_symbols, phase_rad

    Modulation: that of the transmitter, whose power depends on it. Es/N0 and the other levels count from that power. They stay the same if the transmitter changes its mode.

    Samples/Symbol: that of the transmitter.

    Seed: of the noise, the fading and the impulses.

file_format: 1
