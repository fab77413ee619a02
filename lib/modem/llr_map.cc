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
        next = {next.in_symbols + next.size, next.in_frames + next.size, 0};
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

void LlrMap::to_frames(const float* of_symbols, float* of_frames) const
{
    std::fill_n(of_frames, frame_bits, 0);
    copy(of_symbols, &Run::in_symbols, of_frames, &Run::in_frames);
}

void LlrMap::to_symbols(const float* of_frames, float* of_symbols) const
{
    std::fill_n(of_symbols, symbol_bits, 0);
    copy(of_frames, &Run::in_frames, of_symbols, &Run::in_symbols);
}

void LlrMap::copy(const float* from, std::size_t Run::*source, float* to,
                  std::size_t Run::*target) const
{
    const std::uint8_t* flips = scrambler_.data();
    for (const Run run : runs_) {
        for (std::size_t n = 0; n < run.size; ++n) {
            to[run.*target + n] = from[run.*source + n] * static_cast<float>(1 - 2 * flips[n]);
        }
        flips += run.size;
    }
}

} // namespace gr::sbcc::modem
