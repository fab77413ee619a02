// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/channel_block.h"

#include "code/puncturing.h"
#include "decoding/ratio_ops.h"

#include <algorithm>

namespace gr::sbcc {

ChannelReader::ChannelReader(Code code)
    : code_(std::move(code)), ordered_(code_.wiring().grid.slots(), unknown_ratio),
      kept_(code_.block_bits())
{
}

void ChannelReader::read_data(const float* llrs, ChannelBlock& block)
{
    const int bits = code_.block_bits();
    read_whole(llrs, block.systematic);
    llrs += bits;
    for (int c = 0; c < 2; ++c) {
        const Puncturing puncturing = Puncturing::of(code_.rate(), c);
        const int kept = puncturing.kept(bits);
        if (puncturing.period == 1) {
            read_whole(llrs, block.parity[c]);
        } else {
            llrs_to_ratios(llrs, kept, kept_.data());
            std::fill_n(ordered_.begin(), bits, unknown_ratio);
            for (int i = 0; i < kept; ++i) {
                ordered_[puncturing.first + i * puncturing.period] = kept_[i];
            }
            move_to_grid(block.parity[c]);
        }
        llrs += kept;
    }
    block.is_tail = false;
}

void ChannelReader::read_tail(const float* llrs, ChannelBlock& block)
{
    block.systematic.assign(ordered_.size(), certain_zero);
    read_whole(llrs, block.parity[0]);
    read_whole(llrs + code_.block_bits(), block.parity[1]);
    block.is_tail = true;
}

void ChannelReader::read_whole(const float* llrs, Ratios& slots)
{
    llrs_to_ratios(llrs, code_.block_bits(), ordered_.data());
    move_to_grid(slots);
}

void ChannelReader::move_to_grid(Ratios& slots)
{
    slots.resize(ordered_.size());
    transpose_to_grid(code_.wiring().grid, ordered_.data(), slots.data());
}

} // namespace gr::sbcc
