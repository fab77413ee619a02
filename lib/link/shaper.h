// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/distribution_matcher.h"
#include "link/frame_format.h"

namespace gr::sbcc {

/// Turns a block's bytes into its information bits, and back. In a shaped mode some of those bits
/// are the labels of amplitudes: probabilistic amplitude shaping (Böcherer et al., 2015).
class Shaper {
public:
    explicit Shaper(const FrameMode& mode);

    std::size_t bytes() const { return matched_.size() + plain_bytes_; }
    int shaped_bits() const { return static_cast<int>(groups_.size() * group_bits_); }
    /// The position in the information of each shaped bit, and then of the others.
    const std::vector<std::uint32_t>& positions() const { return positions_; }

    void shape(const std::uint8_t* bytes, std::uint8_t* bits);
    /// Returns false if no bytes give these bits.
    bool unshape(const std::uint8_t* bits, std::uint8_t* bytes);

private:
    unsigned group_bits_;
    DistributionMatcher matcher_;
    std::size_t plain_bytes_;
    std::vector<std::uint32_t> positions_;
    /// It is added to the matcher's bytes, so that padding too gives amplitudes in random order.
    std::vector<std::uint8_t> whitening_;

    std::vector<std::uint8_t> matched_;
    std::vector<std::uint8_t> groups_;
    std::vector<std::uint8_t> ordered_bits_;
};

} // namespace gr::sbcc
