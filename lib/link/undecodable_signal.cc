// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/undecodable_signal.h"

#include "link/soft_ops.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::sbcc {
namespace {

// One soft bit in this many is looked at. It is a prime, so that each bit of a symbol has its turn.
constexpr std::size_t stride = 7;
constexpr std::size_t window_samples = 16384;
constexpr std::size_t least_samples = 1024;
// The share of magnitudes below a quarter of their mean: in Gaussian noise, and with BPSK at an
// Es/N0 of 4 dB. That is more than any rate needs.
constexpr double noise_share = 0.158;
constexpr double strong_signal_share = 0.04;
constexpr double significant_deviations = 6;
// More than the longest frame of any preset, so that a receiver may start anywhere.
constexpr std::int64_t longest_search_bits = 1 << 19;
constexpr std::int64_t convincing_failures = 4;

constexpr const char* likely_causes =
    ". Likely causes: differential coding is on (turn it off at both ends); a symbol map or a "
    "scrambler is used at one end only; the bits of a symbol are in another order, or I and Q are "
    "swapped; bits are packed at one end only; the sender is in raw mode, or is no SBCC encoder; "
    "hard decisions have too many errors";

double share_near_zero(const std::vector<float>& samples)
{
    const auto count = static_cast<double>(samples.size());
    const double sum = std::transform_reduce(samples.begin(), samples.end(), 0.0, std::plus{},
                                             [](float value) -> double { return std::abs(value); });
    const auto limit = static_cast<float>(sum / count / 4);
    const auto small = std::count_if(samples.begin(), samples.end(),
                                     [&](float value) { return std::abs(value) <= limit; });
    return static_cast<double>(small) / count;
}

// Scrambled data has random signs. A tone has few values near zero too, but its signs repeat.
bool has_random_signs(const std::vector<float>& samples)
{
    for (const std::size_t lag : {1, 2}) {
        int correlation = 0;
        for (std::size_t i = lag; i < samples.size(); ++i) {
            correlation += (samples[i] > 0) == (samples[i - lag] > 0) ? 1 : -1;
        }
        if (std::abs(correlation) > static_cast<int>(samples.size() / 5)) {
            return false;
        }
    }
    return true;
}

} // namespace

void UndecodableSignal::push(const float* soft, std::size_t count, const Summary& summary)
{
    if (summary.blocks > summary.failed_blocks) {
        state_ = State::decoding;
        warning_.clear();
    }
    if (state_ != State::watching) {
        return;
    }
    for (; next_sample_ < count; next_sample_ += stride) {
        if (std::isfinite(soft[next_sample_])) {
            samples_.push_back(soft[next_sample_]);
        }
        if (samples_.size() == window_samples) {
            end_window();
        }
    }
    next_sample_ -= count;
    judge(summary, std::max(longest_search_bits, 2 * frame_bits_), convincing_failures);
}

void UndecodableSignal::finish(const Summary& summary)
{
    push(nullptr, 0, summary);
    if (state_ == State::watching) {
        if (signal_bits_ == 0 && samples_.size() >= least_samples) {
            end_window();
        }
        judge(summary, 2 * frame_bits_, 1);
    }
}

void UndecodableSignal::end_window()
{
    const auto count = static_cast<double>(samples_.size());
    const auto offset =
        static_cast<float>(soft::measure(samples_.data(), samples_.size()).sum / count);
    for (float& sample : samples_) {
        sample -= offset;
    }
    const double share = share_near_zero(samples_);
    const double deviation = std::sqrt(noise_share * (1 - noise_share) / count);
    const bool is_signal =
        share < noise_share - significant_deviations * deviation && has_random_signs(samples_);
    const auto bits = static_cast<std::int64_t>(samples_.size() * stride);
    signal_bits_ = is_signal ? signal_bits_ + bits : 0;
    strong_bits_ = is_signal && share < strong_signal_share ? strong_bits_ + bits : 0;
    samples_.clear();
}

// Frames can be found in a signal that is too weak to decode, so failures count only on a strong
// one.
void UndecodableSignal::judge(const Summary& summary, std::int64_t least_bits,
                              std::int64_t least_blocks)
{
    const bool has_found_frames = summary.format_version != 0;
    if (!has_found_frames && signal_bits_ >= least_bits) {
        warning_ = std::string("the input looks like data, but has no frames") + likely_causes;
    } else if (summary.failed_blocks >= least_blocks && strong_bits_ > 0) {
        warning_ = std::string("the signal is strong, but no block decodes") + likely_causes;
    }
    state_ = warning_.empty() ? State::watching : State::warned;
}

} // namespace gr::sbcc
