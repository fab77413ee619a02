// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

/// The information bytes of a framed block: position and flags, data, CRC.
namespace gr::sbcc::payload {

constexpr int head_bytes = 4;
constexpr int crc_bytes = 4;
constexpr int overhead_bytes = head_bytes + crc_bytes;
constexpr int ending_bytes = 1 + crc_bytes;

struct Content {
    /// Where the data stands in the stream. Only its low bits are sent.
    std::uint64_t offset = 0;
    const std::uint8_t* data = nullptr;
    std::size_t size = 0;
    bool packets = false; ///< The data is fragments of packets.
    bool resent = false;
    /// The stream ends with this data, which must leave `ending_bytes` free.
    bool last = false;
    std::uint32_t stream_crc = 0; ///< Of all the stream's data; sent only if `last`.
};

/// Fills `block`, whose size sets the capacity.
void write(const Content& content, std::vector<std::uint8_t>& block);

/// The CRC-32 of some bytes that follow those whose CRC is `crc`.
std::uint32_t extend_crc(std::uint32_t crc, const std::uint8_t* data, std::size_t size);

bool has_valid_crc(const std::vector<std::uint8_t>& block);

/// Does not look at the CRC. Empty if the padding is malformed.
std::optional<Content> read(const std::vector<std::uint8_t>& block);

/// Checks `history_blocks` against its limits, and returns it.
int checked_history_blocks(int history_blocks, int payload_bytes);

} // namespace gr::sbcc::payload
