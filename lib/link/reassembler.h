// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/frame_layout.h>

#include "link/decoder_output.h"
#include "link/packets.h"
#include "link/payload.h"

#include <deque>
#include <map>

namespace gr::sbcc {

/// Puts decoded blocks back in their places in the stream, and accounts for every byte between
/// them.
///
/// Only a good block says where it belongs. So failed blocks wait for the next good one, which
/// tells how many bytes they stood for.
class Reassembler {
public:
    Reassembler(const FrameLayout& layout, const DecoderOptions& options, DecoderOutput& output);

    /// `origin` is where the block's frame starts among the soft bits.
    void add_good(const payload::Content& content, const BlockReport& report, std::int64_t origin);
    void add_failed(const std::vector<std::uint8_t>& block, const BlockReport& report,
                    std::int64_t origin);
    /// No frame has been heard for the time of this many.
    void note_silence(std::int64_t frames);
    /// Stops waiting: delivers all that is here, and gives up all that is not.
    void release() { release_all_but(0); }

private:
    struct Part {
        std::vector<std::uint8_t> data;
        std::int64_t origin;
        bool packets;
    };

    void release_all_but(std::size_t newest_guesses);
    std::uint64_t locate(const payload::Content& content, std::int64_t chain);
    void start_stream(std::uint64_t offset, std::int64_t chain);
    void report_unheard(std::uint64_t offset, const BlockReport& next);
    void place_guesses(std::uint64_t offset);
    void assume_oldest_guess();
    void deliver(bool give_up);
    bool is_forgotten() const;
    void deliver_good(const std::uint8_t* data, std::size_t size, bool packets,
                      std::int64_t origin);
    void check_whole_stream();
    void deliver_lost(std::uint64_t end);
    void pass_on(Piece piece, bool packets);
    void send_receipt(std::int64_t chain);
    Piece::Origin origin_of(std::int64_t frame) const;

    std::size_t capacity_;
    int frame_bits_;
    bool retransmit_;
    std::uint64_t history_blocks_;
    DecoderOutput& output_;
    PacketJoiner joiner_;
    Feedback receipt_ = Receipt{};

    bool has_started_ = false;
    /// What the sender gives as the CRC of its whole stream, once its last block has arrived.
    std::optional<std::uint32_t> sent_crc_;
    /// The CRC of what was delivered, as long as nothing is lost and it is still to be compared.
    std::optional<std::uint32_t> delivered_crc_;
    bool is_spliced_ = false;
    bool carries_packets_ = false;
    std::uint64_t next_ = 0;   ///< The first byte that has not been delivered.
    std::uint64_t newest_ = 0; ///< The end of the newest block.
    /// Bytes before `newest_` that failed blocks were taken to hold, with no good block to confirm
    /// it.
    std::uint64_t assumed_ = 0;
    /// Bytes before this were sent before the receiver was listening, and are never filled in.
    std::uint64_t joined_at_ = 0;

    std::map<std::uint64_t, Part> good_;
    std::map<std::uint64_t, Part> guesses_;
    std::deque<Part> unplaced_;
};

} // namespace gr::sbcc
