// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/window.h"

namespace gr::sbcc {
namespace {

// One coarse pass leaves some bits with little more than their channel values. In a long block the
// mean hides a doubtful one among them, so no bit may be this much more likely to be wrong.
constexpr double worst_bit_over_stop_ber = 2000;

const DecoderSettings& validated(const DecoderSettings& settings)
{
    settings.validate();
    return settings;
}

} // namespace

Window::Window(const Code& code, const DecoderSettings& settings, Direction direction)
    : settings_(validated(settings)), direction_(direction), workspace_(code, settings_.threads),
      width_(settings.window)
{
}

void Window::set_settings(const DecoderSettings& settings)
{
    const bool is_extended = width_ > settings_.window;
    settings_ = validated(settings);
    width_ = is_extended ? width_ : settings.window;
}

void Window::clear()
{
    for (auto& block : decided_) {
        recycle(block);
    }
    withdraw();
}

void Window::withdraw()
{
    for (auto& block : blocks_) {
        recycle(block);
    }
    blocks_.clear();
    target_ = 0;
    width_ = settings_.window;
}

void Window::push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
                  const std::uint8_t* known_bits)
{
    if (spare_.empty()) {
        spare_.push_back(std::make_unique<BlockDecoder>(workspace_));
    }
    blocks_.push_back(std::move(spare_.back()));
    spare_.pop_back();
    blocks_.back()->load(block, earlier, starts_chain);
    if (known_bits != nullptr) {
        blocks_.back()->set_known_bits(known_bits);
    }
}

bool Window::find_target()
{
    while (target_ < held() && target().is_known()) {
        ++target_;
    }
    return target_ < held();
}

void Window::reset_to_channel()
{
    for (auto& block : blocks_) {
        block->reset_to_channel();
    }
}

void Window::slide()
{
    for (int index = 0; index <= target_; ++index) {
        recycle(decided_[1]);
        decided_ = {std::move(blocks_[index]), std::move(decided_[0])};
    }
    blocks_.erase(blocks_.begin(), blocks_.begin() + target_ + 1);
    target_ = 0;
    width_ = settings_.window;
}

BlockDecoder* Window::at(int index) const
{
    if (index < 0) {
        return decided_[-1 - index].get();
    }
    return index < end() ? blocks_[index].get() : nullptr;
}

BlockDecoder::Neighbours Window::neighbours(int index, Recipients recipients) const
{
    const BlockDecoder::Neighbour older{at(index - 1), recipients != Recipients::newer};
    const BlockDecoder::Neighbour newer{at(index + 1), recipients != Recipients::older};
    return direction_ == Direction::forward ? BlockDecoder::Neighbours{older, newer}
                                            : BlockDecoder::Neighbours{newer, older};
}

void Window::vertical_iteration(int index, bcjr::Algorithm algorithm, Recipients recipients) const
{
    at(index)->iterate(neighbours(index, recipients), algorithm);
}

std::vector<float> Window::soft_output() const
{
    std::vector<float> llrs;
    if (settings_.soft_output != SoftOutput::none) {
        target().add_information_llrs(llrs);
    }
    if (settings_.soft_output == SoftOutput::coded) {
        target().add_redundancy_llrs(neighbours(target_, Recipients::both), llrs);
    }
    return llrs;
}

TraceStep Window::trace_step(int iteration) const
{
    TraceStep step{iteration, width_, direction_ == Direction::backward};
    for (int index = target_; index < end(); ++index) {
        const auto [mean_llr, estimated_ber] =
            at(index)->has_run() ? at(index)->reliability() : Reliability{NAN, NAN};
        step.mean_llrs.push_back(mean_llr);
        step.estimated_bers.push_back(estimated_ber);
    }
    return step;
}

bool Window::is_weak(const BlockDecoder& block) const
{
    const auto [mean_llr, estimated_ber] = block.reliability();
    if (mean_llr < settings_.llr_threshold) {
        return true;
    }
    // High rates work on signals so strong that the channel's LLRs alone come near the threshold.
    // A block with errors is therefore also weak if decoding has added little to those LLRs.
    return estimated_ber * code().block_bits() >= tolerated_errors &&
           mean_llr - block.mean_systematic_llr() < settings_.llr_threshold / 2;
}

bool Window::has_weak_block(int count) const
{
    return std::any_of(blocks_.begin() + target_,
                       blocks_.begin() + std::min(target_ + count, end()),
                       [&](const auto& block) { return is_weak(*block); });
}

bool Window::meets_stop_ber(const BlockDecoder& block) const
{
    return settings_.stop_ber > 0 && block.has_run() &&
           block.reliability().estimated_ber <= settings_.stop_ber &&
           block.worst_coarse_error() <= worst_bit_over_stop_ber * settings_.stop_ber;
}

double Window::estimated_parity_ber() const
{
    return target().estimated_message_ber(
        direction_ == Direction::forward ? Workspace::parity : Workspace::parity_input);
}

void Window::recycle(std::unique_ptr<BlockDecoder>& block)
{
    if (block) {
        spare_.push_back(std::move(block));
    }
}

} // namespace gr::sbcc
