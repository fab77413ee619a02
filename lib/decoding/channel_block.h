// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/code_tables.h"
#include "decoding/grid_ratios.h"

#include <array>

namespace gr::sbcc {

/// The channel values of one block, on the grid.
struct ChannelBlock {
    GridRatios systematic;
    /// For each component. Its state bits are empty if the rate sends none.
    std::array<std::array<GridRatios, output_count>, 2> outputs;
    bool is_tail = false;
    /// Above rate 2/3 so little parity is sent that it stays in doubt after the information.
    bool is_high_rate = false;
};

/// Fills ChannelBlocks from LLRs in the order in which the encoder sends them.
class ChannelReader {
public:
    explicit ChannelReader(Code code);

    /// `nested_bits` is as for ChainDecoder::push.
    void read_data(const float* llrs, ChannelBlock& block, int nested_bits = 0);
    void read_tail(const float* llrs, ChannelBlock& block, int nested_bits = 0);

private:
    struct Part {
        int component;
        Output output;
        std::vector<std::uint32_t> slots; ///< Of the bits that are sent.
    };

    std::vector<Part> on_grid(const std::vector<SentPart>& parts) const;
    void read_parts(const std::vector<Part>& parts, const float* llrs, int nested_bits,
                    ChannelBlock& block);
    void read_whole(const float* llrs, GridRatios& ratios);
    Ratios& slots_of(GridRatios& ratios) const;
    const CodeTables& tables() const { return CodeTables::of(code_); }

    Code code_;
    Ratios ordered_;
    Ratios kept_;
    std::vector<Part> data_parts_;
    std::vector<Part> tail_parts_;
};

} // namespace gr::sbcc
