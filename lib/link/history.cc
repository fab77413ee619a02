// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/history.h"

#include "link/counters.h"

#include <algorithm>

namespace gr::sbcc {

Receipt unwrap(Receipt ack, History::Position now, int format_version)
{
    // The latest offset, up to the present one, with the same low bits.
    const auto past = [&](std::uint64_t offset) {
        const int bits = counters::offset_bits(format_version);
        return now.offset -
               std::min<std::uint64_t>(now.offset, counters::ahead(now.offset, offset, bits));
    };
    ack.received = past(ack.received);
    ack.delivered = past(ack.delivered);
    ack.lost_until = ack.lost_until == 0 ? 0 : past(ack.lost_until);
    ack.received_chain =
        now.chain - counters::ahead(now.chain, ack.received_chain, counters::chain_bits);
    ack.missing.resize(std::min(ack.missing.size(), Receipt::max_missing));
    for (auto& [begin, end] : ack.missing) {
        const std::uint64_t size = end - begin;
        end = past(end);
        begin = end - std::min(end, size);
    }
    return ack;
}

void History::remember(const payload::Content& content)
{
    if (content.size == 0) {
        return;
    }
    if (entries_.size() == capacity_) {
        forget_before(entries_.front().end());
    }
    entries_.push_back({content, {content.data, content.data + content.size}, 0, {}});
}

void History::forget_before(std::uint64_t offset)
{
    while (!entries_.empty() && entries_.front().content.offset < offset) {
        Entry& entry = entries_.front();
        const bool was_requested = requests_.erase(entry.content.offset) > 0;
        if (entry.end() <= offset) {
            entries_.pop_front();
            continue;
        }
        const auto surplus = static_cast<std::ptrdiff_t>(offset - entry.content.offset);
        entry.data.erase(entry.data.begin(), entry.data.begin() + surplus);
        entry.content.offset = offset;
        if (was_requested) {
            requests_.insert(offset);
        }
    }
}

void History::give_up_before(std::uint64_t offset)
{
    if (const auto kept = find(offset); kept != entries_.begin()) {
        forget_before(std::prev(kept)->end());
    }
}

void History::request(const Receipt& ack)
{
    // A block can only be given up with all before it, so it waits until those are no longer
    // missing.
    std::uint64_t hopeless_until = 0;
    bool is_oldest_missing = true;
    for (const auto& [begin, end] : ack.missing) {
        for (auto entry = find(begin); entry != entries_.end() && entry->content.offset < end;
             ++entry) {
            const Position sent = entry->resent_at;
            const bool is_lost = entry->attempts == 0 || ack.received > sent.offset ||
                                 ack.received_chain > sent.chain;
            const bool is_hopeless = is_lost && entry->attempts == most_attempts;
            if (is_lost && !is_hopeless) {
                requests_.insert(entry->content.offset);
            }
            is_oldest_missing = is_oldest_missing && is_hopeless;
            hopeless_until = is_oldest_missing ? entry->end() : hopeless_until;
        }
    }
    forget_before(hopeless_until);
}

History::Resend History::take_request(Position now)
{
    Entry& entry = *find(requests_.extract(requests_.begin()).value());
    entry.resent_at = now;
    entry.content.data = entry.data.data();
    entry.content.size = entry.data.size();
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
