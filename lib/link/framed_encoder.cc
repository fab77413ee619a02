// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/framed_encoder.h"

#include "code/bit_planes.h"
#include "code/require.h"

namespace gr::sbcc {

std::unique_ptr<StreamEncoder> StreamEncoder::framed(const Code& code,
                                                     const EncoderOptions& options)
{
    return std::make_unique<FramedEncoder>(code, options);
}

FramedEncoder::FramedEncoder(const Code& code, const EncoderOptions& options,
                             std::uint64_t first_offset)
    : options_(options), layout_(code), sealer_(code), tail_fit_(code),
      chain_(code, options.chain_blocks, options.terminate_on_resync),
      history_(payload::checked_history_blocks(options.history_blocks, layout_.payload_bytes)),
      offset_(first_offset), block_bytes_(code.block_bits() / 8), block_bits_(code.block_bits()),
      tail_(code.tail_bits())
{
    require_range("linger_blocks", options.linger_blocks, 0, LinkLimits::max_linger_blocks);
    frame_.bits.resize(layout_.frame_bits);
}

// A full block waits for one more byte, so that a flush always has a block left to end a burst
// with.
std::size_t FramedEncoder::wanted() const
{
    const std::size_t enough = layout_.payload_bytes + 1;
    return enough - std::min(enough, pending());
}

void FramedEncoder::write(const std::uint8_t* bytes, std::size_t count)
{
    accept(Input::bytes);
    bytes_.push(bytes, count);
}

void FramedEncoder::write_packet(const std::uint8_t* bytes, std::size_t count)
{
    accept(Input::packets);
    packets_.add(bytes, count);
}

void FramedEncoder::accept(Input input)
{
    if (is_finishing_) {
        throw std::logic_error("the stream is finished: make a new encoder for more data");
    }
    if (input_ != Input::none && input_ != input) {
        throw std::logic_error("an encoder carries either bytes or packets, not both");
    }
    input_ = input;
}

void FramedEncoder::feedback(const Feedback& message)
{
    if (const auto* request = std::get_if<Resync>(&message)) {
        chain_.resync(*request);
    } else if (options_.retransmit) {
        const auto& receipt = std::get<Receipt>(message);
        history_.request(receipt, now());
        const History::Position seen = History::arrived(receipt, now());
        is_confirmed_ = is_confirmed_ || (receipt.missing.empty() && seen.offset == offset_ &&
                                          seen.chain >= last_fresh_chain_);
    }
}

std::uint64_t FramedEncoder::oldest_offset() const
{
    return history_.oldest_offset().value_or(offset_);
}

const Frame* FramedEncoder::next_frame()
{
    const bool owes_last_block = is_finishing_ && !has_sent_last_;
    if (is_flushing_ && pending() == 0 && !owes_last_block) {
        is_flushing_ = false;
        is_closing_ = true;
    }
    if (chain_.tail_due()) {
        send_tail();
    } else if (history_.has_requests()) {
        send_again();
    } else if (has_fresh_block()) {
        send_fresh_block();
    } else if (!is_closing_ || is_idle_) {
        return nullptr;
    } else if (chain_.in_chain()) {
        chain_.terminate();
        send_tail();
    } else {
        // An empty block tells the receiver how much there was, and draws an ACK. Its
        // tail also closes a chain that was restarted without one.
        send({offset_, nullptr, 0, input_ == Input::packets, false, has_sent_last_, stream_crc_});
    }
    ++frames_since_data_;
    is_idle_ = frame_.label.kind == BlockKind::last_tail && is_closing_ && !has_fresh_block() &&
               !history_.has_requests() && !should_linger();
    frame_.ends_burst = is_idle_;
    sealer_.seal(frame_.label, frame_.bits.data());
    return &frame_;
}

bool FramedEncoder::has_fresh_block() const
{
    return wanted() == 0 || is_flushing_;
}

bool FramedEncoder::should_linger() const
{
    return options_.retransmit && !is_confirmed_ && frames_since_data_ < options_.linger_blocks;
}

void FramedEncoder::send_fresh_block()
{
    payload::Content content{offset_};
    content.packets = input_ == Input::packets;
    if (content.packets) {
        packets_.fill(layout_.payload_bytes, fragments_);
        content.data = fragments_.data();
        content.size = fragments_.size();
    } else {
        content.data = bytes_.data();
        content.size = std::min<std::size_t>(bytes_.size(), layout_.payload_bytes);
        bytes_.pop(content.size);
    }
    const bool has_room =
        content.size + payload::ending_bytes <= static_cast<std::size_t>(layout_.payload_bytes);
    content.last = has_sent_last_ = is_finishing_ && pending() == 0 && has_room;
    content.stream_crc = stream_crc_ = payload::extend_crc(stream_crc_, content.data, content.size);
    send(content);
    if (options_.retransmit) {
        history_.remember(content);
    }
    offset_ += content.size;
    last_fresh_chain_ = frame_.label.chain;
    frames_since_data_ = 0;
    is_closing_ = is_confirmed_ = false;
}

void FramedEncoder::send_again()
{
    // A chain of one block decodes about 1 dB below a long one, for three times the air time.
    constexpr int attempts_in_long_chains = 3;
    const History::Resend resend = history_.take_request(now());
    send(resend.content);
    if (resend.attempt > attempts_in_long_chains) {
        chain_.terminate();
    }
    frames_since_data_ = 0;
}

void FramedEncoder::send(const payload::Content& content)
{
    payload::write(content, block_bytes_);
    unpack_bytes(block_bytes_.data(), block_bytes_.size(), block_bits_.data());
    frame_.label = chain_.encode(block_bits_.data(), &frame_.bits[FrameLayout::preamble_bits]);
    frame_.offset = content.offset;
    frame_.length = content.size;
    frame_.first_bit = FrameLayout::preamble_bits + 8 * payload::head_bytes;
    frame_.resent = content.resent;
}

void FramedEncoder::send_tail()
{
    frame_.label = chain_.tail(tail_.data());
    tail_fit_.fit(tail_.data(), &frame_.bits[FrameLayout::preamble_bits]);
    frame_.offset = offset_;
    frame_.length = 0;
    frame_.resent = false;
}

} // namespace gr::sbcc
