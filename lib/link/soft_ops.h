// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

/// Vector loops over soft bits of unknown scale.
namespace gr::sbcc::soft {

/// Values beyond this count as infinite. Sums of the others' squares cannot overflow.
constexpr float largest = 1e15F;

/// Sums over the finite values.
struct Moments {
    float finite = 0;  ///< How many there are.
    float nonzero = 0; ///< How many of them are not 0.
    float sum = 0;
    float squares = 0;
};
Moments measure(const float* values, std::size_t count);

struct Scaling {
    float offset;
    float gain;
    float limit;
};
/// (value - offset) × gain, clipped to ±limit, and negated where `flips` is 1. NaN gives 0.
void rescale(const float* values, const std::uint8_t* flips, std::size_t count, Scaling scaling,
             float* out);

constexpr std::size_t search_places = 256;
constexpr std::size_t pattern_bits = 128;
/// For each of `search_places` starts, how many of the values' signs about `offset` differ from
/// the pattern. Reads `search_places + pattern_bits` values.
void count_differences(const float* values, float offset, const std::uint8_t* pattern,
                       std::uint8_t* counts);

} // namespace gr::sbcc::soft
