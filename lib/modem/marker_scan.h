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

/// Which correlations are wanted of a spectrum with `size` bins, a power of two.
struct AliasSearch {
    std::size_t size;
    /// So many frequencies, evenly spaced over all bins. A power of two, from tap_multiple on.
    std::size_t aliases;
    std::size_t first_delay;
    std::size_t delays;
};

/// Moves `spectrum` down to each alias, and multiplies it with `reference`. Gives the sum of the
/// fourth powers of that correlation's magnitudes, which is large if it has a few high peaks.
void alias_peakedness(const Complex* spectrum, const Complex* reference, AliasSearch search,
                      float* peakedness);

} // namespace gr::sbcc::modem
