// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_finder.h"

#include "link/frame_sequence.h"
#include "link/level.h"
#include "link/modcod.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

// At least this many frames in a row may lose their preambles and still be decoded.
constexpr int least_bridged_frames = 3;
// Among true LLRs, the soft bits of so many frames are kept during a search. The limit is 16 MB.
constexpr int looked_back_frames = 16;
constexpr std::int64_t most_looked_back_bits = 4 << 20;
// Unknown values that are put before the stream, for a filter may have eaten its first few. A
// search that begins so far before the shortest frame needs nothing after it.
constexpr int lead_in = FrameLayout::word_bits;

} // namespace

FrameFinder::FrameFinder(CodeFamily& codes, bool true_llrs, Listener& listener)
    : listener_(listener), true_llrs_(true_llrs), detector_(codes, true_llrs), begin_(-lead_in),
      cursor_(begin_), frame_bits_(FrameMode::oldest_of(codes.own()).frame_bits())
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
    const int preamble_bits = detector_.follow_reach();
    if (state_ != State::collecting || turn_ != Turn::none || end() != cursor_ + preamble_bits ||
        current_.description.is_final() || count < static_cast<std::size_t>(frame_bits_)) {
        return 0;
    }
    const std::size_t body_size = frame_bits_ - preamble_bits;
    const auto next = detector_.follow(values + body_size, current_.description);
    if (!next) {
        return 0;
    }
    last_ = {current_.description, cursor_, current_.polarity, values, body_size,
             current_.signal_share};
    last_end_ = cursor_ + frame_bits_;
    listener_.on_frame(*last_);
    buffer_.pop(buffer_.size());
    buffer_.push(values + body_size, preamble_bits);
    begin_ = last_end_;
    lock(*next, begin_);
    return body_size + preamble_bits;
}

bool FrameFinder::push_frame(const FrameMode& mode, const float* values, std::size_t count)
{
    finish();
    const std::int64_t position = end();
    buffer_.push(values, count);
    turn_ = Turn::none;
    return read_whole_frame(mode, position, count, 1);
}

bool FrameFinder::read_whole_frame(const FrameMode& mode, std::int64_t position, std::size_t count,
                                   float polarity)
{
    const float* values = read(position, count, turn_);
    state_ = State::searching;
    cursor_ = position + static_cast<std::int64_t>(count);
    if (mode.kind != FrameKind::block) { // it needs no label, or the Combiner reads that
        const ReceivedFrame frame{{mode, {}, mode.block_bits},
                                  position,
                                  polarity,
                                  values + mode.body_begin(),
                                  count - mode.body_begin()};
        listener_.on_frame(frame);
        if (mode.kind == FrameKind::hybrid) { // so that a silence is noticed
            last_ = frame;
            last_end_ = cursor_;
            frame_bits_ = mode.frame_bits();
            silent_frames_ = 0;
        }
        forget_before(cursor_ - lead_in);
        return true;
    }
    const bool follows_last = last_ && last_end_ == position && last_->description.mode == mode;
    std::vector<float> header;
    if (mode.version == 3) {
        header = gather_header(mode, values);
        if (polarity < 0 || !true_llrs_) { // the known words give the sign and the offset
            std::copy_n(values, FrameLayout::marker_bits, header.begin());
        }
    }
    detector_.expect(mode);
    const auto detection =
        detector_.read_header_word(header.empty() ? values : header.data(), count,
                                   follows_last ? &last_->description : nullptr);
    if (detection && detection->preamble) {
        lock({detection->preamble->frame, polarity, detection->preamble->signal_share}, position);
        emit(current_);
        state_ = State::searching;
        cursor_ = last_end_;
        return true;
    }
    if (detection) {
        listener_.on_foreign_frame(code_id_of(mode, 0), position);
    }
    note_unheard_frames();
    return false;
}

void FrameFinder::finish()
{
    // With less than half of it, a frame would only add a block that fails.
    if (state_ == State::collecting && 2 * (end() - cursor_) > current_.description.frame_bits()) {
        emit(current_);
    } else if (state_ == State::described && 2 * (end() - cursor_) > described_.frame_bits()) {
        buffer_.push_zeros(needed_end() - end());
        step();
    }
    state_ = State::searching;
    cursor_ = end();
}

const float* FrameFinder::read(std::int64_t position, std::size_t count, Turn turn)
{
    const float* const values = buffer_.data() + (position - begin_);
    if (turn == Turn::none) {
        return values;
    }
    // A value at either end whose partner lies outside stays unknown.
    unturned_.resize(count);
    unturned_.front() = unturned_.back() = 0;
    for (std::size_t i = begins_pair(position, turn) ? 0 : 1; i + 1 < count; i += 2) {
        const float first = values[i];
        unturned_[i] = values[i + 1];
        unturned_[i + 1] = -first;
    }
    return unturned_.data();
}

std::int64_t FrameFinder::needed_end() const
{
    if (state_ == State::described) {
        return cursor_ + described_.frame_bits();
    }
    if (state_ == State::collecting) {
        return current_.end() - current_.description.guard_bits();
    }
    return cursor_ +
           (state_ == State::following ? detector_.follow_reach() : PreambleDetector::search_reach);
}

// A block that is spread over many frames can still be decoded when most of their preambles are
// lost.
int FrameFinder::bridged_frames() const
{
    return std::max(least_bridged_frames, last_->description.mode.interleave_frames - 1);
}

std::int64_t FrameFinder::looked_back_bits() const
{
    return true_llrs_ ? std::min(looked_back_frames * frame_bits_, most_looked_back_bits) : 0;
}

void FrameFinder::step()
{
    if (state_ == State::collecting) {
        emit(current_);
        cursor_ = last_end_;
        state_ = State::following;
    } else if (state_ == State::described) {
        read_whole_frame(described_, cursor_, described_.frame_bits(), described_polarity_);
        cursor_ = std::max(begin_, cursor_ - lead_in);
    } else if (state_ == State::searching) {
        search();
    } else if (const auto preamble = detector_.follow(
                   read(cursor_, detector_.follow_reach(), turn_), current_.description)) {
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
        likely_place =
            static_cast<int>(((last_end_ - cursor_) % frame_bits_ + frame_bits_) % frame_bits_);
    }
    using Pairs = PreambleDetector::Pairs;
    using Phase = PreambleDetector::Phase;
    constexpr int reach = PreambleDetector::search_reach;
    detector_.read_signs(read(cursor_, reach, Turn::none));
    for (const Turn turn : {Turn::none, Turn::pairs_from_even, Turn::pairs_from_odd}) {
        const Pairs pairs = begins_pair(cursor_, turn) ? Pairs::from_first : Pairs::from_second;
        const bool has_candidates =
            detector_.find_candidates(turn == Turn::none ? Pairs::none : pairs,
                                      turn == turn_ ? Phase::usual : Phase::other, likely_place);
        const auto detection =
            has_candidates ? detector_.search(read(cursor_, reach, turn)) : std::nullopt;
        if (detection && is_described(cursor_ + detection->place, detection->code_id, turn)) {
            return;
        }
        if (detection && detection->preamble) {
            turn_ = turn;
            lock(*detection->preamble, cursor_ + detection->place);
            return;
        }
        if (detection) {
            listener_.on_foreign_frame(detection->code_id, cursor_ + detection->place);
        }
        if (detection || true_llrs_) { // whatever gives true LLRs has resolved the phase
            break;
        }
    }
    cursor_ += PreambleDetector::search_places;
    note_unheard_frames();
}

bool FrameFinder::is_described(std::int64_t position, unsigned first_word, Turn turn)
{
    if (first_word >> 12U != 3) {
        return false;
    }
    static const std::vector<std::uint8_t> scrambler = scrambler_bits(FrameLayout::preamble_bits);
    std::array<float, FrameLayout::preamble_bits> words{};
    descramble_and_level(read(position, words.size(), turn), scrambler.data(), words.size(), 1,
                         words.data());
    described_polarity_ =
        std::copysign(1.0F, word_code::correlate(words.data(), 0) +
                                word_code::correlate(&words[FrameLayout::word_bits], first_word));
    for (float& value : words) {
        value *= described_polarity_;
    }
    const unsigned second_word = word_code::decode(&words[FrameLayout::marker_bits]).value;
    const auto mode = modcod::mode_of(first_word << word_code::value_bits | second_word);
    if (mode) {
        described_ = *mode;
        turn_ = turn;
        cursor_ = position;
        state_ = State::described;
    }
    return mode.has_value();
}

void FrameFinder::note_unheard_frames()
{
    const std::int64_t unheard = last_ ? (cursor_ - 1 - last_end_ + frame_bits_) / frame_bits_ : 0;
    if (!last_ || unheard > bridged_frames()) {
        forget_before(std::max(begin_, cursor_ - looked_back_bits()));
    }
    if (last_ && unheard > std::max<std::int64_t>(bridged_frames(), silent_frames_)) {
        silent_frames_ = unheard;
        listener_.on_silence(unheard);
    }
}

void FrameFinder::lock(const Preamble& preamble, std::int64_t position)
{
    current_ = {preamble.frame, position, preamble.polarity, nullptr, 0, preamble.signal_share};
    if (last_) {
        BlockLabel& label = current_.description.label;
        label = unwrap(label, last_->description, (position - last_->position) / frame_bits_);
    }
    if (!bridge(current_)) {
        look_back(current_);
    }
    detector_.expect(current_.description.mode);
    frame_bits_ = current_.description.mode.frame_bits();
    forget_before(position);
    cursor_ = position;
    silent_frames_ = 0;
    state_ = State::collecting;
}

// Passes on the frames whose preambles were missed, if their places and labels are beyond doubt.
bool FrameFinder::bridge(const ReceivedFrame& next)
{
    const std::int64_t missed = (next.position - last_end_) / frame_bits_;
    if (!last_ || (next.position - last_end_) % frame_bits_ != 0 || missed < 1 ||
        missed > bridged_frames() || last_->position < begin_) {
        return false;
    }
    const auto labels =
        labels_between(last_->description, next.description, static_cast<int>(missed));
    for (const BlockLabel& label : labels.value_or(std::vector<BlockLabel>())) {
        emit({{next.description.mode, label}, last_end_, next.polarity, nullptr, 0});
    }
    return labels.has_value();
}

// The frames before the first that is found may have lost only their preambles, in a fade. Their
// labels follow by counting back. Only true LLRs can tell such a frame from noise.
void FrameFinder::look_back(const ReceivedFrame& next)
{
    const std::int64_t earliest = last_ ? std::max(begin_, last_end_) : begin_;
    if (!true_llrs_ || next.position <= earliest) {
        return;
    }
    const FrameMode& mode = next.description.mode;
    const int frame_bits = mode.frame_bits();
    const auto count = static_cast<int>(
        std::min<std::int64_t>(looked_back_frames, (next.position - earliest) / frame_bits));
    const std::vector<BlockLabel> labels = labels_before(next.description.label, count);
    std::int64_t position = next.position - frame_bits * static_cast<std::int64_t>(labels.size());
    bool has_signal = false;
    for (const BlockLabel& label : labels) {
        has_signal =
            has_signal || soft::measure(read(position, frame_bits, turn_), frame_bits).nonzero > 0;
        if (has_signal) {
            emit({{mode, label}, position, next.polarity, nullptr, 0});
        }
        position += frame_bits;
    }
}

void FrameFinder::emit(ReceivedFrame frame)
{
    const std::int64_t body = frame.position + frame.description.mode.body_begin();
    last_end_ = frame.end();
    frame.body_size = std::max<std::int64_t>(0, std::min(end(), last_end_) - body);
    frame.body = frame.body_size > 0 ? read(body, frame.body_size, turn_) : nullptr;
    last_ = frame;
    listener_.on_frame(frame);
}

void FrameFinder::forget_before(std::int64_t position)
{
    buffer_.pop(position - begin_);
    begin_ = position;
}

} // namespace gr::sbcc
