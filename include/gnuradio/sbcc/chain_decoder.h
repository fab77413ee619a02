// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_check.h>
#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/block_report.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/decoder_settings.h>
#include <gnuradio/sbcc/feedback.h>

#include <memory>
#include <vector>

namespace gr::sbcc {

/// Decodes chains block by block, asks for a new chain when one breaks, and wins the broken
/// stretch back by decoding it backward from the chain's tail.
class ChainDecoder {
public:
    class Listener {
    public:
        virtual ~Listener() = default;
        /// Each data block, once and in order. `origin` is what was pushed with it.
        virtual void on_block(const std::uint8_t* bits, const BlockReport& report,
                              std::int64_t origin) = 0;
        virtual void on_resync(const Resync& request) = 0;
    };

    /// The LLRs of a block's bits, in the order of `push`.
    struct SoftBlock {
        std::int64_t origin;
        bool is_tail;
        std::vector<float> llrs;
    };

    /// What gave the LLRs, if it can give better ones with the decoder's help.
    class Demodulator {
    public:
        virtual ~Demodulator() = default;
        /// How many blocks before one that has failed can help it.
        virtual int helpful_blocks() const = 0;
        /// Whether it is worth trying for the block that was pushed with this `origin`.
        virtual bool can_improve(std::int64_t origin) = 0;
        /// Puts new LLRs in the place of the decoder's, which are empty for some blocks.
        virtual bool improve(std::vector<SoftBlock>& blocks) = 0;
    };

    /// See DecoderOptions for `hold_blocks`. The listener must outlive the decoder.
    ChainDecoder(const Code& code, const DecoderSettings& settings, int hold_blocks,
                 Listener& listener, BlockCheck check = {});
    ~ChainDecoder();

    /// Takes the true LLRs of one block: Code::tail_bits() of a tail, else Code::coded_bits().
    /// A block that does not continue the last one ends that one's chain.
    /// With a code of rate 1/7, `nested_bits` may say that only so many bits from the start of the
    /// nested order were sent. The outputs that it does not reach are then not read.
    void push(const float* llrs, const BlockLabel& label, std::int64_t origin = 0,
              int nested_bits = 0);
    struct Progress {
        /// The newest blocks that were given, tails included, from the first that is not decided.
        std::size_t undecided_blocks;
        bool is_withdrawn;
    };
    /// As push(). But if a block then fails right after good ones, all undecided blocks are
    /// withdrawn, to be given again with better LLRs.
    Progress offer(const float* llrs, const BlockLabel& label, std::int64_t origin, int nested_bits,
                   bool may_withdraw);
    /// Decides all that is still undecided. More chains may follow.
    void finish();
    /// Decodes with these settings from now on, except that the number of threads stays.
    /// Throws std::invalid_argument for settings that are out of range, and then changes nothing.
    void set_settings(const DecoderSettings& settings);
    /// Trades speed for delay: tries a block's check before the window is full. It needs the fast
    /// schedule, and may be called from the listener.
    void set_decides_early(bool decides_early);
    /// Gives a block that fails after good ones a second try. The demodulator must outlive this.
    void set_demodulator(Demodulator& demodulator);
    /// For the check: the `origin` of the block whose bits it is given.
    std::int64_t checked_origin() const;
    /// That of the oldest block that it may still look at, or else of the last one checked.
    std::int64_t oldest_origin() const;

private:
    class State;
    std::unique_ptr<State> state_;
};

} // namespace gr::sbcc
