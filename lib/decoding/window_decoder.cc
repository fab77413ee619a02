// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/window_decoder.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr int probe_iterations = 2;
constexpr int easy_iterations = 2;
constexpr int most_rough_iterations = 6;
constexpr double rough_below_ber = 0.02;
// The fast schedule gives up on a window whose mean |LLR|s grow by less than this in an iteration.
constexpr double least_gain = 1.001;
// The check is tried once the target is expected to hold fewer wrong bits than this.
constexpr double errors_worth_checking = 1.0;

DecoderSettings validated(const DecoderSettings& settings)
{
    settings.validate();
    return settings;
}

} // namespace

WindowDecoder::WindowDecoder(const Code& code, DecoderSettings settings, Direction direction,
                             BlockCheck check)
    : settings_(validated(settings)), direction_(direction), check_(std::move(check)),
      workspace_(code, settings_.threads), width_(settings.window)
{
}

void WindowDecoder::clear()
{
    for (auto& block : decided_) {
        recycle(block);
    }
    for (auto& block : blocks_) {
        recycle(block);
    }
    blocks_.clear();
    target_ = 0;
    width_ = settings_.window;
    iterations_ = 0;
}

void WindowDecoder::push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
                         const std::uint8_t* known_bits)
{
    if (spare_.empty()) {
        spare_.push_back(std::make_unique<BlockDecoder>(workspace_));
    }
    blocks_.push_back(std::move(spare_.back()));
    spare_.pop_back();
    blocks_.back()->load(block, earlier, starts_chain);
    if (known_bits != nullptr) {
        blocks_.back()->pin(known_bits);
    }
}

std::optional<Verdict> WindowDecoder::decide(bool more_to_come, Effort effort, std::uint8_t* bits)
{
    const int held = static_cast<int>(blocks_.size());
    while (target_ < held && target().is_known()) {
        ++target_;
    }
    if (target_ == held) {
        return std::nullopt;
    }
    checked_ = false;
    while (effort != Effort::none) {
        if (more_to_come && held < target_ + width_) {
            return std::nullopt;
        }
        const bool is_full = effort == Effort::full;
        iterate(is_full ? settings_.iterations : std::min(settings_.iterations, probe_iterations),
                bits);
        if (!is_full || !should_extend() || (!more_to_come && held == end())) {
            break;
        }
        if (settings_.schedule == Schedule::paper) {
            std::for_each(blocks_.begin(), blocks_.end(), [](auto& block) { block->forget(); });
        }
        ++width_;
    }
    if (!target().has_run()) {
        visit(target_);
    }
    if (!checked_) {
        target().decide(bits);
        checked_ = check_ && effort == Effort::none && check_(bits);
    }
    const Verdict verdict{target().belief(),  target().estimate_esn0(),
                          iterations_,        width_,
                          !is_weak(target()), checked_};
    was_easy_ = iterations_ <= easy_iterations && (verdict.converged || verdict.checked);
    slide();
    return verdict;
}

void WindowDecoder::iterate(int limit, std::uint8_t* bits)
{
    double last_confidence = 0;
    for (int i = 0; i < limit; ++i) {
        ++iterations_;
        if (settings_.schedule == Schedule::paper) {
            sweep_uniformly();
        } else {
            // Most work goes where it counts, to the target and the block after it.
            sweep_down_from(std::min(target_ + 1, end() - 1));
            if (may_stop(bits)) {
                return;
            }
            sweep_down_from(end() - 1);
        }
        if (may_stop(bits)) {
            return;
        }
        // Rough passes overstate the confidence, so only exact ones can show that it has stalled.
        if (!is_frugal() || iterations_ <= most_rough_iterations) {
            continue;
        }
        // A window can stall and still break through, so the widest one is given all its time.
        const bool is_last_chance = width_ == settings_.max_window &&
                                    target().belief().mean_llr > settings_.llr_threshold / 3;
        if (!is_last_chance && confidence() < last_confidence * least_gain) {
            break;
        }
        last_confidence = confidence();
    }
    if (check_ && !passes_check(bits) && !is_weak(target())) {
        repair(bits);
    }
}

void WindowDecoder::sweep_uniformly()
{
    for (int index = 0; index < end(); ++index) {
        visit(index);
    }
    for (int index = end() - 1; index >= 0; --index) {
        visit(index);
    }
}

void WindowDecoder::sweep_down_from(int newest)
{
    for (int index = newest; index >= 0; --index) {
        const BlockDecoder& block = *blocks_[index];
        const bool is_sure_but_wrong = check_ && index == target_ && iterations_ > 1;
        if (!is_settled(block) || block.is_known() || is_sure_but_wrong) {
            visit(index);
        }
    }
    if (doubts_decided()) {
        visit(-1);
    }
}

// Rarely a block is sure of a few dozen wrong bits, and its parity then ruins the next one. It is
// too late for its own bits, but hearing the next one out mends its parity and saves the chain.
bool WindowDecoder::doubts_decided() const
{
    return is_frugal() && !check_ && iterations_ > most_rough_iterations && decided_[1] &&
           !is_weak(*decided_[0]);
}

// The decided blocks are at -1 and -2.
BlockDecoder* WindowDecoder::block_at(int index) const
{
    if (index < 0) {
        return decided_[-1 - index].get();
    }
    return index < end() ? blocks_[index].get() : nullptr;
}

void WindowDecoder::visit(int index)
{
    const BlockDecoder* behind = block_at(index - 1);
    const BlockDecoder* ahead = block_at(index + 1);
    const bool is_oldest = index == (doubts_decided() ? -1 : 0);
    const auto neighbours = direction_ == Direction::forward
                                ? BlockDecoder::Neighbours{behind, ahead, is_oldest, false}
                                : BlockDecoder::Neighbours{ahead, behind, false, is_oldest};
    BlockDecoder& block = *block_at(index);
    for (int i = 0; i < settings_.vertical_iterations; ++i) {
        block.iterate(neighbours, precision_for(block));
    }
}

// Cheaper passes save time where they lose nothing: max-log on a block that is nearly decoded, and
// on first tries while the signal is strong. A target that holds out gets exact passes only.
bcjr::Precision WindowDecoder::precision_for(const BlockDecoder& block) const
{
    if (!is_frugal() || iterations_ > std::min(most_rough_iterations, settings_.iterations / 2)) {
        return bcjr::Precision::exact;
    }
    if (block.has_run() && block.belief().estimated_ber < rough_below_ber) {
        return bcjr::Precision::rough;
    }
    return was_easy_ && iterations_ <= easy_iterations ? bcjr::Precision::damped
                                                       : bcjr::Precision::close;
}

bool WindowDecoder::is_frugal() const
{
    return settings_.schedule == Schedule::fast && settings_.stop_ber > 0;
}

bool WindowDecoder::may_stop(std::uint8_t* bits)
{
    if (!check_ || settings_.stop_ber == 0) {
        return is_settled(target());
    }
    const double errors = target().belief().estimated_ber * workspace_.code.block_bits();
    const bool is_likely = settings_.schedule == Schedule::fast && errors < errors_worth_checking;
    return (is_likely || is_settled(target())) && passes_check(bits);
}

bool WindowDecoder::passes_check(std::uint8_t* bits)
{
    target().decide(bits);
    checked_ = check_(bits);
    return checked_;
}

// Tries every pattern of flips of the weakest bits, in Gray code order.
void WindowDecoder::repair(std::uint8_t* bits)
{
    std::array<int, repair_bits> weakest{};
    target().find_weakest(weakest.data(), repair_bits);
    for (unsigned pattern = 1; pattern < 1U << repair_bits && !checked_; ++pattern) {
        bits[weakest[__builtin_ctz(pattern)]] ^= 1U;
        checked_ = check_(bits);
    }
    if (checked_) {
        target().pin(bits);
        visit(target_); // so that the next block hears of the repair
    }
}

bool WindowDecoder::should_extend() const
{
    if (width_ == settings_.max_window || checked_) {
        return false;
    }
    if (check_) {
        return true;
    }
    const auto first = blocks_.begin() + target_;
    const auto last = blocks_.begin() + std::min(target_ + settings_.watched_blocks, end());
    return !is_settled(target()) &&
           std::any_of(first, last, [&](const auto& block) { return is_weak(*block); });
}

bool WindowDecoder::is_settled(const BlockDecoder& block) const
{
    return settings_.stop_ber > 0 && block.has_run() &&
           block.belief().estimated_ber <= settings_.stop_ber;
}

bool WindowDecoder::is_weak(const BlockDecoder& block) const
{
    return block.belief().mean_llr < settings_.llr_threshold;
}

double WindowDecoder::confidence() const
{
    double sum = 0;
    for (int index = target_; index < end(); ++index) {
        sum += blocks_[index]->is_known() ? 0 : blocks_[index]->belief().mean_llr;
    }
    return sum;
}

void WindowDecoder::slide()
{
    for (int index = 0; index <= target_; ++index) {
        recycle(decided_[1]);
        decided_ = {std::move(blocks_[index]), std::move(decided_[0])};
    }
    blocks_.erase(blocks_.begin(), blocks_.begin() + target_ + 1);
    target_ = 0;
    width_ = settings_.window;
    iterations_ = 0;
}

void WindowDecoder::recycle(std::unique_ptr<BlockDecoder>& block)
{
    if (block) {
        spare_.push_back(std::move(block));
    }
}

int WindowDecoder::end() const
{
    return std::min(static_cast<int>(blocks_.size()), target_ + width_);
}

} // namespace gr::sbcc
