// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/samples.h"

#include <cstdint>
#include <vector>

namespace gr::sbcc::modem {

/// Between the LLRs of all of a slot's symbols and those of the frames' bits that it stands for.
/// The known symbols drop out, the rest is descrambled, and bits that are not sent get zeros.
class LlrMap {
public:
    /// `known` is 0 for a data symbol, and `implied` for a bit of the frames that is sent.
    /// `scrambler` has a bit for each data bit.
    LlrMap(const std::vector<Complex>& known, std::size_t bits_per_symbol,
           std::vector<std::uint8_t> scrambler, const std::vector<float>& implied);

    /// Takes `count` of the symbols' LLRs from the one at `first` on, so that a slot can be done in
    /// pieces that stay in the cache. `piece` points to that one.
    void to_frames(const float* piece, std::size_t first, std::size_t count,
                   float* of_frames) const;
    void to_symbols(const float* of_frames, float* of_symbols) const;

    const std::size_t symbol_bits;
    const std::size_t frame_bits;

private:
    struct Run {
        std::size_t in_symbols;
        std::size_t in_frames;
        std::size_t in_scrambler;
        std::size_t size;
    };

    void flip(const float* from, std::size_t in_scrambler, std::size_t count, float* to) const;

    std::vector<std::uint8_t> scrambler_;
    std::vector<Run> runs_;
};

} // namespace gr::sbcc::modem
