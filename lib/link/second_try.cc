// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/second_try.h"

namespace gr::sbcc {

SecondTry::SecondTry(const BodyMap& map, std::int64_t since, DecoderOutput& output)
    : map_(map), since_(since), depth_(map.mode().interleave_frames),
      body_begin_(map.mode().body_begin()), frame_bits_(map.mode().frame_bits()), output_(output)
{
}

bool SecondTry::can_improve(std::int64_t origin)
{
    return output_.listener().can_demodulate_again(origin, depth_ * frame_bits_);
}

bool SecondTry::improve(std::vector<ChainDecoder::SoftBlock>& blocks)
{
    const std::int64_t first = blocks.front().origin;
    const std::int64_t frames = static_cast<std::int64_t>(blocks.size()) + depth_ - 1;
    for (std::size_t n = 0; n < blocks.size(); ++n) {
        if (blocks[n].origin != first + static_cast<std::int64_t>(n) * frame_bits_) {
            return false; // frames have gone missing, so their places are in doubt
        }
    }
    if (first < since_) {
        return false;
    }
    std::vector<float> llrs(frames * frame_bits_);
    std::vector<float> body(frame_bits_ - body_begin_);
    const std::size_t value_bits = map_.value_bits();
    const auto for_each_place = [&](const ChainDecoder::SoftBlock& block, const auto& action) {
        float* const sent = &llrs[block.origin - first + body_begin_];
        for (std::size_t place = 0; place < body.size(); ++place) {
            action(place, sent[place / value_bits % depth_ * frame_bits_ + place],
                   map_.scrambler()[body_begin_ + place] != 0 ? -1.0F : 1.0F);
        }
    };

    for (const ChainDecoder::SoftBlock& block : blocks) {
        for_each_place(block, [&](std::size_t place, float& sent, float sign) {
            const std::uint32_t source = map_.sources(false)[place];
            sent = source < block.llrs.size() ? sign * block.llrs[source] : 0;
        });
    }
    if (!output_.listener().demodulate_again(first, llrs)) {
        return false;
    }
    for (ChainDecoder::SoftBlock& block : blocks) {
        for_each_place(
            block, [&](std::size_t place, float sent, float sign) { body[place] = sign * sent; });
        block.llrs.resize(map_.coded_size());
        map_.read_body(body.data(), block.is_tail, block.llrs.data());
        block.llrs.erase(block.llrs.begin(),
                         block.llrs.begin() + (block.is_tail ? map_.mode().block_bits : 0));
    }
    return true;
}

} // namespace gr::sbcc
