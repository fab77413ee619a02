// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/framed_encoder.h"

#include "code/require.h"
#include "link/modcod.h"

#include <chrono>
#include <random>
#include <utility>

namespace gr::sbcc {
namespace {

// Under max_latency_s a burst waits for its first byte's time limit, or for this many blocks. It
// then goes on without a pause until the queue is empty, so a radio never runs dry within it.
constexpr std::size_t blocks_that_start_a_burst = 16;
// A chain of one block decodes about 1 dB below a long one, for three times the air time.
constexpr int attempts_in_long_chains = 3;
// Each short frame takes a chain number. With more of them under way, an ACK's would be ambiguous.
constexpr int most_short_empty_blocks = 16;

double steady_time_s()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

FrameMode with_options(FrameMode mode, const EncoderOptions& options)
{
    if (mode.version == 3 && options.retransmit && mode.interleave_frames == 1) {
        mode.kind = FrameKind::hybrid;
    }
    return mode;
}

FrameMode first_mode(const Code& code, const EncoderOptions& options)
{
    if (options.stream_id && options.format_version == 1) {
        throw std::invalid_argument("stream_id needs format_version 2, not 1");
    }
    std::optional<int> version = options.format_version;
    if (!version && (options.stream_id || options.retransmit || options.max_latency_s > 0)) {
        version = 2;
    }
    const FrameLayout layout(code, version, options.interleave_frames);
    return with_options(FrameMode::of(code, layout.version, layout.interleave_frames), options);
}

} // namespace

std::unique_ptr<StreamEncoder> StreamEncoder::framed(const Code& code,
                                                     const EncoderOptions& options)
{
    return std::make_unique<FramedEncoder>(code, options);
}

FramedEncoder::FramedEncoder(const Code& code, EncoderOptions options, std::uint64_t first_offset)
    : options_(std::move(options)), codes_(code),
      writer_(
          std::make_unique<FrameWriter>(codes_, first_mode(code, options_), options_, 0, store_)),
      stream_id_(options_.stream_id ? *options_.stream_id : std::random_device()()),
      history_(payload::checked_history_blocks(options_.history_blocks,
                                               FrameLayout(code).payload_bytes)),
      offset_(first_offset), delivered_(first_offset)
{
    require_range("linger_blocks", options_.linger_blocks, 0, LinkLimits::max_linger_blocks);
    require_range("max_latency_s", options_.max_latency_s.value_or(0), 0.0, LinkLimits::max_wait_s,
                  "0 is no limit");
    if (!options_.clock) {
        options_.clock = steady_time_s;
    }
}

std::size_t FramedEncoder::capacity() const
{
    return payload::capacity(format_version(), writer_->mode().content_bits(), options_.retransmit);
}

double FramedEncoder::max_latency_s() const
{
    const bool has_packets = input_.kind() == InputQueue::Kind::packets;
    return options_.max_latency_s.value_or(has_packets ? default_max_latency_s : 0);
}

// In version 3 a burst of up to six blocks takes less time in short frames than with tails. But
// short frames get no increments.
std::size_t FramedEncoder::most_short_blocks() const
{
    return is_hybrid() ? 2 : 6;
}

// A full block waits for one more byte, so that a flush always has a block left to end a burst
// with.
std::size_t FramedEncoder::wanted() const
{
    const bool gathers_burst = max_latency_s() > 0 && state_ != State::sending;
    const bool may_be_short = format_version() == 3 && state_ != State::sending;
    const std::size_t blocks = gathers_burst  ? blocks_that_start_a_burst
                               : may_be_short ? most_short_blocks()
                                              : 1;
    const std::size_t enough = blocks * capacity() + 1;
    return enough - std::min(enough, input_.pending());
}

void FramedEncoder::write(const std::uint8_t* bytes, std::size_t count)
{
    accept(InputQueue::Kind::bytes, bytes, count);
}

void FramedEncoder::write_packet(const std::uint8_t* bytes, std::size_t count)
{
    accept(InputQueue::Kind::packets, bytes, count);
    choose_version_2(); // in version 1 a packet could be joined from two senders' parts
}

void FramedEncoder::accept(InputQueue::Kind kind, const std::uint8_t* bytes, std::size_t count)
{
    input_.write(kind, bytes, count);
    if (const double limit_s = max_latency_s(); limit_s > 0) {
        input_.stamp(options_.clock(), limit_s / 64);
    }
}

void FramedEncoder::write_feedback_section(const std::uint8_t* bytes, std::size_t count)
{
    keep_section(bytes, count, writer_->mode());
    section_mode_.reset();
}

void FramedEncoder::write_feedback_frame(const std::uint8_t* bytes, std::size_t count,
                                         const ModeChange& mode)
{
    const FrameMode chosen = changed(mode);
    keep_section(bytes, count, chosen);
    section_mode_ = count > 0 ? std::optional(chosen) : std::nullopt;
}

void FramedEncoder::keep_section(const std::uint8_t* bytes, std::size_t count,
                                 const FrameMode& mode)
{
    if (mode.version == 1) {
        throw std::logic_error("a feedback section needs format_version=2");
    }
    const std::size_t most =
        payload::capacity(mode.version, mode.content_bits(), options_.retransmit);
    if (payload::section_bytes(count) > most / 2) {
        throw std::length_error("a feedback section may take half of a block's " +
                                std::to_string(most) + " bytes, not " +
                                std::to_string(payload::section_bytes(count)));
    }
    section_.assign(bytes, bytes + count);
    if (state_ == State::idle && has_feedback_section()) {
        state_ = State::closing;
    }
}

void FramedEncoder::give_up_before(std::uint64_t offset)
{
    history_.give_up_before(offset);
    store_.give_up_before(offset);
}

void FramedEncoder::use_mode(const FrameMode& mode)
{
    store_.give_up_before(UINT64_MAX);
    writer_ =
        std::make_unique<FrameWriter>(codes_, mode, options_, writer_->chain().chain(), store_);
}

void FramedEncoder::choose_version_2()
{
    if (format_version() == 1 && can_change_mode()) {
        use_mode(FrameMode::of(codes_.own(), 2));
    }
}

bool FramedEncoder::can_change_mode() const
{
    return format_version() > 1 || (!options_.format_version && frame_.bits.empty());
}

FrameMode FramedEncoder::changed(const ModeChange& change) const
{
    if (!can_change_mode()) {
        throw std::logic_error("a change of mode needs format_version=2");
    }
    const FrameMode from = next_mode_.value_or(writer_->mode());
    const int version =
        require_range("format_version", change.format_version.value_or(std::max(from.version, 2)),
                      2, FrameLayout::newest_format_version, "for a change of mode");
    const std::string rate = change.rate.empty() ? from.rate_text() : change.rate;
    const std::string modulation = change.modulation.empty() ? modulation_ : change.modulation;
    const int depth = options_.interleave_frames;
    return version == 2 ? FrameMode{2, parse_rate(rate), from.block_bits, depth}
                        : modcod::full_mode(modcod::parse_modulation(modulation),
                                            modcod::parse_rate(rate), from.block_bits, depth);
}

void FramedEncoder::change_to(const ModeChange& change)
{
    next_mode_ = with_options(changed(change), options_);
    modulation_ = change.modulation.empty() ? modulation_ : change.modulation;
    if (frame_.bits.empty()) { // so that the first block's size is known at once
        use_mode(*next_mode_);
    }
}

bool FramedEncoder::follow_mode()
{
    if (!next_mode_) {
        return false;
    }
    const bool can_continue = writer_->can_continue_in(*next_mode_);
    if (!can_continue && !writer_->is_closed()) {
        writer_->close();
        return false;
    }
    if (*next_mode_ != writer_->mode() && can_continue) {
        writer_->continue_in(*next_mode_);
    } else if (*next_mode_ != writer_->mode()) {
        use_mode(*next_mode_);
    }
    return true;
}

void FramedEncoder::feedback(const Feedback& message)
{
    if (const auto* request = std::get_if<Resync>(&message)) {
        if (!is_hybrid()) {
            writer_->chain().resync(*request);
        } else if (store_.is_in_last_chain(request->block)) {
            writer_->chain().restart();
        }
        return;
    }
    const auto& ack = std::get<Receipt>(message);
    if (options_.retransmit &&
        (!ack.stream_id || (format_version() > 1 && ack.stream_id == stream_id_))) {
        take_ack(unwrap(ack, now(), format_version()));
    }
}

void FramedEncoder::take_ack(Receipt ack)
{
    store_.take_report(ack);
    // Blocks that wait for increments are not lost.
    const std::uint64_t waiting_from = store_.oldest_offset(UINT64_MAX);
    for (auto& range : ack.missing) {
        range.second = std::clamp(waiting_from, range.first, range.second);
    }
    history_.request(ack);
    if (ack.stream_id) {
        note_delivery(ack);
    } else if (format_version() == 1 && ack.missing.empty() && ack.received == offset_ &&
               ack.received_chain >= last_fresh_chain_) {
        ack_ = Ack::given;
    }
    if (state_ == State::idle && (has_requests() || should_linger())) {
        state_ = State::closing;
    }
}

void FramedEncoder::note_delivery(const Receipt& ack)
{
    // A receiver that was restarted reports all before it as lost, though another one had it.
    has_lost_data_ = has_lost_data_ || ack.lost_until > delivered_;
    delivered_ = std::max(delivered_, ack.delivered);
    history_.forget_before(delivered_);
    if (ack.delivered == offset_ && ack.end_seen == has_sent_last()) {
        ack_ = Ack::given;
    } else if (!ack.missing.empty() && ack.missing.front().first < oldest_offset()) {
        // The receiver waits for something that will not come. Any block tells it so.
        await_ack();
    }
}

void FramedEncoder::await_ack()
{
    ack_ = is_acknowledged() ? Ack::awaited_again : Ack::awaited;
    bits_since_data_ = 0;
}

std::uint64_t FramedEncoder::oldest_offset() const
{
    return history_.oldest_offset().value_or(offset_);
}

std::optional<double> FramedEncoder::due_in_s() const
{
    const auto since_s = input_.waiting_since_s();
    if (!since_s) {
        return std::nullopt;
    }
    return std::max(0.0, *since_s + max_latency_s() - options_.clock());
}

bool FramedEncoder::send_next(bool begins_mode)
{
    if (section_mode_) {
        send_empty_block();
    } else if (writer_->has_frame_due()) {
        writer_->write_due(frame_);
    } else if (!is_paused_ && store_.has_requests()) {
        send_increments();
    } else {
        return send_block(begins_mode);
    }
    return true;
}

bool FramedEncoder::send_block(bool begins_mode)
{
    const bool request_must_wait = is_request_due() && history_.next_request_size() > room() &&
                                   (format_version() < 3 || has_feedback_section());
    const bool closes_with_block =
        state_ == State::closing && !is_request_due() && !is_input_due() &&
        (writer_->is_closed() || writer_->is_cut() || has_feedback_section());
    if ((next_mode_ && !begins_mode) || request_must_wait || closes_with_block) {
        send_empty_block();
    } else if (is_request_due()) {
        send_again();
    } else if (is_input_due()) {
        send_fresh_block();
    } else if (state_ != State::closing) {
        return false;
    } else {
        writer_->close();
        writer_->write_due(frame_);
    }
    return true;
}

const Frame* FramedEncoder::next_frame()
{
    const bool begins_mode = !section_mode_ && follow_mode();
    const bool must_not_wait = max_latency_s() > 0 || is_paused_ || has_feedback_section();
    if (state_ == State::sending && must_not_wait && !is_input_due()) {
        state_ = State::closing;
    }
    frame_.has_increments = frame_.resent = false;
    frame_.offset = offset_;
    frame_.length = 0;
    if (!send_next(begins_mode)) {
        return nullptr;
    }
    frame_.begins_mode = begins_mode;
    if (begins_mode) {
        next_mode_.reset();
    }
    bits_since_data_ += static_cast<std::int64_t>(frame_.bits.size());
    frame_.ends_burst = state_ == State::closing && writer_->is_closed() && !is_input_due() &&
                        !is_request_due() && !should_linger() && !has_feedback_section();
    if (frame_.ends_burst) {
        state_ = State::idle;
    }
    return &frame_;
}

bool FramedEncoder::is_input_due() const
{
    if (is_paused_) {
        return false;
    }
    if (input_.is_finished()) {
        return !has_sent_last();
    }
    const auto wait_s = due_in_s();
    return input_.has_flush() || wanted() == 0 ||
           (wait_s && (*wait_s == 0 || state_ == State::sending));
}

bool FramedEncoder::prefers_short_frames() const
{
    const bool ends_soon = input_.has_flush() || input_.is_finished() || max_latency_s() > 0;
    return format_version() == 3 && ends_soon &&
           input_.pending() <= most_short_blocks() * capacity();
}

bool FramedEncoder::should_linger() const
{
    return (ack_ == Ack::awaited || ack_ == Ack::awaited_again) &&
           bits_since_data_ < std::int64_t{options_.linger_blocks} * writer_->mode().frame_bits();
}

void FramedEncoder::send_increments()
{
    const std::int64_t next_chain = writer_->chain().chain() + (writer_->is_closed() ? 0 : 1);
    store_.write_increments(writer_->mode(), next_chain, codes_.seed(), frame_.bits);
    frame_.label = {BlockKind::filler};
    frame_.has_increments = true;
    note_repeat();
}

void FramedEncoder::note_repeat()
{
    if (state_ == State::idle) { // the request came during a pause
        state_ = State::closing;
    }
    await_ack();
    empty_blocks_since_data_ = 0;
}

void FramedEncoder::send_fresh_block()
{
    const bool prefers_short = prefers_short_frames();
    const InputQueue::Portion portion = input_.take(room());
    const bool is_emptied = input_.pending() == 0;
    const bool is_at_end = input_.is_finished() && is_emptied;
    if (is_at_end && portion.size + payload::ending_bytes(format_version()) <= room()) {
        stream_ = Stream::ended;
    }
    if (format_version() == 1) {
        stream_crc_ = payload::extend_crc(stream_crc_, portion.data, portion.size);
    }
    const payload::Content content{
        offset_, portion.data,    portion.size, input_.kind() == InputQueue::Kind::packets,
        false,   has_sent_last(), stream_crc_};
    if (options_.retransmit) {
        history_.remember(content);
    }
    const bool must_close = is_at_end ? has_sent_last() : portion.reaches_flush;
    const bool may_close = must_close || (is_emptied && max_latency_s() > 0);
    const bool is_short = send(content, may_close || prefers_short);
    if (must_close) {
        writer_->close();
    }
    state_ = must_close || is_short ? State::closing : State::sending;
    offset_ += content.size;
    last_fresh_chain_ = frame_.label.chain;
    ack_ = options_.retransmit ? Ack::awaited : Ack::unasked;
    bits_since_data_ = empty_blocks_since_data_ = 0;
}

void FramedEncoder::send_again()
{
    const History::Resend resend = history_.take_request(now());
    const bool needs_own_chain = resend.attempt > attempts_in_long_chains;
    send(resend.content, !needs_own_chain && !history_.has_requests() && !is_input_due());
    if (needs_own_chain) {
        writer_->chain().terminate();
    }
    note_repeat();
}

// An empty block tells the receiver how much there was and what can still be sent again, and draws
// an ACK. Its tail also closes a burst whose last chain was restarted without one.
void FramedEncoder::send_empty_block()
{
    // It does not speak of blocks that wait for increments, which the receiver would take as lost.
    const std::uint64_t offset = std::max(store_.oldest_offset(offset_), oldest_offset());
    send({offset, nullptr, 0, input_.kind() == InputQueue::Kind::packets, false,
          has_sent_last() && offset == offset_, stream_crc_},
         has_feedback_section() || empty_blocks_since_data_++ < most_short_empty_blocks);
}

bool FramedEncoder::send(payload::Content content, bool may_be_short)
{
    if (format_version() > 1) {
        content.stream_id = stream_id_;
        if (options_.retransmit) {
            content.kept_bytes = content.offset - oldest_offset();
        }
    }
    content.feedback = section_.data();
    content.feedback_size = section_.size();
    const bool is_short =
        (section_mode_ && writer_->write_aside(*section_mode_, content, frame_)) ||
        (may_be_short && writer_->write_short(content, frame_));
    if (!is_short) {
        writer_->write_block(content, frame_);
    }
    section_mode_.reset();
    section_.clear();
    frame_.offset = content.offset;
    frame_.length = content.size;
    frame_.resent = content.resent;
    return is_short;
}

} // namespace gr::sbcc
