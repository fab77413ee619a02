// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/reassembler.h"

#include "link/counters.h"

#include <algorithm>
#include <utility>

namespace gr::sbcc {
namespace {

// Failed blocks that may wait for a good one. Beyond that, the oldest is taken to have been full.
constexpr std::size_t most_unplaced = 256;
// After the end of a stream, ARQ waits for missing blocks through a silence of this many frames.
constexpr std::int64_t patience_frames = 64;
// A receiver that missed no more than this many blocks of the first chain heard the stream's start.
constexpr std::size_t missed_start_blocks = 8;
// A longer outage is reported as a gap, so that one block cannot call for gigabytes of zeros.
constexpr std::uint64_t longest_filled_bytes = std::uint64_t{1} << 27U;
constexpr std::size_t most_earlier_streams = 1024;

} // namespace

Reassembler::Reassembler(const FrameMode& mode, const DecoderOptions& options,
                         DecoderOutput& output)
    : mode_(mode), retransmit_(options.retransmit),
      history_blocks_(payload::checked_history_blocks(
          options.history_blocks, payload::capacity(mode.version, mode.block_bits))),
      output_(output), joiner_([&output](const auto& packet) { output.packet(packet); }),
      sender_has_arq_(options.retransmit)
{
}

std::size_t Reassembler::capacity() const
{
    return payload::capacity(mode_.version, mode_.content_bits(), sender_has_arq_);
}

void Reassembler::enter(State state)
{
    state_ = state;
    output_.summary.end_seen = has_seen_end();
    output_.summary.ended = state == State::ended;
}

void Reassembler::add_good(const payload::Content& content, const BlockReport& report,
                           const Piece::Origin& origin)
{
    if (content.stream_id && content.feedback_size > 0) {
        output_.feedback_section(
            {*content.stream_id, content.feedback, content.feedback_size, origin.begin});
    }
    const bool is_ignored =
        accepted_ids_ &&
        std::count(accepted_ids_->begin(), accepted_ids_->end(), content.stream_id) == 0;
    has_ignored_last_ = is_ignored && !is_hybrid_;
    if (is_ignored) {
        ++output_.summary.ignored_blocks;
        return;
    }
    const bool is_first = state_ == State::listening;
    sender_has_arq_ = content.kept_bytes.has_value();
    const auto offset = locate(content, report.chain);
    if (!offset || (*offset < next_ && content.size > 0)) {
        ++output_.summary.repeated_blocks;
    }
    if (!offset || (*offset < next_ && !content.resent)) {
        note_repeat(content);
    }
    if (!offset) {
        return;
    }
    carries_packets_ = content.packets;
    if (*offset >= newest_) {
        // With hybrid ARQ, a short frame may pass blocks that wait for increments.
        if (!is_first && !ack_.shortfall) {
            report_unheard(*offset, report);
        }
        place_guesses(*offset);
        newest_ = *offset + content.size;
        assumed_ = 0;
    }
    if (version_1_) {
        version_1_->note_block(content);
    } else {
        kept_from_ = std::max(
            kept_from_, *offset - std::min<std::uint64_t>(*offset, content.kept_bytes.value_or(0)));
    }
    if (content.last) {
        enter(State::completing);
    }
    if (content.size > 0) {
        output_.report(report);
        if (*offset == next_) {
            deliver_good(content.data, content.size, content.packets, origin);
        } else if (*offset > next_) {
            good_.emplace(
                *offset,
                Part{{content.data, content.data + content.size}, origin, content.packets});
        }
    }
    deliver(!retransmit_);
    ack_.received_chain = is_hybrid_ ? ack_.received_chain : report.chain;
    if (owes_ack(content) && !is_hybrid_) { // the Combiner asks for one after each frame
        send_ack();
    }
}

void Reassembler::note_repeat(const payload::Content& content)
{
    if (content.size > 0 && std::exchange(repeated_id_, content.stream_id) != content.stream_id) {
        output_.notice("blocks that were already received have come again, and are ignored. If the "
                       "sender was restarted, give it another stream_id, or none");
    }
}

void Reassembler::add_failed(const std::uint8_t* guess, std::size_t size, const BlockReport& report,
                             const Piece::Origin& origin, const float* llrs)
{
    output_.report(report);
    unplaced_.push_back({{guess, guess + std::min(size, capacity())}, origin, false});
    if (llrs != nullptr) {
        unplaced_.back().llrs.assign(llrs, llrs + 8 * unplaced_.back().data.size());
    }
    if (unplaced_.size() <= most_unplaced) {
        return;
    }
    // Only a stream of bytes without ARQ has to flow on, for a branch that compares it.
    if (retransmit_ || carries_packets_) {
        unplaced_.pop_front();
    } else {
        assume_oldest_guess();
        deliver(true);
    }
}

// Until its end has been seen, a stream's missing blocks may come after any outage, and its failed
// blocks have no known size.
void Reassembler::note_silence(std::int64_t frames)
{
    if (state_ == State::completing && frames >= patience_frames) {
        release();
    }
}

void Reassembler::release_all_but(std::size_t newest_guesses)
{
    while (unplaced_.size() > newest_guesses) {
        if (has_seen_end() && retransmit_) {
            unplaced_.pop_front(); // it was empty, or sent again
            continue;
        }
        if (has_seen_end()) { // what follows the end belongs to another stream
            enter(State::receiving);
            if (version_1_) {
                version_1_->forget_end();
            }
        }
        assume_oldest_guess();
    }
    deliver(true);
}

std::optional<std::uint64_t> Reassembler::locate(const payload::Content& content,
                                                 std::int64_t chain)
{
    const std::int64_t step =
        counters::distance(content.offset, newest_, counters::offset_bits(content.version()));
    const auto back = static_cast<std::uint64_t>(std::max<std::int64_t>(0, -step));
    const bool is_same_stream =
        content.stream_id
            ? content.stream_id == stream_id_
            : version_1_ && back <= newest_ && version_1_->may_hold(content, step, assumed_);
    if (!is_same_stream) {
        return change_stream(content, chain);
    }
    if (back > newest_) { // it cannot be behind, so the outage was longer than half the counter
        return newest_ + counters::low(step, counters::offset_bits(2));
    }
    if (back > 0 && back <= assumed_) { // the failed blocks held less than was assumed
        deliver(true);
        next_ = lost_until_ = newest_ -= back;
        return newest_;
    }
    return newest_ + step;
}

std::optional<std::uint64_t> Reassembler::change_stream(const payload::Content& content,
                                                        std::int64_t chain)
{
    constexpr int offset_bits = counters::offset_bits(2);
    const auto earlier =
        std::find_if(earlier_streams_.begin(), earlier_streams_.end(),
                     [&](const EarlierStream& stream) { return stream.id == content.stream_id; });
    std::uint64_t offset = content.offset;
    std::uint64_t resume_at = 0;
    if (earlier != earlier_streams_.end()) {
        resume_at = earlier->next;
        const std::int64_t step = counters::distance(offset, resume_at, offset_bits);
        if (step < 0 || (step == 0 && content.size == 0)) {
            return std::nullopt;
        }
        offset = resume_at + step;
        earlier_streams_.erase(earlier);
    } else if (content.kept_bytes.value_or(0) >
               offset) { // the offset has wrapped since those bytes
        offset += std::uint64_t{1} << offset_bits;
    }
    if (state_ != State::listening) {
        leave_stream(failed_blocks_for(offset - resume_at));
        newest_ = resume_at;
    }
    next_ = lost_until_ = newest_ = std::min(newest_, offset);
    const std::uint64_t heard = std::min(offset - next_, unplaced_.size() * capacity());
    const bool heard_start = counters::low(chain, counters::chain_bits) <= 1 &&
                             offset - next_ - heard <= missed_start_blocks * capacity();
    joined_at_ = heard_start ? 0 : offset - heard;
    kept_from_ = 0;
    output_.summary.stream_id = stream_id_ = content.stream_id;
    version_1_ = stream_id_ ? std::nullopt : std::optional(Version1Stream(next_ == 0));
    enter(State::receiving);
    return offset;
}

// A short block may hold as little as one byte.
std::size_t Reassembler::failed_blocks_for(std::uint64_t missed_bytes) const
{
    std::size_t count = (missed_bytes + capacity() - 1) / capacity();
    while (count < std::min<std::uint64_t>(unplaced_.size(), missed_bytes) &&
           unplaced_[unplaced_.size() - 1 - count].data.size() < capacity()) {
        ++count;
    }
    return count;
}

void Reassembler::leave_stream(std::size_t failed_blocks_of_next)
{
    output_.summary.cut_streams += has_seen_end() ? 0 : 1;
    release_all_but(failed_blocks_of_next);
    joiner_.interrupt();
    if (stream_id_) {
        earlier_streams_.push_back({*stream_id_, next_ - std::min(next_, assumed_)});
    }
    if (earlier_streams_.size() > most_earlier_streams) {
        earlier_streams_.pop_front();
    }
}

void Reassembler::report_unheard(std::uint64_t offset, const BlockReport& report)
{
    if (offset - newest_ > longest_filled_bytes) {
        joined_at_ = offset;
        return;
    }
    BlockReport unheard;
    unheard.chain = report.chain;
    unheard.block = -1;
    for (std::size_t i = unplaced_.size(); i < (offset - newest_) / capacity(); ++i) {
        output_.report(unheard);
    }
}

// Gives the failed blocks the places before `offset`. If they cannot fill them, those that were
// heard before the longest pause go first and the others last.
void Reassembler::place_guesses(std::uint64_t offset)
{
    std::size_t early = 0;
    std::int64_t longest_pause = 2 * std::int64_t{mode_.frame_bits()};
    for (std::size_t i = 1; i < unplaced_.size(); ++i) {
        const std::int64_t pause = unplaced_[i].origin.begin - unplaced_[i - 1].origin.begin;
        if (pause >= longest_pause) {
            longest_pause = pause;
            early = i;
        }
    }
    const std::size_t room = (offset - newest_ + capacity() - 1) / capacity();
    const std::size_t spare = room - std::min(room, unplaced_.size());
    for (std::size_t i = 0; i < std::min(room, unplaced_.size()); ++i) {
        guesses_.emplace(newest_ + (i < early ? i : i + spare) * capacity(),
                         std::move(unplaced_[i]));
    }
    unplaced_.clear();
}

void Reassembler::assume_oldest_guess()
{
    const std::size_t size = unplaced_.front().data.size();
    guesses_.insert_or_assign(newest_, std::move(unplaced_.front()));
    unplaced_.pop_front();
    newest_ += size;
    assumed_ += size;
}

void Reassembler::deliver(bool give_up)
{
    while (next_ < newest_) {
        good_.erase(good_.begin(), good_.lower_bound(next_));
        const std::uint64_t hole_end = good_.empty() ? newest_ : good_.begin()->first;
        if (hole_end == next_) {
            const Part& part = good_.begin()->second;
            deliver_good(part.data.data(), part.data.size(), part.packets, part.origin);
        } else if (give_up || has_waited_too_long()) {
            deliver_lost(hole_end);
        } else if (next_ < kept_from_) {
            deliver_lost(std::min(hole_end, kept_from_));
        } else {
            break;
        }
    }
    const bool is_all_out = next_ >= newest_;
    good_.erase(good_.begin(), is_all_out ? good_.end() : good_.lower_bound(next_));
    guesses_.erase(guesses_.begin(), is_all_out ? guesses_.end() : guesses_.lower_bound(next_));
    newest_ = std::max(newest_, next_);
    if (has_seen_end()) {
        enter(is_all_out ? State::ended : State::completing);
    }
    if (state_ == State::ended && version_1_ && version_1_->proves_spliced()) {
        ++output_.summary.cut_streams;
        output_.notice("the stream fails its CRC as a whole: it is the start of one transmission "
                       "and the end of another");
    }
}

// Whether too many blocks wait behind the first missing byte. A sender of version 1 does not say
// what it has forgotten, so there the bytes that it has sent since count too.
bool Reassembler::has_waited_too_long() const
{
    return good_.size() >= history_blocks_ ||
           (version_1_ && newest_ - next_ > history_blocks_ * capacity());
}

void Reassembler::deliver_good(const std::uint8_t* data, std::size_t size, bool packets,
                               const Piece::Origin& origin)
{
    const std::uint64_t offset = next_;
    pass_on({Piece::Kind::good, offset, size, data, origin}, packets);
    if (version_1_) {
        version_1_->note_delivered(data, size);
    }
    if (packets) {
        output_.packet_block(origin);
        joiner_.add(data, size, offset);
    }
}

void Reassembler::deliver_lost(std::uint64_t end)
{
    joiner_.interrupt();
    if (version_1_) {
        version_1_->note_lost();
    }
    lost_until_ = end;
    // Empty blocks do not end a hole, so ARQ can have waited for several outages in a row.
    if (end > std::max(next_, joined_at_) + longest_filled_bytes) {
        joined_at_ = end;
    }
    while (next_ < end) {
        const auto guess = guesses_.lower_bound(next_);
        const std::uint64_t guess_at = guess == guesses_.end() ? end : std::min(guess->first, end);
        Piece piece{Piece::Kind::failed, next_, guess_at - next_, nullptr, {}};
        if (next_ < joined_at_) {
            piece.kind = Piece::Kind::gap;
            piece.size = std::min(joined_at_, end) - next_;
        } else if (guess_at == next_ && guess->second.data.empty()) {
            guesses_.erase(guess);
        } else if (guess_at == next_) {
            piece.size = std::min(guess->second.data.size(), end - next_);
            piece.data = guess->second.data.data();
            piece.origin = guess->second.origin;
            piece.llrs = guess->second.llrs.empty() ? nullptr : guess->second.llrs.data();
        }
        pass_on(piece, carries_packets_);
    }
}

void Reassembler::pass_on(Piece piece, bool packets)
{
    next_ += piece.size;
    if (packets) {
        output_.count(piece);
    } else {
        output_.piece(piece);
    }
}

// A sender of version 2 frees its history by the ACKs, so it gets one for every block.
bool Reassembler::owes_ack(const payload::Content& content) const
{
    if (!retransmit_ || !version_1_) {
        return retransmit_;
    }
    return !version_1_->is_spliced() &&
           (next_ < newest_ || content.resent || content.size < capacity() || content.last);
}

void Reassembler::send_ack()
{
    if (!retransmit_) {
        return;
    }
    ack_.received = newest_;
    ack_.stream_id = stream_id_;
    ack_.delivered = stream_id_ ? joiner_.open_since().value_or(next_) : 0;
    ack_.lost_until = stream_id_ ? lost_until_ : 0;
    ack_.end_seen = stream_id_ && has_seen_end();
    ack_.missing.clear();
    std::uint64_t from = next_;
    const auto list_up_to = [&](std::uint64_t to) {
        if (from < to && ack_.missing.size() < Receipt::max_missing) {
            ack_.missing.emplace_back(from, to);
        }
    };
    for (const auto& [offset, part] : good_) {
        list_up_to(offset);
        from = offset + part.data.size();
    }
    list_up_to(newest_);
    output_.feedback(ack_);
}

} // namespace gr::sbcc
