// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/tags.h>

#include <algorithm>
#include <map>
#include <vector>

namespace gr::sbcc {

/// Tags that wait, by position, for their items to come out of a block.
class TagStore {
public:
    void add(std::uint64_t position, const gr::tag_t& tag) { tags_.emplace(position, tag); }

    void add(std::uint64_t position, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        gr::tag_t tag;
        tag.key = key;
        tag.value = value;
        add(position, tag);
    }

    /// Calls `use(position, tag)` for each in [begin, end).
    template <typename Use>
    void for_each(std::uint64_t begin, std::uint64_t end, Use use) const
    {
        std::for_each(tags_.lower_bound(begin), tags_.lower_bound(end),
                      [&](const auto& entry) { use(entry.first, entry.second); });
    }

    /// The last one at or before `position`; null if there is none.
    const gr::tag_t* latest(std::uint64_t position) const
    {
        const auto after = tags_.upper_bound(position);
        return after == tags_.begin() ? nullptr : &std::prev(after)->second;
    }

    /// Moves the tags of the items [begin, end) to the block's output, whose next item is `begin`.
    /// These positions go on through unlock(), where the block's own count starts again.
    void move_to_output(gr::block& block, std::uint64_t begin, std::uint64_t end)
    {
        for_each(begin, end, [&](std::uint64_t position, gr::tag_t tag) {
            tag.offset = block.nitems_written(0) + (position - begin);
            block.detail()->add_item_tag(0, tag);
        });
        erase(0, end);
    }

    void erase(std::uint64_t begin, std::uint64_t end)
    {
        tags_.erase(tags_.lower_bound(begin), tags_.lower_bound(end));
    }

    /// Removes the tags with this key in [begin, end), and returns them in order.
    std::vector<std::pair<std::uint64_t, gr::tag_t>> take(std::uint64_t begin, std::uint64_t end,
                                                          const pmt::pmt_t& key)
    {
        std::vector<std::pair<std::uint64_t, gr::tag_t>> taken;
        for (auto entry = tags_.lower_bound(begin); entry != tags_.end() && entry->first < end;) {
            if (entry->second.key == key) {
                taken.emplace_back(*entry);
                entry = tags_.erase(entry);
            } else {
                ++entry;
            }
        }
        return taken;
    }

    void clear() { tags_.clear(); }

private:
    std::multimap<std::uint64_t, gr::tag_t> tags_;
};

} // namespace gr::sbcc
