// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/schedule.h"

#include <utility>

namespace gr::sbcc {
namespace {

// A target that is decided within this many iterations shows that the signal is strong.
constexpr int strong_signal_iterations = 2;
// Each target then gets this many coarse iterations. If it needs more, the signal is weak again.
constexpr int most_coarse_iterations = 3;
// After this many iterations on one target, only the exact MAP algorithm is used.
constexpr int most_approximate_iterations = 6;
constexpr double max_log_below_ber = 0.02;
// Above rate 2/3 so little parity is sent that it is in doubt long after the information is not.
constexpr double max_log_below_ber_at_high_rates = 0.001;
// A window has stalled if its mean |LLR|s grow by less than this factor in an iteration.
constexpr double least_growth = 1.001;

/// Our own schedule. It visits the target and the block after it twice as often as the others,
/// skips blocks that are already reliable, uses cheaper approximations of MAP where they lose no
/// coding gain, and keeps its messages when the window is extended.
class FastSchedule final : public WindowSchedule {
public:
    using WindowSchedule::WindowSchedule;

    void horizontal_iteration(int number, const StopTest& may_stop) override
    {
        iteration_ = number;
        visit_backward_from(std::min(window().target_index() + 1, window().end() - 1));
        if (!may_stop()) {
            visit_backward_from(window().end() - 1);
        }
    }

    void visit(int index) override
    {
        const int oldest = revisits_decided_block() ? -1 : 0;
        const Recipients recipients = index == oldest ? Recipients::newer : Recipients::both;
        for (int i = 0; i < settings().vertical_iterations; ++i) {
            window().vertical_iteration(index, algorithm_for(*window().at(index)), recipients);
        }
    }

    bool has_stalled() override
    {
        // Max-log overstates the LLRs, so only exact passes can show that they no longer grow.
        if (!may_save_work() || iteration_ <= most_approximate_iterations) {
            return false;
        }
        const double before = std::exchange(last_llr_sum_, sum_of_mean_llrs());
        // A stalled window may still converge later, so the widest one gets all its iterations.
        const bool is_last_chance =
            window().width() == settings().max_window &&
            window().target().reliability().mean_llr > settings().llr_threshold / 3;
        return !is_last_chance && last_llr_sum_ < before * least_growth;
    }

    bool tries_crc_early() const override { return true; }

    void on_extension() override { last_llr_sum_ = 0; }

    void on_decision(bool has_failed) override
    {
        const int most = is_signal_strong_ ? most_coarse_iterations : strong_signal_iterations;
        is_signal_strong_ = !has_failed && iteration_ <= most;
        iteration_ = 0;
        last_llr_sum_ = 0;
    }

private:
    // With a stop_ber of 0 the user asks for every iteration in full.
    bool may_save_work() const { return settings().stop_ber > 0; }

    void visit_backward_from(int newest)
    {
        for (int index = newest; index >= 0; --index) {
            const BlockDecoder& block = *window().at(index);
            const bool has_failed_crc =
                has_crc() && index == window().target_index() && iteration_ > 1;
            if (!window().meets_stop_ber(block) || block.is_known() || has_failed_crc) {
                visit(index);
            }
        }
        if (revisits_decided_block()) {
            visit(-1);
        }
    }

    // Without a CRC, a block is now and then decided with a few dozen wrong bits and large LLRs.
    // Its parity then keeps the next target from converging. Its bits have been delivered, but more
    // visits let the target's messages correct that parity, which stops the error propagation.
    bool revisits_decided_block() const
    {
        return may_save_work() && !has_crc() && iteration_ > most_approximate_iterations &&
               window().at(-2) != nullptr && !window().is_weak(*window().at(-1));
    }

    // Max-log loses nothing on a block that is nearly decoded, and coarse ratios lose nothing in
    // the first iterations on a strong signal.
    bcjr::Algorithm algorithm_for(const BlockDecoder& block) const
    {
        if (!may_save_work() ||
            iteration_ > std::min(most_approximate_iterations, settings().iterations / 2)) {
            return bcjr::Algorithm::map;
        }
        if (is_signal_strong_ && iteration_ <= most_coarse_iterations) {
            return bcjr::Algorithm::coarse_max_log;
        }
        const double limit =
            block.is_high_rate() ? max_log_below_ber_at_high_rates : max_log_below_ber;
        return block.has_run() && block.reliability().estimated_ber < limit
                   ? bcjr::Algorithm::max_log
                   : bcjr::Algorithm::approximate_map;
    }

    double sum_of_mean_llrs() const
    {
        double sum = 0;
        for (int index = window().target_index(); index < window().end(); ++index) {
            const BlockDecoder& block = *window().at(index);
            sum += block.is_known() ? 0 : block.reliability().mean_llr;
        }
        return sum;
    }

    int iteration_ = 0;
    double last_llr_sum_ = 0;
    bool is_signal_strong_ = false;
};

const auto registration = ScheduleRegistration::of<FastSchedule>(Schedule::fast, "fast");

} // namespace
} // namespace gr::sbcc
