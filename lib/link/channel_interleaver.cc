// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_interleaver.h"

#include "code/split_mix.h"

namespace gr::sbcc {
namespace {

constexpr std::uint64_t shuffle_seed = 0x53424349; // "SBCI"

} // namespace

std::vector<std::uint32_t> shuffled_places(int bits)
{
    return SplitMix(shuffle_seed).permutation<std::uint32_t>(bits);
}

} // namespace gr::sbcc
