// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/statistics.h"

#include "decoding/targets.h"
#include "modem/elementwise.h"
#include "modem/filters.h"

#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/statistics.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {

/// The least value, the mean and the greatest value.
std::array<float, 3> measure_spread(const float* values, std::size_t count)
{
    Vector lows = hn::Set(floats, values[0]);
    Vector highs = lows;
    Vector sums = hn::Zero(floats);
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        const Vector each = hn::LoadU(floats, values + n);
        lows = hn::Min(lows, each);
        highs = hn::Max(highs, each);
        sums = hn::Add(sums, each);
    }
    float least = hn::GetLane(hn::MinOfLanes(floats, lows));
    float greatest = hn::GetLane(hn::MaxOfLanes(floats, highs));
    float sum = total(sums);
    for (; n < count; ++n) {
        least = std::min(least, values[n]);
        greatest = std::max(greatest, values[n]);
        sum += values[n];
    }
    return {least, sum / count, greatest};
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(measure_spread);

std::optional<float> steady_mean(const float* powers, std::size_t count, float values_a_power,
                                 float deviations)
{
    constexpr std::size_t group = 8;
    std::vector<float> coarser(count / group);
    std::optional<float> mean;
    do {
        const auto [least, own_mean, greatest] =
            HWY_DYNAMIC_DISPATCH(measure_spread)(powers, count);
        mean = mean.value_or(own_mean);
        // The cube root of a chi-squared variable is nearly Gaussian (Wilson and Hilferty).
        const double reach = deviations / (3 * std::sqrt(values_a_power));
        const double lowest = std::max(*mean * std::pow(0.98 - reach, 3), 0.0);
        if (!(lowest < least && greatest <= *mean * std::pow(1 + reach, 3))) {
            return std::nullopt;
        }
        count /= group;
        group_means(powers, group, count, coarser.data());
        powers = coarser.data();
        values_a_power *= group;
    } while (count > 1);
    return mean;
}

double share_at_limits(const float* values, std::size_t count, std::size_t stride)
{
    std::vector<float> picked((count + stride - 1) / stride);
    for (std::size_t n = 0; n < picked.size(); ++n) {
        picked[n] = values[n * stride];
    }
    const auto [least, mean, greatest] =
        HWY_DYNAMIC_DISPATCH(measure_spread)(picked.data(), picked.size());
    if (!(least < 0 && 0 < greatest && std::isfinite(mean))) {
        return 0;
    }
    int at_limits = -2;
    for (const float value : picked) {
        at_limits += static_cast<int>(value == least) + static_cast<int>(value == greatest);
    }
    return static_cast<double>(at_limits) / picked.size();
}

double coherence(const Complex* received, const Complex* sent, std::size_t count)
{
    Complex correlation;
    Complex energy;
    correlate(received, sent, count, &correlation, 1);
    correlate(received, received, count, &energy, 1);
    return std::norm(std::complex<double>(correlation)) / (energy.real() + 1e-36);
}

} // namespace gr::sbcc::modem
#endif
