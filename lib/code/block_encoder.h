// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include "code/bit_planes.h"
#include "code/code_tables.h"

#include <array>
#include <cstdint>

namespace gr::sbcc {

/// The two braided component encoders, a block at a time. Bits are bytes that hold 0 or 1.
class BlockEncoder {
public:
    explicit BlockEncoder(Code code);

    /// Starts a chain: zero registers and zero parity inputs.
    void reset();
    /// Writes Code::coded_bits() bits: the systematic bits, then what the rate sends of the
    /// outputs.
    void encode(const std::uint8_t* bits, std::uint8_t* coded);
    /// Writes the Code::tail_bits() bits of one tail block.
    void encode_tail(std::uint8_t* coded);

private:
    struct Component {
        RowWords information;
        RowWords parity_input;
        /// The state bits are empty if the rate sends none.
        std::array<RowWords, output_count> outputs;
        unsigned state = 0;
    };

    void advance();
    void write_parts(const std::vector<SentPart>& parts, std::uint8_t* coded);
    const CodeTables& tables() const { return CodeTables::of(code_); }

    Code code_;
    std::array<Component, 2> components_;
    std::vector<std::uint8_t> unpunctured_;
};

} // namespace gr::sbcc
