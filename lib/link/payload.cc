// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/payload.h"

#include <gnuradio/sbcc/link_options.h>

#include "code/require.h"
#include "link/counters.h"

#include <zlib.h>

#include <algorithm>

namespace gr::sbcc::payload {
namespace {

constexpr std::uint32_t short_flag = 1U << 31U;
constexpr std::uint32_t packets_flag = 1U << 30U;
constexpr std::uint32_t resent_flag = 1U << 29U;
constexpr std::uint32_t last_flag = 1U << 28U;
constexpr std::uint8_t padding_mark = 0x80;

static_assert(LinkLimits::max_history_bytes < 1 << (counters::offset_bits - 1),
              "the offset of a block that is sent again must not be ambiguous");

void put_word(std::uint32_t word, std::uint8_t* bytes)
{
    for (unsigned i = 0; i < 4; ++i) {
        bytes[i] = word >> (8 * i);
    }
}

std::uint32_t get_word(const std::uint8_t* bytes)
{
    std::uint32_t word = 0;
    for (unsigned i = 0; i < 4; ++i) {
        word |= std::uint32_t{bytes[i]} << (8 * i);
    }
    return word;
}

std::uint32_t crc_of(const std::vector<std::uint8_t>& block)
{
    return extend_crc(0, block.data(), block.size() - crc_bytes);
}

} // namespace

void write(const Content& content, std::vector<std::uint8_t>& block)
{
    std::uint8_t* const crc = &block[block.size() - crc_bytes];
    std::uint8_t* const padding = std::copy_n(content.data, content.size, &block[head_bytes]);
    if (padding < crc) {
        std::fill(padding, crc, 0);
        *padding = padding_mark;
    }
    if (content.last) {
        put_word(content.stream_crc, crc - crc_bytes);
    }
    put_word(counters::low(content.offset, counters::offset_bits) |
                 (padding < crc ? short_flag : 0) | (content.packets ? packets_flag : 0) |
                 (content.resent ? resent_flag : 0) | (content.last ? last_flag : 0),
             block.data());
    put_word(crc_of(block), crc);
}

std::uint32_t extend_crc(std::uint32_t crc, const std::uint8_t* data, std::size_t size)
{
    return size > 0 ? crc32_z(crc, data, size) : crc; // zlib starts anew on a null pointer
}

bool has_valid_crc(const std::vector<std::uint8_t>& block)
{
    return get_word(&block[block.size() - crc_bytes]) == crc_of(block);
}

std::optional<Content> read(const std::vector<std::uint8_t>& block)
{
    const std::uint32_t head = get_word(block.data());
    const std::uint8_t* data = &block[head_bytes];
    const bool last = (head & last_flag) != 0;
    std::size_t size = block.size() - overhead_bytes - (last ? crc_bytes : 0);
    const std::uint32_t stream_crc = last ? get_word(data + size) : 0;
    if ((head & short_flag) != 0) {
        do {
            --size;
        } while (size > 0 && data[size] == 0);
        if (data[size] != padding_mark) {
            return std::nullopt;
        }
    }
    return Content{counters::low(head, counters::offset_bits),
                   data,
                   size,
                   (head & packets_flag) != 0,
                   (head & resent_flag) != 0,
                   last,
                   stream_crc};
}

int checked_history_blocks(int history_blocks, int payload_bytes)
{
    const int most =
        std::min(LinkLimits::max_history_blocks, LinkLimits::max_history_bytes / payload_bytes);
    return require_range("history_blocks", history_blocks, 1, most, "at this block_bits");
}

} // namespace gr::sbcc::payload
