// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/stream_encoder.h>

#include "link/frame_writer.h"
#include "link/history.h"
#include "link/input_queue.h"

namespace gr::sbcc {

/// Decides what each frame carries. In order of priority that is a feedback frame, a tail or filler
/// that is due, increments, a block that an ACK has asked for, fresh data, and what it takes to end
/// the burst. A feedback section goes with the first block, or in an empty one before it.
class FramedEncoder final : public StreamEncoder {
public:
    enum class State : std::uint8_t {
        /// No burst is under way. Input that is due leads to `sending`, and an ACK that asks for
        /// something, or a feedback section, leads to `closing`.
        idle,
        /// The decoder needs later frames to deliver the last ones. A flush, the end of the stream
        /// or, under `max_latency_s`, an empty queue leads to `closing`.
        sending,
        /// The chain is terminated and the channel interleaver is emptied. With ARQ, empty blocks
        /// then ask for an ACK. When nothing is left to do, the state is `idle` again.
        closing,
    };

    /// How far the input has been sent.
    enum class Stream : std::uint8_t {
        open,  ///< The block that marks the end leads to `ended`.
        ended, ///< Only repeats, tails and empty blocks follow.
    };

    /// What the ACKs have said of all that has been sent. A fresh block leads from any state to
    /// `awaited` under ARQ, and to `unasked` without.
    enum class Ack : std::uint8_t {
        unasked, ///< No ACK is expected.
        awaited, ///< One that covers all leads to `given`.
        given,   ///< The receiver needs nothing. A repeat leads to `awaited_again`.
        /// It needed nothing, but has asked once more since, as a restarted receiver does.
        awaited_again,
    };

    /// `first_offset` lets a test start just below the point where the offset wraps.
    FramedEncoder(const Code& code, EncoderOptions options, std::uint64_t first_offset = 0);

    std::size_t wanted() const override;
    void write(const std::uint8_t* bytes, std::size_t count) override;
    void write_packet(const std::uint8_t* bytes, std::size_t count) override;
    void flush() override { input_.flush(); }
    void finish() override { input_.finish(); }
    void feedback(const Feedback& message) override;
    void restart() override { writer_->chain().restart(); }
    void change_to(const ModeChange& change) override;
    bool can_change_mode() const override;
    int format_version() const override { return writer_->mode().version; }
    const Frame* next_frame() override;
    bool done() const override { return has_sent_last() && state_ == State::idle; }
    bool confirmed() const override { return is_acknowledged() && !has_lost_data_; }
    std::uint64_t oldest_offset() const override;
    bool is_idle() const override { return state_ == State::idle && input_.pending() == 0; }
    std::optional<double> due_in_s() const override;
    void write_feedback_section(const std::uint8_t* bytes, std::size_t count) override;
    void write_feedback_frame(const std::uint8_t* bytes, std::size_t count,
                              const ModeChange& mode) override;
    bool has_feedback_section() const override { return !section_.empty(); }
    void give_up_before(std::uint64_t offset) override;
    void set_paused(bool is_paused) override { is_paused_ = is_paused; }
    bool has_requests() const override { return history_.has_requests() || store_.has_requests(); }
    std::size_t pending_bytes() const override { return input_.pending(); }

    State state() const { return state_; }

private:
    bool has_sent_last() const { return stream_ == Stream::ended; }
    bool is_acknowledged() const { return ack_ == Ack::given || ack_ == Ack::awaited_again; }
    void await_ack();
    std::size_t capacity() const;
    /// What the feedback section leaves of that.
    std::size_t room() const { return capacity() - payload::section_bytes(section_.size()); }
    double max_latency_s() const;
    History::Position now() const { return {offset_, writer_->chain().chain()}; }
    bool is_hybrid() const { return writer_->mode().kind == FrameKind::hybrid; }
    std::size_t most_short_blocks() const;
    FrameMode changed(const ModeChange& change) const;
    void choose_version_2();
    void use_mode(const FrameMode& mode);
    void accept(InputQueue::Kind kind, const std::uint8_t* bytes, std::size_t count);
    void keep_section(const std::uint8_t* bytes, std::size_t count, const FrameMode& mode);
    void take_ack(Receipt ack);
    void note_delivery(const Receipt& ack);
    /// Closes the old mode, or begins the new. Returns whether the next frame is the first of it.
    bool follow_mode();
    bool is_input_due() const;
    bool prefers_short_frames() const;
    bool is_request_due() const { return !is_paused_ && has_requests(); }
    bool should_linger() const;
    /// Returns false if there is nothing to send.
    bool send_next(bool begins_mode);
    bool send_block(bool begins_mode);
    void send_increments();
    void note_repeat();
    void send_fresh_block();
    void send_again();
    void send_empty_block();
    /// Returns whether a short frame was used.
    bool send(payload::Content content, bool may_be_short);

    EncoderOptions options_;
    CodeFamily codes_;
    /// A mode that is asked for, until its first frame is sent.
    std::optional<FrameMode> next_mode_;
    std::string modulation_ = "qpsk";
    RedundancyStore store_;
    std::unique_ptr<FrameWriter> writer_;
    std::uint32_t stream_id_;
    InputQueue input_;
    History history_;
    /// The feedback section of the next data block.
    std::vector<std::uint8_t> section_;
    /// If it has a frame of its own.
    std::optional<FrameMode> section_mode_;
    bool is_paused_ = false;

    State state_ = State::idle;
    std::uint64_t offset_;
    std::uint32_t stream_crc_ = 0;
    Stream stream_ = Stream::open;
    std::int64_t last_fresh_chain_ = 0;

    // What the ACKs have said.
    Ack ack_ = Ack::unasked;
    std::uint64_t delivered_;    ///< The receiver needs nothing before this offset.
    bool has_lost_data_ = false; ///< It may have given something up.
    std::int64_t bits_since_data_ = 0;
    int empty_blocks_since_data_ = 0;

    Frame frame_;
};

} // namespace gr::sbcc
