// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/block_decoder.h"

#include "decoding/ratio_ops.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

Workspace::Route route_of(const GridPermutor& permutor)
{
    Workspace::Route route{&permutor, {}};
    if (permutor.rotates) {
        for (const std::uint32_t slot : permutor.sources) {
            route.offsets.push_back(slot / Grid::lanes * bcjr::message_stride + slot % Grid::lanes);
        }
        route.offsets.resize(route.offsets.size() + bcjr::prefetch_rows);
    }
    return route;
}

} // namespace

Workspace::Workspace(Code code_to_decode, int threads)
    : code(std::move(code_to_decode)), runner(code.wiring().grid, threads)
{
    const Wiring& wiring = code.wiring();
    for (int c = 0; c < 2; ++c) {
        routes[c] = {route_of(wiring.information[c]), route_of(wiring.feedback[c]),
                     route_of(wiring.parity[c])};
        for (int bit = 0; bit < bit_count; ++bit) {
            if (!routes[c][bit].permutor->rotates) {
                gathered[bit].resize(wiring.grid.slots());
            }
        }
    }
    for (int row = 0; row < wiring.grid.rows; ++row) {
        plain_offsets.push_back(row * Grid::lanes);
    }
    plain_offsets.resize(plain_offsets.size() + bcjr::prefetch_rows);
    words.resize(wiring.grid.rows);
}

BlockDecoder::BlockDecoder(Workspace& workspace) : workspace_(workspace), posterior_(grid().slots())
{
    for (Component& component : components_) {
        for (int bit = 0; bit < Workspace::bit_count; ++bit) {
            component.message[bit].resize(grid().slots() / Grid::lanes * bcjr::message_stride);
        }
    }
}

void BlockDecoder::load(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain)
{
    const Wiring& wiring = workspace_.code.wiring();
    components_[0].channel[Workspace::information] = &block.information;
    share_information();
    for (int c = 0; c < 2; ++c) {
        components_[c].channel[Workspace::parity] = &block.parity[c];
        Ratios& feedback = own_channel(c, Workspace::feedback);
        if (earlier != nullptr) {
            permute_ratios(wiring.feedback[c], earlier->parity[1 - c].data(), Grid::lanes,
                           feedback.data());
        } else {
            std::fill(feedback.begin(), feedback.end(),
                      starts_chain ? certain_zero : unknown_ratio);
        }
    }
    known_ = block.is_tail;
    starts_chain_ = starts_chain;
    forget();
}

void BlockDecoder::forget()
{
    for (Component& component : components_) {
        component.has_run = false;
        workspace_.runner.reset(component.memory);
    }
}

void BlockDecoder::iterate(const Neighbours& neighbours, bool is_rough)
{
    // The first decoder runs last, since it has the information in the order that is delivered.
    run(1, neighbours, is_rough);
    run(0, neighbours, is_rough);
    for (int position = grid().bits; position < static_cast<int>(grid().slots()); ++position) {
        posterior_[grid().slot_of(position)] = certain_zero;
    }
    belief_.reset();
}

bcjr::Port BlockDecoder::port(int index, Workspace::Bit bit, const Component* sender,
                              Workspace::Bit sent)
{
    Component& component = components_[index];
    const Ratio* channel = component.channel[bit]->data();
    bcjr::Port result{channel, workspace_.plain_offsets.data(), component.message[bit].data(),
                      channel};
    if (sender == nullptr || !sender->has_run) {
        return result;
    }
    const Workspace::Route& route = workspace_.routes[index][bit];
    if (route.permutor->rotates) {
        result.prior = sender->message[sent].data();
        result.offsets = route.offsets.data();
    } else {
        Ratio* gathered = workspace_.gathered[bit].data();
        permute_ratios(*route.permutor, sender->message[sent].data(), bcjr::message_stride,
                       gathered);
        result.prior = gathered;
    }
    return result;
}

void BlockDecoder::run(int index, const Neighbours& neighbours, bool is_rough)
{
    const auto other_in = [&](const BlockDecoder* block) {
        return block != nullptr ? &block->components_[1 - index] : nullptr;
    };
    bcjr::Pass pass{
        port(index, Workspace::information, other_in(known_ ? nullptr : this),
             Workspace::information),
        port(index, Workspace::feedback, other_in(neighbours.earlier), Workspace::parity),
        port(index, Workspace::parity, other_in(neighbours.later), Workspace::feedback),
        index == 0 ? posterior_.data() : nullptr,
        nullptr,
        is_rough,
    };
    if (neighbours.earlier_is_final) {
        pass.feedback.message = nullptr;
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
    components_[index].has_run = true;
}

void BlockDecoder::pin(const std::uint8_t* bits)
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
    permute_ratios(workspace_.code.wiring().information[1],
                   components_[0].channel[Workspace::information]->data(), Grid::lanes,
                   own_channel(1, Workspace::information).data());
}

Belief BlockDecoder::belief() const
{
    if (!belief_) {
        const PosteriorSums sums = sum_posterior(posterior_);
        const auto padding = static_cast<double>(grid().slots() - grid().bits);
        belief_ = {(sums.magnitude - padding * ratio_octaves * std::log(2.0)) / grid().bits,
                   std::max(0.0, sums.errors - std::ldexp(padding, -ratio_octaves)) / grid().bits};
    }
    return *belief_;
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
