// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/short_chain.h"
#include "decoding/window_decoder.h"

namespace gr::sbcc {

/// Decodes the code words of a ShortChain, each by itself.
class ShortChainDecoder {
public:
    ShortChainDecoder(ShortChain chain, const DecoderSettings& settings);

    const ShortChain& chain() const { return chain_; }

    /// Takes coded_bits() soft bits of any scale, and writes information_bits() bits. Returns the
    /// mean number of horizontal iterations for a block.
    float decode(const float* soft, std::uint8_t* bits);

private:
    void load(const float* soft);

    ShortChain chain_;
    ChannelReader reader_;
    WindowDecoder decoder_;
    std::vector<float> llrs_;
    std::vector<float> whole_chain_;
    std::vector<ChannelBlock> blocks_;
    std::vector<std::uint8_t> decided_;
};

} // namespace gr::sbcc
