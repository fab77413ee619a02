// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/code_family.h"
#include "link/frame_format.h"
#include "link/soft_ops.h"
#include "link/word_code.h"

#include <array>

namespace gr::sbcc {

struct Preamble {
    /// The counters of its label hold the header's low bits only.
    FrameDescription frame;
    /// -1 if the soft bits are inverted, else 1.
    float polarity;
    /// The signal's share of the soft bits' power.
    float signal_share;
};

/// Recognizes preambles in soft bits of any scale, offset and polarity, by correlation. It is most
/// sensitive to the expected mode, and reads any other from the code ID.
class PreambleDetector {
public:
    /// search() looks at this many places.
    static constexpr int search_places = soft::search_places;

    static constexpr int most_copies = 2;

    /// Whether the values are read as the last frame was, or with another quarter turn undone.
    enum class Phase : std::uint8_t { usual, other };

    /// Where among the values the pairs begin that have been turned by a quarter, if any have.
    enum class Pairs : std::uint8_t { none, from_first, from_second };

    struct Detection {
        int place;
        /// Empty if the frame is made with another code.
        std::optional<Preamble> preamble;
        unsigned code_id;
    };

    /// With `true_llrs`, each soft bit counts by its own weight, and none has an offset.
    PreambleDetector(CodeFamily& codes, bool true_llrs);

    void expect(const FrameMode& mode);
    /// How many values follow() reads.
    int follow_reach() const { return expected_.mode.body_begin(); }
    /// How many values read_signs() and search() read.
    static constexpr int search_reach = search_places + most_copies * FrameLayout::preamble_bits;

    /// Reads the preamble that is due here, after the frame `previous` of the expected mode.
    /// Knowing where it is and what it is likely to say, this works in far more noise than
    /// search().
    std::optional<Preamble> follow(const float* values, const FrameDescription& previous);
    /// Reads only the header of a frame that is known to be here, of the expected mode, and
    /// `frame_bits` long. `previous` is the frame just before it, if that was read.
    std::optional<Detection> read_header_word(const float* values, std::size_t frame_bits,
                                              const FrameDescription* previous);
    /// Takes the values as they came, for find_candidates().
    void read_signs(const float* values);
    /// Judges by the signs of the known words alone, in either polarity. `likely_place` is a
    /// candidate even if the signs there look wrong. Says whether there is any.
    bool find_candidates(Pairs pairs, Phase phase, std::optional<int> likely_place);
    /// Finds the first preamble that starts at a candidate. The pairs must have been turned back.
    std::optional<Detection> search(const float* values);

private:
    using Word = std::array<float, FrameLayout::word_bits>;

    /// What a mode's preambles have in common.
    struct Pattern {
        FrameMode mode;
        unsigned code_id;
        word_code::Word header_mask;
    };

    /// The correlations of the known words, in the polarity that suits them.
    struct Known {
        float polarity;
        float sync;
        float code_id;
        int copies;
    };

    Pattern pattern_of(const FrameMode& mode);
    bool matches_only_alternate_bits(unsigned code_id) const;
    std::optional<Detection> examine(const float* values, int copies);
    /// Descrambles into `soft_`, and adds up the copies.
    Known take(const float* values, int copies);
    const float* word(std::size_t index) const { return &soft_[index * FrameLayout::word_bits]; }
    Word header_word(const Pattern& pattern) const;
    word_code::Match best_successor(const Word& header, const FrameDescription& previous);
    /// A correlation over `count` words from word `first`, in standard deviations of noise.
    float deviations(float correlation, int first, int count) const;
    /// Whether a header of version 2 is clear enough without the other two words.
    bool is_credible(const Word& header, word_code::Match match, bool was_expected) const;
    Preamble preamble_of(const FrameDescription& frame, const Known& known, float header) const;
    bool has_other_code_id(const Known& known) const;
    std::optional<Preamble> read_any_header(const Pattern& pattern, const Known& known,
                                            float threshold) const;

    CodeFamily& codes_;
    bool true_llrs_;
    std::vector<std::uint8_t> scrambler_;
    Pattern expected_{};
    /// For each kind of `Pairs`: its sync word, its code ID, and the second copy's sync word.
    std::array<std::array<soft::SignPattern, 3>, 3> expected_signs_{};
    alignas(64) soft::Nibbles signs_{};
    /// For each place, the most copies of a preamble that may begin there.
    alignas(64) soft::Places candidates_{};
    std::vector<FrameDescription> successors_;
    std::vector<float> soft_;
    /// The sum of squares of each word in `soft_`.
    std::array<float, 3> energies_{};
};

} // namespace gr::sbcc
