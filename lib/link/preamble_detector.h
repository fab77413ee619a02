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

    /// With `true_llrs`, each soft bit counts by its own weight, and none has an offset.
    PreambleDetector(const Code& code, bool true_llrs);

    /// Reads the preamble that is due here, after the frame `previous`. Knowing where it is and
    /// what it is likely to say, this works in far more noise than search().
    std::optional<Preamble> follow(const float* values, const BlockLabel& previous);
    /// Finds the first preamble that starts at one of the places. Among true LLRs,
    /// `likely_place` is examined even if the signs there look wrong.
    std::optional<Finding> search(const float* values, std::optional<int> likely_place);

private:
    /// Descrambles into `soft_`, with the polarity that suits the sync word, which it returns.
    float take(const float* values);
    const float* word(std::size_t index) const { return &soft_[index * FrameLayout::word_bits]; }
    /// A correlation over `count` words from word `first`, in standard deviations of noise.
    float deviations(float correlation, int first, int count) const;
    bool is_other_code(float sync, float own) const;
    /// For each place, how many signs differ from the known words, in the better polarity.
    std::array<std::uint8_t, search_places> count_sign_errors(const float* values) const;
    std::optional<Preamble> read_any_header(float polarity, float marker) const;

    bool true_llrs_;
    unsigned code_word_;
    std::vector<std::uint8_t> known_bits_;
    std::vector<std::uint8_t> scrambler_;
    std::array<float, FrameLayout::preamble_bits> soft_{};
    /// The sum of squares of each word in `soft_`.
    std::array<float, 3> energies_{};
};

} // namespace gr::sbcc
