// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_sequence.h"

#include "link/counters.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

bool has_ended_chain(const FrameDescription& frame)
{
    return frame.is_short() || frame.label.kind == BlockKind::last_tail ||
           frame.label.kind == BlockKind::filler;
}

// The frame before `label` in its chain. A filler does not say which number the tail had.
BlockLabel predecessor(const BlockLabel& label, std::int64_t last_tail_block)
{
    if (label.kind == BlockKind::filler) {
        return label.block > 1 ? BlockLabel{BlockKind::filler, label.chain, label.block - 1}
                               : BlockLabel{BlockKind::last_tail, label.chain, last_tail_block};
    }
    if (label.kind == BlockKind::last_tail) {
        return {BlockKind::first_tail, label.chain, label.block - 1};
    }
    return {label.block == 1 ? BlockKind::start : BlockKind::data, label.chain, label.block - 1};
}

// What the `count`-th frame after `last` is, if it is the final one before the next chain. Unless
// `last` shows otherwise, no fillers are assumed: they come only at the end of a burst.
BlockLabel end_of_chain(const FrameDescription& last, int count)
{
    const BlockLabel& label = last.label;
    std::int64_t fillers = 0;
    if (label.kind == BlockKind::filler) {
        fillers = label.block + count;
    } else if (label.is_tail()) {
        fillers = label.kind == BlockKind::last_tail ? count : count - 1;
    }
    return fillers > 0 ? BlockLabel{BlockKind::filler, label.chain, fillers}
                       : BlockLabel{BlockKind::last_tail, label.chain, label.block + count};
}

bool can_follow(const FrameDescription& last, const BlockLabel& label)
{
    std::vector<FrameDescription> possible;
    list_successors(last, possible);
    return std::any_of(possible.begin(), possible.end(), [&](const FrameDescription& frame) {
        return frame.label.kind == label.kind && frame.label.chain == label.chain &&
               frame.label.block == label.block;
    });
}

} // namespace

void list_successors(const FrameDescription& last, std::vector<FrameDescription>& next)
{
    const BlockLabel& label = last.label;
    const BlockLabel start{BlockKind::start, label.chain + 1, 0};
    const auto add = [&](BlockKind kind, std::int64_t block) {
        next.push_back({last.mode, {kind, label.chain, block}});
    };
    next.clear();
    if (last.is_final()) {
        next.push_back({last.mode, start});
        for (const int block_bits : short_block_sizes(last.mode)) {
            next.push_back({last.mode, start, block_bits});
        }
    } else if (label.kind == BlockKind::filler) {
        add(BlockKind::filler, label.block + 1);
    } else if (label.kind == BlockKind::last_tail) {
        next.push_back({last.mode, start});
        add(BlockKind::filler, 1);
    } else if (label.kind == BlockKind::first_tail) {
        add(BlockKind::last_tail, label.block + 1);
    } else {
        add(BlockKind::data, label.block + 1);
        add(BlockKind::first_tail, label.block + 1);
        next.push_back({last.mode, start}); // a chain may end without a tail, as the paper's do
    }
}

BlockLabel unwrap(BlockLabel label, const FrameDescription& last, std::int64_t frames_later)
{
    using namespace counters;
    const bool is_filler = label.kind == BlockKind::filler;
    const bool is_new = label.kind == BlockKind::start || (has_ended_chain(last) && !is_filler);
    const std::int64_t earliest = last.label.chain + (is_new ? 1 : 0);
    label.chain = earliest + ahead(label.chain, earliest, chain_bits);
    if (label.chain == last.label.chain && !is_filler) {
        const std::int64_t before = last.label.block;
        const std::int64_t by_time = before + frames_later;
        const std::int64_t nearest = by_time + distance(label.block, by_time, block_bits);
        label.block = nearest > before ? nearest : before + ahead(label.block, before, block_bits);
    }
    return label;
}

std::optional<std::vector<BlockLabel>> labels_between(const FrameDescription& last,
                                                      const FrameDescription& next, int missed)
{
    std::vector<BlockLabel> labels(missed);
    BlockLabel later = next.label;
    for (int count = missed; count > 0; --count) {
        const bool begins_chain = later.kind == BlockKind::start;
        if (begins_chain && later.chain != last.label.chain + 1) {
            return std::nullopt;
        }
        later =
            begins_chain ? end_of_chain(last, count) : predecessor(later, last.label.block + count);
        labels[count - 1] = later;
    }
    const bool has_tail = later.kind != BlockKind::start || has_ended_chain(last);
    const bool is_certain =
        last.mode == next.mode && can_follow(last, later) && (has_tail || missed == 0);
    return is_certain ? std::optional(labels) : std::nullopt;
}

std::vector<BlockLabel> labels_before(BlockLabel label, int count)
{
    std::vector<BlockLabel> labels;
    const int long_enough = count + Code::tail_blocks; // so that no block is taken for the first
    while (static_cast<int>(labels.size()) < count && label.block > 0) {
        label = predecessor(label, long_enough);
        labels.push_back(label);
    }
    std::reverse(labels.begin(), labels.end());
    return labels;
}

} // namespace gr::sbcc
