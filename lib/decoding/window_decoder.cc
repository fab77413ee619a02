// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/window_decoder.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

constexpr int probe_iterations = 2;
constexpr int early_iterations = 3;

} // namespace

std::optional<Decision> WindowDecoder::decode_target(bool more_to_come, Effort effort,
                                                     std::uint8_t* bits, bool may_withdraw)
{
    if (!window_.find_target()) {
        return std::nullopt;
    }
    const auto may_stop = [&] { return soft_stopping(bits); };
    do {
        if (more_to_come && !window_.is_full()) {
            return std::nullopt;
        }
        for (int i = 0; i < iteration_limit(effort); ++i) {
            schedule_->horizontal_iteration(++iterations_, may_stop);
            trace_iteration(iterations_);
            if (soft_stopping(bits)) {
                trace_rule(Rule::soft_stopping);
                break;
            }
            if (schedule_->has_stalled()) {
                break;
            }
        }
        if (crc_ && effort != Effort::none) {
            crc_->check_or_correct(bits);
        }
    } while (effort == Effort::full && window_extension(more_to_come));

    Decision decision = decide(bits);
    if (may_withdraw && !decision.passed_crc) {
        window_.withdraw();
        return decision;
    }
    count_failure_for_resynchronization(decision);
    window_.slide();
    return decision;
}

// Soft stopping: stop iterating once the target's estimated BER is at most gamma.
bool WindowDecoder::soft_stopping(std::uint8_t* bits)
{
    return crc_ ? crc_->stops_early(bits) : window_.meets_stop_ber(window_.target());
}

// Window extension: if one of the first tau blocks is weak and w < w_max, add a block.
bool WindowDecoder::window_extension(bool more_to_come)
{
    const bool is_needed = crc_ ? !crc_->has_passed()
                                : !window_.meets_stop_ber(window_.target()) &&
                                      window_.has_weak_block(settings().watched_blocks);
    const bool is_possible =
        window_.width() < settings().max_window && (more_to_come || window_.has_next_block());
    if (!is_needed || !is_possible) {
        return false;
    }
    trace_rule(Rule::window_extension);
    window_.extend();
    schedule_->on_extension();
    return true;
}

// Resynchronization: a target that is still weak has failed. After N_r failed targets in a row the
// encoder is asked for a new chain. ChainDecoder sends that request.
void WindowDecoder::count_failure_for_resynchronization(const Decision& decision)
{
    failed_targets_ = decision.has_failed() ? failed_targets_ + 1 : 0;
}

bool WindowDecoder::needs_resynchronization() const
{
    return settings().resync_after > 0 && failed_targets_ >= settings().resync_after;
}

std::optional<Decision> WindowDecoder::decode_target_early(std::uint8_t* bits)
{
    if (!crc_ || !schedule_->tries_crc_early() || iterations_ > 0 || !window_.find_target()) {
        return std::nullopt;
    }
    const auto may_stop = [&] { return soft_stopping(bits); };
    for (int i = 1; i <= std::min(settings().iterations, early_iterations); ++i) {
        schedule_->horizontal_iteration(i, may_stop);
        trace_iteration(i);
        if (soft_stopping(bits)) {
            trace_rule(Rule::soft_stopping);
            iterations_ = i;
            Decision decision = decide(bits);
            // Few iterations have run, so the next block needs the parity that these bits imply.
            window_.target().set_known_bits(bits);
            schedule_->visit(window_.target_index());
            failed_targets_ = 0;
            window_.slide();
            return decision;
        }
    }
    trace_.clear(); // these iterations are not counted either
    return std::nullopt;
}

int WindowDecoder::iteration_limit(Effort effort) const
{
    if (effort == Effort::full) {
        return settings().iterations;
    }
    return effort == Effort::probe ? std::min(settings().iterations, probe_iterations) : 0;
}

void WindowDecoder::trace_iteration(int number)
{
    if (settings().trace) {
        trace_.push_back(window_.trace_step(number));
    }
}

void WindowDecoder::trace_rule(Rule rule)
{
    if (!trace_.empty()) {
        trace_.back().rule = rule;
    }
}

Decision WindowDecoder::decide(std::uint8_t* bits)
{
    const BlockDecoder& target = window_.target();
    if (!target.has_run()) {
        schedule_->visit(window_.target_index());
    }
    if (!crc_) {
        target.decide(bits);
    }
    const bool passed_crc = crc_ && crc_->decide(bits);
    Decision decision{target.reliability(), target.estimate_esn0(),   iterations_,
                      window_.width(),      !window_.is_weak(target), passed_crc};
    decision.llrs = window_.soft_output();
    decision.trace.swap(trace_);
    if (passed_crc) {
        crc_->complete_parity(bits);
    }
    schedule_->on_decision(decision.has_failed());
    iterations_ = 0;
    return decision;
}

WindowDecoder::WindowDecoder(const Code& code, const DecoderSettings& settings,
                             Window::Direction direction, BlockCheck check)
    : window_(code, settings, direction), check_(std::move(check))
{
    make_schedule_and_crc();
}

void WindowDecoder::set_settings(const DecoderSettings& settings)
{
    window_.set_settings(settings);
    make_schedule_and_crc();
}

void WindowDecoder::make_schedule_and_crc()
{
    schedule_ = make_schedule(window_, check_ != nullptr);
    if (check_) {
        crc_.emplace(check_, window_, *schedule_);
    }
}

void WindowDecoder::clear()
{
    window_.clear();
    trace_.clear();
    iterations_ = 0;
    failed_targets_ = 0;
}

void WindowDecoder::push(const ChannelBlock& block, const ChannelBlock* earlier, bool starts_chain,
                         const std::uint8_t* known_bits)
{
    window_.push(block, earlier, starts_chain, known_bits);
}

} // namespace gr::sbcc
