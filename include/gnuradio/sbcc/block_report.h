// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <limits>

namespace gr::sbcc {

/// What became of one data block. As constructed, it describes a block that was never heard.
struct BlockReport {
    std::int64_t index = 0; ///< Counts the reports of one decoder from 0.
    std::int64_t chain = 0;
    std::int64_t block = 0; ///< Its place in that chain.
    /// Framed: it passed its CRC. Raw: it converged and is unlikely to hold a wrong bit.
    bool ok = false;
    bool converged = false; ///< `mean_llr` reached the settings' `llr_threshold`.
    bool recovered = false; ///< It failed at first, and was then decoded backward.
    int iterations = 0;
    int window = 0;
    double mean_llr = 0;
    double estimated_ber = 0.5;
    /// Per information bit of the code. NaN unless the block is ok or converged.
    double ebn0_db = std::numeric_limits<double>::quiet_NaN();
    /// Framed: the index of the first soft bit of its frame. Otherwise, or if never heard, -1.
    std::int64_t origin = -1;
};

} // namespace gr::sbcc
