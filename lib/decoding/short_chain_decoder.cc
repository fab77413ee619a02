// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/short_chain_decoder.h"

#include "decoding/llr_scale.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

// The mutual information of a coded bit at which about 1 code word in 100 fails. The formula is
// fitted to simulations. It only sets the scale of the LLRs, so it need not be close.
double information_at_threshold(const ShortChain& chain)
{
    const double margin = 1.15 + 15 / std::sqrt(chain.information_bits());
    const double information = margin * chain.information_bits();
    return information / (information + chain.coded_bits() - chain.information_bits());
}

} // namespace

ShortChainDecoder::ShortChainDecoder(ShortChain chain, const DecoderSettings& settings)
    : chain_(std::move(chain)), reader_(chain_.code()),
      decoder_(chain_.code(), settings, Window::Direction::forward, {}), llrs_(chain_.coded_bits()),
      blocks_(chain_.blocks() + 1), decided_(chain_.code().block_bits())
{
}

float ShortChainDecoder::decode(const float* soft, std::uint8_t* bits)
{
    load(soft);
    const int size = chain_.code().block_bits();
    int iterations = 0;
    for (int first = 0; first < chain_.information_bits(); first += size) {
        // After a failure the code word is lost, so the rest is worth little time.
        const auto effort = decoder_.failed_targets() > 0 ? WindowDecoder::Effort::probe
                                                          : WindowDecoder::Effort::full;
        if (const auto decision = decoder_.decode_target(false, effort, decided_.data())) {
            iterations += decision->iterations;
        }
        std::copy_n(decided_.begin(), std::min(size, chain_.information_bits() - first),
                    bits + first);
    }
    return static_cast<float>(iterations) / static_cast<float>(chain_.blocks());
}

void ShortChainDecoder::load(const float* soft)
{
    const float scale = scale_for_information(soft, llrs_.size(), information_at_threshold(chain_),
                                              Erasures::counted);
    std::transform(soft, soft + llrs_.size(), llrs_.begin(),
                   [scale](float value) { return value * scale; });
    chain_.depuncture(llrs_.data(), whole_chain_);

    decoder_.clear();
    const float* next = whole_chain_.data();
    const ChannelBlock* earlier = nullptr;
    for (ChannelBlock& block : blocks_) {
        if (&block == &blocks_.back()) {
            reader_.read_tail(next, block);
        } else {
            reader_.read_data(next, block);
            next += chain_.code().coded_bits();
        }
        decoder_.push(block, earlier, earlier == nullptr);
        earlier = &block;
    }
}

} // namespace gr::sbcc
