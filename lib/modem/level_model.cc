// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/level_model.h"

#include "decoding/targets.h"
#include "modem/elementwise.h"
#include "modem/statistics.h"

#include <hwy/aligned_allocator.h>

#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/level_model.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

using Row = std::array<float, level_states>;

HWY_INLINE Vector load(const Row& row, std::size_t first)
{
    return hn::LoadU(floats, &row[first]);
}

/// Multiplies the states' probabilities with `likelihoods`, and lets one step pass.
HWY_INLINE void advance(Row& states, const Row& likelihoods, float jump)
{
    Vector sum = hn::Zero(floats);
    for (std::size_t s = 0; s < level_states; s += lanes) {
        sum = hn::MulAdd(load(states, s), load(likelihoods, s), sum);
    }
    const Vector scale = hn::Div(hn::Set(floats, 1 - jump), hn::SumOfLanes(floats, sum));
    for (std::size_t s = 0; s < level_states; s += lanes) {
        const Vector product = hn::Mul(load(states, s), load(likelihoods, s));
        hn::StoreU(hn::MulAdd(product, scale, hn::Set(floats, jump / level_states)), floats,
                   &states[s]);
    }
}

/// Each state's likelihood at any power, as a share of the most that any variance would give.
class LikelihoodTable {
public:
    LikelihoodTable(float values, const Row& inverses)
        : greatest_(1 / inverses.back()), rows_(key_of(greatest_) - key_of(least_) + 1)
    {
        missing_.fill(1);
        for (std::size_t row = 0; row < rows_.size(); ++row) {
            const std::uint32_t middle = (2 * (key_of(least_) + row) + 1) << (dropped_bits - 1);
            float power = 0;
            std::memcpy(&power, &middle, sizeof power);
            for (std::size_t s = 0; s < level_states; s += lanes) {
                const Vector ratio = hn::Mul(hn::Set(floats, power), load(inverses, s));
                const Vector each =
                    hn::Add(hn::Sub(hn::Set(floats, 1), ratio), hn::Log(floats, ratio));
                // The bound keeps the products of small numbers from becoming denormal.
                const Vector bounded =
                    hn::Max(hn::Mul(each, hn::Set(floats, values)), hn::Set(floats, -40.0F));
                hn::StoreU(hn::Exp(floats, bounded), floats, &rows_[row][s]);
            }
        }
    }

    [[nodiscard]] const Row& at(float power) const
    {
        return power > 0 ? rows_[key_of(std::clamp(power, least_, greatest_)) - key_of(least_)]
                         : missing_;
    }

private:
    /// A float's exponent and the top four bits of its fraction give 16 rows for each octave.
    static constexpr unsigned dropped_bits = 19;

    static std::uint32_t key_of(float power)
    {
        std::uint32_t bits = 0;
        std::memcpy(&bits, &power, sizeof bits);
        return bits >> dropped_bits;
    }

    float least_ = 1 / 16.0F;
    float greatest_;
    std::vector<Row> rows_;
    Row missing_{};
};

HWY_INLINE float expected_value(const Row& values, const Row& forward, const Row& backward,
                                const Row& likelihoods)
{
    Vector sum = hn::Zero(floats);
    Vector weighted = sum;
    for (std::size_t s = 0; s < level_states; s += lanes) {
        const Vector posterior =
            hn::Mul(hn::Mul(load(forward, s), load(backward, s)), load(likelihoods, s));
        sum = hn::Add(sum, posterior);
        weighted = hn::MulAdd(posterior, load(values, s), weighted);
    }
    return total(weighted) / total(sum);
}

} // namespace

void expected_precisions(const float* powers, std::size_t count, LevelModel model,
                         float* precisions)
{
    Row inverses;
    for (std::size_t s = 0; s < level_states; ++s) {
        inverses[s] = std::exp2(-0.5F * static_cast<float>(s));
    }
    const LikelihoodTable table(model.values_a_power, inverses);

    // Each step waits for the one before. So the two directions run side by side, and each keeps
    // its first half for the other.
    const auto kept = hwy::AllocateAligned<Row>(count + 1);
    Row forward;
    forward.fill(1);
    Row backward = forward;
    for (std::size_t n = 0; n < count; ++n) {
        const std::size_t m = count - 1 - n;
        const Row& early = table.at(powers[n]);
        const Row& late = table.at(powers[m]);
        if (n <= m) {
            kept[n] = forward;
            kept[m] = backward;
        }
        if (n >= m) {
            precisions[m] = expected_value(inverses, kept[m], backward, late);
            precisions[n] = expected_value(inverses, forward, kept[n], early);
        }
        advance(forward, early, model.jump_probability);
        advance(backward, late, model.jump_probability);
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(expected_precisions);

void expected_precisions(const float* powers, std::size_t count, LevelModel model,
                         float* precisions)
{
    HWY_DYNAMIC_DISPATCH(expected_precisions)(powers, count, model, precisions);
}

std::optional<float> local_levels(const float* powers, std::size_t count,
                                  std::size_t values_a_power, float* levels)
{
    constexpr float steady_deviations = 5;
    constexpr float jump_probability = 2e-3;
    constexpr std::size_t coarse_values = 64;
    const auto values = static_cast<float>(values_a_power);
    std::copy_n(powers, count, levels);
    if (const auto mean = steady_mean(levels, count, values, steady_deviations)) {
        return mean;
    }
    std::vector<float> scaled(count);
    const std::size_t present = std::copy_if(powers, powers + count, scaled.begin(),
                                             [](float power) { return power > 0; }) -
                                scaled.begin();
    if (present == 0) {
        return INFINITY;
    }
    std::size_t group = 1;
    while (2 * group <= std::min(coarse_values / values_a_power, present)) {
        group *= 2;
    }
    std::vector<float> coarse(present / group);
    group_means(scaled.data(), group, coarse.size(), coarse.data());

    // The typical level is exactly one of the states, or the estimate would jump between two. It
    // leaves at least 13 dB above it.
    const float typical = quantile(coarse, 0.5);
    const float below = std::fmin(std::round(2 * std::log2(typical / quantile(coarse, 0.1))) + 1,
                                  level_states - 10);
    const float lowest = typical * std::exp2(-below / 2);
    const float loud = lowest * std::exp2((level_states - 3) / 2.0F);
    std::transform(powers, powers + count, scaled.begin(),
                   [&](float power) { return power / lowest; });
    expected_precisions(scaled.data(), count, {values, jump_probability}, levels);
    std::transform(powers, powers + count, levels, levels, [&](float power, float precision) {
        const float level = lowest / precision;
        return power > 0 ? std::max(level, level > loud ? power : 0) : INFINITY;
    });
    return std::nullopt;
}

} // namespace gr::sbcc::modem
#endif
