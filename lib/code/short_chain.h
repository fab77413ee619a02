// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include <vector>

namespace gr::sbcc {

/// A block code of any size and rate, made of one chain with one tail block. Its parity is
/// punctured evenly, to make room for the tail. docs/code.md specifies which bits are sent.
///
/// The *whole chain* is what code() would send: blocks() data blocks, then the tail block.
class ShortChain {
public:
    /// Needs 0 < information_bits <= coded_bits <= 7 (information_bits + 1).
    ShortChain(int information_bits, int coded_bits, std::uint64_t seed = Code::default_seed);

    int information_bits() const { return information_bits_; }
    int coded_bits() const { return static_cast<int>(sent_.size()); }
    int blocks() const { return blocks_; }
    const Code& code() const { return code_; }

    /// Reads the lowest bit of information_bits() bytes, and writes coded_bits() bits.
    void encode(const std::uint8_t* bits, std::uint8_t* coded) const;
    /// Gives the LLRs of the whole chain from those of the bits that were sent.
    void depuncture(const float* llrs, std::vector<float>& whole_chain) const;

private:
    ShortChain(int information_bits, const std::vector<int>& shares, std::uint64_t seed);
    std::size_t whole_chain_bits() const;

    int information_bits_;
    int blocks_;
    Code code_;
    /// The position of each coded bit in the whole chain.
    std::vector<std::uint32_t> sent_;
};

} // namespace gr::sbcc
