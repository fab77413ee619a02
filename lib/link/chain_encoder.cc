// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/chain_encoder.h>
#include <gnuradio/sbcc/link_options.h>

#include "code/block_encoder.h"
#include "code/require.h"
#include "link/counters.h"

namespace gr::sbcc {

ChainEncoder::ChainEncoder(const Code& code, int chain_blocks, bool terminate_on_resync)
    : code_(code), chain_blocks_(require_range("chain_blocks", chain_blocks, 0,
                                               LinkLimits::max_chain_blocks, "0 is endless")),
      terminate_on_resync_(terminate_on_resync), encoder_(std::make_unique<BlockEncoder>(code))
{
}

ChainEncoder::~ChainEncoder() = default;

BlockLabel ChainEncoder::encode(const std::uint8_t* bits, std::uint8_t* coded)
{
    if (tail_due()) {
        throw std::logic_error("a tail is due: take it before encoding another block");
    }
    encoder_->encode(bits, coded);
    const BlockLabel label{in_chain() ? BlockKind::data : BlockKind::start, chain_, block_};
    if (++block_ == chain_blocks_) {
        terminate();
    }
    return label;
}

BlockLabel ChainEncoder::tail(std::uint8_t* coded)
{
    if (!tail_due()) {
        throw std::logic_error("no tail is due: terminate the chain first");
    }
    encoder_->encode_tail(coded);
    --tails_due_;
    const BlockLabel label{tail_due() ? BlockKind::first_tail : BlockKind::last_tail, chain_,
                           block_++};
    if (!tail_due()) {
        end_chain();
    }
    return label;
}

void ChainEncoder::terminate()
{
    if (in_chain() && !tail_due()) {
        tails_due_ = Code::tail_blocks;
    }
}

void ChainEncoder::restart()
{
    if (terminate_on_resync_) {
        terminate();
    } else if (in_chain() && !tail_due()) {
        end_chain();
    }
}

void ChainEncoder::resync(const Resync& request)
{
    // A receiver that was switched on late knows no more of the number than the header holds.
    if (counters::ahead(request.chain, chain_, counters::chain_bits) == 0) {
        restart();
    }
}

void ChainEncoder::set_chain(std::int64_t chain)
{
    if (in_chain()) {
        throw std::logic_error("a chain is open: end it before numbering the next");
    }
    chain_ = chain;
}

void ChainEncoder::end_chain()
{
    ++chain_;
    block_ = 0;
    encoder_->reset();
}

} // namespace gr::sbcc
