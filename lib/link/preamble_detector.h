// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/frame_layout.h>

#include "link/soft_ops.h"

#include <array>
#include <optional>
#include <vector>

namespace gr::sbcc {

struct Preamble {
    /// Its counters hold the header's low bits only.
    BlockLabel label;
    /// -1 if the soft bits are inverted, else 1.
    float polarity;
};

/// Recognizes preambles in soft bits of any scale, offset and polarity.
class PreambleDetector {
public:
    /// search() looks at this many places, and reads `search_reach` values.
    static constexpr int search_places = soft::search_places;
    static constexpr int search_reach = search_places + FrameLayout::preamble_bits;

    struct Finding {
        int place;
        /// Empty if the frame is of another code, whose code word is then given.
        std::optional<Preamble> preamble;
        unsigned code_word;
    };

    explicit PreambleDetector(const Code& code);

    /// Reads the preamble that is due here, after the frame `previous`. Knowing where it is and
    /// what it is likely to say, this works in far more noise than search().
    std::optional<Preamble> follow(const float* values, const BlockLabel& previous);
    /// Finds the first preamble that starts at one of the places.
    std::optional<Finding> search(const float* values);

private:
    /// Descrambles into `soft_`, with the polarity that suits the sync word, which it returns.
    float take(const float* values);
    const float* word(std::size_t index) const { return &soft_[index * FrameLayout::word_bits]; }
    std::optional<Preamble> read_any_header(float polarity, float marker) const;

    unsigned code_word_;
    std::vector<std::uint8_t> scrambler_;
    std::array<float, FrameLayout::preamble_bits> soft_{};
};

} // namespace gr::sbcc
