// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame_format.h"

/// The order in which frames are sent, and what it tells about frames that were not heard.
namespace gr::sbcc {

/// Sets `next` to the frames that can follow `last`, the most likely first.
void list_successors(const FrameDescription& last, std::vector<FrameDescription>& next);

/// Restores the counters of a label that holds only their low bits. The frame came about
/// `frames_later` frames after `last`.
BlockLabel unwrap(BlockLabel label, const FrameDescription& last, std::int64_t frames_later);

/// The labels of `missed` full frames between two others. Empty if that number is impossible, or if
/// a whole chain lies between them.
std::optional<std::vector<BlockLabel>> labels_between(const FrameDescription& last,
                                                      const FrameDescription& next, int missed);

/// The labels of up to `count` frames before `label` in its own chain, oldest first.
std::vector<BlockLabel> labels_before(BlockLabel label, int count);

} // namespace gr::sbcc
