// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/bit_planes.h"
#include "code/grid.h"
#include "decoding/ratio.h"

/// Vector loops that take a block into the decoder's form and read its result.
namespace gr::sbcc {

/// The ratio of each LLR. NaN is unknown; infinity, like any |LLR| above 13.9, is certain.
void llrs_to_ratios(const float* llrs, std::size_t count, Ratio* ratios);

/// From the block's own order, padded to Grid::slots(), to the grid.
void transpose_to_grid(const Grid& grid, const Ratio* ordered, Ratio* slots);

/// Applies `interleaver`. If it rotates, that is faster by way of its `inverse`.
void interleave_ratios(const GridInterleaver& interleaver, const GridInterleaver& inverse,
                       const Ratio* from, Ratio* to);

struct PosteriorSums {
    double magnitude; ///< Of |LLR|, to within 0.06 a bit.
    double errors;    ///< Of each bit's probability of being wrong.
};
PosteriorSums sum_posterior(const Ratios& posterior);

/// Sets a bit for each ratio above 1.
void decide_rows(const Ratios& posterior, RowWords& words);

struct ChannelSums {
    double agreement; ///< Of the channel's LLRs, each negated where the decision is 0.
    double energy;    ///< Of their squares.
};
ChannelSums sum_channel(const Ratios& channel, const Ratios& posterior);

} // namespace gr::sbcc
