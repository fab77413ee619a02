// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/code.h>
#include <gnuradio/sbcc/feedback.h>

#include <memory>

namespace gr::sbcc {

class BlockEncoder;

/// Encodes blocks, and decides where chains end. Bits are bytes that hold 0 or 1.
class ChainEncoder {
public:
    /// See EncoderOptions for the arguments.
    explicit ChainEncoder(const Code& code, int chain_blocks = 0, bool terminate_on_resync = true);
    ~ChainEncoder();

    /// Takes Code::block_bits() bits and writes Code::coded_bits(). Not while tail_due().
    BlockLabel encode(const std::uint8_t* bits, std::uint8_t* coded);
    /// Writes Code::tail_bits() bits. Only while tail_due().
    BlockLabel tail(std::uint8_t* coded);
    bool tail_due() const { return tails_due_ > 0; }
    /// Whether a chain has begun and not yet ended.
    bool in_chain() const { return block_ > 0; }

    /// Ends the chain with a tail.
    void terminate();
    /// Ends the chain, as for a Resync that names it.
    void restart();
    /// Ignores a request about any chain but the present one.
    void resync(const Resync& request);
    /// Gives the next chain this number. Not while in_chain().
    void set_chain(std::int64_t chain);

    const Code& code() const { return code_; }
    /// The number of the present chain, or of the next if none is open.
    std::int64_t chain() const { return chain_; }

private:
    void end_chain();

    Code code_;
    int chain_blocks_;
    bool terminate_on_resync_;
    std::unique_ptr<BlockEncoder> encoder_;
    std::int64_t chain_ = 0;
    std::int64_t block_ = 0;
    int tails_due_ = 0;
};

} // namespace gr::sbcc
