// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/chain_decoder.h>

#include "link/body_map.h"
#include "link/decoder_output.h"

#include <algorithm>

namespace gr::sbcc {

/// Takes what a ChainDecoder knows of its blocks to their places in the frames, has the demodulator
/// go over those again, and brings the new LLRs back. This is turbo equalization.
class SecondTry final : public ChainDecoder::Demodulator {
public:
    /// The frames have had this map from the position `since` on.
    SecondTry(const BodyMap& map, std::int64_t since, DecoderOutput& output);

    /// A block shares its frames with so many before it. More than 15 add little.
    int helpful_blocks() const override { return std::min(depth_ - 1, 15); }
    bool can_improve(std::int64_t origin) override;
    bool improve(std::vector<ChainDecoder::SoftBlock>& blocks) override;

private:
    const BodyMap& map_;
    std::int64_t since_;
    int depth_;
    std::int64_t body_begin_;
    std::int64_t frame_bits_;
    DecoderOutput& output_;
};

} // namespace gr::sbcc
