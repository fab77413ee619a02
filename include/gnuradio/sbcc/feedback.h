// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <variant>
#include <vector>

namespace gr::sbcc {

/// "This chain broke at this block: start a new one."
struct Resync {
    std::int64_t chain = 0;
    std::int64_t block = 0;
};

/// "This much of the stream has arrived, but for these parts: send them again."
struct Receipt {
    static constexpr std::size_t max_missing = 32;

    std::uint64_t received = 0;      ///< The stream offset at which the newest good block ends.
    std::int64_t received_chain = 0; ///< The chain of the last good block.
    std::vector<std::pair<std::uint64_t, std::uint64_t>> missing; ///< [begin, end), oldest first.
};

/// What a decoder tells its encoder. Any of it may come late, twice, out of order or never, and
/// no value can do more than cost air time.
using Feedback = std::variant<Resync, Receipt>;

} // namespace gr::sbcc
