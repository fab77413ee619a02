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

std::optional<float> steady_mean(float* powers, std::size_t count, float values_a_power,
                                 float deviations)
{
    constexpr std::size_t group = 8;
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
        group_means(powers, group, count, powers);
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

float quantile(std::vector<float> values, double share)
{
    std::replace_if(
        values.begin(), values.end(), [](float value) { return std::isnan(value); }, INFINITY);
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * values.size());
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

double mean_information(const float* llrs, std::size_t count)
{
    constexpr int steps = 256;
    constexpr float steps_an_llr = 16;
    static const auto table = [] {
        std::array<double, steps> each{};
        for (int step = 0; step < steps; ++step) {
            const double wrong = 1 / (1 + std::exp((step + 0.5) / steps_an_llr));
            each[step] = 1 + wrong * std::log2(wrong) + (1 - wrong) * std::log2(1 - wrong);
        }
        return each;
    }();
    // A symbol has up to 10 bits.
    std::size_t stride = count / 3000 / 6 * 6 + 1;
    while (stride % 5 == 0) {
        stride += 6;
    }
    const auto bits_of = [](float value) {
        std::uint32_t bits = 0;
        hwy::CopyBytes<sizeof bits>(&value, &bits);
        return bits;
    };
    double sum = 0;
    for (std::size_t n = 0; n < count; n += stride) {
        // Compared as integers, the magnitudes need no branch, and NaN is the largest.
        const auto size = std::min(bits_of(std::abs(llrs[n])), bits_of((steps - 1) / steps_an_llr));
        float limited = 0;
        hwy::CopyBytes<sizeof size>(&size, &limited);
        sum += table[static_cast<int>(limited * steps_an_llr)];
    }
    const std::size_t examined = (count + stride - 1) / stride;
    return sum / examined;
}

} // namespace gr::sbcc::modem
#endif
