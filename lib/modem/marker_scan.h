// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

namespace gr::sbcc::modem {

/// A start marker is this many copies of a short sequence, each with a sign of its own.
constexpr std::size_t marker_copies = 8;

struct MarkerTaps {
    /// [frequencies][marker_copies]: the factors that bring the copies into line.
    const Complex* rows;
    std::size_t frequencies;
    /// The length of one copy in samples, a power of two.
    std::size_t spacing;

    /// How many samples past its position a marker reaches.
    [[nodiscard]] std::size_t reach() const { return marker_copies * spacing - 1; }
};

/// For each of `count` positions: adds up the copies with each row of factors, and takes the energy
/// of the best sum as a share of the most that these samples could give. It reads
/// `count + taps.reach()` samples.
void scan(const Complex* samples, const MarkerTaps& taps, float* shares, std::size_t count);

} // namespace gr::sbcc::modem
