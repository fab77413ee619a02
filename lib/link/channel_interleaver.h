// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

/// A convolutional interleaver. A block's bits are shuffled into a body, and the value that is then
/// at place j is delayed by j mod `depth` frames. So a lost frame costs each of `depth` blocks an
/// equal share.
namespace gr::sbcc {

/// For each place in a body, the bit of a block that it carries.
std::vector<std::uint32_t> shuffled_places(int bits);

/// The delays, on bits or on their LLRs. A value of `value_bits` stays together.
template <typename Item>
class DelayLines {
public:
    DelayLines(std::size_t bits, int depth, int value_bits)
        : bodies_(depth > 1 ? depth : 0, std::vector<Item>(depth > 1 ? bits : 0)),
          value_bits_(value_bits)
    {
    }

    /// Takes a block's body, and leaves that of the frame in which it begins.
    void interleave(Item* body) { delay(body, false); }
    /// Takes a frame's body, and leaves that of the block that began `depth` - 1 frames earlier.
    void deinterleave(Item* body) { delay(body, true); }

private:
    void delay(Item* body, bool is_reversed)
    {
        if (bodies_.empty()) {
            return;
        }
        const std::size_t depth = bodies_.size();
        const std::size_t bits = bodies_.front().size();
        const std::size_t stride = depth * value_bits_;
        for (std::size_t first = 0; first < stride; ++first) {
            const std::size_t line = first / value_bits_;
            Item* const later = bodies_[is_reversed ? depth - 1 - line : line].data();
            for (std::size_t place = first; place < bits; place += stride) {
                later[place] = body[place];
            }
        }
        std::copy_n(bodies_.front().begin(), bits, body);
        std::rotate(bodies_.begin(), bodies_.begin() + 1, bodies_.end());
    }

    /// Those that are due now and in the next frames.
    std::vector<std::vector<Item>> bodies_;
    std::size_t value_bits_;
};

} // namespace gr::sbcc
