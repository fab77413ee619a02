// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/shaper.h"

#include <array>
#include <memory>

namespace gr::sbcc {

/// Which bit of a block each place in the body of a full frame carries, before any delay.
///
/// A *coded block* is in the encoder's order. A tail's begins with `block_bits` items that are not
/// used. An array for one has `coded_size()` items, of which the last two belong to the map.
class BodyMap {
public:
    /// `code` has the mode's block size and `rate`.
    BodyMap(const FrameMode& mode, const Code& code);

    const FrameMode& mode() const { return mode_; }
    const std::shared_ptr<Shaper>& shaper() const { return shaper_; }
    std::size_t coded_size() const { return coded_size_; }
    /// How many bits in a row the channel interleaver keeps together.
    int value_bits() const;
    /// In version 3, how far into the nested order a block is sent. Otherwise 0.
    int nested_bits(bool is_tail) const { return nested_bits_[is_tail ? 1 : 0]; }
    const std::vector<std::uint32_t>& sources(bool is_tail) const
    {
        return sources_[is_tail ? 1 : 0];
    }
    /// For the whole frame. It leaves shaped bits and the header's places as they are.
    const std::vector<std::uint8_t>& scrambler() const { return scrambler_; }

    void fill_body(std::uint8_t* coded, bool is_tail, std::uint8_t* body) const;
    /// Returns the LLRs of the coded block, which may be in `coded`. Outputs of which nothing was
    /// sent are not written.
    const float* read_body(const float* body, bool is_tail, float* coded) const;

private:
    void map_punctured(const Code& code);
    void map_nested();

    FrameMode mode_;
    std::shared_ptr<Shaper> shaper_;
    std::size_t coded_size_;
    /// For a data block and for a tail.
    std::array<std::vector<std::uint32_t>, 2> sources_;
    std::array<int, 2> nested_bits_{};
    /// In version 2, the inverse of a data block's sources. To read out of order is the faster way.
    std::vector<std::uint32_t> places_;
    std::vector<std::uint8_t> scrambler_;
};

} // namespace gr::sbcc
