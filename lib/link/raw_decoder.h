// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/chain_decoder.h>

#include "link/fifo.h"
#include "link/ledger.h"

namespace gr::sbcc {

/// The counterpart of StreamEncoder::raw. It takes true LLRs that start with a chain, and has to be
/// told where tails and further chains begin.
class RawDecoder final : public StreamDecoder, private ChainDecoder::Listener {
public:
    RawDecoder(const Code& code, const DecoderSettings& settings, const DecoderOptions& options,
               StreamDecoder::Listener& listener);

    // These describe the next LLR. A block that is under way is cut short.
    void begin_chain(std::int64_t chain);
    void begin_tail();
    /// The block that begins here ends in this many bits that are not data.
    void mark_padding(std::int64_t bits);

    std::size_t push(const float* llrs, std::size_t count) override;
    void finish() override;
    const Summary& summary() const override { return ledger_.summary; }

private:
    std::size_t block_length() const;
    void end_block();
    void on_block(const std::uint8_t* bits, const BlockReport& report,
                  std::int64_t origin) override;
    void on_resync(const Resync& request) override { ledger_.feedback(request); }
    void deliver(const std::uint8_t* bits, std::size_t bytes, bool ok, Piece::Origin origin);

    Code code_;
    Ledger ledger_;
    ChainDecoder chain_;

    BlockLabel label_;
    std::vector<float> llrs_;
    std::int64_t position_ = 0;
    int padding_bits_ = 0;
    Fifo<int> paddings_;

    /// Unless the block size is a multiple of 8, a byte can begin in one block and end in the next.
    std::vector<std::uint8_t> loose_bits_;
    bool loose_bits_ok_ = true;
    std::int64_t loose_origin_ = 0;
    std::vector<std::uint8_t> bytes_;
    std::uint64_t offset_ = 0;
};

} // namespace gr::sbcc
