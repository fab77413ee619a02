// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/length_tags.h"

#include "blocks/messages.h"

namespace gr::sbcc {
namespace {

// A tagged block needs a whole packet in its buffers. This many complex numbers fit in a buffer of
// the default size, and divide into bytes and into the symbols of any constellation.
constexpr std::size_t longest_piece_bits = 3072;

} // namespace

LengthTags::LengthTags(const std::optional<std::string>& key)
    : key_(key == "" ? pmt::PMT_NIL : pmt::intern(key.value_or("packet_len"))),
      is_tagged_(key && !key->empty())
{
}

gr::tag_t LengthTags::length_tag(std::uint64_t offset, std::uint64_t length) const
{
    gr::tag_t tag;
    tag.offset = offset;
    tag.key = key_;
    tag.value = pmt::from_long(static_cast<long>(length));
    return tag;
}

gr::tag_t LengthTags::from_bytes(gr::tag_t tag)
{
    if (tag.key == key_) {
        is_tagged_ = true;
        tag.key = Symbols::get().length_tag;
    }
    return tag;
}

std::vector<gr::tag_t> LengthTags::for_frame(std::uint64_t start, std::size_t bits) const
{
    std::vector<gr::tag_t> tags;
    for (std::size_t first = 0; is_tagged_ && first < bits; first += longest_piece_bits) {
        tags.push_back(length_tag(start + first, std::min(longest_piece_bits, bits - first)));
    }
    return tags;
}

bool LengthTags::ends_at_decoder(const gr::tag_t& tag)
{
    const bool is_travelling = tag.key == Symbols::get().length_tag && !pmt::is_null(key_);
    is_tagged_ = is_tagged_ || tag.key == key_ || is_travelling;
    return tag.key == key_;
}

void LengthTags::restore(TagStore& tags, std::uint64_t begin, std::uint64_t end)
{
    if (!is_tagged_) {
        return;
    }
    packet_end_ = std::max(packet_end_, begin);
    const auto add_packet = [&](std::uint64_t length) {
        tags.add(packet_end_, length_tag(packet_end_, length));
        packet_end_ += length;
    };
    for (const auto& [position, tag] : tags.take(begin, end, Symbols::get().length_tag)) {
        const std::int64_t length = integer_from(tag.value).value_or(0);
        if (position > packet_end_) {
            add_packet(position - packet_end_);
        }
        if (position == packet_end_ && length > 0) {
            add_packet(length);
        }
    }
    if (end > packet_end_) {
        add_packet(end - packet_end_);
    }
}

} // namespace gr::sbcc
