// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/decoder_output.h"
#include "link/frame_format.h"
#include "link/packets.h"
#include "link/version_1_stream.h"

#include <deque>
#include <map>

namespace gr::sbcc {

/// Puts decoded blocks back in their places in the stream, accounts for every byte between them,
/// and makes the ACKs.
///
/// Only a good block says where it belongs. So failed blocks wait for the next good one, which
/// tells how many bytes they stood for.
class Reassembler {
public:
    /// A good block of another stream leads from any state to `receiving`.
    enum class State : std::uint8_t {
        listening,  ///< No good block has arrived.
        receiving,  ///< The stream's last block is still to come.
        completing, ///< It has arrived, but ARQ still waits for earlier ones.
        ended,      ///< All up to the end is delivered or given up.
    };

    Reassembler(const FrameMode& mode, const DecoderOptions& options, DecoderOutput& output);

    /// The mode of the frames that follow. A short one may say little of the size of a full block.
    void expect(const FrameMode& mode)
    {
        is_hybrid_ = mode.kind == FrameKind::hybrid;
        mode_ = !mode.stands_aside() || mode.content_bits() > mode_.content_bits() ? mode : mode_;
    }
    /// Drops the data of all other streams.
    void accept_only(const std::vector<std::uint32_t>& stream_ids)
    {
        has_ignored_last_ = has_ignored_last_ && accepted_ids_ == stream_ids;
        accepted_ids_ = stream_ids;
    }
    /// Whether the last good block, if it had no hybrid ARQ, was dropped for that reason.
    bool has_ignored_last() const { return has_ignored_last_; }
    void add_good(const payload::Content& content, const BlockReport& report,
                  const Piece::Origin& origin);
    /// `guess` is the likely data. `llrs` are those of its bits, or null.
    void add_failed(const std::uint8_t* guess, std::size_t size, const BlockReport& report,
                    const Piece::Origin& origin, const float* llrs = nullptr);
    /// No frame has been heard for the time of this many.
    void note_silence(std::int64_t frames);
    /// Stops waiting: delivers all that is here, and gives up all that is not.
    void release() { release_all_but(0); }

    /// It goes with every ACK from now on.
    void set_shortfall(const std::optional<Shortfall>& shortfall) { ack_.shortfall = shortfall; }
    /// Does nothing without ARQ.
    void send_ack();

    State state() const { return state_; }

private:
    struct Part {
        std::vector<std::uint8_t> data;
        Piece::Origin origin;
        bool packets;
        std::vector<float> llrs{};
    };

    /// How far a stream of version 2 had come when another took its place.
    struct EarlierStream {
        std::uint32_t id;
        std::uint64_t next;
    };

    bool has_seen_end() const { return state_ == State::completing || state_ == State::ended; }
    /// The data in a full block.
    std::size_t capacity() const;
    void enter(State state);
    void note_repeat(const payload::Content& content);
    /// The block's full offset, after a change of stream if it begins one. Empty for a repeat of
    /// something long past.
    std::optional<std::uint64_t> locate(const payload::Content& content, std::int64_t chain);
    std::optional<std::uint64_t> change_stream(const payload::Content& content, std::int64_t chain);
    /// How many of the newest failed blocks may have held that many bytes.
    std::size_t failed_blocks_for(std::uint64_t missed_bytes) const;
    void leave_stream(std::size_t failed_blocks_of_next);
    void report_unheard(std::uint64_t offset, const BlockReport& report);
    void release_all_but(std::size_t newest_guesses);
    void place_guesses(std::uint64_t offset);
    void assume_oldest_guess();
    void deliver(bool give_up);
    bool has_waited_too_long() const;
    void deliver_good(const std::uint8_t* data, std::size_t size, bool packets,
                      const Piece::Origin& origin);
    void deliver_lost(std::uint64_t end);
    void pass_on(Piece piece, bool packets);
    bool owes_ack(const payload::Content& content) const;

    FrameMode mode_;
    bool retransmit_;
    std::uint64_t history_blocks_;
    DecoderOutput& output_;
    PacketJoiner joiner_;
    Receipt ack_;
    /// The blocks that come have no chain numbers of the sender's.
    bool is_hybrid_ = false;

    State state_ = State::listening;
    // A stream has one of these two.
    std::optional<std::uint32_t> stream_id_;
    std::optional<Version1Stream> version_1_;
    std::deque<EarlierStream> earlier_streams_;
    std::optional<std::vector<std::uint32_t>> accepted_ids_; ///< Empty: every stream.
    std::optional<std::uint32_t> repeated_id_; ///< The last that the user was told about.
    bool has_ignored_last_ = false;
    bool carries_packets_ = false;
    bool sender_has_arq_;

    std::uint64_t next_ = 0;   ///< The first byte that has not been delivered.
    std::uint64_t newest_ = 0; ///< The end of the newest block.
    /// Bytes before `newest_` that failed blocks were taken to hold, with no good block to confirm
    /// it.
    std::uint64_t assumed_ = 0;
    /// Bytes before this were sent while the receiver was not listening, and are never filled in.
    std::uint64_t joined_at_ = 0;
    std::uint64_t kept_from_ = 0;  ///< The sender has said that it cannot repeat earlier bytes.
    std::uint64_t lost_until_ = 0; ///< The end of the newest bytes that were given up.

    std::map<std::uint64_t, Part> good_;
    std::map<std::uint64_t, Part> guesses_;
    std::deque<Part> unplaced_;
};

} // namespace gr::sbcc
