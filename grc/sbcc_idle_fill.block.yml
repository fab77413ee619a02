# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_idle_fill
label: SBCC Idle Fill
category: '[SBCC]'
flags: [python]

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import sbcc
  make: sbcc.idle_fill()

documentation: |-
  Goes between an SBCC Transmitter and a radio. It passes each burst, and gives zeros whenever none is under way. So the radio never runs dry, and the end of a burst does not stay in its buffer.

  With a source that can pause, set the transmitter's Flush After, so that the burst ends.

  The zeros go on after the input has ended, until the flowgraph is stopped. Tags are not passed on.

file_format: 1
