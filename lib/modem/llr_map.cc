// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/llr_map.h"

#include <algorithm>

namespace gr::sbcc::modem {

LlrMap::LlrMap(const std::vector<Complex>& known, std::size_t bits_per_symbol,
               std::vector<std::uint8_t> scrambler, const std::vector<float>& implied)
    : symbol_bits(known.size() * bits_per_symbol), frame_bits(implied.size()),
      scrambler_(std::move(scrambler))
{
    Run next{};
    for (std::size_t left = scrambler_.size(); left > 0; left -= next.size) {
        next = {next.in_symbols + next.size, next.in_frames + next.size,
                next.in_scrambler + next.size, 0};
        const auto is_data = [&](std::size_t bit) {
            return known[static_cast<unsigned>(bit) / static_cast<unsigned>(bits_per_symbol)] ==
                   Complex();
        };
        while (next.in_symbols < symbol_bits && !is_data(next.in_symbols)) {
            ++next.in_symbols;
        }
        while (next.in_frames < frame_bits && implied[next.in_frames] != 0) {
            ++next.in_frames;
        }
        const std::size_t most =
            std::min({left, symbol_bits - next.in_symbols, frame_bits - next.in_frames});
        while (next.size < most && is_data(next.in_symbols + next.size) &&
               implied[next.in_frames + next.size] == 0) {
            ++next.size;
        }
        if (next.size == 0) {
            break;
        }
        runs_.push_back(next);
    }
}

void LlrMap::to_frames(const float* piece, std::size_t first, std::size_t count,
                       float* of_frames) const
{
    auto run = std::partition_point(runs_.begin(), runs_.end(), [first](const Run& each) {
        return each.in_symbols + each.size <= first;
    });
    for (; run != runs_.end() && run->in_symbols < first + count; ++run) {
        const std::size_t begin = std::max(run->in_symbols, first);
        const std::size_t end = std::min(run->in_symbols + run->size, first + count);
        const std::size_t done = begin - run->in_symbols;
        flip(piece + (begin - first), run->in_scrambler + done, end - begin,
             of_frames + run->in_frames + done);
    }
    if (first + count == symbol_bits) {
        float* unsent = of_frames;
        for (const Run& each : runs_) {
            std::fill(unsent, of_frames + each.in_frames, 0.0F);
            unsent = of_frames + each.in_frames + each.size;
        }
        std::fill(unsent, of_frames + frame_bits, 0.0F);
    }
}

void LlrMap::to_symbols(const float* of_frames, float* of_symbols) const
{
    std::fill_n(of_symbols, symbol_bits, 0);
    for (const Run& run : runs_) {
        flip(of_frames + run.in_frames, run.in_scrambler, run.size, of_symbols + run.in_symbols);
    }
}

void LlrMap::flip(const float* from, std::size_t in_scrambler, std::size_t count, float* to) const
{
    const std::uint8_t* const flips = &scrambler_[in_scrambler];
    for (std::size_t n = 0; n < count; ++n) {
        to[n] = from[n] * static_cast<float>(1 - 2 * flips[n]);
    }
}

} // namespace gr::sbcc::modem
