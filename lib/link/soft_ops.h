// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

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
using Places = std::array<std::uint8_t, search_places>;
/// At each place the next four signs, the first in the lowest bit.
using Nibbles = std::array<std::uint8_t, search_places + 4 * pattern_bits>;
/// Each four bits of a pattern: as they are expected from an even place, and from an odd one.
using SignPattern = std::array<std::array<std::uint8_t, 2>, pattern_bits / 4>;

/// In parts, since GCC would clear the whole with `rep stos`, which is slow to start.
inline void clear(Places& places)
{
    constexpr std::size_t part = 64;
    for (std::size_t first = 0; first < search_places; first += part) {
        std::memset(&places[first], 0, part);
        asm("" : "+m"(places));
    }
}

/// A sign is 1 if its value is above `offset`.
void pack_signs(const float* values, float offset, Nibbles& nibbles);
/// Adds for each place how many of the signs from there on differ from the pattern.
void add_differences(const std::uint8_t* nibbles, const SignPattern& pattern, Places& counts);
/// Marks each place where at most `most` of `bits` differ, in either polarity, and says whether any
/// place has a mark. A count of 256 has wrapped to 0, which is as few.
bool mark_few(const Places& counts, int bits, int most, std::uint8_t mark, Places& marks);

/// For each of `pattern_bits` masks, the greatest value in the Hadamard transform of so many
/// values, with its sign, and its row. `masks` has a row for each value, with 1 where that is
/// negated.
void hadamard_peaks(const float* values, const std::uint8_t* masks, float* peaks,
                    std::int32_t* rows);

} // namespace gr::sbcc::soft
