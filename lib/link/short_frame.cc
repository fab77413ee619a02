// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/short_frame.h"

#include "code/bit_planes.h"
#include "decoding/short_chain_decoder.h"
#include "link/channel_interleaver.h"
#include "link/modcod.h"

#include <algorithm>

namespace gr::sbcc {

ShortFrame::ShortFrame(const FrameMode& mode, std::uint64_t seed)
    : ShortFrame(mode.block_bits, modcod::body_bits(mode), seed)
{
}

ShortFrame::ShortFrame(int information_bits, int body_bits, std::uint64_t seed)
    : chain_(information_bits, std::min(body_bits, 7 * information_bits), seed),
      sources_(shuffled_places(body_bits))
{
    for (std::uint32_t& source : sources_) { // so that each block has its share of the repeats
        source = std::uint64_t{source} * chain_.coded_bits() / sources_.size();
    }
}

void ShortFrame::encode(const std::vector<std::uint8_t>& bytes, std::uint8_t* body) const
{
    std::vector<std::uint8_t> bits(chain_.information_bits());
    std::vector<std::uint8_t> coded(chain_.coded_bits());
    unpack_bytes(bytes.data(), bytes.size(), bits.data());
    chain_.encode(bits.data(), coded.data());
    std::transform(sources_.begin(), sources_.end(), body,
                   [&](std::uint32_t source) { return coded[source]; });
}

std::vector<std::uint8_t> ShortFrame::decode(const float* body,
                                             const DecoderSettings& settings) const
{
    std::vector<float> llrs(chain_.coded_bits());
    for (const std::uint32_t source : sources_) {
        llrs[source] += *body++;
    }
    std::vector<std::uint8_t> bits(chain_.information_bits());
    ShortChainDecoder(chain_, settings).decode(llrs.data(), bits.data());
    std::vector<std::uint8_t> bytes(bits.size() / 8);
    pack_bytes(bits.data(), bytes.size(), bytes.data());
    return bytes;
}

} // namespace gr::sbcc
