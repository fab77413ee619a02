// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/tail_fit.h"

#include "code/puncturing.h"

#include <algorithm>

namespace gr::sbcc {

TailFit::TailFit(const Code& code) : tail_bits_(code.tail_bits()), sources_(code.coded_bits())
{
    const int body_bits = code.coded_bits();
    if (body_bits < tail_bits_ && code.rate() != Rate::two_thirds) {
        sources_ = all_but_random_positions(tail_bits_, tail_bits_ - body_bits);
        return;
    }
    // Rate 2/3 leaves out every fourth bit, as version 1 of the frames specifies.
    for (int i = 0; i < body_bits; ++i) {
        sources_[i] = (code.rate() == Rate::two_thirds ? i + i / 3 : i) % tail_bits_;
    }
}

void TailFit::fit(const std::uint8_t* tail, std::uint8_t* body) const
{
    std::transform(sources_.begin(), sources_.end(), body,
                   [tail](std::uint32_t source) { return tail[source]; });
}

void TailFit::undo(const float* body, float* tail) const
{
    std::fill_n(tail, tail_bits_, 0.0F);
    for (const std::uint32_t source : sources_) {
        tail[source] += *body++;
    }
}

} // namespace gr::sbcc
