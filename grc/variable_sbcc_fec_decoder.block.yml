# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_sbcc_fec_decoder
label: SBCC Decoder Definition
category: '[SBCC]'
flags: [show_id, python]

parameters:
-   id: frame_bits
    label: Frame Bits
    dtype: int
    default: '8192'
-   id: rate
    label: Rate
    dtype: string
    default: "'1/3'"
    options: ["'1/7'", "'1/5'", "'1/4'", "'1/3'", "'2/5'", "'1/2'", "'3/5'", "'2/3'", "'3/4'",
        "'4/5'", "'9/10'"]
    option_labels: [1/7, 1/5, 1/4, 1/3, 2/5, 1/2, 3/5, 2/3, 3/4, 4/5, 9/10]
-   id: byte_padding
    label: Byte Padding
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: settings
    label: Settings
    dtype: raw
    default: None
    hide: ${ 'part' if settings is None else 'none' }
-   id: ndim
    label: Parallelism
    dtype: enum
    default: '0'
    options: ['0', '1', '2']
-   id: dim1
    label: Dimension 1
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 1 else 'all' }
-   id: dim2
    label: Dimension 2
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 2 else 'all' }

asserts:
- ${ dim1 >= 1 and dim2 >= 1 }

# The library checks the parameters, and GRC shows its message.
value: ${ sbcc.fec_decoder(frame_bits, rate, byte_padding, settings) }

templates:
    imports: from gnuradio import sbcc
    var_make: |-
        <% one = f"sbcc.fec_decoder({frame_bits}, {rate}, {byte_padding}, {settings})" %>\
        % if int(ndim) == 0:
        self.${id} = ${id} = ${one}
        % elif int(ndim) == 1:
        self.${id} = ${id} = [${one} for _ in range(${dim1})]
        % else:
        self.${id} = ${id} = [[${one} for _ in range(${dim2})] for _ in range(${dim1})]
        % endif

documentation: |-
    The code as an object for the stock FEC Extended, Tagged and Async Decoder blocks, and for BER Curve Gen. Give this variable's ID to one such block. The other end needs an SBCC Encoder Definition with the same Frame Bits, Rate and Byte Padding.

    The decoder takes soft bits of any scale, where positive means 1. It needs no noise level.

    Frame Bits: the information bits in a frame, from 64 to 4194304. Each frame is one terminated chain. The Tagged and Async blocks take the size from each packet instead.

    Rate: the rate of a whole frame, with its tail.

    Byte Padding: makes each coded frame a whole number of bytes. Choose Yes for the packed Async Encoder.

    Settings: the ID of an SBCC Decoder Settings variable, or None for the defaults.

    Parallelism: 0 makes one object. 1 makes a list of Dimension 1 objects, for an Extended block with threads. 2 makes Dimension 1 lists of Dimension 2 objects, for BER Curve Gen.: one list for each Es/N0.

file_format: 1
