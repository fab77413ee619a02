// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_check.h>
#include <gnuradio/sbcc/decoder_settings.h>

#include "decoding/block_decoder.h"

#include <array>
#include <memory>
#include <optional>
#include <vector>

namespace gr::sbcc {

/// What the window found out about its target.
struct Verdict {
    Belief belief;
    double esn0;
    int iterations;
    int window;
    bool converged; ///< The mean |LLR| has reached the threshold.
    bool checked;   ///< There is a BlockCheck, and the bits have passed it.
};

/// The sliding window over one chain, with window extension and soft stopping.
class WindowDecoder {
public:
    /// The code is symmetric in time, so the window can also slide from a tail toward the past.
    enum class Direction : std::uint8_t { forward, backward };

    enum class Effort : std::uint8_t {
        full,
        /// A few iterations and no extension: enough to notice that a broken chain has healed.
        probe,
        /// Decide from the values at hand.
        none,
    };

    /// A block that fails its check may have any of this many weakest bits flipped.
    static constexpr int repair_bits = 8;

    WindowDecoder(const Code& code, DecoderSettings settings, Direction direction,
                  BlockCheck check);

    /// Drops all blocks, ready for another chain.
    void clear();
    /// Adds the next block in the window's direction; see BlockDecoder::load. Tails, and blocks
    /// whose `known_bits` are given, help their neighbours but are never targets.
    void push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
              const std::uint8_t* known_bits = nullptr);
    /// Decides the target into `bits` and moves on. Returns nothing if there is no target, or if
    /// `more_to_come` and the window needs another block first.
    std::optional<Verdict> decide(bool more_to_come, Effort effort, std::uint8_t* bits);

private:
    void iterate(int limit, std::uint8_t* bits);
    void sweep_uniformly();
    void sweep_down_from(int newest);
    bool doubts_decided() const;
    BlockDecoder* block_at(int index) const;
    void visit(int index);
    bcjr::Precision precision_for(const BlockDecoder& block) const;
    bool is_frugal() const;
    bool may_stop(std::uint8_t* bits);
    bool passes_check(std::uint8_t* bits);
    void repair(std::uint8_t* bits);
    bool should_extend() const;
    bool is_settled(const BlockDecoder& block) const;
    bool is_weak(const BlockDecoder& block) const;
    double confidence() const;
    void slide();
    void recycle(std::unique_ptr<BlockDecoder>& block);
    BlockDecoder& target() const { return *blocks_[target_]; }
    int end() const;

    DecoderSettings settings_;
    Direction direction_;
    BlockCheck check_;
    Workspace workspace_;

    /// The last target and the one before, whose messages still count.
    std::array<std::unique_ptr<BlockDecoder>, 2> decided_;
    std::vector<std::unique_ptr<BlockDecoder>> blocks_;
    std::vector<std::unique_ptr<BlockDecoder>> spare_;
    int target_ = 0; ///< The first of `blocks_` that is not known.
    int width_;
    int iterations_ = 0;
    bool was_easy_ = false; ///< The last target took few iterations.
    bool checked_ = false;
};

} // namespace gr::sbcc
