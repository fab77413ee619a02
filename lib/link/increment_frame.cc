// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/increment_frame.h"

#include "link/channel_interleaver.h"
#include "link/counters.h"
#include "link/modcod.h"
#include "link/payload.h"

namespace gr::sbcc::hybrid {
namespace {

using counters::low;

constexpr int word_bits = 15, modulation_bits = 5, rate_bits = 8, unit_bits = 10;

// Calls `field(value, bits)` for each field of the list, in the order in which they are sent.
template <typename Field>
void for_each_field(IncrementList& list, const Field& field)
{
    field(list.count, count_bits);
    field(list.oldest, count_bits);
    for (Increment& increment : list.increments) {
        unsigned word = word_of(increment.label);
        field(word, word_bits);
        increment.label = label_of(word);
        field(increment.modulation, modulation_bits);
        field(increment.rate_steps, rate_bits);
        field(increment.start, unit_bits);
        field(increment.length, unit_bits);
    }
}

} // namespace

unsigned word_of(const BlockLabel& label)
{
    return static_cast<unsigned>(label.kind) << serial_bits | low(label.block, serial_bits);
}

BlockLabel label_of(unsigned word)
{
    return {static_cast<BlockKind>(word >> serial_bits), 0,
            static_cast<std::int64_t>(low(word, serial_bits))};
}

IncrementFrame::IncrementFrame(const FrameMode& mode, std::uint64_t seed)
    : mode_(mode),
      list_code_(8 * modcod::list_bytes(mode.increments), modcod::header_bits(mode), seed)
{
    std::vector<bool> is_taken(modcod::body_bits(mode));
    for (int bit = 0; bit < modcod::header_bits(mode); ++bit) {
        is_taken[list_places_.emplace_back(modcod::header_place(mode, bit))] = true;
    }
    for (const std::uint32_t place : shuffled_places(modcod::body_bits(mode))) {
        if (!is_taken[place]) {
            places_.push_back(place);
        }
    }
}

void IncrementFrame::write_list(const IncrementList& list, std::uint8_t* body) const
{
    std::vector<std::uint8_t> bytes(modcod::list_bytes(mode_.increments));
    IncrementList copy = list;
    unsigned done = 0;
    for_each_field(copy, [&](std::uint64_t value, unsigned bits) {
        for (; bits-- > 0; ++done) {
            bytes[done / 8] |= (value >> bits & 1U) << (7 - done % 8);
        }
    });
    payload::write_crc(bytes);
    std::vector<std::uint8_t> coded(list_places_.size());
    list_code_.encode(bytes, coded.data());
    for (std::size_t bit = 0; bit < coded.size(); ++bit) {
        body[list_places_[bit]] = coded[bit];
    }
}

std::optional<IncrementList> IncrementFrame::read_list(const float* body,
                                                       const DecoderSettings& settings) const
{
    std::vector<float> llrs(list_places_.size());
    std::transform(list_places_.begin(), list_places_.end(), llrs.begin(),
                   [&](std::uint32_t place) { return body[place]; });
    const std::vector<std::uint8_t> bytes = list_code_.decode(llrs.data(), settings);
    if (!payload::has_valid_crc(bytes)) {
        return std::nullopt;
    }
    IncrementList list{0, 0, std::vector<Increment>(mode_.increments)};
    unsigned done = 0;
    for_each_field(list, [&](auto& value, unsigned bits) {
        for (value = 0; bits-- > 0; ++done) {
            value = 2 * value + (bytes[done / 8] >> (7 - done % 8)) % 2;
        }
    });
    return list;
}

} // namespace gr::sbcc::hybrid
