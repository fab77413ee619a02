// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/code_tables.h"
#include "decoding/ratio.h"

#include <array>

namespace gr::sbcc {

/// The channel values of one block, on the grid.
struct ChannelBlock {
    Ratios systematic;
    /// For each component. Its state bits are empty if the rate sends none.
    std::array<std::array<Ratios, output_count>, 2> outputs;
    bool is_tail = false;
};

/// Fills ChannelBlocks from LLRs in the order in which the encoder sends them.
class ChannelReader {
public:
    explicit ChannelReader(Code code);

    void read_data(const float* llrs, ChannelBlock& block);
    void read_tail(const float* llrs, ChannelBlock& block);

private:
    void read_parts(const std::vector<SentPart>& parts, const float* llrs, ChannelBlock& block);
    void read_whole(const float* llrs, Ratios& slots);
    void move_to_grid(Ratios& slots);
    const CodeTables& tables() const { return CodeTables::of(code_); }

    Code code_;
    Ratios ordered_;
    Ratios kept_;
};

} // namespace gr::sbcc
