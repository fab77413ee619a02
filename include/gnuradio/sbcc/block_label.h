// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::sbcc {

/// The first four values are those of the frame header.
enum class BlockKind : std::uint8_t {
    start,
    data,
    first_tail,
    last_tail,
    /// No block: a frame that only empties the channel interleaver at the end of a burst.
    filler,
};

/// A block's place in the stream of chains.
struct BlockLabel {
    BlockKind kind = BlockKind::start;
    std::int64_t chain = 0;
    /// Counts from 0 in each chain, tails included. The fillers after a chain count from 1.
    std::int64_t block = 0;

    bool is_tail() const { return kind == BlockKind::first_tail || kind == BlockKind::last_tail; }

    /// Whether this is the very next block of `previous`'s chain.
    bool continues(const BlockLabel& previous) const
    {
        return kind != BlockKind::start && chain == previous.chain && block == previous.block + 1 &&
               previous.kind != BlockKind::last_tail &&
               (kind == BlockKind::last_tail) == (previous.kind == BlockKind::first_tail);
    }
};

} // namespace gr::sbcc
