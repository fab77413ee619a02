// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/level_model.h"

#include "decoding/targets.h"

#include <cmath>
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

/// Multiplies the states' probabilities with `likelihoods`, and lets one step pass.
HWY_INLINE void advance(const Row& before, const Row& likelihoods, float jump, Row& after)
{
    Vector sum = hn::Zero(floats);
    for (std::size_t s = 0; s < level_states; s += lanes) {
        sum = hn::MulAdd(hn::LoadU(floats, &before[s]), hn::LoadU(floats, &likelihoods[s]), sum);
    }
    const Vector scale = hn::Div(hn::Set(floats, 1 - jump), hn::SumOfLanes(floats, sum));
    for (std::size_t s = 0; s < level_states; s += lanes) {
        const Vector product =
            hn::Mul(hn::LoadU(floats, &before[s]), hn::LoadU(floats, &likelihoods[s]));
        hn::StoreU(hn::MulAdd(product, scale, hn::Set(floats, jump / level_states)), floats,
                   &after[s]);
    }
}

/// Each state's likelihood, as a share of the most that any variance would give.
HWY_INLINE void weigh_states(float power, float values, const Row& inverses, const Row& logarithms,
                             Row& likelihoods)
{
    if (!(power > 0)) {
        likelihoods.fill(1);
        return;
    }
    power = std::clamp(power, 1 / 16.0F, 1 / inverses.back());
    const Vector constant = hn::Set(floats, 1 + std::log(power));
    for (std::size_t s = 0; s < level_states; s += lanes) {
        const Vector exponent =
            hn::NegMulAdd(hn::Set(floats, power), hn::LoadU(floats, &inverses[s]),
                          hn::Add(constant, hn::LoadU(floats, &logarithms[s])));
        // The bound keeps the products of small numbers from becoming denormal.
        const Vector bounded =
            hn::Max(hn::Mul(exponent, hn::Set(floats, values)), hn::Set(floats, -40.0F));
        hn::StoreU(hn::Exp(floats, bounded), floats, &likelihoods[s]);
    }
}

} // namespace

void expected_precisions(const float* powers, std::size_t count, LevelModel model,
                         float* precisions)
{
    Row inverses;
    Row logarithms;
    for (std::size_t s = 0; s < level_states; ++s) {
        inverses[s] = std::exp2(-0.5F * static_cast<float>(s));
        logarithms[s] = std::log(inverses[s]);
    }
    std::vector<Row> likelihoods(count);
    for (std::size_t n = 0; n < count; ++n) {
        weigh_states(powers[n], model.values_a_power, inverses, logarithms, likelihoods[n]);
    }

    std::vector<Row> forward(count + 1);
    forward[0].fill(1);
    for (std::size_t n = 0; n < count; ++n) {
        advance(forward[n], likelihoods[n], model.jump_probability, forward[n + 1]);
    }

    Row backward;
    backward.fill(1);
    for (std::size_t n = count; n-- > 0;) {
        Vector sum = hn::Zero(floats);
        Vector weighted = sum;
        for (std::size_t s = 0; s < level_states; s += lanes) {
            const Vector both =
                hn::Mul(hn::LoadU(floats, &forward[n][s]), hn::LoadU(floats, &backward[s]));
            const Vector posterior = hn::Mul(both, hn::LoadU(floats, &likelihoods[n][s]));
            sum = hn::Add(sum, posterior);
            weighted = hn::MulAdd(posterior, hn::LoadU(floats, &inverses[s]), weighted);
        }
        precisions[n] = total(weighted) / total(sum);
        advance(backward, likelihoods[n], model.jump_probability, backward);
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

} // namespace gr::sbcc::modem
#endif
