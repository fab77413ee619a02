// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/chain_decoder.h>

#include "link/reassembler.h"
#include "link/shaper.h"

#include <map>

namespace gr::sbcc {

/// Decodes the chains of one code with the help of the blocks' CRC, and gives the blocks to a
/// Reassembler.
class CheckedDecoder final : private ChainDecoder::Listener {
public:
    /// How the blocks lie in their frames.
    struct Framing {
        int version;
        int body_begin;
        int frame_bits;
        std::shared_ptr<Shaper> shaper;
    };

    CheckedDecoder(const Code& code, const DecoderSettings& settings, int hold_blocks,
                   Reassembler& reassembler, DecoderOutput& output);

    const Code& code() const { return code_; }
    /// It holds for the frames from this position on, and must be given before the first.
    void use(Framing framing, std::int64_t position);
    /// Takes a coded block as BodyMap gives it. `position` is where the frame begins.
    ChainDecoder::Progress offer(const float* llrs, const BlockLabel& label, std::int64_t position,
                                 int nested_bits, bool may_withdraw = false);
    /// Takes the LLRs of a short frame: one block, and one tail block at its own length.
    void decode_whole_chain(const float* llrs, std::int64_t chain, std::int64_t position);
    void set_demodulator(ChainDecoder::Demodulator& source) { chain_.set_demodulator(source); }
    void finish() { chain_.finish(); }
    void set_settings(const DecoderSettings& settings) { chain_.set_settings(settings); }

private:
    bool unshape(const std::uint8_t* bits, std::int64_t origin);
    bool check(const std::uint8_t* bits);
    void on_block(const std::uint8_t* bits, const BlockReport& report,
                  std::int64_t origin) override;
    void on_resync(const Resync& request) override { output_.feedback(request); }

    Code code_;
    std::map<std::int64_t, Framing> framings_;
    Reassembler& reassembler_;
    DecoderOutput& output_;
    ChainDecoder chain_;
    std::vector<std::uint8_t> block_;
    const std::uint8_t* passed_ = nullptr; ///< The bits that `block_` holds, if they passed.
};

} // namespace gr::sbcc
