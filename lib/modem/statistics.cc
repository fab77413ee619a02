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

/// The binary entropy behind each LLR, by a fit that is within 0.00025 bits.
float sum_doubts(const float* llrs, std::size_t count)
{
    const auto doubt = [](Vector values) HWY_ATTR {
        const Vector most = hn::Set(floats, 1e4F);
        Vector square = hn::Mul(values, values);
        square = hn::IfThenElse(hn::Lt(square, most), square, most);
        Vector sum = hn::Set(floats, 1.55549e-5F);
        for (const float factor : {1.057564e-3F, 8.98975e-2F, 1.0F}) {
            sum = hn::MulAdd(sum, square, hn::Set(floats, factor));
        }
        return hn::Div(hn::Set(floats, 1), hn::Mul(sum, sum));
    };
    const std::size_t whole = count - count % lanes;
    std::array<float, tap_multiple> rest{};
    std::fill(std::copy(llrs + whole, llrs + count, rest.begin()), rest.end(), INFINITY);
    Vector sums = doubt(hn::LoadU(floats, rest.data()));
    for (std::size_t n = 0; n < whole; n += lanes) {
        sums = hn::Add(sums, doubt(hn::LoadU(floats, llrs + n)));
    }
    return total(sums);
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(measure_spread);
HWY_EXPORT(sum_doubts);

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
    constexpr std::size_t piece = 4096;
    double doubt = 0;
    for (std::size_t first = 0; first < count; first += piece) {
        doubt += HWY_DYNAMIC_DISPATCH(sum_doubts)(llrs + first, std::min(piece, count - first));
    }
    return 1 - doubt / count;
}

} // namespace gr::sbcc::modem
#endif
