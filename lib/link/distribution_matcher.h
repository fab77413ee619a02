// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::sbcc {

/// Turns bytes into a sequence in which each group of amplitudes occurs a fixed number of times,
/// and back: constant-composition distribution matching (Schulte and Böcherer, 2016).
///
/// The bytes are read as the output of a range coder that draws the groups without replacement.
class DistributionMatcher {
public:
    /// `shares` are as in Modulation.
    DistributionMatcher(const std::vector<int>& shares, int length);

    int length() const { return length_; }
    /// How many bytes a sequence stands for.
    int bytes() const { return bytes_; }

    void match(const std::uint8_t* bytes, std::uint8_t* groups) const;
    /// Returns false, with some of the bytes wrong, if the sequence has another composition.
    bool unmatch(const std::uint8_t* groups, std::uint8_t* bytes) const;

private:
    static constexpr int most_groups = 8;
    /// For each group, how many draws remain of those before it. The last entry counts all.
    using Remaining = std::array<std::uint32_t, most_groups + 1>;

    static void draw(Remaining& before, int group);

    int length_;
    int bytes_;
    Remaining composition_{};
};

} // namespace gr::sbcc
