// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/bit_planes.h"
#include "code/grid.h"
#include "decoding/channel_block.h"
#include "decoding/pass_runner.h"

#include <array>
#include <optional>

namespace gr::sbcc {

/// How sure the decoder is of a block's information.
struct Belief {
    double mean_llr;
    double estimated_ber;
};

/// Tables and scratch memory that all blocks of one window share.
struct Workspace {
    Workspace(Code code, int threads);

    enum Bit : std::uint8_t { information, feedback, parity, bit_count };

    /// The permutors from the other component's order to this one's, and back.
    const GridPermutor& inward(int component, Bit bit) const;
    const GridPermutor& outward(int component, Bit bit) const;

    Code code;
    PassRunner runner;
    /// The kernel can only rotate rows. For other permutors it leaves its messages here, unmoved.
    std::array<Ratios, bit_count> unsent;
    std::vector<std::uint32_t> same_rows;
    RowWords words;
};

/// The two BCJR decoders of one block, and the messages that they last sent.
class BlockDecoder {
public:
    /// The blocks next to this one in the chain. Either may be null.
    struct Neighbours {
        const BlockDecoder* earlier;
        const BlockDecoder* later;
        /// That neighbour is decided, or not there: it will not read what this block tells it.
        bool earlier_is_final;
        bool later_is_final;
    };

    explicit BlockDecoder(Workspace& workspace);

    /// Takes a new block, which must stay in place while it is decoded.
    /// `earlier` is the one before it, if that was heard; `starts_chain` says
    /// that there is none, so that the registers and the feedback are known to be zero.
    void load(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain);
    /// Goes back to the channel values.
    void forget();
    /// One vertical iteration: runs both decoders.
    void iterate(const Neighbours& neighbours, bcjr::Precision precision);
    /// Takes `bits` as the information, beyond doubt.
    void pin(const std::uint8_t* bits);

    bool is_known() const { return known_; }
    bool has_run() const { return components_[0].has_run; }

    // These need has_run().
    Belief belief() const;
    void decide(std::uint8_t* bits) const;
    /// The positions of the least reliable decisions.
    void find_weakest(int* positions, int count) const;
    /// Es/N0 as a ratio, from how the channel values scatter around the decisions.
    double estimate_esn0() const;

private:
    struct Component {
        /// In this component's order: the ChannelBlock's own values, or else those in `reordered`.
        std::array<const Ratios*, Workspace::bit_count> channel{};
        std::array<Ratios, Workspace::bit_count> reordered;
        /// In the order of the component that reads them.
        std::array<Ratios, Workspace::bit_count> message;
        PassRunner::Memory memory;
        bool has_run = false;
    };

    Ratios& own_channel(int index, Workspace::Bit bit);
    void share_information();
    /// Puts values that are in this component's order into that of the other.
    void send(int index, Workspace::Bit bit, const Ratios& from, Ratios& to) const;
    void run(int index, const Neighbours& neighbours, bcjr::Precision precision);
    bcjr::Port port(int index, Workspace::Bit bit, const BlockDecoder* sender);
    const Grid& grid() const { return workspace_.code.wiring().grid; }

    Workspace& workspace_;
    std::array<Component, 2> components_;
    Ratios posterior_;
    mutable std::optional<Belief> belief_;
    bool known_ = false;
    bool starts_chain_ = false;
};

} // namespace gr::sbcc
