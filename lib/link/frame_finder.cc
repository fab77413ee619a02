// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_finder.h"

#include "link/counters.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

// Up to this many frames in a row may lose their preambles and still be decoded.
constexpr int bridged_frames = 3;
// Unknown values that are put before the stream, for a filter may have eaten its first few.
constexpr int lead_in = FrameLayout::word_bits / 2;

// The frame before `label`, which is the `count`-th after `last`.
BlockLabel predecessor(const BlockLabel& label, const BlockLabel& last, int count)
{
    if (label.kind == BlockKind::start) {
        return {BlockKind::last_tail, label.chain - 1, last.block + count};
    }
    if (label.kind == BlockKind::last_tail) {
        return {BlockKind::first_tail, label.chain, label.block - 1};
    }
    return {label.block == 1 ? BlockKind::start : BlockKind::data, label.chain, label.block - 1};
}

} // namespace

FrameFinder::FrameFinder(const Code& code, bool true_llrs, Listener& listener)
    : layout_(code), listener_(listener), detector_(code, true_llrs), begin_(-lead_in),
      cursor_(begin_)
{
    buffer_.push_zeros(lead_in);
}

std::size_t FrameFinder::push(const float* values, std::size_t count)
{
    if (const std::size_t taken = pass_through(values, count)) {
        return taken;
    }
    const std::size_t taken = std::min<std::size_t>(count, needed_end() - end());
    buffer_.push(values, taken);
    while (end() >= needed_end()) {
        step();
    }
    return taken;
}

// A body need not be copied if it arrives whole and the next frame is seen to follow, since nobody
// will search it.
std::size_t FrameFinder::pass_through(const float* values, std::size_t count)
{
    const std::size_t frame_bits = layout_.frame_bits;
    const std::size_t body_size = frame_bits - FrameLayout::preamble_bits;
    if (state_ != State::collecting || end() != cursor_ + FrameLayout::preamble_bits ||
        current_.label.kind == BlockKind::last_tail || count < frame_bits) {
        return 0;
    }
    const auto next = detector_.follow(values + body_size, current_.label);
    if (!next) {
        return 0;
    }
    last_ = {current_.label, cursor_, current_.polarity, values, body_size};
    listener_.on_frame(*last_);
    buffer_.pop(buffer_.size());
    buffer_.push(values + body_size, FrameLayout::preamble_bits);
    begin_ = cursor_ + layout_.frame_bits;
    lock(*next, begin_);
    return frame_bits;
}

void FrameFinder::finish()
{
    // With less than half of it, a frame would only add a block that fails.
    if (state_ == State::collecting && 2 * (end() - cursor_) > layout_.frame_bits) {
        emit(current_);
    }
    state_ = State::searching;
    cursor_ = end();
}

std::int64_t FrameFinder::needed_end() const
{
    if (state_ == State::collecting) {
        const bool ends_chain = current_.label.kind == BlockKind::last_tail;
        return cursor_ + layout_.frame_bits - (ends_chain ? layout_.guard_bits : 0);
    }
    return cursor_ + (state_ == State::following ? FrameLayout::preamble_bits
                                                 : PreambleDetector::search_reach);
}

void FrameFinder::step()
{
    if (state_ == State::collecting) {
        emit(current_);
        cursor_ += layout_.frame_bits;
        state_ = State::following;
    } else if (state_ == State::searching) {
        search();
    } else if (const auto preamble = detector_.follow(at(cursor_), current_.label)) {
        lock(*preamble, cursor_);
    } else {
        // If values were lost, the next frame has begun within the last one.
        cursor_ = current_.position + FrameLayout::preamble_bits;
        state_ = State::searching;
    }
}

void FrameFinder::search()
{
    // A demodulator keeps time through an outage, so a frame is likely a whole number of frames
    // after the last one.
    std::optional<int> likely_place;
    if (last_) {
        const std::int64_t late = (cursor_ - last_->position) % layout_.frame_bits;
        likely_place = static_cast<int>((layout_.frame_bits - late) % layout_.frame_bits);
    }
    const auto finding = detector_.search(at(cursor_), likely_place);
    if (finding && finding->preamble) {
        lock(*finding->preamble, cursor_ + finding->place);
        return;
    }
    if (finding) {
        listener_.on_foreign_frame(finding->code_word, cursor_ + finding->place);
    }
    cursor_ += PreambleDetector::search_places;
    const std::int64_t unheard = (cursor_ - 1 - current_.position) / layout_.frame_bits;
    if (!last_ || unheard > bridged_frames) {
        forget_before(cursor_);
    }
    if (last_ && unheard > std::max<std::int64_t>(bridged_frames, silent_frames_)) {
        silent_frames_ = unheard;
        listener_.on_silence(unheard);
    }
}

void FrameFinder::lock(const Preamble& preamble, std::int64_t position)
{
    current_ = {unwrap(preamble.label, position), position, preamble.polarity, nullptr, 0};
    bridge(current_);
    forget_before(position);
    cursor_ = position;
    silent_frames_ = 0;
    state_ = State::collecting;
}

BlockLabel FrameFinder::unwrap(BlockLabel label, std::int64_t position) const
{
    if (!last_) {
        return label;
    }
    using namespace counters;
    const BlockLabel& last = last_->label;
    const bool is_new = label.kind == BlockKind::start || last.kind == BlockKind::last_tail;
    const std::int64_t earliest = last.chain + (is_new ? 1 : 0);
    label.chain = earliest + ahead(label.chain, earliest, chain_bits);
    if (label.chain == last.chain) {
        const std::int64_t by_time = last.block + (position - last_->position) / layout_.frame_bits;
        const std::int64_t nearest = by_time + distance(label.block, by_time, block_bits);
        label.block = nearest > last.block
                          ? nearest
                          : last.block + ahead(label.block, last.block, block_bits);
    }
    return label;
}

// Passes on the frames whose preambles were missed, if their places and labels are beyond doubt.
void FrameFinder::bridge(const Found& next)
{
    if (!last_ || (next.position - last_->position) % layout_.frame_bits != 0) {
        return;
    }
    const std::int64_t missed = (next.position - last_->position) / layout_.frame_bits - 1;
    if (missed < 1 || missed > bridged_frames || last_->position < begin_) {
        return;
    }
    std::array<BlockLabel, bridged_frames + 1> labels;
    labels[missed] = next.label;
    for (int i = static_cast<int>(missed); i > 0; --i) {
        labels[i - 1] = predecessor(labels[i], last_->label, i);
    }
    const bool follows_tail = labels[0].kind == BlockKind::start &&
                              last_->label.kind == BlockKind::last_tail &&
                              labels[0].chain == last_->label.chain + 1;
    if (follows_tail || labels[0].continues(last_->label)) {
        for (int i = 0; i < missed; ++i) {
            emit({labels[i], last_->position + layout_.frame_bits, next.polarity, nullptr, 0});
        }
    }
}

void FrameFinder::emit(Found frame)
{
    const std::int64_t body = frame.position + FrameLayout::preamble_bits;
    frame.body = at(body);
    frame.body_size = std::min(end(), frame.position + layout_.frame_bits) - body;
    last_ = frame;
    listener_.on_frame(frame);
}

void FrameFinder::forget_before(std::int64_t position)
{
    buffer_.pop(position - begin_);
    begin_ = position;
}

} // namespace gr::sbcc
