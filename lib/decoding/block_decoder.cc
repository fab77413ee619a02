// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/block_decoder.h"

#include "decoding/ratio_ops.h"

#include <algorithm>
#include <cmath>
#include <utility>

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
    : code(std::move(code_to_decode)),
      runner(tables().grid, tables().has_paper_generator() ? threads : 1),
      same_rows(tables().grid.row_starts())
{
    const Grid& grid = tables().grid;
    for (const Bit bit : {information, parity_input, parity}) {
        if (!inward(0, bit).rotates || !inward(1, bit).rotates) {
            not_interleaved[bit].resize(grid.slots());
        }
    }
    if (!tables().has_paper_generator()) {
        general_pass.emplace(grid, tables().trellis);
    }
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

BlockDecoder::BlockDecoder(Workspace& workspace) : workspace_(workspace), decisions_(grid().rows)
{
    posterior_.resize(grid().slots());
    for (Component& component : components_) {
        for (GridRatios& message : component.message) {
            message.resize(grid().slots());
        }
    }
}

void BlockDecoder::load(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain)
{
    systematic_ = components_[0].channel[Workspace::information] = &block.systematic;
    share_channel(1, Workspace::information, block.systematic);
    for (int c = 0; c < 2; ++c) {
        components_[c].outputs = &block.outputs[c];
        components_[c].channel[Workspace::parity] = &block.outputs[c][parity_output];
        if (earlier != nullptr) {
            share_channel(c, Workspace::parity_input, earlier->outputs[1 - c][parity_output]);
        } else {
            Ratios& parity_input = own_channel(c, Workspace::parity_input).write<Ratio>();
            std::fill(parity_input.begin(), parity_input.end(),
                      starts_chain ? certain_zero : unknown_ratio);
        }
    }
    known_ = block.is_tail;
    is_high_rate_ = block.is_high_rate;
    starts_chain_ = starts_chain;
    reset_to_channel();
}

void BlockDecoder::reset_to_channel()
{
    for (Component& component : components_) {
        component.has_run = false;
        workspace_.runner.reset(component.memory.tiles);
        component.memory.general = {};
    }
}

void BlockDecoder::iterate(const Neighbours& neighbours, bcjr::Algorithm algorithm)
{
    // The first decoder runs last, since it has the information in the order that is delivered.
    if (algorithm == bcjr::Algorithm::coarse_max_log && !workspace_.general_pass) {
        run<CoarseRatio>(1, neighbours, algorithm);
        run<CoarseRatio>(0, neighbours, algorithm);
        mark_padding<CoarseRatio>(-ratio_octaves);
    } else {
        run<Ratio>(1, neighbours, algorithm);
        run<Ratio>(0, neighbours, algorithm);
        mark_padding(certain_zero);
    }
    reliability_.reset();
    has_decisions_ = false;
}

template <typename Stored>
void BlockDecoder::mark_padding(Stored zero)
{
    AlignedVector<Stored>& posterior = posterior_.write<Stored>();
    for (int position = grid().bits; position < static_cast<int>(grid().slots()); ++position) {
        posterior[grid().slot_of(position)] = zero;
    }
}

template <typename Stored>
bcjr::Port<Stored> BlockDecoder::port(int index, Workspace::Bit bit, Neighbour neighbour)
{
    const auto [sender, is_answered] = neighbour;
    Component& component = components_[index];
    const GridRatios* prior = component.channel[bit];
    if (sender != nullptr && sender->components_[1 - index].has_run) {
        prior = &sender->components_[1 - index].message[counterpart(bit)];
    }
    // The answer goes to where the prior came from.
    const GridInterleaver& inward = workspace_.inward(index, bit);
    GridRatios& answer = (inward.rotates ? component.message : workspace_.not_interleaved)[bit];
    return {prior->read<Stored>().data(),
            is_answered ? component.channel[bit]->read<Stored>().data() : nullptr,
            is_answered ? answer.write<Stored>().data() : nullptr,
            (inward.rotates ? inward.sources : workspace_.same_rows).data()};
}

template <typename Stored>
void BlockDecoder::run(int index, const Neighbours& neighbours, bcjr::Algorithm algorithm)
{
    bcjr::Pass<Stored> pass{
        port<Stored>(index, Workspace::information, {known_ ? nullptr : this, true}),
        port<Stored>(index, Workspace::parity_input, neighbours.earlier),
        port<Stored>(index, Workspace::parity, neighbours.later),
        index == 0 ? posterior_.write<Stored>().data() : nullptr,
        nullptr,
        algorithm,
    };
    run_trellis(index, neighbours, pass, components_[index].memory);
    for (const auto& [bit, used] : {std::pair{Workspace::information, pass.information},
                                    {Workspace::parity_input, pass.parity_input},
                                    {Workspace::parity, pass.parity}}) {
        if (used.message != nullptr && !workspace_.inward(index, bit).rotates) {
            interleave_ratios(workspace_.outward(index, bit), workspace_.inward(index, bit),
                              used.message,
                              components_[index].message[bit].template write<Stored>().data());
        }
    }
    components_[index].has_run = true;
}

template <typename Stored>
void BlockDecoder::run_trellis(int index, const Neighbours& neighbours, bcjr::Pass<Stored>& pass,
                               Memory& memory)
{
    if (const auto& outputs = *components_[index].outputs; !outputs[state_sum_output].empty()) {
        pass.state_bits = {outputs[state_sum_output].read<Stored>().data(),
                           outputs[first_state_output].read<Stored>().data()};
    }
    const auto memory_of = [index](const Neighbour& neighbour) {
        return neighbour.block != nullptr ? &neighbour.block->components_[index].memory : nullptr;
    };
    const Memory* earlier = memory_of(neighbours.earlier);
    const Memory* later = memory_of(neighbours.later);

    if (!workspace_.general_pass) {
        const StateWeights& start = starts_chain_ ? zero_state : any_state;
        workspace_.runner.run(
            pass, earlier != nullptr ? workspace_.runner.weights_at_end(earlier->tiles) : start,
            later != nullptr ? PassRunner::weights_at_start(later->tiles) : any_state,
            memory.tiles);
    } else if constexpr (std::is_same_v<Stored, Ratio>) {
        const auto& start = starts_chain_ ? GeneralPass::zero_state : GeneralPass::any_state;
        memory.general = workspace_.general_pass->run(
            pass, earlier != nullptr ? earlier->general.forward_at_end : start,
            later != nullptr ? later->general.backward_at_start : GeneralPass::any_state);
    }
}

void BlockDecoder::add_information_llrs(std::vector<float>& llrs) const
{
    const Ratios& posterior = posterior_.read<Ratio>();
    for (int position = 0; position < grid().bits; ++position) {
        llrs.push_back(to_llr(posterior[grid().slot_of(position)]));
    }
}

void BlockDecoder::add_redundancy_llrs(const Neighbours& neighbours, std::vector<float>& llrs)
{
    Ratios unused(grid().slots());
    Ratios parity(grid().slots());
    // With the prior in the place of the channel value, a message is the a-posteriori value.
    const auto to = [&](Ratios& posterior, const bcjr::Port<Ratio>& from) -> bcjr::Port<Ratio> {
        return {from.prior, from.prior, posterior.data(), workspace_.same_rows.data()};
    };
    for (const SentPart& part : workspace_.tables().data_parts) {
        const int index = part.component;
        const Ratios* values = &(*components_[index].outputs)[part.output].read<Ratio>();
        if (values->empty()) {
            llrs.resize(llrs.size() + part.positions.size());
            continue;
        }
        if (part.output == parity_output) {
            const BlockDecoder* other = known_ ? nullptr : this;
            bcjr::Pass<Ratio> pass{
                to(unused, port<Ratio>(index, Workspace::information, {other, false})),
                port<Ratio>(index, Workspace::parity_input, {neighbours.earlier.block, false}),
                to(parity, port<Ratio>(index, Workspace::parity, {neighbours.later.block, false})),
                nullptr, nullptr};
            Memory memory = components_[index].memory;
            run_trellis(index, neighbours, pass, memory);
            values = &parity;
        }
        for (const std::uint32_t position : part.positions) {
            llrs.push_back(to_llr((*values)[grid().slot_of(static_cast<int>(position))]));
        }
    }
}

void BlockDecoder::set_known_bits(const std::uint8_t* bits)
{
    GridRatios& information = own_channel(0, Workspace::information);
    Ratio* in_order = workspace_.known_in_order.data();
    std::transform(bits, bits + grid().bits, in_order,
                   [](std::uint8_t bit) { return bit != 0 ? certain_one : certain_zero; });
    transpose_to_grid(grid(), in_order, information.write<Ratio>().data());
    share_channel(1, Workspace::information, information);
    known_ = true;
}

GridRatios& BlockDecoder::own_channel(int index, Workspace::Bit bit)
{
    GridRatios& values = components_[index].reordered[bit];
    values.resize(grid().slots());
    components_[index].channel[bit] = &values;
    return values;
}

void BlockDecoder::share_channel(int index, Workspace::Bit bit, const GridRatios& source)
{
    own_channel(index, bit)
        .follow(source, workspace_.inward(index, bit), workspace_.outward(index, bit));
}

Reliability BlockDecoder::reliability() const
{
    if (!reliability_) {
        const PosteriorSums sums = posterior_.is_coarse()
                                       ? sum_posterior(posterior_.read<CoarseRatio>())
                                       : sum_posterior(posterior_.read<Ratio>());
        const auto padding = static_cast<double>(grid().slots() - grid().bits);
        reliability_ = {(sums.magnitude - padding * ratio_octaves * std::log(2.0)) / grid().bits,
                        std::max(0.0, sums.errors - std::ldexp(padding, -ratio_octaves)) /
                            grid().bits};
        worst_coarse_error_ = sums.worst_error;
    }
    return *reliability_;
}

double BlockDecoder::worst_coarse_error() const
{
    reliability();
    return worst_coarse_error_;
}

double BlockDecoder::estimated_message_ber(Workspace::Bit bit) const
{
    double errors = 0;
    for (const Component& component : components_) {
        const GridRatios& message = component.message[bit];
        errors += message.is_coarse() ? sum_posterior(message.read<CoarseRatio>()).errors
                                      : sum_posterior(message.read<Ratio>()).errors;
    }
    return errors / (2 * grid().bits);
}

double BlockDecoder::mean_systematic_llr() const
{
    return sum_posterior(components_[0].channel[Workspace::information]->read<Ratio>()).magnitude /
           grid().bits;
}

const RowWords& BlockDecoder::decisions() const
{
    if (!std::exchange(has_decisions_, true)) {
        if (posterior_.is_coarse()) {
            decide_rows(posterior_.read<CoarseRatio>(), decisions_);
        } else {
            decide_rows(posterior_.read<Ratio>(), decisions_);
        }
    }
    return decisions_;
}

void BlockDecoder::decide(std::uint8_t* bits) const
{
    from_row_words(grid(), decisions(), bits);
}

void BlockDecoder::find_weakest(int* positions, int count) const
{
    const Ratios& posterior = posterior_.read<Ratio>();
    const auto is_weaker = [&](int a, int b) {
        return std::abs(posterior[grid().slot_of(a)] - unknown_ratio) <
               std::abs(posterior[grid().slot_of(b)] - unknown_ratio);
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
    const ChannelSums sums = sum_channel(systematic_->read<Ratio>(), decisions());
    const double signal = std::pow(sums.agreement / grid().bits, 2);
    const double noise = sums.energy / grid().bits - signal;
    return signal / (2 * std::max(noise, 1e-6));
}

} // namespace gr::sbcc
