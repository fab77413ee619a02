// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/shaper.h"

#include <gnuradio/sbcc/modulations.h>

#include "code/bit_planes.h"
#include "link/channel_interleaver.h"
#include "link/modcod.h"

namespace gr::sbcc {

Shaper::Shaper(const FrameMode& mode)
    : group_bits_(modulations()[mode.modulation].shaped_bits()), matcher_(modcod::matcher_of(mode)),
      plain_bytes_(mode.content_bits() / 8 - matcher_.bytes()),
      positions_(shuffled_places(group_bits_ > 0 ? mode.block_bits : 0)),
      whitening_(matcher_.bytes()), matched_(whitening_.size()), groups_(matcher_.length()),
      ordered_bits_(positions_.size())
{
    pack_bytes(scrambler_bits(8 * matcher_.bytes()).data(), whitening_.size(), whitening_.data());
}

// A group's label is the top of its amplitudes' Gray labels, which count from the largest.
void Shaper::shape(const std::uint8_t* bytes, std::uint8_t* bits)
{
    const unsigned group_bits = group_bits_;
    if (group_bits == 0) {
        unpack_bytes(bytes, plain_bytes_, bits);
        return;
    }
    std::transform(whitening_.begin(), whitening_.end(), bytes, matched_.begin(), std::bit_xor{});
    matcher_.match(matched_.data(), groups_.data());
    std::uint8_t* bit = ordered_bits_.data();
    for (const unsigned group : groups_) {
        const unsigned from_largest = (1U << group_bits) - 1 - group;
        for (unsigned shift = group_bits; shift-- > 0;) {
            *bit++ = (from_largest ^ from_largest >> 1U) >> shift & 1U;
        }
    }
    unpack_bytes(bytes + matched_.size(), plain_bytes_, bit);
    bit = ordered_bits_.data();
    for (const std::uint32_t position : positions_) {
        bits[position] = *bit++;
    }
}

bool Shaper::unshape(const std::uint8_t* bits, std::uint8_t* bytes)
{
    const unsigned group_bits = group_bits_;
    if (group_bits == 0) {
        pack_bytes(bits, plain_bytes_, bytes);
        return true;
    }
    std::transform(positions_.begin(), positions_.end(), ordered_bits_.begin(),
                   [bits](std::uint32_t position) { return bits[position]; });
    const std::uint8_t* bit = ordered_bits_.data();
    for (std::uint8_t& group : groups_) {
        unsigned from_largest = 0;
        for (unsigned i = 0; i < group_bits; ++i) {
            from_largest = from_largest << 1U | ((from_largest & 1U) ^ *bit++);
        }
        group = (1U << group_bits) - 1 - from_largest;
    }
    pack_bytes(bit, plain_bytes_, bytes + matched_.size());
    const bool is_possible = matcher_.unmatch(groups_.data(), bytes);
    std::transform(whitening_.begin(), whitening_.end(), bytes, bytes, std::bit_xor{});
    return is_possible;
}

} // namespace gr::sbcc
