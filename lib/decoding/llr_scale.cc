// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/llr_scale.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace gr::sbcc {
namespace {

// The noise of an estimate from this many values is about 2% of the factor.
constexpr std::size_t enough_values = 2048;
// A bin is a float's exponent and two bits of its mantissa.
constexpr unsigned bin_shift = 21;
constexpr int bins_per_octave = 4;
constexpr int infinite_bin = 255 * bins_per_octave;
// What the values that are not erased may claim at most.
constexpr double most_information = 0.995;

// The information that an LLR claims, for magnitudes from 2^-5 to 2^4 in steps of one bin.
class Claims {
public:
    static constexpr int first = -5 * bins_per_octave;
    static constexpr int last = 4 * bins_per_octave;

    Claims()
    {
        for (int step = first; step <= last; ++step) {
            const double llr = std::exp2(static_cast<double>(step) / bins_per_octave);
            const double entropy = std::log1p(std::exp(-llr)) + llr / (1 + std::exp(llr));
            table_[step - first] = static_cast<float>(1 - entropy / std::log(2.0));
        }
    }

    float operator()(int step) const { return table_[std::clamp(step, first, last) - first]; }

private:
    std::array<float, last - first + 1> table_{};
};

// How many magnitudes lie in each quarter of an octave.
struct Histogram {
    Histogram(const float* soft, std::size_t count)
    {
        // The bits of a symbol differ in reliability, so the stride shares no factor with 2, 3
        // or 5.
        std::size_t stride = std::max<std::size_t>(1, count / enough_values);
        while (stride % 2 == 0 || stride % 3 == 0 || stride % 5 == 0) {
            --stride;
        }
        for (std::size_t i = 0; i < count; i += stride, ++values) {
            const float magnitude = std::isnan(soft[i]) ? 0 : std::abs(soft[i]);
            std::uint32_t bits = 0;
            std::memcpy(&bits, &magnitude, sizeof bits);
            ++counts[bits >> bin_shift];
        }
        while (lowest < infinite_bin && counts[lowest] == 0) {
            ++lowest;
        }
        while (highest > lowest && counts[highest] == 0) {
            --highest;
        }
    }

    // The sum of the claims, if the magnitudes of bin `unit` were 1.
    float claimed(int unit) const
    {
        static const Claims claims;
        auto sum = static_cast<float>(counts[infinite_bin]);
        for (int bin = lowest; bin <= highest; ++bin) {
            sum += static_cast<float>(counts[bin]) * claims(bin - unit);
        }
        return sum;
    }

    std::array<int, infinite_bin + 1> counts{};
    int values = 0;
    // The finite magnitudes lie in these bins. Bin 0 holds the erasures.
    int lowest = 1;
    int highest = infinite_bin - 1;
};

} // namespace

float scale_for_information(const float* soft, std::size_t count, double information,
                            Erasures erasures)
{
    const Histogram histogram(soft, count);
    const int received = histogram.values - histogram.counts[0];
    const int counted = erasures == Erasures::counted ? histogram.values : received;
    const double wanted = std::min(information * counted, most_information * received);
    // If the infinite values claim enough by themselves, the others say nothing about the scale.
    if (histogram.counts[infinite_bin] >= wanted) {
        return 1;
    }
    int low = histogram.lowest - Claims::last;
    int high = histogram.highest - Claims::first;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        (histogram.claimed(middle) >= wanted ? low : high) = middle;
    }
    const double above = histogram.claimed(low);
    const double step = std::max(above - histogram.claimed(high), 1e-6);
    const double unit = low + std::clamp((above - wanted) / step, 0.0, 1.0);
    // On average, a bin's magnitudes lie this many octaves above what its number says.
    constexpr double bin_offset = 0.18;
    const double octaves = 127 - bin_offset - unit / bins_per_octave;
    return static_cast<float>(std::exp2(std::clamp(octaves, -126.0, 127.0)));
}

} // namespace gr::sbcc
