// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/code.h>

#include "decoding/ratio.h"

#include <array>

namespace gr::sbcc {

/// The channel values of one block, on the grid.
struct ChannelBlock {
    Ratios systematic;
    std::array<Ratios, 2> parity;
    bool is_tail = false;
};

/// Fills ChannelBlocks from LLRs in the order in which the encoder sends them.
class ChannelReader {
public:
    explicit ChannelReader(Code code);

    void read_data(const float* llrs, ChannelBlock& block);
    void read_tail(const float* llrs, ChannelBlock& block);

private:
    void read_whole(const float* llrs, Ratios& slots);
    void move_to_grid(Ratios& slots);

    Code code_;
    Ratios ordered_;
    Ratios kept_;
};

} // namespace gr::sbcc
