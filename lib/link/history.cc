// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/history.h"

#include "link/counters.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

// The latest offset, up to `now`, with the same low bits. Nothing that lies further back is kept.
std::uint64_t past_offset(std::uint64_t reported, std::uint64_t now)
{
    return now -
           std::min<std::uint64_t>(now, counters::ahead(now, reported, counters::offset_bits));
}

} // namespace

History::Position History::arrived(const Receipt& receipt, Position now)
{
    return {past_offset(receipt.received, now.offset),
            now.chain - counters::ahead(now.chain, receipt.received_chain, counters::chain_bits)};
}

void History::remember(const payload::Content& content)
{
    if (content.size == 0) {
        return;
    }
    if (entries_.size() == capacity_) {
        requests_.erase(entries_.front().content.offset);
        entries_.pop_front();
    }
    entries_.push_back({content, {content.data, content.data + content.size}, 0, {}});
}

void History::request(const Receipt& receipt, Position now)
{
    const Position seen = arrived(receipt, now);
    for (std::size_t i = 0; i < std::min(receipt.missing.size(), Receipt::max_missing); ++i) {
        const auto [from, to] = receipt.missing[i];
        const std::uint64_t end = past_offset(to, now.offset);
        const std::uint64_t begin = end - std::min(end, to - from);
        for (auto entry = find(begin); entry != entries_.end() && entry->content.offset < end;
             ++entry) {
            const Position sent = entry->resent_at;
            const bool is_lost =
                entry->attempts == 0 || seen.offset > sent.offset || seen.chain > sent.chain;
            if (is_lost && entry->attempts < most_attempts) {
                requests_.insert(entry->content.offset);
            }
        }
    }
}

History::Resend History::take_request(Position now)
{
    Entry& entry = *find(requests_.extract(requests_.begin()).value());
    entry.resent_at = now;
    entry.content.data = entry.data.data();
    entry.content.resent = true;
    return {entry.content, ++entry.attempts};
}

std::optional<std::uint64_t> History::oldest_offset() const
{
    return entries_.empty() ? std::nullopt : std::optional(entries_.front().content.offset);
}

std::deque<History::Entry>::iterator History::find(std::uint64_t offset)
{
    return std::partition_point(entries_.begin(), entries_.end(),
                                [&](const Entry& entry) { return entry.content.offset < offset; });
}

} // namespace gr::sbcc
