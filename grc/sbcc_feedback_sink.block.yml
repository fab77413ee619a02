# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_feedback_sink
label: SBCC Feedback Sink
category: '[SBCC]'
flags: [python]

parameters:
- id: address
  label: Transmitter
  dtype: string
  default: 127.0.0.1:5757

inputs:
- domain: message
  id: resync

templates:
  imports: from gnuradio import sbcc
  make: sbcc.feedback_sink(${address})

documentation: |-
  Sends a decoder's feedback to a transmitter in another program or on another machine, over ZeroMQ. The other end is an SBCC Feedback Source, or "sbcc tx --feedback".

  Transmitter: HOST:PORT on which the other end listens. It may start before or after this one.

  resync: connect the resync port of an SBCC Decoder or Receiver.

file_format: 1
