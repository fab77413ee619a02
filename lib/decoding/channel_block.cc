// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/channel_block.h"

#include "decoding/ratio_ops.h"

#include <algorithm>

namespace gr::sbcc {

ChannelReader::ChannelReader(Code code)
    : code_(std::move(code)), ordered_(tables().grid.slots(), unknown_ratio),
      kept_(code_.block_bits()), data_parts_(on_grid(tables().data_parts)),
      tail_parts_(on_grid(tables().tail_parts))
{
}

std::vector<ChannelReader::Part> ChannelReader::on_grid(const std::vector<SentPart>& parts) const
{
    std::vector<Part> placed;
    for (const SentPart& part : parts) {
        placed.push_back({part.component, part.output, {}});
        placed.back().slots.reserve(part.positions.size());
        for (const auto position : part.positions) {
            placed.back().slots.push_back(tables().grid.slot_of(static_cast<int>(position)));
        }
    }
    return placed;
}

void ChannelReader::read_data(const float* llrs, ChannelBlock& block, int nested_bits)
{
    read_whole(llrs, block.systematic);
    read_parts(data_parts_, llrs + code_.block_bits(), nested_bits, block);
    block.is_tail = false;
}

void ChannelReader::read_tail(const float* llrs, ChannelBlock& block, int nested_bits)
{
    slots_of(block.systematic).assign(ordered_.size(), certain_zero);
    read_parts(tail_parts_, llrs, nested_bits, block);
    block.is_tail = true;
}

void ChannelReader::read_parts(const std::vector<Part>& parts, const float* llrs, int nested_bits,
                               ChannelBlock& block)
{
    const auto [numerator, denominator] =
        nested_bits > 0 ? std::pair(code_.block_bits(), nested_bits) : code_.nominal_rate();
    block.is_high_rate = 3 * numerator > 2 * denominator;
    for (const Part& part : parts) {
        auto& outputs = block.outputs[part.component];
        const std::size_t count = part.slots.size();
        if (nested_bits > 0 && nested_bits <= (1 + 2 * part.output) * code_.block_bits()) {
            outputs[part.output] = {};
            if (part.output == parity_output || !outputs[state_sum_output].empty()) {
                outputs[part.output].resize(ordered_.size());
            }
            continue;
        }
        if (count == kept_.size()) {
            read_whole(llrs, outputs[part.output]);
        } else {
            llrs_to_ratios(llrs, count, kept_.data());
            Ratios& slots = slots_of(outputs[part.output]);
            std::fill(slots.begin(), slots.end(), unknown_ratio);
            for (std::size_t i = 0; i < count; ++i) {
                slots[part.slots[i]] = kept_[i];
            }
        }
        // The kernel takes both state bits or neither.
        if (part.output == state_sum_output) {
            outputs[first_state_output].resize(ordered_.size());
        }
        llrs += count;
    }
}

void ChannelReader::read_whole(const float* llrs, GridRatios& ratios)
{
    llrs_to_ratios(llrs, code_.block_bits(), ordered_.data());
    transpose_to_grid(tables().grid, ordered_.data(), slots_of(ratios).data());
}

Ratios& ChannelReader::slots_of(GridRatios& ratios) const
{
    ratios.resize(ordered_.size());
    return ratios.write<Ratio>();
}

} // namespace gr::sbcc
