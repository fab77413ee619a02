// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_report.h>
#include <gnuradio/sbcc/decoder_settings.h>

#include "decoding/block_decoder.h"

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

namespace gr::sbcc {

/// A block that is expected to hold fewer wrong bits than this is taken to hold none.
constexpr double tolerated_errors = 0.25;

/// The blocks of one chain that are being decoded. It holds and connects them. The
/// order in which they are visited is left to a WindowSchedule.
///
/// Index 0 is the oldest block, and is the target unless its information is known. The two blocks
/// that were decided last are at -1 and -2, because their messages still count.
class Window {
public:
    /// The code is symmetric in time, so the window can also slide from a tail toward the past.
    enum class Direction : std::uint8_t { forward, backward };
    /// The neighbours for which a block makes messages. A message that is not read wastes time.
    enum class Recipients : std::uint8_t { older, newer, both };

    /// Throws std::invalid_argument for settings that are out of range.
    Window(const Code& code, const DecoderSettings& settings, Direction direction);

    const Code& code() const { return workspace_.code; }
    const DecoderSettings& settings() const { return settings_; }

    /// Keeps the blocks, and the threads. A window that is extended stays so until it slides.
    void set_settings(const DecoderSettings& settings);

    /// Drops all blocks, ready for another chain.
    void clear();
    /// Drops all but the decided blocks.
    void withdraw();
    /// Adds the next block in the window's direction; see BlockDecoder::load. Tails, and blocks
    /// whose `known_bits` are given, help their neighbours but are never targets.
    void push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
              const std::uint8_t* known_bits);
    /// Makes the oldest block that is not known the target. Returns false if there is none.
    bool find_target();
    /// Widens the window by one block, until it next slides.
    void extend() { ++width_; }
    /// Takes all blocks that are not yet decided back to their channel values.
    void reset_to_channel();
    /// Moves past the target, and goes back to the original width.
    void slide();

    /// The number of blocks from the target on that the window may hold (w).
    int width() const { return width_; }
    /// Whether `width()` blocks have been pushed.
    bool is_full() const { return held() >= target_ + width_; }
    /// Whether a block has been pushed that lies beyond the window.
    bool has_next_block() const { return held() > end(); }
    int target_index() const { return target_; }
    /// One more than the index of the newest block in the window.
    int end() const { return std::min(held(), target_ + width_); }
    /// Null if there is no block at this index.
    BlockDecoder* at(int index) const;
    BlockDecoder& target() const { return *blocks_[target_]; }

    /// Runs both BCJR decoders of one block.
    void vertical_iteration(int index, bcjr::Algorithm algorithm, Recipients recipients) const;

    /// The target's LLRs, as far as the settings ask for them.
    std::vector<float> soft_output() const;
    /// What a trace shows of the window as it is now.
    TraceStep trace_step(int iteration) const;

    /// Whether the block's mean |LLR| is below the threshold (theta), or hardly above the
    /// channel's.
    bool is_weak(const BlockDecoder& block) const;
    /// Whether one of the first `count` blocks, from the target on, is weak.
    bool has_weak_block(int count) const;
    /// Whether the block's estimated BER is low enough to stop at (gamma).
    bool meets_stop_ber(const BlockDecoder& block) const;
    /// The expected share of wrong bits in the parity that the target hands to the next block.
    double estimated_parity_ber() const;

private:
    int held() const { return static_cast<int>(blocks_.size()); }
    BlockDecoder::Neighbours neighbours(int index, Recipients recipients) const;
    void recycle(std::unique_ptr<BlockDecoder>& block);

    DecoderSettings settings_;
    Direction direction_;
    Workspace workspace_;
    std::array<std::unique_ptr<BlockDecoder>, 2> decided_;
    std::vector<std::unique_ptr<BlockDecoder>> blocks_;
    std::vector<std::unique_ptr<BlockDecoder>> spare_;
    int target_ = 0;
    int width_;
};

} // namespace gr::sbcc
