// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/payload.h"

#include <gnuradio/sbcc/link_options.h>

#include "code/require.h"
#include "link/counters.h"

#include <zlib.h>

#include <algorithm>
#include <utility>

namespace gr::sbcc::payload {
namespace {

// The flags are the fourth byte of a block. In version 1 its low bits belong to the offset.
constexpr std::size_t flags_byte = 3;
constexpr unsigned short_flag = 0x80;
constexpr unsigned packets_flag = 0x40;
constexpr unsigned resent_flag = 0x20;
constexpr unsigned last_flag = 0x10;
constexpr unsigned kept_flag = 0x08;
constexpr unsigned feedback_flag = 0x04;
constexpr unsigned spare_flags = 0x03;

constexpr std::size_t offset_top_byte = 4;
constexpr std::size_t stream_id_byte = 5;
constexpr std::uint8_t padding_mark = 0x80;

static_assert(LinkLimits::max_history_bytes < 1 << (counters::offset_bits(1) - 1),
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

bool remove_padding(Content& content)
{
    do {
        --content.size;
    } while (content.size > 0 && content.data[content.size] == 0);
    return content.data[content.size] == padding_mark;
}

// Returns the end of the section.
std::uint8_t* put_feedback(const Content& content, std::uint8_t* section)
{
    if (content.feedback_size == 0) {
        return section;
    }
    section[0] = content.feedback_size & 0xFFU;
    section[1] = content.feedback_size >> 8U;
    return std::copy_n(content.feedback, content.feedback_size, section + feedback_length_bytes);
}

bool split_off_feedback(Content& content)
{
    const std::size_t size =
        feedback_length_bytes + (content.data[0] | unsigned{content.data[1]} << 8U);
    if (size > content.size) {
        return false;
    }
    content.feedback = content.data + feedback_length_bytes;
    content.feedback_size = size - feedback_length_bytes;
    content.data += size;
    content.size -= size;
    return true;
}

} // namespace

void write(const Content& content, std::vector<std::uint8_t>& block)
{
    std::uint8_t* const crc = &block[block.size() - crc_bytes];
    std::uint8_t* const end = crc - (content.kept_bytes ? kept_field_bytes : 0);
    std::uint8_t* const data = put_feedback(content, &block[head_bytes(content.version())]);
    std::uint8_t* const padding = std::copy_n(content.data, content.size, data);
    if (padding < end) {
        std::fill(padding, end, 0);
        *padding = padding_mark;
    }
    put_word(counters::low(content.offset, counters::offset_bits(content.version())), block.data());
    if (content.stream_id) {
        block[offset_top_byte] = std::exchange(block[flags_byte], 0);
        put_word(*content.stream_id, &block[stream_id_byte]);
    } else if (content.last) {
        put_word(content.stream_crc, crc - crc_bytes);
    }
    if (content.kept_bytes) {
        put_word(*content.kept_bytes, end);
    }
    block[flags_byte] |= (padding < end ? short_flag : 0) | (content.packets ? packets_flag : 0) |
                         (content.resent ? resent_flag : 0) | (content.last ? last_flag : 0) |
                         (content.kept_bytes ? kept_flag : 0) |
                         (content.feedback_size > 0 ? feedback_flag : 0);
    write_crc(block);
}

void write_crc(std::vector<std::uint8_t>& block)
{
    put_word(crc_of(block), &block[block.size() - crc_bytes]);
}

std::uint32_t extend_crc(std::uint32_t crc, const std::uint8_t* data, std::size_t size)
{
    return size > 0 ? crc32_z(crc, data, size) : crc; // zlib starts anew on a null pointer
}

bool has_valid_crc(const std::vector<std::uint8_t>& block)
{
    return get_word(&block[block.size() - crc_bytes]) == crc_of(block);
}

std::optional<Content> read(int version, const std::vector<std::uint8_t>& block)
{
    const unsigned flags = block[flags_byte] & (version == 1 ? 0xF0U : 0xFFU);
    Content content{counters::low(get_word(block.data()), version == 1 ? 28 : 24),
                    &block[head_bytes(version)],
                    block.size() - head_bytes(version) - crc_bytes,
                    (flags & packets_flag) != 0,
                    (flags & resent_flag) != 0,
                    (flags & last_flag) != 0};
    const auto take_last_word = [&] {
        content.size -= 4;
        return get_word(content.data + content.size);
    };
    if (version > 1) {
        content.offset |= std::uint32_t{block[offset_top_byte]} << 24U;
        content.stream_id = get_word(&block[stream_id_byte]);
    } else if (content.last) {
        content.stream_crc = take_last_word();
    }
    if ((flags & kept_flag) != 0) {
        content.kept_bytes = take_last_word();
    }
    if ((flags & spare_flags) != 0 || ((flags & short_flag) != 0 && !remove_padding(content)) ||
        ((flags & feedback_flag) != 0 && !split_off_feedback(content))) {
        return std::nullopt;
    }
    return content;
}

int checked_history_blocks(int history_blocks, int payload_bytes)
{
    const int most =
        std::min(LinkLimits::max_history_blocks, LinkLimits::max_history_bytes / payload_bytes);
    return require_range("history_blocks", history_blocks, 1, most, "at this block_bits");
}

} // namespace gr::sbcc::payload
