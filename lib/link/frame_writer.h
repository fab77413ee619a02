// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/chain_encoder.h>
#include <gnuradio/sbcc/stream_encoder.h>

#include "link/body_map.h"
#include "link/channel_interleaver.h"
#include "link/code_family.h"
#include "link/frame_format.h"
#include "link/payload.h"
#include "link/redundancy_store.h"

namespace gr::sbcc {

/// Turns blocks into the frames of one mode, and adds the tails and fillers that they need.
class FrameWriter {
public:
    FrameWriter(CodeFamily& codes, const FrameMode& mode, const EncoderOptions& options,
                std::int64_t first_chain, RedundancyStore& store);

    const FrameMode& mode() const { return mode_; }
    /// Whether the chain can go on in this mode, and the call that makes it do so.
    bool can_continue_in(const FrameMode& mode) const { return mode_.shares_chains_with(mode); }
    void continue_in(const FrameMode& mode);
    /// For ending and restarting chains. Blocks go through write_block().
    ChainEncoder& chain() { return chain_; }

    /// The decoder can deliver all that has been written.
    bool is_closed() const { return !last_ || last_->is_final(); }
    /// The last chain has ended with no tail, so only another chain can close the burst.
    bool is_cut() const { return !is_closed() && !chain_.in_chain() && !has_terminated(); }
    /// Makes the frames due after which is_closed(). Does nothing if is_cut().
    void close();
    bool has_frame_due() const { return chain_.tail_due() || (is_draining_ && !is_closed()); }

    // These set the frame's bits, label and first_bit.
    /// Not while has_frame_due(). Content that was first sent in another mode may be too large for
    /// a shaped one, and is then sent in a plain one.
    void write_block(const payload::Content& content, Frame& frame);
    /// Writes a short frame if is_closed() and one can hold the content, and says whether it did.
    bool write_short(const payload::Content& content, Frame& frame);
    /// Writes one at any time, to suit any mode. It takes no chain's place unless is_closed().
    bool write_aside(const FrameMode& full, const payload::Content& content, Frame& frame);
    /// Writes a tail or a filler. Needs has_frame_due().
    void write_due(Frame& frame);

private:
    bool has_terminated() const;
    std::vector<std::uint8_t>& block_bytes(const payload::Content& content, std::size_t size);
    static std::uint8_t* begin_frame(const FrameDescription& description, Frame& frame);
    void write_full(const BodyMap& map, const BlockLabel& label, Frame& frame);
    const BodyMap& plain_map();

    CodeFamily& codes_;
    FrameMode mode_;
    ChainEncoder chain_;
    BodyMap map_;
    std::vector<std::uint8_t> coded_;
    DelayLines<std::uint8_t> interleaver_;
    std::optional<BodyMap> plain_map_;
    RedundancyStore& store_;
    std::uint64_t offset_ = 0; ///< Of the last block's data.

    std::optional<FrameDescription> last_;
    bool is_draining_ = false;

    std::vector<std::uint8_t> block_bytes_;
    std::vector<std::uint8_t> block_bits_;
};

} // namespace gr::sbcc
