// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/demapper.h"

#include "decoding/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/demapper.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

constexpr std::size_t max_points = std::size_t{1} << Alphabet::max_bits;
/// No point is taken to be less likely than this, so that no product becomes denormal.
constexpr float least_log_likelihood = -60;

struct Pair {
    Vector real;
    Vector imag;
};

HWY_INLINE Pair load(const Complex* items)
{
    Pair pair{};
    hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(items), pair.real, pair.imag);
    return pair;
}

/// a * conj(b) * scale
HWY_INLINE Pair correlation(const Pair& a, const Pair& b, Vector scale)
{
    return {hn::Mul(hn::MulAdd(a.real, b.real, hn::Mul(a.imag, b.imag)), scale),
            hn::Mul(hn::NegMulAdd(a.real, b.imag, hn::Mul(a.imag, b.real)), scale)};
}

/// `matched` is symbol * conj(gain) * precision.
HWY_INLINE Vector log_likelihood(const Pair& matched, Vector snr, Complex point)
{
    const Vector sum = hn::MulAdd(matched.real, hn::Set(floats, 2 * point.real()),
                                  hn::Mul(matched.imag, hn::Set(floats, 2 * point.imag())));
    const float energy = point.real() * point.real() + point.imag() * point.imag();
    return hn::NegMulAdd(snr, hn::Set(floats, energy), sum);
}

/// Each point's likelihood, against that of the likeliest.
HWY_INLINE void weigh_points(const Pair& matched, Vector snr, const Alphabet& alphabet,
                             Vector* weights)
{
    const std::size_t count = std::size_t{1} << alphabet.bits;
    Vector best = weights[0] = log_likelihood(matched, snr, alphabet.points[0]);
    for (std::size_t k = 1; k < count; ++k) {
        weights[k] = log_likelihood(matched, snr, alphabet.points[k]);
        best = hn::Max(best, weights[k]);
    }
    for (std::size_t k = 0; k < count; ++k) {
        weights[k] = hn::Exp(
            floats, hn::Max(hn::Sub(weights[k], best), hn::Set(floats, least_log_likelihood)));
    }
}

struct Expectation {
    Pair mean;
    Vector energy;
};

HWY_INLINE Expectation expect_point(const Pair& matched, Vector snr, const Alphabet& alphabet)
{
    Vector weights[max_points]; // GCC cannot compile a std::array of NEON vectors.
    weigh_points(matched, snr, alphabet, weights);
    Vector sum = hn::Zero(floats);
    Vector real = sum;
    Vector imag = sum;
    Vector energy = sum;
    for (std::size_t k = 0; k < std::size_t{1} << alphabet.bits; ++k) {
        const float x = alphabet.points[k].real();
        const float y = alphabet.points[k].imag();
        sum = hn::Add(sum, weights[k]);
        real = hn::MulAdd(weights[k], hn::Set(floats, x), real);
        imag = hn::MulAdd(weights[k], hn::Set(floats, y), imag);
        energy = hn::MulAdd(weights[k], hn::Set(floats, x * x + y * y), energy);
    }
    const Vector scale = hn::Div(hn::Set(floats, 1), sum);
    return {{hn::Mul(real, scale), hn::Mul(imag, scale)}, hn::Mul(energy, scale)};
}

HWY_INLINE Expectation expect_symbol(const Pair& matched, Vector snr, const Alphabet& alphabet)
{
    const Expectation first = expect_point(matched, snr, alphabet);
    if (!alphabet.is_per_axis) {
        return first;
    }
    const Expectation second = expect_point({matched.imag, matched.real}, snr, alphabet);
    return {{first.mean.real, second.mean.real}, hn::Add(first.energy, second.energy)};
}

HWY_INLINE Vector llr_of_bit(const Vector* weights, std::size_t count, std::size_t mask)
{
    Vector ones = hn::Zero(floats);
    Vector zeros = ones;
    for (std::size_t k = 0; k < count; ++k) {
        Vector& sum = (k & mask) != 0 ? ones : zeros;
        sum = hn::Add(sum, weights[k]);
    }
    return hn::Log(floats, hn::Div(ones, zeros));
}

/// Writes the LLRs of one point's bits for each of a vector of symbols.
HWY_INLINE void demap_point(const Pair& matched, Vector snr, const Alphabet& alphabet, float* llrs)
{
    const auto store = [&](Vector values, std::size_t bit) HWY_ATTR {
        std::array<float, lanes> each{};
        hn::StoreU(values, floats, each.data());
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            llrs[lane * alphabet.bits_per_symbol() + bit] = each[lane];
        }
    };
    if (alphabet.bits == 1) {
        store(hn::Sub(log_likelihood(matched, snr, alphabet.points[1]),
                      log_likelihood(matched, snr, alphabet.points[0])),
              0);
        return;
    }
    Vector weights[max_points];
    weigh_points(matched, snr, alphabet, weights);
    const std::size_t count = std::size_t{1} << alphabet.bits;
    for (std::size_t bit = 0; bit < alphabet.bits; ++bit) {
        store(llr_of_bit(weights, count, count >> (bit + 1)), bit);
    }
}

} // namespace

void decide_softly(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                   const SoftDecisions& decisions)
{
    for (std::size_t first = 0; first < received.count; first += tap_multiple) {
        Pair score{hn::Zero(floats), hn::Zero(floats)};
        for (std::size_t n = first; n < first + tap_multiple; n += lanes) {
            const Pair symbol = load(received.symbols + n);
            const Pair gain = load(received.gains + n);
            const Vector precision = hn::LoadU(floats, received.precisions + n);
            const Vector gain_power = power(gain.real, gain.imag);
            const Expectation sent = expect_symbol(correlation(symbol, gain, precision),
                                                   hn::Mul(gain_power, precision), alphabet);

            const Pair given = load(known + n);
            const auto is_data = hn::Eq(power(given.real, given.imag), hn::Zero(floats));
            const Pair mean{hn::IfThenElse(is_data, sent.mean.real, given.real),
                            hn::IfThenElse(is_data, sent.mean.imag, given.imag)};
            const Vector variance = hn::IfThenElseZero(
                is_data,
                hn::Max(hn::Sub(sent.energy, power(mean.real, mean.imag)), hn::Zero(floats)));

            const Pair echo =
                correlation(gain, {mean.real, hn::Neg(mean.imag)}, hn::Set(floats, 1));
            const Pair noise{hn::Sub(symbol.real, echo.real), hn::Sub(symbol.imag, echo.imag)};
            const Pair pull = correlation(noise, mean, precision);
            const Vector doubt = hn::Mul(variance, precision);
            score.real = hn::Add(score.real, hn::NegMulAdd(gain.real, doubt, pull.real));
            score.imag = hn::Add(score.imag, hn::NegMulAdd(gain.imag, doubt, pull.imag));

            hn::StoreInterleaved2(mean.real, mean.imag, floats,
                                  reinterpret_cast<float*>(decisions.means + n));
            hn::StoreU(variance, floats, decisions.variances + n);
            hn::StoreU(hn::MulAdd(gain_power, variance, power(noise.real, noise.imag)), floats,
                       decisions.errors + n);
        }
        decisions.scores[first / tap_multiple] = {total(score.real), total(score.imag)};
    }
}

void demap(const NoisySymbols& received, const Alphabet& alphabet, float* llrs)
{
    for (std::size_t n = 0; n < received.count; n += lanes) {
        const Pair gain = load(received.gains + n);
        const Vector precision = hn::LoadU(floats, received.precisions + n);
        const Pair matched = correlation(load(received.symbols + n), gain, precision);
        const Vector snr = hn::Mul(power(gain.real, gain.imag), precision);
        float* const first = llrs + n * alphabet.bits_per_symbol();
        demap_point(matched, snr, alphabet, first);
        if (alphabet.is_per_axis) {
            demap_point({matched.imag, matched.real}, snr, alphabet, first + alphabet.bits);
        }
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(decide_softly);
HWY_EXPORT(demap);

void decide_softly(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                   const SoftDecisions& decisions)
{
    HWY_DYNAMIC_DISPATCH(decide_softly)(received, known, alphabet, decisions);
}

void demap(const NoisySymbols& received, const Alphabet& alphabet, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(demap)(received, alphabet, llrs);
}

} // namespace gr::sbcc::modem
#endif
