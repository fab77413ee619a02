// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/default_permutors.h"

#include "code/grid.h"
#include "code/split_mix.h"

#include <algorithm>
#include <cstdlib>

namespace gr::sbcc {
namespace {

// Two bits that are close in both component codes form a light error event, which sets the error
// floor. So positions at most `spread` apart are to come from positions more than `spread` apart.
int spread_for(int block_bits)
{
    int spread = 0;
    while (9 * (spread + 1) * (spread + 1) <= block_bits) {
        ++spread;
    }
    return spread;
}

// Shuffles the grid's rows and rotates each, so that the interleaver moves whole vectors.
Permutor rotating_interleaver(int bits, SplitMix& random)
{
    const int rows = bits / Grid::lanes;
    const int spread = spread_for(bits);
    const std::vector<int> source_rows = random.permutation<int>(rows);
    std::vector<int> firsts(rows);
    const auto source = [&](int position) {
        const int wrapped = (position + bits) % bits;
        return (firsts[wrapped % rows] + wrapped / rows * rows) % bits;
    };
    const auto is_spread = [&](int row) {
        for (int other = row - spread; other <= row + spread; ++other) {
            const int distance = std::abs(source(other) - source(row));
            const bool is_placed = (other + rows) % rows < row;
            if (is_placed && std::min(distance, bits - distance) <= spread) {
                return false;
            }
        }
        return true;
    };
    for (int row = 0; row < rows; ++row) {
        const int rotation = random.below(Grid::lanes);
        for (int step = 0; step <= Grid::lanes; ++step) {
            firsts[row] = (rotation + step) % Grid::lanes * rows + source_rows[row];
            if (is_spread(row)) {
                break;
            }
        }
    }
    Permutor permutor(bits);
    for (int position = 0; position < bits; ++position) {
        permutor[position] = source(position);
    }
    return permutor;
}

Permutor s_random_interleaver(int bits, SplitMix& random)
{
    const int spread = spread_for(bits);
    std::vector<int> values = random.permutation<int>(bits);
    for (int position = 0; position < bits; ++position) {
        const auto here = values.begin() + position;
        const auto fit = std::find_if(here, values.end(), [&](int value) {
            return std::all_of(here - std::min(position, spread), here,
                               [&](int earlier) { return std::abs(value - earlier) > spread; });
        });
        if (fit != values.end()) {
            std::iter_swap(here, fit);
        }
    }
    return {values.begin(), values.end()};
}

} // namespace

Permutors default_permutors(int block_bits, std::uint64_t seed)
{
    SplitMix random(seed);
    Permutors permutors;
    for (Permutor& permutor : permutors) {
        permutor = Grid::is_full(block_bits) ? rotating_interleaver(block_bits, random)
                                             : s_random_interleaver(block_bits, random);
    }
    return permutors;
}

} // namespace gr::sbcc
