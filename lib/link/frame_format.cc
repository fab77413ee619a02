// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_format.h"

#include <gnuradio/sbcc/link_options.h>

#include "code/puncturing.h"
#include "code/require.h"
#include "code/split_mix.h"
#include "link/counters.h"
#include "link/payload.h"
#include "link/word_code.h"

#include <zlib.h>

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr std::uint64_t scrambler_seed = 0x53424343; // "SBCC"
constexpr unsigned hash_bits = 10;
constexpr unsigned rate_bits = 2;
constexpr int longest_guard = 256;

unsigned hash_of(const Permutors& permutors)
{
    uLong crc = 0;
    for (const Permutor& permutor : permutors) { // little-endian, as bit_planes.cc asserts
        crc = crc32_z(crc, reinterpret_cast<const Bytef*>(permutor.data()),
                      permutor.size() * sizeof permutor[0]);
    }
    return counters::low(crc, hash_bits);
}

// The block size whose frames have this length, or 0 if there is none.
int block_bits_of(std::int64_t frame_bits, Rate rate)
{
    for (int bits = LinkLimits::min_framed_block_bits; bits <= Code::max_block_bits; ++bits) {
        if (FrameLayout::preamble_bits + coded_bits_of(bits, rate) == frame_bits) {
            return bits;
        }
    }
    return 0;
}

} // namespace

FrameLayout::FrameLayout(const Code& code)
    : frame_bits(preamble_bits + code.coded_bits()),
      payload_bytes(code.block_bits() / 8 - payload::overhead_bytes),
      guard_bits(std::min(longest_guard, code.coded_bits() / 8)),
      marker(scrambler_bits(marker_bits))
{
    require_range("block_bits", code.block_bits(), LinkLimits::min_framed_block_bits,
                  Code::max_block_bits, "in framed mode");
    if (code.rate() > Rate::two_thirds) {
        throw std::invalid_argument(
            "version 1 of the frames has only the rates 1/3, 1/2 and 2/3, not " +
            to_string(code.rate()));
    }
    const word_code::Word word = word_code::encode(code_word_of(code));
    for (int i = 0; i < word_bits; ++i) {
        marker[word_bits + i] ^= word[i];
    }
}

std::vector<std::uint8_t> scrambler_bits(int count)
{
    SplitMix random(scrambler_seed);
    std::vector<std::uint8_t> bits(count);
    std::generate(bits.begin(), bits.end(), [&] { return random.next() >> 63U; });
    return bits;
}

unsigned code_word_of(const Code& code)
{
    const unsigned version = FrameLayout::format_version;
    return (version << rate_bits | static_cast<unsigned>(code.rate())) << hash_bits |
           hash_of(code.permutors());
}

std::string describe_mismatch(const Code& own, unsigned code_word, std::int64_t frame_bits)
{
    const unsigned version = code_word >> (rate_bits + hash_bits);
    const auto rate = static_cast<Rate>(counters::low(code_word >> hash_bits, rate_bits));
    if (version != FrameLayout::format_version || rate > Rate::two_thirds) {
        return "the signal has frame format " + std::to_string(version) +
               " or a rate that this decoder, of format " +
               std::to_string(FrameLayout::format_version) + ", does not know: update gr-sbcc";
    }
    // A demodulator cuts any signal into frames of its own code's length, so that one says nothing.
    const int block_bits =
        frame_bits == FrameLayout(own).frame_bits ? 0 : block_bits_of(frame_bits, rate);
    std::string seen = "rate " + to_string(rate);
    if (counters::low(code_word, hash_bits) == hash_of(own.permutors())) {
        seen += ", block_bits " + std::to_string(own.block_bits());
    } else if (block_bits != 0) {
        seen += ", block_bits " + std::to_string(block_bits);
    } else {
        seen += " and another seed, permutors or block_bits";
    }
    return "the signal's code has " + seen + ", but this decoder's has rate " +
           to_string(own.rate()) + ", block_bits " + std::to_string(own.block_bits()) +
           (own.seed() ? ", seed " + std::to_string(*own.seed()) : ", its own permutors") +
           ": give both ends the same code";
}

unsigned header_of(const BlockLabel& label)
{
    using namespace counters;
    return (static_cast<unsigned>(label.kind) << chain_bits | low(label.chain, chain_bits))
               << block_bits |
           low(label.block, block_bits);
}

BlockLabel label_of(unsigned header)
{
    using namespace counters;
    return {static_cast<BlockKind>(header >> (chain_bits + block_bits)),
            static_cast<std::int64_t>(low(header >> block_bits, chain_bits)),
            static_cast<std::int64_t>(low(header, block_bits))};
}

FrameSealer::FrameSealer(const Code& code)
    : layout_(code), scrambler_(scrambler_bits(layout_.frame_bits))
{
}

void FrameSealer::seal(const BlockLabel& label, std::uint8_t* frame) const
{
    const word_code::Word header = word_code::encode(header_of(label));
    std::uint8_t* rest = std::copy(layout_.marker.begin(), layout_.marker.end(), frame);
    std::copy(header.begin(), header.end(), rest);
    std::transform(scrambler_.begin() + FrameLayout::marker_bits, scrambler_.end(), rest, rest,
                   std::bit_xor{});
}

} // namespace gr::sbcc
