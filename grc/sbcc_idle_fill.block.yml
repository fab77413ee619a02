# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_idle_fill
label: SBCC Idle Fill
category: '[SBCC]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'

asserts:
- ${ sample_rate == 0 or sample_rate >= 1 }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import sbcc
  make: sbcc.idle_fill(${sample_rate})

documentation: |-
  Goes between an SBCC Transmitter and a radio. It passes each burst, and gives zeros whenever none is under way. So the radio never runs dry, and the end of a burst does not stay in its buffer.

  Sample Rate is the radio's. The clock then paces the output, so that a driver with a long queue (LimeSDR, SoapyRemote) adds no delay, and the block warns of each underflow within a burst. With 0 only the radio sets the pace.

  With a source that can pause, set the transmitter's Flush After, so that the burst ends.

  The zeros go on after the input has ended, until the flowgraph is stopped. Tags are not passed on.

file_format: 1
