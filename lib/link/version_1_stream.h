// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/payload.h"

namespace gr::sbcc {

/// A block of version 1 does not say which stream it belongs to. This class holds all that must
/// therefore be inferred: from the offsets, and from the CRC of the whole stream in its last block.
class Version1Stream {
public:
    /// `is_whole`: nothing before the first block has been given up.
    explicit Version1Stream(bool is_whole)
        : delivered_crc_(is_whole ? std::optional(0U) : std::nullopt)
    {
    }

    /// Whether a block can be of this stream. It begins `step` bytes after the end of the newest
    /// one, and the last `assumed` bytes before that end are a guess.
    bool may_hold(const payload::Content& content, std::int64_t step, std::uint64_t assumed) const;

    void note_block(const payload::Content& content);
    void note_delivered(const std::uint8_t* data, std::size_t size);
    void note_lost() { delivered_crc_.reset(); }
    /// Failed blocks were heard after the end. They are of another stream, which may go on.
    void forget_end() { sent_crc_.reset(); }

    /// To be called when all up to the end is delivered. If a sender starts anew and its first
    /// blocks are missed, the others look like the rest of the old stream, and only the CRC can
    /// tell. Returns true, once, if it does.
    bool proves_spliced();
    bool is_spliced() const { return is_spliced_; }

private:
    std::optional<std::uint32_t> sent_crc_;
    /// The CRC of what was delivered, as long as nothing is lost and it is still to be compared.
    std::optional<std::uint32_t> delivered_crc_;
    bool is_spliced_ = false;
};

} // namespace gr::sbcc
