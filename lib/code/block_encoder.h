// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include "code/bit_planes.h"

#include <array>
#include <cstdint>

namespace gr::sbcc {

/// The two braided component encoders, a block at a time. Bits are bytes that hold 0 or 1.
class BlockEncoder {
public:
    explicit BlockEncoder(Code code);

    /// Starts a chain: zero registers and zero parity inputs.
    void reset();
    /// Writes Code::coded_bits() bits: the information, then what is kept of each parity.
    void encode(const std::uint8_t* bits, std::uint8_t* coded);
    /// Writes the Code::tail_bits() bits of one tail block.
    void encode_tail(std::uint8_t* coded);

private:
    struct Component {
        RowWords information;
        RowWords parity_input;
        RowWords parity;
        unsigned state = 0;
    };

    void advance();

    Code code_;
    std::array<Component, 2> components_;
    std::vector<std::uint8_t> unpunctured_;
};

} // namespace gr::sbcc
