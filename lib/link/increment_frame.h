// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/short_frame.h"

#include <algorithm>

/// What both ends of hybrid ARQ share. docs/framed-format.md specifies it.
namespace gr::sbcc::hybrid {

/// The blocks of a stream, tails included, have *serial numbers* that run on from chain to chain.
constexpr int serial_bits = 13;
/// The frames of increments are counted too.
constexpr int count_bits = 16;
/// An increment's start and length are counted in such parts of a block's size.
constexpr int units_a_block = 64;
constexpr int most_increment_units = 1023;

/// How many blocks either end keeps.
constexpr int most_blocks(int block_bits)
{
    return std::clamp(4'096'000 / block_bits, 64, 1024);
}

/// The value of a frame's header word, and the reverse. The label's `block` is the serial number.
unsigned word_of(const BlockLabel& label);
BlockLabel label_of(unsigned word);

/// More of one block's coded bits.
struct Increment {
    BlockLabel label;
    /// The mode in which the block was first sent, on which its shaping depends.
    int modulation;
    int rate_steps;
    int start;
    /// The last increment of a frame takes all the room that is left, whatever this says.
    int length;
};

struct IncrementList {
    /// The frames of increments so far, with this one.
    std::int64_t count;
    /// The sender has nothing more of the blocks before this serial number.
    std::int64_t oldest;
    std::vector<Increment> increments;
};

/// The body of a frame of increments. Their list is a short chain on evenly spaced signs, and their
/// bits are shuffled over the other places.
class IncrementFrame {
public:
    IncrementFrame(const FrameMode& mode, std::uint64_t seed);

    void write_list(const IncrementList& list, std::uint8_t* body) const;
    /// Empty if it fails its CRC.
    std::optional<IncrementList> read_list(const float* body,
                                           const DecoderSettings& settings) const;

    /// Calls `action(index of the increment, position in the nested order, place in the body)` for
    /// every bit. The order begins anew at its end, and a tail's has no information bits.
    template <typename Action>
    void for_each_bit(const IncrementList& list, const Action& action) const
    {
        const int unit = mode_.block_bits / units_a_block;
        auto place = places_.begin();
        for (std::size_t index = 0; index < list.increments.size(); ++index) {
            const Increment& increment = list.increments[index];
            const int skipped = increment.label.is_tail() ? mode_.block_bits : 0;
            const int period = 7 * mode_.block_bits - skipped;
            const auto left = static_cast<int>(places_.end() - place);
            const int bits = index + 1 < list.increments.size() ? increment.length * unit : left;
            for (int bit = 0; bit < std::min(bits, left); ++bit) {
                action(index, skipped + (increment.start * unit + bit) % period, *place++);
            }
        }
    }

private:
    FrameMode mode_;
    ShortFrame list_code_;
    std::vector<std::uint32_t> list_places_;
    std::vector<std::uint32_t> places_;
};

} // namespace gr::sbcc::hybrid
