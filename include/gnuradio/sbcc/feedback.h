// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

namespace gr::sbcc {

/// "This chain broke at this block: start a new one."
struct Resync {
    std::int64_t chain = 0;
    std::int64_t block = 0;
};

/// Hybrid ARQ: "These blocks have not passed, and lack so much information: send more of them."
/// Blocks are named by their serial numbers, of which the low 13 bits count.
struct Shortfall {
    static constexpr std::size_t max_blocks = 255;
    static constexpr int steps = 128;

    std::uint16_t first = 0;            ///< The oldest block that has not been decided.
    std::uint16_t heard = 0;            ///< The one after the newest of which anything was heard.
    std::uint16_t increment_frames = 0; ///< The count in the newest frame of increments.
    /// For the blocks from `first` on, in `steps` of a block's size.
    std::vector<std::uint8_t> lacks{};
    /// The mutual information that recent symbols have brought.
    float bits_a_symbol = 0;
    /// That of a coded bit in the best of the recent blocks, and its number in modulations().
    float best_share = 0;
    std::uint8_t modulation = 0;
};

/// An ACK: "This much of the stream has arrived, but for these parts: send them again."
struct Receipt {
    static constexpr std::size_t max_missing = 32;

    std::uint64_t received = 0;      ///< The stream offset at which the newest good block ends.
    std::int64_t received_chain = 0; ///< The chain of the last good block.
    std::vector<std::pair<std::uint64_t, std::uint64_t>> missing; ///< [begin, end), oldest first.

    // Version 2 of the frames adds these. Its sender takes no ACK without its own `stream_id` as
    // proof that something has arrived.
    std::optional<std::uint32_t> stream_id{};
    /// Nothing before this offset is needed any more. It is never inside a packet that is still
    /// incomplete.
    std::uint64_t delivered = 0;
    /// The end of the newest bytes that the receiver has given up or never heard; 0 if none.
    std::uint64_t lost_until = 0;
    bool end_seen = false; ///< The stream's last block has arrived.

    std::optional<Shortfall> shortfall{}; ///< Once frames with hybrid ARQ have been heard.
};

/// What a decoder tells its encoder. Any of it may come late, twice, out of order or never. An ACK
/// with the stream's ID is believed: what it calls delivered is not sent again.
using Feedback = std::variant<Resync, Receipt>;

} // namespace gr::sbcc
