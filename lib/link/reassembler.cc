// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/reassembler.h"

#include "link/counters.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

// Failed blocks that may wait for a good one. Beyond that, the oldest is taken to have been full.
constexpr std::size_t most_unplaced = 256;
// After the time of this many frames with no signal, failed blocks wait no longer.
constexpr std::int64_t patience_frames = 64;
// A receiver that missed no more than this many blocks of the first chain heard the stream's start.
constexpr std::size_t missed_start_blocks = 8;

} // namespace

Reassembler::Reassembler(const FrameLayout& layout, const DecoderOptions& options,
                         DecoderOutput& output)
    : capacity_(layout.payload_bytes), frame_bits_(layout.frame_bits),
      retransmit_(options.retransmit), history_blocks_(payload::checked_history_blocks(
                                           options.history_blocks, layout.payload_bytes)),
      output_(output), joiner_([&output](const auto& packet) { output.packet(packet); })
{
}

void Reassembler::add_good(const payload::Content& content, const BlockReport& report,
                           std::int64_t origin)
{
    const bool was_started = has_started_;
    const std::uint64_t offset = locate(content, report.chain);
    carries_packets_ = content.packets;
    if (offset >= newest_) {
        if (was_started) {
            report_unheard(offset, report);
        }
        place_guesses(offset);
        newest_ = offset + content.size;
        assumed_ = 0;
    }
    if (content.last) {
        sent_crc_ = content.stream_crc;
    }
    if (content.size > 0) {
        output_.report(report);
        if (offset == next_) {
            deliver_good(content.data, content.size, content.packets, origin);
        } else if (offset > next_) {
            good_.emplace(
                offset, Part{{content.data, content.data + content.size}, origin, content.packets});
        }
    }
    deliver(!retransmit_);
    if (retransmit_ && !is_spliced_ &&
        (next_ < newest_ || content.resent || content.size < capacity_ || content.last)) {
        send_receipt(report.chain);
    }
}

void Reassembler::add_failed(const std::vector<std::uint8_t>& block, const BlockReport& report,
                             std::int64_t origin)
{
    output_.report(report);
    const auto content = report.converged ? payload::read(block) : std::nullopt;
    const std::uint8_t* data = &block[payload::head_bytes];
    unplaced_.push_back({{data, data + (content ? content->size : capacity_)}, origin, false});
    if (unplaced_.size() > most_unplaced) {
        if (retransmit_) {
            unplaced_.pop_front();
        } else {
            assume_oldest_guess();
            deliver(true);
        }
    }
}

void Reassembler::note_silence(std::int64_t frames)
{
    // Until its end has been seen, a stream's missing blocks may still come after any outage.
    if (frames == patience_frames && (!retransmit_ || sent_crc_)) {
        release();
    }
}

void Reassembler::release_all_but(std::size_t newest_guesses)
{
    while (unplaced_.size() > newest_guesses) {
        if (sent_crc_ && retransmit_) {
            unplaced_.pop_front(); // it was empty, or sent again
        } else {
            sent_crc_.reset(); // what follows the end belongs to another stream
            assume_oldest_guess();
        }
    }
    deliver(true);
}

// Finds the full offset from its low bits, and notices when the sender has started anew.
std::uint64_t Reassembler::locate(const payload::Content& content, std::int64_t chain)
{
    const std::int64_t step = counters::distance(content.offset, newest_, counters::offset_bits);
    const auto back = static_cast<std::uint64_t>(std::max<std::int64_t>(0, -step));
    const bool is_same_end = content.last && content.size == 0 && step == 0 &&
                             sent_crc_.value_or(content.stream_crc) == content.stream_crc;
    const bool is_repeat = content.resent || is_same_end;
    const bool goes_on = !sent_crc_ && back <= assumed_ && (content.offset != 0 || step == 0);
    if (!has_started_ || back > newest_ || (!is_repeat && !goes_on)) {
        start_stream(content.offset, chain);
        return content.offset;
    }
    if (back > 0 && back <= assumed_) { // the failed blocks held less than was assumed
        deliver(true);
        next_ = newest_ -= back;
        return newest_;
    }
    return newest_ + step;
}

void Reassembler::start_stream(std::uint64_t offset, std::int64_t chain)
{
    if (has_started_) {
        output_.summary.cut_streams += sent_crc_ ? 0 : 1;
        release_all_but(offset / capacity_);
        joiner_.interrupt();
        next_ = newest_ = 0;
    }
    next_ = newest_ = std::min(newest_, offset);
    const std::uint64_t heard = std::min(offset - next_, unplaced_.size() * capacity_);
    const bool heard_start = counters::low(chain, counters::chain_bits) <= 1 &&
                             offset - next_ - heard <= missed_start_blocks * capacity_;
    joined_at_ = heard_start ? 0 : offset - heard;
    has_started_ = true;
    sent_crc_.reset();
    delivered_crc_ = next_ == 0 ? std::optional(0U) : std::nullopt;
    is_spliced_ = false;
}

void Reassembler::report_unheard(std::uint64_t offset, const BlockReport& next)
{
    BlockReport unheard;
    unheard.chain = next.chain;
    unheard.block = -1;
    for (std::size_t i = unplaced_.size(); i < (offset - newest_) / capacity_; ++i) {
        output_.report(unheard);
    }
}

// Gives the failed blocks the places before `offset`. If they cannot fill them, those that were
// heard before the longest pause go first and the others last.
void Reassembler::place_guesses(std::uint64_t offset)
{
    std::size_t early = 0;
    std::int64_t longest_pause = 2 * std::int64_t{frame_bits_};
    for (std::size_t i = 1; i < unplaced_.size(); ++i) {
        const std::int64_t pause = unplaced_[i].origin - unplaced_[i - 1].origin;
        if (pause >= longest_pause) {
            longest_pause = pause;
            early = i;
        }
    }
    const std::size_t room = (offset - newest_ + capacity_ - 1) / capacity_;
    const std::size_t spare = room - std::min(room, unplaced_.size());
    for (std::size_t i = 0; i < std::min(room, unplaced_.size()); ++i) {
        guesses_.emplace(newest_ + (i < early ? i : i + spare) * capacity_,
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
        } else if (give_up || is_forgotten()) {
            deliver_lost(hole_end);
        } else {
            break;
        }
    }
    const bool is_all_out = next_ >= newest_;
    good_.erase(good_.begin(), is_all_out ? good_.end() : good_.lower_bound(next_));
    guesses_.erase(guesses_.begin(), is_all_out ? guesses_.end() : guesses_.lower_bound(next_));
    newest_ = std::max(newest_, next_);
    output_.summary.ended = sent_crc_ && is_all_out;
    if (output_.summary.ended) {
        check_whole_stream();
    }
}

// Whether the sender has sent so many blocks since the first missing byte that it no longer has it.
// Blocks may be short, so their bytes alone would tell that far too late.
bool Reassembler::is_forgotten() const
{
    return good_.size() >= history_blocks_ || newest_ - next_ > history_blocks_ * capacity_;
}

// A block does not say which stream it is of. So if a sender starts anew and its first blocks are
// missed, the others look like the rest of the old stream; only the end can tell.
void Reassembler::check_whole_stream()
{
    if (delivered_crc_ && delivered_crc_ != sent_crc_) {
        is_spliced_ = true;
        ++output_.summary.cut_streams;
        output_.notice("the stream fails its CRC as a whole: it is the start of one transmission "
                       "and the end of another");
    }
    delivered_crc_.reset();
}

void Reassembler::deliver_good(const std::uint8_t* data, std::size_t size, bool packets,
                               std::int64_t origin)
{
    pass_on({Piece::Kind::good, next_, size, data, origin_of(origin)}, packets);
    if (delivered_crc_) {
        delivered_crc_ = payload::extend_crc(*delivered_crc_, data, size);
    }
    if (packets) {
        joiner_.add(data, size);
    }
}

void Reassembler::deliver_lost(std::uint64_t end)
{
    joiner_.interrupt();
    delivered_crc_.reset();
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
            piece.origin = origin_of(guess->second.origin);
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

void Reassembler::send_receipt(std::int64_t chain)
{
    auto& receipt = std::get<Receipt>(receipt_);
    receipt.received = newest_;
    receipt.received_chain = chain;
    receipt.missing.clear();
    std::uint64_t from = next_;
    const auto list_up_to = [&](std::uint64_t to) {
        if (from < to && receipt.missing.size() < Receipt::max_missing) {
            receipt.missing.emplace_back(from, to);
        }
    };
    for (const auto& [offset, part] : good_) {
        list_up_to(offset);
        from = offset + part.data.size();
    }
    list_up_to(newest_);
    output_.feedback(receipt_);
}

Piece::Origin Reassembler::origin_of(std::int64_t frame) const
{
    return {frame, frame + frame_bits_,
            frame + FrameLayout::preamble_bits + std::int64_t{8} * payload::head_bytes};
}

} // namespace gr::sbcc
