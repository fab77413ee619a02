# SPDX-License-Identifier: GPL-3.0-or-later
id: sbcc_error_meter
label: SBCC Error Meter
category: '[SBCC]'
flags: [python]

parameters:
-   id: soft
    label: Compare
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Bytes, Soft bits]
    option_attributes:
        arrived: [byte, float]
-   id: items_per_point
    label: Items per Point
    dtype: int
    default: '1000'
    hide: part
-   id: points
    label: Points
    dtype: int
    default: '500'
    hide: part
-   id: lead_items
    label: Lead (items)
    dtype: int
    default: '0'
    hide: ${ 'none' if lead_items else 'part' }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: arrived
    domain: stream
    dtype: ${ soft.arrived }

outputs:
-   domain: message
    id: history
    optional: true

asserts:
- ${ 1 <= items_per_point <= 2**31 }
- ${ 2 <= points <= 100_000 }
- ${ 0 <= lead_items <= 1_000_000 }

templates:
    imports: from gnuradio import sbcc
    make: sbcc.error_meter(soft=${soft}, items_per_point=${items_per_point}, points=${points},
        lead_items=${lead_items})

documentation: |-
    Measures the BER: it counts the bits that differ between what was sent and what arrived. Its methods bits() and wrong_bits() give the totals.

    Compare: Bytes takes the encoder's input and the decoder's output. Soft bits takes the encoder's output and the decoder's input, and so measures the channel.

    Items per Point: how many items make one point of the history.

    Points: the length of the history.

    Lead: the number of items by which the second input is ahead of the first. After a Channel Model it is 3.

    history (optional): the BER at each of the latest points, for a QT GUI Time Sink of the type Float Message.

file_format: 1
