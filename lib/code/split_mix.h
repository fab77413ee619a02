// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace gr::sbcc {

/// The SplitMix64 generator. The default interleavers and the scrambler are derived from it, so
/// its output is part of the stored format; the standard library's distributions differ by
/// platform.
class SplitMix {
public:
    explicit SplitMix(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next()
    {
        state_ += 0x9E3779B97F4A7C15U;
        std::uint64_t mixed = state_;
        mixed = (mixed ^ (mixed >> 30U)) * 0xBF58476D1CE4E5B9U;
        mixed = (mixed ^ (mixed >> 27U)) * 0x94D049BB133111EBU;
        return mixed ^ (mixed >> 31U);
    }

    int below(int bound) { return static_cast<int>(next() % static_cast<std::uint64_t>(bound)); }

    /// The numbers below `count`, after a Fisher-Yates shuffle.
    template <typename Number>
    std::vector<Number> permutation(int count)
    {
        std::vector<Number> values(count);
        std::iota(values.begin(), values.end(), 0);
        for (int i = count - 1; i > 0; --i) {
            std::swap(values[i], values[below(i + 1)]);
        }
        return values;
    }

private:
    std::uint64_t state_;
};

} // namespace gr::sbcc
