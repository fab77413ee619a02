// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/distribution_matcher.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

constexpr unsigned range_bytes = 7;
constexpr std::uint64_t whole_range = std::uint64_t{1} << (8 * range_bytes);
constexpr std::uint64_t least_range = whole_range >> 8U;
// The last range is then narrower than half the step between two values of the bytes.
constexpr int spare_bits = 2;

double log2_factorial(int count)
{
    int sign = 0;
    return lgamma_r(count + 1.0, &sign) / std::log(2.0);
}

} // namespace

DistributionMatcher::DistributionMatcher(const std::vector<int>& shares, int length)
    : length_(length)
{
    composition_.fill(length);
    double bits = log2_factorial(length) - spare_bits;
    for (std::size_t group = shares.size(); group-- > 0;) {
        const int left = static_cast<int>(composition_[group + 1]);
        const int count = group > 0 ? length * shares[group] / 1000 : left;
        composition_[group] = left - count;
        bits -= log2_factorial(count);
    }
    bytes_ = std::max(0, static_cast<int>(bits / 8));
}

void DistributionMatcher::draw(Remaining& before, int group)
{
    for (int later = 1; later <= most_groups; ++later) {
        before[later] -= later > group ? 1 : 0;
    }
}

void DistributionMatcher::match(const std::uint8_t* bytes, std::uint8_t* groups) const
{
    Remaining before = composition_;
    std::uint64_t value = 0;
    std::uint64_t range = 1;
    int read = 0;
    for (std::uint32_t left = length_; left > 0; --left) {
        for (; range <= least_range; range <<= 8U, ++read) {
            value = value << 8U | (read < bytes_ ? bytes[read] : read == bytes_ ? 0x80U : 0U);
        }
        const std::uint64_t step = range / left;
        const auto chosen =
            static_cast<std::uint32_t>(std::min<std::uint64_t>(value / step, left - 1));
        int group = 0;
        for (int later = 1; later <= most_groups; ++later) {
            group += before[later] <= chosen ? 1 : 0;
        }
        const std::uint64_t begin = step * before[group];
        value -= begin;
        range = (before[group + 1] == left ? range : step * before[group + 1]) - begin;
        draw(before, group);
        *groups++ = group;
    }
}

bool DistributionMatcher::unmatch(const std::uint8_t* groups, std::uint8_t* bytes) const
{
    // The sum of the ranges' beginnings, with a digit for each byte. Carries are settled last.
    std::vector<std::uint64_t> digits(bytes_ + 2 * range_bytes + 2);
    Remaining before = composition_;
    std::uint64_t range = 1;
    std::size_t read = 0;
    std::uint32_t left = length_;
    for (; left > 0 && before[*groups] < before[*groups + 1]; --left) {
        for (; range <= least_range; range <<= 8U) {
            ++read;
        }
        const int group = *groups++;
        const std::uint64_t step = range / left;
        const std::uint64_t begin = step * before[group];
        digits[read - 1] += begin; // these stay below the range at the first of them
        range = (before[group + 1] == left ? range : step * before[group + 1]) - begin;
        draw(before, group);
    }
    for (std::size_t place = digits.size() - 1; place > 0; --place) {
        digits[place - 1] += digits[place] >> 8U;
    }
    std::transform(digits.begin(), digits.begin() + bytes_, bytes,
                   [](std::uint64_t digit) { return digit & 0xFFU; });
    return left == 0;
}

} // namespace gr::sbcc
