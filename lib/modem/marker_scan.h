// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

#include <array>

namespace gr::sbcc::modem {

/// A start marker is this many copies of a short sequence, each with a sign of its own.
constexpr std::size_t marker_copies = 8;

struct MarkerScan {
    std::array<float, marker_copies> signs;
    /// The distance between the positions that are tried, in samples.
    std::size_t hop;
    /// The length of one copy, in hops.
    std::size_t copy_hops;
    /// So many turns of the phase from copy to copy are tried, evenly spaced.
    std::size_t frequencies;

    [[nodiscard]] std::size_t marker_hops() const { return marker_copies * copy_hops; }
};

/// For each of `count` positions: adds up the signed copies at each frequency, and takes the energy
/// of the best sum as a share of the most that these samples could give. It reads the samples of
/// `count + marker.marker_hops() - 1` hops.
void scan(const Complex* samples, const MarkerScan& marker, float* shares, std::size_t count);

} // namespace gr::sbcc::modem
