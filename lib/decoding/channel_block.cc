// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/channel_block.h"

#include "decoding/ratio_ops.h"

#include <algorithm>

namespace gr::sbcc {

ChannelReader::ChannelReader(Code code)
    : code_(std::move(code)), ordered_(tables().grid.slots(), unknown_ratio),
      kept_(code_.block_bits())
{
}

void ChannelReader::read_data(const float* llrs, ChannelBlock& block)
{
    read_whole(llrs, block.systematic);
    read_parts(tables().data_parts, llrs + code_.block_bits(), block);
    block.is_tail = false;
}

void ChannelReader::read_tail(const float* llrs, ChannelBlock& block)
{
    block.systematic.assign(ordered_.size(), certain_zero);
    read_parts(tables().tail_parts, llrs, block);
    block.is_tail = true;
}

void ChannelReader::read_parts(const std::vector<SentPart>& parts, const float* llrs,
                               ChannelBlock& block)
{
    for (const SentPart& part : parts) {
        auto& outputs = block.outputs[part.component];
        const std::size_t count = part.positions.size();
        if (count == kept_.size()) {
            read_whole(llrs, outputs[part.output]);
        } else {
            llrs_to_ratios(llrs, count, kept_.data());
            std::fill_n(ordered_.begin(), code_.block_bits(), unknown_ratio);
            for (std::size_t i = 0; i < count; ++i) {
                ordered_[part.positions[i]] = kept_[i];
            }
            move_to_grid(outputs[part.output]);
        }
        // The kernel takes both state bits or neither.
        if (part.output == state_sum_output) {
            outputs[first_state_output].resize(ordered_.size(), unknown_ratio);
        }
        llrs += count;
    }
}

void ChannelReader::read_whole(const float* llrs, Ratios& slots)
{
    llrs_to_ratios(llrs, code_.block_bits(), ordered_.data());
    move_to_grid(slots);
}

void ChannelReader::move_to_grid(Ratios& slots)
{
    slots.resize(ordered_.size());
    transpose_to_grid(tables().grid, ordered_.data(), slots.data());
}

} // namespace gr::sbcc
