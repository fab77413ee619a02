// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/frame_layout.h>

#include <array>
#include <cstdint>
#include <optional>

/// The extended BCH(128, 15) code of the preamble's words. Its distance of 56 carries 15 bits
/// through noise that defeats the payload.
namespace gr::sbcc::word_code {

constexpr int length = FrameLayout::word_bits;
constexpr int value_bits = 15;

using Word = std::array<std::uint8_t, length>;

Word encode(unsigned value);
/// The reverse. Empty if the word has a wrong bit.
std::optional<unsigned> value_of(const Word& word);

/// The sum of the soft bits, each negated where the word of `value` has a 0.
float correlate(const float* soft, unsigned value);

struct Match {
    unsigned value;
    float correlation;
};

/// The most likely word, found by trying them all.
Match decode(const float* soft);

} // namespace gr::sbcc::word_code
