// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/feedback.h>

#include "link/increment_frame.h"

#include <deque>

namespace gr::sbcc {

/// The sender's side of hybrid ARQ: the coded blocks that have not passed, and what each is owed.
///
/// It needs no timer. Frames arrive in the order sent, so a report speaks of a block's last bits
/// exactly if the receiver has heard those, or anything that was sent later.
class RedundancyStore {
public:
    /// Keeps a coded block as BodyMap takes it, of which `nested_bits` are being sent. `offset` is
    /// that of its data. Returns its serial number.
    std::int64_t remember(const FrameMode& mode, const BlockLabel& label, std::uint64_t offset,
                          const std::uint8_t* coded, int nested_bits);
    /// `ack` has the sender's own chain number.
    void take_report(const Receipt& ack);
    /// Whether the block with these low bits of a serial number is in the newest chain.
    bool is_in_last_chain(std::int64_t serial) const { return unwrap(serial) >= chain_start_; }
    /// Sends no more of the oldest blocks, while their data begins before `offset`.
    void give_up_before(std::uint64_t offset);
    /// The lowest offset of the blocks that may still be waiting at the receiver, or `otherwise`.
    std::uint64_t oldest_offset(std::uint64_t otherwise) const;

    bool has_requests() const { return must_tell_oldest_ || owed_blocks_ > 0; }
    /// Writes a frame of increments. `next_chain` is the number of the next chain to begin.
    void write_increments(const FrameMode& present, std::int64_t next_chain, std::uint64_t seed,
                          std::vector<std::uint8_t>& bits);

private:
    /// A frame is behind the receiver once that has reached any one of these three counts.
    struct Mark {
        std::int64_t blocks;
        std::int64_t increment_frames;
        std::int64_t chain;
    };

    struct Block {
        hybrid::Increment next;
        std::uint64_t offset;
        std::vector<std::uint8_t> packed;
        Mark last_sent;
        int rounds = 0;
        /// Bits of information.
        double owed = 0;
    };

    std::int64_t oldest() const { return next_ - static_cast<std::int64_t>(blocks_.size()); }
    std::int64_t unwrap(std::int64_t serial) const;
    void owe(Block& block, double information);
    void forget_oldest();
    FrameMode choose_increments(int modulation, hybrid::IncrementList& list,
                                std::vector<Block*>& chosen);

    int block_bits_ = 0;
    std::vector<std::uint32_t> order_;
    std::deque<Block> blocks_;
    int owed_blocks_ = 0;
    std::int64_t next_ = 0;
    std::int64_t chain_start_ = 0;
    Mark last_increments_{};
    /// The receiver waits for a block that is no longer kept.
    bool must_tell_oldest_ = false;
    double bits_a_symbol_ = 0;
    /// The mean of many reports, and their mean deviation from it as a share.
    double usual_bits_a_symbol_ = 0, unsteadiness_ = 0;
    std::int64_t reports_ = 0;
};

} // namespace gr::sbcc
