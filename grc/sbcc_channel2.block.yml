# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_channel2
label: SBCC Channel
category: '[SBCC]'
flags: [python]

parameters:
-   id: esn0_db
    label: Es/N0 (dB)
    dtype: real
    default: '10'
-   id: profile
    label: Multipath
    dtype: raw
    default: 'None'
    options: ['None', "'town-walking'", "'town-driving'", "'short-wave-quiet'", "'short-wave-moderate'", "'short-wave-disturbed'"]
    option_labels: ['None', 'Town, walking', 'Town, driving', 'Short wave, quiet', 'Short wave, moderate', 'Short wave, disturbed']
-   id: frequency_offset_hz
    label: Frequency Offset (Hz)
    dtype: real
    default: '0'
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
-   id: roll_off
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if roll_off == 0.35 else 'none' }
-   id: reference
    label: Levels Against
    dtype: string
    default: "'mean'"
    options: ["'mean'", "'peak'", "'modulation'"]
    option_labels: [Mean power, Peak, Modulation (version 1 or 2)]
    hide: ${ 'part' if reference == 'mean' else 'none' }
-   id: modulation
    label: Modulation
    dtype: string
    default: "'qpsk'"
    options: ["'bpsk'", "'qpsk'", "'8psk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: [BPSK, QPSK, 8PSK, 16QAM, 64QAM, 256QAM]
    hide: ${ 'none' if reference == 'modulation' else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: path_delays_s
    label: Path Delays (s)
    category: Paths
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if path_delays_s else 'part' }
-   id: path_gains
    label: Path Gains
    category: Paths
    dtype: complex_vector
    default: '[]'
    hide: ${ 'none' if path_gains else 'part' }
-   id: path_doppler_spread_hz
    label: Path Doppler (Hz)
    category: Paths
    dtype: raw
    default: 'None'
    hide: ${ 'none' if path_doppler_spread_hz is not None else 'part' }
-   id: doppler_spread_hz
    label: Flat Doppler (Hz)
    category: Paths
    dtype: real
    default: '0'
    hide: ${ 'none' if doppler_spread_hz else 'part' }
-   id: doppler_spectrum
    label: Doppler Spectrum
    category: Paths
    dtype: raw
    default: 'None'
    options: ['None', "'clarke'", "'gaussian'"]
    option_labels: [Automatic, Clarke, Gaussian]
    hide: part
-   id: delay_s
    label: Initial Delay (s)
    category: Paths
    dtype: real
    default: '0'
    hide: ${ 'none' if delay_s else 'part' }
-   id: phase_rad
    label: Initial Phase (rad)
    category: Paths
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_rad else 'part' }
-   id: clock_error_ppm
    label: Clock Error (ppm)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_error_ppm else 'part' }
-   id: phase_noise_deg
    label: Phase Noise (deg)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_noise_deg else 'part' }
-   id: frequency_drift_hz_per_s
    label: Drift (Hz/s)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_drift_hz_per_s else 'part' }
-   id: retune_s
    label: Retune Interval (s)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if retune_s else 'part' }
-   id: frequency_step_hz
    label: Frequency Step (Hz)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_step_hz else 'part' }
-   id: step_s
    label: Step Interval (s)
    category: Oscillators
    dtype: real
    default: '1'
    hide: ${ 'none' if frequency_step_hz else 'part' }
-   id: sweep_limit_hz
    label: Sweep Limit (Hz)
    category: Oscillators
    dtype: real
    default: '0'
    hide: ${ 'none' if sweep_limit_hz else 'part' }
-   id: key_up_s
    label: Key-Up Delay (s)
    category: Transmitter
    dtype: real
    default: '0'
    hide: ${ 'none' if key_up_s else 'part' }
-   id: amplifier_back_off_db
    label: Amplifier Back-Off (dB)
    category: Transmitter
    dtype: raw
    default: 'None'
    hide: ${ 'none' if amplifier_back_off_db is not None else 'part' }
-   id: amplifier_smoothness
    label: Amplifier Smoothness
    category: Transmitter
    dtype: real
    default: '2'
    hide: part
-   id: amplifier_phase_deg
    label: Amplifier Phase (deg)
    category: Transmitter
    dtype: real
    default: '0'
    hide: ${ 'none' if amplifier_phase_deg else 'part' }
-   id: tx_image_db
    label: I/Q Image (dB)
    category: Transmitter
    dtype: raw
    default: 'None'
    hide: ${ 'none' if tx_image_db is not None else 'part' }
-   id: tx_image_deg
    label: I/Q Image Phase (deg)
    category: Transmitter
    dtype: real
    default: '0'
    hide: part
-   id: tone_db
    label: Tone (dB)
    category: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'none' if tone_db is not None else 'part' }
-   id: tone_frequency_hz
    label: Tone Frequency (Hz)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if tone_db is not None else 'part' }
-   id: tone_drift_hz_per_s
    label: Tone Drift (Hz/s)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if tone_drift_hz_per_s else 'part' }
-   id: impulse_db
    label: Impulses (dB)
    category: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'none' if impulse_db is not None else 'part' }
-   id: impulse_share
    label: Impulse Share
    category: Interference
    dtype: real
    default: '0.01'
    hide: ${ 'none' if impulse_db is not None else 'part' }
-   id: impulse_symbols
    label: Impulse Symbols
    category: Interference
    dtype: real
    default: '20'
    hide: part
-   id: gain_db
    label: Gain (dB)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_db else 'part' }
-   id: lost_samples
    label: Lost Samples
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if lost_samples else 'part' }
-   id: loss_interval_s
    label: Mean Loss Interval (s)
    category: Receiver
    dtype: real
    default: '1'
    hide: ${ 'none' if lost_samples else 'part' }
-   id: dc_db
    label: DC Spike (dB)
    category: Receiver
    dtype: raw
    default: 'None'
    hide: ${ 'none' if dc_db is not None else 'part' }
-   id: dc_wander_hz
    label: DC Wander (Hz)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if dc_wander_hz else 'part' }
-   id: noise_rise_db
    label: Noise Rise at DC (dB)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if noise_rise_db else 'part' }
-   id: noise_corner
    label: Noise Corner
    category: Receiver
    dtype: real
    default: '0.02'
    hide: part
-   id: iq_imbalance_db
    label: I/Q Imbalance (dB)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_imbalance_db else 'part' }
-   id: iq_skew_deg
    label: I/Q Skew (deg)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_skew_deg else 'part' }
-   id: iq_swapped
    label: I/Q Swapped
    category: Receiver
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if iq_swapped else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ 2 <= sps <= 10**6 }
- ${ "Roll-off must be from 0.1 to 0.5" and 0.1 <= roll_off <= 0.5 }
- ${ modulation in sbcc.modem.ALL_MODULATIONS }
- ${ reference in ('mean', 'peak', 'modulation') }
- ${ seed >= 0 }
- ${ len(path_delays_s) == len(path_gains) }
- ${ not len(path_gains) or any(path_gains) }
- ${ not len(path_delays_s) or 0 <= min(path_delays_s) <= max(path_delays_s) <= 1000 * sps / sample_rate }
- ${ 0 <= (path_doppler_spread_hz or 0) <= sample_rate / sps / 2 }
- ${ 0 <= doppler_spread_hz <= sample_rate / sps / 2 }
- ${ 0 <= dc_wander_hz <= sample_rate / sps / 2 }
- ${ abs(clock_error_ppm) <= 500000 }
- ${ 0.5 <= amplifier_smoothness <= 100 }
- ${ 0 <= impulse_share <= 1 }
- ${ loss_interval_s >= sps / sample_rate }
- ${ delay_s >= 0 }
- ${ retune_s >= 0 }
- ${ step_s >= 0 }
- ${ sweep_limit_hz >= 0 }
- ${ key_up_s >= 0 }
- ${ lost_samples >= 0 }
- ${ noise_rise_db >= 0 }
- ${ impulse_symbols > 0 }
- ${ noise_corner > 0 }

# The keywords are in quotes, or GRC would rewrite those that are also the ID of a variable.
templates:
    imports: from gnuradio import sbcc
    make: |-
        sbcc.channel(sbcc.modem.Impairments.at_symbol_rate(${sample_rate} / ${sps}, **{
            'esn0_db': ${esn0_db}, 'profile': ${profile}, 'frequency_offset_hz': ${frequency_offset_hz},
            'paths_s': list(zip(${path_delays_s}, ${path_gains})) or None,
            'path_doppler_spread_hz': ${path_doppler_spread_hz}, 'doppler_spread_hz': ${doppler_spread_hz},
            'doppler_spectrum': ${doppler_spectrum}, 'delay_s': ${delay_s}, 'phase_rad': ${phase_rad},
            'clock_error_ppm': ${clock_error_ppm}, 'phase_noise_deg': ${phase_noise_deg},
            'frequency_drift_hz_per_s': ${frequency_drift_hz_per_s}, 'retune_s': ${retune_s},
            'frequency_step_hz': ${frequency_step_hz}, 'step_s': ${step_s}, 'sweep_limit_hz': ${sweep_limit_hz},
            'key_up_s': ${key_up_s}, 'amplifier_back_off_db': ${amplifier_back_off_db},
            'amplifier_smoothness': ${amplifier_smoothness}, 'amplifier_phase_deg': ${amplifier_phase_deg},
            'tx_image_db': ${tx_image_db}, 'tx_image_deg': ${tx_image_deg}, 'tone_db': ${tone_db},
            'tone_frequency_hz': ${tone_frequency_hz}, 'tone_drift_hz_per_s': ${tone_drift_hz_per_s},
            'impulse_db': ${impulse_db}, 'impulse_share': ${impulse_share}, 'impulse_symbols': ${impulse_symbols},
            'gain_db': ${gain_db}, 'lost_samples': ${lost_samples}, 'loss_interval_s': ${loss_interval_s},
            'dc_db': ${dc_db}, 'dc_wander_hz': ${dc_wander_hz}, 'noise_rise_db': ${noise_rise_db},
            'noise_corner': ${noise_corner}, 'iq_imbalance_db': ${iq_imbalance_db}, 'iq_skew_deg': ${iq_skew_deg},
            'iq_swapped': ${iq_swapped},
        }), modulation=${modulation}, sps=${sps}, seed=${seed}, roll_off=${roll_off}, reference=${reference})
    callbacks:
    - |-
        set_impairments(sbcc.modem.Impairments.at_symbol_rate(${sample_rate} / ${sps}, **{
            'esn0_db': ${esn0_db}, 'profile': ${profile}, 'frequency_offset_hz': ${frequency_offset_hz},
            'paths_s': list(zip(${path_delays_s}, ${path_gains})) or None,
            'path_doppler_spread_hz': ${path_doppler_spread_hz}, 'doppler_spread_hz': ${doppler_spread_hz},
            'doppler_spectrum': ${doppler_spectrum}, 'delay_s': ${delay_s}, 'phase_rad': ${phase_rad},
            'clock_error_ppm': ${clock_error_ppm}, 'phase_noise_deg': ${phase_noise_deg},
            'frequency_drift_hz_per_s': ${frequency_drift_hz_per_s}, 'retune_s': ${retune_s},
            'frequency_step_hz': ${frequency_step_hz}, 'step_s': ${step_s}, 'sweep_limit_hz': ${sweep_limit_hz},
            'key_up_s': ${key_up_s}, 'amplifier_back_off_db': ${amplifier_back_off_db},
            'amplifier_smoothness': ${amplifier_smoothness}, 'amplifier_phase_deg': ${amplifier_phase_deg},
            'tx_image_db': ${tx_image_db}, 'tx_image_deg': ${tx_image_deg}, 'tone_db': ${tone_db},
            'tone_frequency_hz': ${tone_frequency_hz}, 'tone_drift_hz_per_s': ${tone_drift_hz_per_s},
            'impulse_db': ${impulse_db}, 'impulse_share': ${impulse_share}, 'impulse_symbols': ${impulse_symbols},
            'gain_db': ${gain_db}, 'lost_samples': ${lost_samples}, 'loss_interval_s': ${loss_interval_s},
            'dc_db': ${dc_db}, 'dc_wander_hz': ${dc_wander_hz}, 'noise_rise_db': ${noise_rise_db},
            'noise_corner': ${noise_corner}, 'iq_imbalance_db': ${iq_imbalance_db}, 'iq_skew_deg': ${iq_skew_deg},
            'iq_swapped': ${iq_swapped},
        }))

documentation: |-
    Simulates two radios and the air between them. Put it between an SBCC Transmitter and an SBCC Receiver. Its noise is always fresh. Tags are not passed on.

    Sliders can change each impairment while the flowgraph runs, with no jump in time or phase; the initial delay and phase count only at the start. Levels are in dB over the signal. None, or an interval or a limit of 0, means that there is no such impairment.

    General
    - Es/N0: of white noise. The default mode, QPSK at rate 1/3, needs -1.4 dB.
    - Multipath: paths that each fade by themselves. The town is 3GPP's Extended Typical Urban model with a Doppler spread of 4 or 40 Hz, and suits some 100,000 symbols a second. Short wave is ITU-R F.1487 at middle latitudes, and suits some 2000.
    - Frequency Offset: of the carrier.
    - Sample Rate, Samples/Symbol, Roll-off: those of the transmitter.
    - Levels Against: the mean power of the input as it is measured, the transmitter's peak, or its power with this Modulation before format version 3. With the last two, the noise stays the same if the mode changes.
    - Seed: of all that is random.

    Paths (what you give here replaces that part of Multipath)
    - Path Delays, Path Gains: one of each for every path, such as [0, 2e-4] and [1, 0.5j]. The signal's power stays the same.
    - Path Doppler: the spread with which each path fades by itself.
    - Flat Doppler: the spread with which all paths fade together.
    - Doppler Spectrum: with Clarke's, a spread is the greatest Doppler shift. With the Gaussian one, which short wave has, it is twice the RMS shift.
    - Initial Delay, Initial Phase: how the stream begins.

    Oscillators
    - Clock Error: positive if the transmitter's clock is fast.
    - Phase Noise: the RMS step of a random walk, in each symbol.
    - Drift, Retune Interval: the carrier sweeps, and a tracker takes that out after each interval.
    - Frequency Step, Step Interval: the carrier jumps after each interval.
    - Sweep Limit: drift and steps turn round at this distance from Frequency Offset.

    Transmitter
    - Key-Up Delay: the start of each burst is lost.
    - Amplifier Back-Off: how far saturation is above the mean power. Try 5.
    - Amplifier Smoothness: the greater, the sharper the knee (Rapp's model).
    - Amplifier Phase: its shift at an input as large as the saturated output.
    - I/Q Image, I/Q Image Phase: the signal's mirror image. Try -25.

    Interference
    - Tone, Tone Frequency, Tone Drift: an unmodulated carrier.
    - Impulses, Impulse Share, Impulse Symbols: pulses of noise, with their power while they last, their share of the time from 0 to 1, and their length.

    Receiver
    - Gain: scales the signal and all noise.
    - Lost Samples, Mean Loss Interval: so many samples in a row are missing, at random times.
    - DC Spike, DC Wander: its level, and the greatest frequency in it.
    - Noise Rise at DC, Noise Corner: half of the rise is left at the corner, which is a fraction of the symbol rate.
    - I/Q Imbalance, I/Q Skew, I/Q Swapped: how much stronger I is than Q, how far they are from a right angle, and whether they are swapped.

file_format: 1
