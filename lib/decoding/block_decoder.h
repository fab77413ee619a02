// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/bit_planes.h"
#include "decoding/channel_block.h"
#include "decoding/general_pass.h"
#include "decoding/pass_runner.h"

#include <array>
#include <optional>

namespace gr::sbcc {

/// How reliable the decisions on a block's information bits are.
struct Reliability {
    double mean_llr;
    double estimated_ber;
};

/// Tables and scratch memory that all blocks of one window share.
struct Workspace {
    Workspace(Code code, int threads);

    enum Bit : std::uint8_t { information, parity_input, parity, bit_count };

    /// The interleavers from the other component's order to this one's, and back.
    const GridInterleaver& inward(int component, Bit bit) const;
    const GridInterleaver& outward(int component, Bit bit) const;

    const CodeTables& tables() const { return CodeTables::of(code); }

    Code code;
    PassRunner runner;
    /// Takes the runner's place, unless the generator is the paper's.
    std::optional<GeneralPass> general_pass;
    /// The kernel can only rotate rows. For other interleavers it leaves its messages here,
    /// unmoved.
    std::array<GridRatios, bit_count> not_interleaved;
    std::vector<std::uint32_t> same_rows;
    /// Known bits on their way to the grid.
    Ratios known_in_order = Ratios(tables().grid.slots(), unknown_ratio);
};

/// The two BCJR decoders of one block, and the messages that they last sent.
class BlockDecoder {
public:
    /// A block next to this one in the chain.
    struct Neighbour {
        /// Null if there is none yet, or none any more.
        const BlockDecoder* block;
        /// Whether to make messages for it. At least one of the two neighbours must get them.
        bool is_answered;
    };
    struct Neighbours {
        Neighbour earlier;
        Neighbour later;
    };

    explicit BlockDecoder(Workspace& workspace);

    /// Takes a new block, which must stay in place while it is decoded. So must `earlier`, the one
    /// before it, if that was received. `starts_chain` says that there is none, so that the
    /// registers and the parity inputs are known to be zero.
    void load(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain);
    /// Goes back to the channel values.
    void reset_to_channel();
    /// One vertical iteration: runs both decoders.
    void iterate(const Neighbours& neighbours, bcjr::Algorithm algorithm);
    /// Takes `bits` as the information bits, with certainty.
    void set_known_bits(const std::uint8_t* bits);

    bool is_known() const { return known_; }
    bool is_high_rate() const { return is_high_rate_; }
    bool has_run() const { return components_[0].has_run; }
    /// The mean |LLR| of the systematic bits, as they came from the channel.
    double mean_systematic_llr() const;

    // These need has_run().
    Reliability reliability() const;
    void decide(std::uint8_t* bits) const;
    /// The expected share of wrong bits in the messages that were last made about `bit`.
    double estimated_message_ber(Workspace::Bit bit) const;
    /// After a coarse pass, how likely the least reliable decision is to be wrong. Otherwise 0.
    double worst_coarse_error() const;
    /// Appends the decision LLRs.
    void add_information_llrs(std::vector<float>& llrs) const;
    /// Appends the LLRs of the other bits that were sent, from passes that change no message.
    void add_redundancy_llrs(const Neighbours& neighbours, std::vector<float>& llrs);
    /// The positions of the least reliable decisions.
    void find_weakest(int* positions, int count) const;
    /// Es/N0 as a ratio, from the mean and variance of the systematic LLRs, given the decisions.
    double estimate_esn0() const;

private:
    struct Memory {
        PassRunner::Memory tiles;
        GeneralPass::Memory general;
    };

    struct Component {
        /// In this component's order: the ChannelBlock's own values, or else those in `reordered`.
        std::array<const GridRatios*, Workspace::bit_count> channel{};
        std::array<GridRatios, Workspace::bit_count> reordered;
        /// In the order of the component that reads them.
        std::array<GridRatios, Workspace::bit_count> message;
        const std::array<GridRatios, output_count>* outputs = nullptr;
        Memory memory;
        bool has_run = false;
    };

    GridRatios& own_channel(int index, Workspace::Bit bit);
    /// Takes a component's channel values from `source`, which is in the other component's order.
    void share_channel(int index, Workspace::Bit bit, const GridRatios& source);
    template <typename Stored>
    void run(int index, const Neighbours& neighbours, bcjr::Algorithm algorithm);
    /// Adds the state bits to the pass, and runs it between the neighbours' state weights.
    template <typename Stored>
    void run_trellis(int index, const Neighbours& neighbours, bcjr::Pass<Stored>& pass,
                     Memory& memory);
    template <typename Stored>
    bcjr::Port<Stored> port(int index, Workspace::Bit bit, Neighbour neighbour);
    template <typename Stored>
    void mark_padding(Stored zero);
    const RowWords& decisions() const;
    const Grid& grid() const { return workspace_.tables().grid; }

    Workspace& workspace_;
    std::array<Component, 2> components_;
    /// The channel's values, also when known bits have taken their place in the components.
    const GridRatios* systematic_ = nullptr;
    GridRatios posterior_;
    mutable std::optional<Reliability> reliability_;
    mutable double worst_coarse_error_ = 0; ///< Worked out with `reliability_`.
    mutable RowWords decisions_;
    mutable bool has_decisions_ = false;
    bool known_ = false;
    bool is_high_rate_ = false;
    bool starts_chain_ = false;
};

} // namespace gr::sbcc
