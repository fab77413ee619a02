// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

/// The information bytes of a framed block: a head with position and flags, data, CRC.
namespace gr::sbcc::payload {

constexpr int crc_bytes = 4;
constexpr int kept_field_bytes = 4;
constexpr std::size_t feedback_length_bytes = 2;

constexpr int head_bytes(int version)
{
    return version == 1 ? 4 : 9;
}

/// The most data in a block. With ARQ, a block of version 2 also says what its sender has kept.
constexpr int capacity(int version, int block_bits, bool has_arq = false)
{
    return block_bits / 8 - head_bytes(version) - crc_bytes -
           (version > 1 && has_arq ? kept_field_bytes : 0);
}

/// The room that a stream's last block must leave free, for the CRC of the whole stream.
constexpr int ending_bytes(int version)
{
    return version == 1 ? 1 + crc_bytes : 0;
}

/// What a feedback section with this many bytes of messages takes. An empty one is left out.
constexpr std::size_t section_bytes(std::size_t feedback_size)
{
    return feedback_size > 0 ? feedback_length_bytes + feedback_size : 0;
}

struct Content {
    /// Where the data stands in the stream. Only its low bits are sent.
    std::uint64_t offset = 0;
    const std::uint8_t* data = nullptr;
    std::size_t size = 0;
    bool packets = false; ///< The data is parts of packets.
    bool resent = false;
    bool last = false; ///< The stream ends with this data.
    /// Version 1: the CRC of all the stream's data. It is sent only if `last`.
    std::uint32_t stream_crc = 0;
    /// Version 2 has one, and version 1 has none.
    std::optional<std::uint32_t> stream_id{};
    /// Version 2 with ARQ: the sender can repeat this many bytes before `offset`, and no others.
    std::optional<std::uint32_t> kept_bytes{};
    /// Version 2: messages for the encoder at the receiving end. They are no part of the stream.
    const std::uint8_t* feedback = nullptr;
    std::size_t feedback_size = 0;

    int version() const { return stream_id ? 2 : 1; }
    /// How much of a block's capacity it takes.
    std::size_t used_bytes() const { return section_bytes(feedback_size) + size; }
    /// The size of the smallest block that holds it.
    int least_bytes() const
    {
        return static_cast<int>(used_bytes()) - capacity(version(), 0, kept_bytes.has_value());
    }
};

/// Fills `block`, whose size sets the capacity.
void write(const Content& content, std::vector<std::uint8_t>& block);

/// The CRC-32 of some bytes that follow those whose CRC is `crc`.
std::uint32_t extend_crc(std::uint32_t crc, const std::uint8_t* data, std::size_t size);

/// The last bytes of a block are the CRC of all before.
void write_crc(std::vector<std::uint8_t>& block);
bool has_valid_crc(const std::vector<std::uint8_t>& block);

/// Does not look at the CRC. Empty if the block is malformed.
std::optional<Content> read(int version, const std::vector<std::uint8_t>& block);

/// Checks `history_blocks` against its limits, and returns it.
int checked_history_blocks(int history_blocks, int payload_bytes);

} // namespace gr::sbcc::payload
