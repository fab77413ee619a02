// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/feedback.h>

#include "link/payload.h"

#include <deque>
#include <optional>
#include <set>

namespace gr::sbcc {

/// The sender's side of ARQ: the blocks that may be needed again, and which of them are asked for.
class History {
public:
    /// How far the sender has come. No timer is needed to tell a repeated request from a new one:
    /// blocks are delivered in the order sent, so a block is lost again exactly if an ACK still
    /// lists it after something that was sent later has arrived.
    struct Position {
        std::uint64_t offset;
        std::int64_t chain;
    };

    /// A block is given up after this many tries, so that a hopeless link still comes to an end.
    static constexpr int most_attempts = 16;

    struct Resend {
        payload::Content content;
        int attempt; ///< Counts from 1.
    };

    explicit History(int blocks) : capacity_(blocks) {}

    /// Makes room by forgetting the oldest block, if it must.
    void remember(const payload::Content& content);
    /// Forgets the bytes before `offset`, which may lie within a block.
    void forget_before(std::uint64_t offset);
    /// Forgets each block that begins before `offset`. The rest of a block would be read as if it
    /// began with a packet.
    void give_up_before(std::uint64_t offset);
    /// Notes the blocks that an ACK asks for, and forgets those that are hopeless. The ACK's
    /// counters must be the sender's own.
    void request(const Receipt& ack);
    bool has_requests() const { return !requests_.empty(); }
    /// The bytes of the oldest block that was asked for. Needs has_requests().
    std::size_t next_request_size() { return find(*requests_.begin())->data.size(); }
    /// The oldest block that was asked for; valid until the next change. Needs has_requests().
    Resend take_request(Position now);
    std::optional<std::uint64_t> oldest_offset() const;

private:
    struct Entry {
        payload::Content content;
        std::vector<std::uint8_t> data;
        int attempts;
        Position resent_at;

        std::uint64_t end() const { return content.offset + data.size(); }
    };

    std::deque<Entry>::iterator find(std::uint64_t offset);

    std::size_t capacity_;
    std::deque<Entry> entries_;
    std::set<std::uint64_t> requests_;
};

/// Gives an ACK the sender's own counters. The receiver may know only their low bits.
Receipt unwrap(Receipt ack, History::Position now, int format_version);

} // namespace gr::sbcc
