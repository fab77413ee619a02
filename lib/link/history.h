// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/feedback.h>

#include "link/payload.h"

#include <deque>
#include <optional>
#include <set>

namespace gr::sbcc {

/// The sender's side of ARQ: recent blocks, and which of them have been asked for.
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

    /// The sender's own counters for what `receipt` says has arrived.
    static Position arrived(const Receipt& receipt, Position now);

    void remember(const payload::Content& content);
    void request(const Receipt& receipt, Position now);
    bool has_requests() const { return !requests_.empty(); }
    /// The oldest block that was asked for; valid until remember(). Needs has_requests().
    Resend take_request(Position now);
    std::optional<std::uint64_t> oldest_offset() const;

private:
    struct Entry {
        payload::Content content;
        std::vector<std::uint8_t> data;
        int attempts;
        Position resent_at;
    };

    std::deque<Entry>::iterator find(std::uint64_t offset);

    std::size_t capacity_;
    std::deque<Entry> entries_;
    std::set<std::uint64_t> requests_;
};

} // namespace gr::sbcc
