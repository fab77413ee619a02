// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/length_tags.h"

#include "blocks/messages.h"

namespace gr::sbcc {
namespace {

// This many bits divide into bytes, and into the symbols of any constellation. A tagged block that
// packs bits would pad a packet of another length.
constexpr std::uint64_t whole_symbols_bits = 24;
// A tagged block needs a whole packet in its buffers. With their default size, these fit in those
// of the stock OFDM transmitter.
constexpr std::uint64_t longest_packet_bits = 64 * whole_symbols_bits;
constexpr std::uint64_t longest_made_up_packet_bytes = 1024;

} // namespace

LengthTags::LengthTags(const std::optional<std::string>& key)
    : key_(key == "" ? pmt::PMT_NIL : pmt::intern(key.value_or("packet_len"))),
      is_tagged_(key && !key->empty())
{
}

void LengthTags::add_packet(TagStore& tags, std::uint64_t length)
{
    tags.add(packet_end_, key_, pmt::from_long(static_cast<long>(length)));
    packet_end_ += length;
}

gr::tag_t LengthTags::from_bytes(gr::tag_t tag)
{
    if (tag.key == key_) {
        is_tagged_ = true;
        tag.key = Symbols::get().length_tag;
    }
    return tag;
}

void LengthTags::cut_frame(TagStore& tags, std::uint64_t begin, std::uint64_t end, bool may_overlap)
{
    packet_end_ = std::max(packet_end_, begin);
    while (is_tagged_ && packet_end_ < end) {
        const std::uint64_t length = std::min(longest_packet_bits, end - packet_end_);
        const std::uint64_t unit = may_overlap ? whole_symbols_bits : 1;
        add_packet(tags, (length + unit - 1) / unit * unit);
    }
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
    const auto make_up_packets = [&](std::uint64_t until) {
        while (packet_end_ < until) {
            add_packet(tags, std::min(longest_made_up_packet_bytes, until - packet_end_));
        }
    };
    for (const auto& [position, tag] : tags.take(begin, end, Symbols::get().length_tag)) {
        const std::int64_t length = integer_from(tag.value).value_or(0);
        make_up_packets(position);
        if (position == packet_end_ && length > 0) {
            add_packet(tags, length);
        }
    }
    make_up_packets(end);
}

} // namespace gr::sbcc
