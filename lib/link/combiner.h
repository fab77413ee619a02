// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/body_map.h"
#include "link/checked_decoder.h"
#include "link/frame_finder.h"
#include "link/increment_frame.h"

#include <deque>

namespace gr::sbcc {

/// The receiver's side of hybrid ARQ. It keeps the LLRs of each block until that has passed, adds
/// those of increments, and reports how much mutual information each block lacks.
///
/// The decoder is given a block when it holds enough, and all before it do. If the block fails all
/// the same it is taken back, and needs more. So the chain stays whole.
class Combiner {
public:
    Combiner(CodeFamily& codes, const DecoderSettings& settings, const DecoderOptions& options,
             Reassembler& reassembler, DecoderOutput& output);

    /// Takes a frame of the kind `hybrid` or `increments`.
    void push(const ReceivedFrame& frame);
    /// Decodes all that it holds, without waiting for more.
    void finish();
    /// Drops all that it holds, since the sender has begun another stream.
    void forget();
    bool is_waiting() const { return !blocks_.empty(); }
    void set_settings(const DecoderSettings& settings);

private:
    struct Block {
        std::int64_t origin;
        /// These four are set once anything of it has been heard.
        BlockKind kind = BlockKind::data;
        FrameMode mode{};
        std::shared_ptr<Shaper> shaper{};
        std::vector<float> llrs{};
        /// How far into the nested order its bits reach, and how many were heard.
        int nested_bits = 0;
        int heard_bits = 0;
        /// In bits. `demanded` is what it must hold after a failure.
        double information = 0;
        double demanded = 0;
        std::size_t failures = 0;

        bool is_tail() const { return BlockLabel{kind}.is_tail(); }
    };

    std::int64_t end() const { return first_ + static_cast<std::int64_t>(blocks_.size()); }
    void prepare(int block_bits);
    std::optional<BlockLabel> read_label(const ReceivedFrame& frame);
    void read_llrs(const ReceivedFrame& frame, const std::vector<std::uint8_t>& scrambler);
    /// Whether a block with these low bits of a serial number can be the next to be heard.
    bool is_ahead(std::int64_t serial) const;
    void take_block(const ReceivedFrame& frame);
    void take_increments(const ReceivedFrame& frame);
    /// The block with these low bits of a serial number, or null if that is past.
    Block* locate(std::int64_t serial, std::int64_t position);
    void begin_at(std::int64_t serial);
    void reach(Block& block, int nested_bits) const;
    void note_arrival(const FrameMode& mode, double information);
    double needed(const Block& block, double surplus_share) const;
    void offer_next();
    void demand_more();
    void give_up_before(std::int64_t serial);
    void report();

    CodeFamily& codes_;
    DecoderSettings settings_;
    DecoderOptions options_;
    Reassembler& reassembler_;
    DecoderOutput& output_;

    int block_bits_ = 0;
    std::vector<std::uint32_t> order_;
    std::optional<CheckedDecoder> decoder_;
    std::optional<BodyMap> map_;

    /// From the serial number `first_` on. The decoder has the first `offered_` of them.
    std::deque<Block> blocks_;
    std::int64_t first_ = 0;
    std::size_t offered_ = 0;
    /// Nothing more is awaited for the blocks before this one.
    std::int64_t given_up_ = 0;
    std::int64_t chains_ = 0;
    std::int64_t newest_origin_ = 0;
    /// By how much failures have shown the LLRs to overstate their information.
    double distrust_ = 0;
    Shortfall report_;
    double symbols_since_best_ = 0;

    std::vector<float> llrs_;
    std::vector<float> coded_;
};

} // namespace gr::sbcc
