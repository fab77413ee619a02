// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/fade_weights.h"

#include "link/soft_ops.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

constexpr std::size_t stretch_values = 2048;
// In noise the kurtosis of a stretch is 3 ± 0.11. A signal with the share s of the power takes off
// 2s².
constexpr float noise_kurtosis = 3.0F;
constexpr float kurtosis_tolerance = 0.28F;
// Only the LLRs of larger constellations, and impulses, have more. The estimator does not fit them.
constexpr float most_kurtosis = 3.4F;
// A share that is this close to the threshold's differs from it mostly by the estimate's own error.
constexpr float share_tolerance = 0.1F;
constexpr float largest_share = 0.9F;
// One preamble gives the noise power to 9%. A larger step means that the gain has changed.
constexpr int averaged_preambles = 8;
constexpr float steady_noise_ratio = 1.4F;

float power_of(const float* values, std::size_t count)
{
    const soft::Moments moments = soft::measure(values, count);
    const float mean = moments.sum / std::max(moments.finite, 1.0F);
    return moments.squares / std::max(moments.nonzero, 1.0F) - mean * mean;
}

// For BPSK, true LLRs have an RMS of 2 sqrt(s) / (1 - s).
float llr_rms_of(float share)
{
    return 2 * std::sqrt(share) / (1 - share);
}

float share_of(float llr_rms)
{
    const float root = (std::sqrt(1 + llr_rms * llr_rms) - 1) / llr_rms;
    return root * root;
}

} // namespace

void FadeWeights::apply(const float* raw, std::size_t count, float preamble_share,
                        float threshold_rms, float* levelled)
{
    if (preamble_share > 0) {
        note_noise(power_of(raw, std::min(count, stretch_values)) * (1 - preamble_share));
    }
    const float threshold_share = share_of(threshold_rms);
    const std::size_t stretches = count / stretch_values + (count < stretch_values ? 1 : 0);
    for (std::size_t i = 0; i < stretches; ++i) {
        const std::size_t begin = i * stretch_values;
        const std::size_t size = i + 1 < stretches ? stretch_values : count - begin;
        float* const values = levelled + begin;
        const float power = power_of(raw + begin, size);
        const float seen = kurtosis(values, size);
        if (!(power > 0 && seen < most_kurtosis)) {
            continue;
        }
        float share = std::clamp(1 - noise_power_ / power, 0.0F, 1.0F);
        if (std::abs(noise_kurtosis - 2 * share * share - seen) > kurtosis_tolerance) {
            const float deficit = noise_kurtosis - seen - kurtosis_tolerance / 2;
            share = std::min(threshold_share, std::sqrt(std::max(0.0F, deficit / 2)));
        }
        if (std::abs(share - threshold_share) > share_tolerance) {
            const float weight =
                llr_rms_of(std::min(share, std::max(largest_share, threshold_share))) /
                threshold_rms;
            std::transform(values, values + size, values,
                           [=](float value) { return weight * value; });
        }
    }
}

void FadeWeights::note_noise(float power)
{
    const bool is_steady =
        power < noise_power_ * steady_noise_ratio && power > noise_power_ / steady_noise_ratio;
    noise_samples_ = is_steady ? std::min(noise_samples_ + 1, averaged_preambles) : 1;
    noise_power_ += (power - noise_power_) / static_cast<float>(noise_samples_);
}

// NaN if all the values are 0.
float FadeWeights::kurtosis(const float* values, std::size_t count)
{
    squares_.resize(count);
    std::transform(values, values + count, squares_.begin(),
                   [](float value) { return value * value; });
    const soft::Moments moments = soft::measure(squares_.data(), count);
    return moments.squares * moments.nonzero / (moments.sum * moments.sum);
}

} // namespace gr::sbcc
