# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_stats_history
label: SBCC Stats History
category: '[SBCC]'
flags: [python]

parameters:
-   id: field
    label: Field
    dtype: string
    default: "'iterations'"
    options: ["'iterations'", "'window'", "'mean_llr'", "'estimated_ber'", "'ebn0_db'", "'ok'",
        "'recovered'"]
    option_labels: [iterations, window, mean_llr, estimated_ber, ebn0_db, ok, recovered]
-   id: points
    label: Points
    dtype: int
    default: '500'
    hide: part

inputs:
-   domain: message
    id: stats

outputs:
-   domain: message
    id: history

asserts:
- ${ 2 <= points <= 100_000 }

templates:
    imports: from gnuradio import sbcc
    make: sbcc.stats_history(field=${field}, points=${points})

documentation: |-
    Turns one of the statistics of a decoder, demodulator or receiver into a scrolling plot. Connect history to a QT GUI Time Sink of the type Float Message.

    Field: the key in the dictionaries on stats. True counts as 1. Messages with no finite number under the key are ignored.

    Points: the length of the history, in messages. The decoder sends one per block.

file_format: 1
