# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_feedback_source
label: SBCC Feedback Source
category: '[SBCC]'
flags: [python]

parameters:
- id: address
  label: Listen On
  dtype: string
  default: 127.0.0.1:5757

outputs:
- domain: message
  id: resync

templates:
  imports: from gnuradio import sbcc
  make: sbcc.feedback_source(${address})

documentation: |-
  Listens for the feedback of a receiver in another program or on another machine, over ZeroMQ. The other end is an SBCC Feedback Sink, or "sbcc rx --feedback". Malformed messages are dropped and logged.

  Listen On: PORT, which only this machine can reach, or HOST:PORT with one of this machine's addresses. There is no authentication: whoever reaches the port can restart chains, ask for repeats and forge ACKs.

  resync: connect it to the resync port of an SBCC Encoder or Transmitter.

  Like any source of messages, it keeps the flowgraph running until that is stopped.

file_format: 1
