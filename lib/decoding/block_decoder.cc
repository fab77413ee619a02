// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/block_decoder.h"

#include "decoding/ratio_ops.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

// What the other component calls the same bit.
Workspace::Bit counterpart(Workspace::Bit bit)
{
    constexpr std::array others{Workspace::information, Workspace::parity, Workspace::parity_input};
    return others[bit];
}

} // namespace

Workspace::Workspace(Code code_to_decode, int threads)
    : code(std::move(code_to_decode)), runner(tables().grid, threads)
{
    const Grid& grid = tables().grid;
    for (const Bit bit : {information, parity_input, parity}) {
        if (!inward(0, bit).rotates || !inward(1, bit).rotates) {
            not_interleaved[bit].resize(grid.slots());
        }
    }
    for (int row = 0; row < grid.rows; ++row) {
        same_rows.push_back(row * Grid::lanes);
    }
    words.resize(grid.rows);
}

const GridInterleaver& Workspace::inward(int component, Bit bit) const
{
    const CodeTables& all = tables();
    return (*std::array{&all.information, &all.parity_input, &all.parity}[bit])[component];
}

const GridInterleaver& Workspace::outward(int component, Bit bit) const
{
    return inward(1 - component, counterpart(bit));
}

BlockDecoder::BlockDecoder(Workspace& workspace) : workspace_(workspace), posterior_(grid().slots())
{
    for (Component& component : components_) {
        for (Ratios& message : component.message) {
            message.resize(grid().slots());
        }
    }
}

void BlockDecoder::load(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain)
{
    components_[0].channel[Workspace::information] = &block.systematic;
    share_information();
    for (int c = 0; c < 2; ++c) {
        const auto& outputs = block.outputs[c];
        components_[c].channel[Workspace::parity] = &outputs[parity_output];
        components_[c].state_bits = outputs[state_sum_output].empty()
                                        ? bcjr::StateBits{}
                                        : bcjr::StateBits{outputs[state_sum_output].data(),
                                                          outputs[first_state_output].data()};
        Ratios& parity_input = own_channel(c, Workspace::parity_input);
        if (earlier != nullptr) {
            send(1 - c, Workspace::parity, earlier->outputs[1 - c][parity_output], parity_input);
        } else {
            std::fill(parity_input.begin(), parity_input.end(),
                      starts_chain ? certain_zero : unknown_ratio);
        }
    }
    known_ = block.is_tail;
    starts_chain_ = starts_chain;
    reset_to_channel();
}

void BlockDecoder::reset_to_channel()
{
    for (Component& component : components_) {
        component.has_run = false;
        workspace_.runner.reset(component.memory);
    }
}

void BlockDecoder::iterate(const Neighbours& neighbours, bcjr::Algorithm algorithm)
{
    // The first decoder runs last, since it has the information in the order that is delivered.
    run(1, neighbours, algorithm);
    run(0, neighbours, algorithm);
    for (int position = grid().bits; position < static_cast<int>(grid().slots()); ++position) {
        posterior_[grid().slot_of(position)] = certain_zero;
    }
    reliability_.reset();
}

bcjr::Port BlockDecoder::port(int index, Workspace::Bit bit, const BlockDecoder* sender)
{
    Component& component = components_[index];
    const Ratios* prior = component.channel[bit];
    if (sender != nullptr && sender->components_[1 - index].has_run) {
        prior = &sender->components_[1 - index].message[counterpart(bit)];
    }
    // The answer goes to where the prior came from.
    const GridInterleaver& inward = workspace_.inward(index, bit);
    return {prior->data(), component.channel[bit]->data(),
            (inward.rotates ? component.message : workspace_.not_interleaved)[bit].data(),
            (inward.rotates ? inward.sources : workspace_.same_rows).data()};
}

void BlockDecoder::run(int index, const Neighbours& neighbours, bcjr::Algorithm algorithm)
{
    bcjr::Pass pass{
        port(index, Workspace::information, known_ ? nullptr : this),
        port(index, Workspace::parity_input, neighbours.earlier),
        port(index, Workspace::parity, neighbours.later),
        index == 0 ? posterior_.data() : nullptr,
        nullptr,
        algorithm,
        components_[index].state_bits,
    };
    if (neighbours.earlier_is_final) {
        pass.parity_input.message = nullptr;
    } else if (neighbours.later_is_final) {
        pass.parity.message = nullptr;
    }

    StateWeights before = starts_chain_ ? zero_state : any_state;
    if (neighbours.earlier != nullptr) {
        before = workspace_.runner.weights_at_end(neighbours.earlier->components_[index].memory);
    }
    StateWeights after = any_state;
    if (neighbours.later != nullptr) {
        after = PassRunner::weights_at_start(neighbours.later->components_[index].memory);
    }
    workspace_.runner.run(pass, before, after, components_[index].memory);
    for (const auto& [bit, used] : {std::pair{Workspace::information, pass.information},
                                    {Workspace::parity_input, pass.parity_input},
                                    {Workspace::parity, pass.parity}}) {
        if (used.message != nullptr && !workspace_.inward(index, bit).rotates) {
            send(index, bit, workspace_.not_interleaved[bit], components_[index].message[bit]);
        }
    }
    components_[index].has_run = true;
}

void BlockDecoder::set_known_bits(const std::uint8_t* bits)
{
    Ratios& information = own_channel(0, Workspace::information);
    for (int position = 0; position < grid().bits; ++position) {
        information[grid().slot_of(position)] = bits[position] != 0 ? certain_one : certain_zero;
    }
    share_information();
    known_ = true;
}

Ratios& BlockDecoder::own_channel(int index, Workspace::Bit bit)
{
    Ratios& values = components_[index].reordered[bit];
    values.resize(grid().slots(), unknown_ratio);
    components_[index].channel[bit] = &values;
    return values;
}

void BlockDecoder::share_information()
{
    send(0, Workspace::information, *components_[0].channel[Workspace::information],
         own_channel(1, Workspace::information));
}

void BlockDecoder::send(int index, Workspace::Bit bit, const Ratios& from, Ratios& to) const
{
    interleave_ratios(workspace_.outward(index, bit), workspace_.inward(index, bit), from.data(),
                      to.data());
}

Reliability BlockDecoder::reliability() const
{
    if (!reliability_) {
        const PosteriorSums sums = sum_posterior(posterior_);
        const auto padding = static_cast<double>(grid().slots() - grid().bits);
        reliability_ = {(sums.magnitude - padding * ratio_octaves * std::log(2.0)) / grid().bits,
                        std::max(0.0, sums.errors - std::ldexp(padding, -ratio_octaves)) /
                            grid().bits};
    }
    return *reliability_;
}

double BlockDecoder::mean_systematic_llr() const
{
    return sum_posterior(*components_[0].channel[Workspace::information]).magnitude / grid().bits;
}

void BlockDecoder::decide(std::uint8_t* bits) const
{
    decide_rows(posterior_, workspace_.words);
    from_row_words(grid(), workspace_.words, bits);
}

void BlockDecoder::find_weakest(int* positions, int count) const
{
    const auto is_weaker = [&](int a, int b) {
        return std::abs(posterior_[grid().slot_of(a)] - unknown_ratio) <
               std::abs(posterior_[grid().slot_of(b)] - unknown_ratio);
    };
    for (int position = 0; position < grid().bits; ++position) {
        if (position < count) {
            positions[position] = position;
            std::push_heap(positions, positions + position + 1, is_weaker);
        } else if (is_weaker(position, positions[0])) {
            std::pop_heap(positions, positions + count, is_weaker);
            positions[count - 1] = position;
            std::push_heap(positions, positions + count, is_weaker);
        }
    }
}

double BlockDecoder::estimate_esn0() const
{
    const ChannelSums sums =
        sum_channel(*components_[0].channel[Workspace::information], posterior_);
    const double signal = std::pow(sums.agreement / grid().bits, 2);
    const double noise = sums.energy / grid().bits - signal;
    return signal / (2 * std::max(noise, 1e-6));
}

} // namespace gr::sbcc
