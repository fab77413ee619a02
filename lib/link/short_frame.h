// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/decoder_settings.h>

#include "code/short_chain.h"
#include "link/frame_format.h"

namespace gr::sbcc {

/// The body of a short frame of version 3: a short chain, shuffled, and repeated if there is room.
class ShortFrame {
public:
    ShortFrame(int information_bits, int body_bits, std::uint64_t seed);
    ShortFrame(const FrameMode& mode, std::uint64_t seed);

    /// Takes the information as bytes.
    void encode(const std::vector<std::uint8_t>& bytes, std::uint8_t* body) const;
    /// Returns the likeliest bytes.
    std::vector<std::uint8_t> decode(const float* body, const DecoderSettings& settings) const;

private:
    ShortChain chain_;
    std::vector<std::uint32_t> sources_;
};

} // namespace gr::sbcc
