// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/tag_store.h"

#include <optional>
#include <string>

namespace gr::sbcc {

/// Keeps a tagged stream valid on both sides of the encoder and of the decoder.
///
/// A length in bytes means nothing among coded bits. So between the two blocks each length tag
/// travels under another key, and the coded bits get length tags of their own.
class LengthTags {
public:
    /// With no key, the output is a tagged stream once the input has had a tag "packet_len". With a
    /// key it always is, and with an empty one never.
    explicit LengthTags(const std::optional<std::string>& key);

    /// For the encoder: gives an input tag the key under which it travels.
    gr::tag_t from_bytes(gr::tag_t tag);
    /// For the encoder: adds the length tags of the coded bits [begin, end). With `may_overlap` the
    /// last packet can take a few bits of the next frame.
    void cut_frame(TagStore& tags, std::uint64_t begin, std::uint64_t end, bool may_overlap);

    /// For the decoder: whether an input tag is the length of some coded bits, and so ends there.
    bool ends_at_decoder(const gr::tag_t& tag);
    /// For the decoder: turns the travelling lengths among the tags of the bytes [begin, end) back
    /// into length tags. Bytes whose tags were lost get length tags too.
    void restore(TagStore& tags, std::uint64_t begin, std::uint64_t end);

private:
    void add_packet(TagStore& tags, std::uint64_t length);

    pmt::pmt_t key_; ///< PMT_NIL if there is none.
    bool is_tagged_;
    std::uint64_t packet_end_ = 0;
};

} // namespace gr::sbcc
