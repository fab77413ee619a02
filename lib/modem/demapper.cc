// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/demapper.h"

#include "decoding/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/demapper.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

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

/// The exponential of values within ±`least_log_likelihood`, to 3 parts in a million. With so
/// narrow a range it takes half the time of Highway's own.
HWY_INLINE Vector exponential(Vector values)
{
    // Adding this rounds to a whole number, which is then in the lowest bits.
    const Vector rounder = hn::Set(floats, 0x1.8p23F);
    const Vector octaves = hn::MulAdd(values, hn::Set(floats, M_LOG2E), rounder);
    const Vector rest = hn::NegMulAdd(hn::Sub(octaves, rounder), hn::Set(floats, M_LN2), values);
    Vector series = hn::Set(floats, 0.04151381F);
    for (const float factor : {0.1678758F, 0.5000302F, 0.9999668F, 1.0F}) {
        series = hn::MulAdd(series, rest, hn::Set(floats, factor));
    }
    const hn::RebindToSigned<Floats> integers;
    return hn::BitCast(floats, hn::Add(hn::BitCast(integers, series),
                                       hn::ShiftLeft<23>(hn::BitCast(integers, octaves))));
}

/// Of normal positive numbers, to within 0.00002. It needs no division, as Highway's own does.
HWY_INLINE Vector logarithm(Vector values)
{
    const hn::RebindToSigned<Floats> integers;
    const auto bits = hn::BitCast(integers, values);
    const auto octaves =
        hn::ShiftRight<23>(hn::Sub(bits, hn::BitCast(integers, hn::Set(floats, M_SQRT1_2))));
    const Vector rest =
        hn::Sub(hn::BitCast(floats, hn::Sub(bits, hn::ShiftLeft<23>(octaves))), hn::Set(floats, 1));
    Vector series = hn::Set(floats, 0.168029F);
    for (const float factor : {-0.272061F, 0.338417F, -0.499342F, 0.99988F}) {
        series = hn::MulAdd(series, rest, hn::Set(floats, factor));
    }
    return hn::MulAdd(hn::ConvertTo(floats, octaves), hn::Set(floats, M_LN2),
                      hn::Mul(series, rest));
}

/// Stores the first lane of each of the vectors, then the second, and so on.
template <std::size_t count>
HWY_INLINE void store_by_lanes(const Vector* values, float* output)
{
    if constexpr (count == 1) {
        hn::StoreU(values[0], floats, output);
    } else if constexpr (count == 2) {
        hn::StoreInterleaved2(values[0], values[1], floats, output);
    } else if constexpr (count == 3) {
        hn::StoreInterleaved3(values[0], values[1], values[2], floats, output);
    } else if constexpr (count == 4) {
        hn::StoreInterleaved4(values[0], values[1], values[2], values[3], floats, output);
    } else {
        std::array<float, tap_multiple> each{};
        for (std::size_t n = 0; n < count; ++n) {
            hn::StoreU(values[n], floats, each.data());
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                output[lane * count + n] = each[lane];
            }
        }
    }
}

struct Expectation {
    Pair mean;
    Vector energy;
};

/// An alphabet whose size the compiler knows. `matched` is symbol * conj(gain) * precision.
template <std::size_t bits>
class Points {
public:
    explicit Points(const Alphabet& alphabet) : is_per_axis_(alphabet.is_per_axis)
    {
        for (std::size_t k = 0; k < count; ++k) {
            real_[k] = alphabet.points[k].real();
            imag_[k] = alphabet.points[k].imag();
            energy_[k] = std::norm(alphabet.points[k]);
            log_prior_[k] = alphabet.log_priors[k];
        }
    }

    [[nodiscard]] HWY_INLINE Expectation expect_symbol(const Pair& matched, Vector snr) const
    {
        if (!is_per_axis_) {
            return expect_point<true>(matched, snr);
        }
        const Expectation first = expect_point<false>(matched, snr);
        const Expectation second = expect_point<false>({matched.imag, matched.real}, snr);
        return {{first.mean.real, second.mean.real}, hn::Add(first.energy, second.energy)};
    }

    /// Writes the LLRs of a vector of symbols.
    HWY_INLINE void demap_symbol(const Pair& matched, Vector snr, float* llrs) const
    {
        if (!is_per_axis_) {
            demap_point<true>(matched, snr, llrs);
            return;
        }
        if constexpr (bits == 1) {
            hn::StoreInterleaved2(binary_llr<false>(matched, snr),
                                  binary_llr<false>({matched.imag, matched.real}, snr), floats,
                                  llrs);
            return;
        }
        // The axes take turns, as their bits do.
        std::array<float, 2 * lanes> values{};
        std::array<float, 2 * lanes> snrs{};
        hn::StoreInterleaved2(matched.real, matched.imag, floats, values.data());
        hn::StoreInterleaved2(snr, snr, floats, snrs.data());
        for (const std::size_t first : {std::size_t{0}, lanes}) {
            const Vector axes = hn::LoadU(floats, &values[first]);
            demap_point<false>({axes, axes}, hn::LoadU(floats, &snrs[first]), llrs + first * bits);
        }
    }

private:
    static constexpr std::size_t count = std::size_t{1} << bits;

    template <bool is_complex>
    [[nodiscard]] HWY_INLINE Vector log_likelihood(const Pair& matched, Vector snr,
                                                   std::size_t k) const
    {
        Vector sum = hn::MulAdd(hn::Add(matched.real, matched.real), hn::Set(floats, real_[k]),
                                hn::Set(floats, log_prior_[k]));
        if constexpr (is_complex) {
            sum = hn::MulAdd(hn::Add(matched.imag, matched.imag), hn::Set(floats, imag_[k]), sum);
        }
        return hn::NegMulAdd(snr, hn::Set(floats, energy_[k]), sum);
    }

    /// Each point's likelihood, against that of the likeliest.
    template <bool is_complex>
    HWY_INLINE void weigh(const Pair& matched, Vector snr, Vector* weights) const
    {
        Vector best = weights[0] = log_likelihood<is_complex>(matched, snr, 0);
        for (std::size_t k = 1; k < count; ++k) {
            weights[k] = log_likelihood<is_complex>(matched, snr, k);
            best = hn::Max(best, weights[k]);
        }
        for (std::size_t k = 0; k < count; ++k) {
            weights[k] = exponential(
                hn::Max(hn::Sub(weights[k], best), hn::Set(floats, least_log_likelihood)));
        }
    }

    /// The LLR of an alphabet of two points.
    template <bool is_complex>
    [[nodiscard]] HWY_INLINE Vector binary_llr(const Pair& matched, Vector snr) const
    {
        const auto change = [](const std::array<float, count>& values, float factor) HWY_ATTR {
            return hn::Set(floats, factor * (values[1] - values[0]));
        };
        const Vector llr =
            hn::MulAdd(matched.real, change(real_, 2),
                       hn::NegMulAdd(snr, change(energy_, 1), change(log_prior_, 1)));
        return is_complex ? hn::MulAdd(matched.imag, change(imag_, 2), llr) : llr;
    }

    template <bool is_complex>
    [[nodiscard]] HWY_INLINE Expectation expect_point(const Pair& matched, Vector snr) const
    {
        if constexpr (count == 2) {
            const Vector one = hn::Set(floats, 1);
            const Vector least = hn::Set(floats, least_log_likelihood);
            const Vector llr =
                hn::Min(hn::Max(binary_llr<is_complex>(matched, snr), least), hn::Neg(least));
            const Vector first = hn::Div(one, hn::Add(one, exponential(llr)));
            const auto mean = [&](const std::array<float, count>& values) HWY_ATTR {
                return hn::MulAdd(first, hn::Set(floats, values[0] - values[1]),
                                  hn::Set(floats, values[1]));
            };
            return {{mean(real_), mean(imag_)}, mean(energy_)};
        }
        Vector weights[count]; // GCC cannot compile a std::array of NEON vectors.
        weigh<is_complex>(matched, snr, weights);
        Vector sum = hn::Zero(floats);
        Vector real = sum;
        Vector imag = sum;
        Vector energy = sum;
        for (std::size_t k = 0; k < count; ++k) {
            sum = hn::Add(sum, weights[k]);
            real = hn::MulAdd(weights[k], hn::Set(floats, real_[k]), real);
            imag = hn::MulAdd(weights[k], hn::Set(floats, imag_[k]), imag);
            energy = hn::MulAdd(weights[k], hn::Set(floats, energy_[k]), energy);
        }
        const Vector scale = hn::Div(hn::Set(floats, 1), sum);
        return {{hn::Mul(real, scale), hn::Mul(imag, scale)}, hn::Mul(energy, scale)};
    }

    template <bool is_complex>
    HWY_INLINE void demap_point(const Pair& matched, Vector snr, float* llrs) const
    {
        Vector results[bits];
        if constexpr (bits == 1) {
            results[0] = binary_llr<is_complex>(matched, snr);
        } else {
            Vector weights[count];
            weigh<is_complex>(matched, snr, weights);
            // After each bit, the points that differ only in it are merged.
            for (std::size_t bit = 0, half = count / 2; bit < bits; ++bit, half /= 2) {
                Vector zeros = hn::Zero(floats);
                Vector ones = zeros;
                for (std::size_t k = 0; k < half; ++k) {
                    zeros = hn::Add(zeros, weights[k]);
                    ones = hn::Add(ones, weights[half + k]);
                    weights[k] = hn::Add(weights[k], weights[half + k]);
                }
                results[bit] = logarithm(hn::Div(ones, zeros));
            }
        }
        store_by_lanes<bits>(results, llrs);
    }

    std::array<float, count> real_{};
    std::array<float, count> imag_{};
    std::array<float, count> energy_{};
    std::array<float, count> log_prior_{};
    bool is_per_axis_;
};

/// Calls `work` with the alphabet as `Points`.
template <typename Work>
void with_points(const Alphabet& alphabet, const Work& work)
{
    static_assert(Alphabet::max_bits == 5);
    switch (alphabet.bits) {
    case 1:
        return work(Points<1>(alphabet));
    case 2:
        return work(Points<2>(alphabet));
    case 3:
        return work(Points<3>(alphabet));
    case 4:
        return work(Points<4>(alphabet));
    default:
        return work(Points<5>(alphabet));
    }
}

/// A vector of noisy symbols.
struct Noisy {
    Pair symbol;
    Pair gain;
    Vector precision;

    [[nodiscard]] HWY_INLINE Pair matched() const { return correlation(symbol, gain, precision); }
    [[nodiscard]] HWY_INLINE Vector snr() const
    {
        return hn::Mul(power(gain.real, gain.imag), precision);
    }
};

HWY_INLINE Noisy load(const NoisySymbols& received, std::size_t n)
{
    return {load(received.symbols + n), load(received.gains + n),
            hn::LoadU(floats, received.precisions + n)};
}

struct Decision {
    Pair mean;
    Vector variance;
    hn::Mask<Floats> is_data;
};

template <std::size_t bits>
HWY_INLINE Decision decide(const Noisy& noisy, const Pair& known, const Points<bits>& points)
{
    const Expectation sent = points.expect_symbol(noisy.matched(), noisy.snr());
    const auto is_data = hn::Eq(power(known.real, known.imag), hn::Zero(floats));
    const Vector variance = hn::Sub(sent.energy, power(sent.mean.real, sent.mean.imag));
    return {{hn::IfThenElse(is_data, sent.mean.real, known.real),
             hn::IfThenElse(is_data, sent.mean.imag, known.imag)},
            hn::IfThenElseZero(is_data, hn::Max(variance, hn::Zero(floats))),
            is_data};
}

} // namespace

void decide_softly(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                   Complex* means, float* variances)
{
    with_points(alphabet, [&](const auto& points) HWY_ATTR {
        for (std::size_t n = 0; n < received.count; n += lanes) {
            const Decision sent = decide(load(received, n), load(known + n), points);
            hn::StoreInterleaved2(sent.mean.real, sent.mean.imag, floats,
                                  reinterpret_cast<float*>(means + n));
            hn::StoreU(sent.variance, floats, variances + n);
        }
    });
}

void observe_channel(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                     std::size_t block, const ChannelEvidence& evidence)
{
    with_points(alphabet, [&](const auto& points) HWY_ATTR {
        for (std::size_t index = 0; index < received.count / block; ++index) {
            Vector weight = hn::Zero(floats);
            Vector known_weight = weight;
            Pair gradient{weight, weight};
            for (std::size_t n = index * block; n < (index + 1) * block; n += lanes) {
                const Noisy noisy = load(received, n);
                const auto& [symbol, gain, precision] = noisy;
                const auto [mean, variance, is_data] = decide(noisy, load(known + n), points);

                const Pair signal =
                    correlation(gain, {mean.real, hn::Neg(mean.imag)}, hn::Set(floats, 1));
                const Pair noise{hn::Sub(symbol.real, signal.real),
                                 hn::Sub(symbol.imag, signal.imag)};
                const Pair pull = correlation(noise, mean, precision);
                const Vector doubt = hn::Mul(variance, precision);
                gradient.real = hn::Add(gradient.real, hn::NegMulAdd(gain.real, doubt, pull.real));
                gradient.imag = hn::Add(gradient.imag, hn::NegMulAdd(gain.imag, doubt, pull.imag));
                weight = hn::Add(weight, precision);
                known_weight = hn::Add(known_weight, hn::IfThenZeroElse(is_data, precision));
                const Vector error = hn::MulAdd(power(gain.real, gain.imag), variance,
                                                power(noise.real, noise.imag));
                hn::StoreU(error, floats, evidence.errors + n);
            }
            evidence.gradients[index] = {total(gradient.real), total(gradient.imag)};
            evidence.weights[index] = total(weight);
            evidence.known_weights[index] = total(known_weight);
        }
    });
}

void demap(const NoisySymbols& received, const Alphabet& alphabet, float* llrs)
{
    with_points(alphabet, [&](const auto& points) HWY_ATTR {
        for (std::size_t n = 0; n < received.count; n += lanes) {
            const Noisy noisy = load(received, n);
            points.demap_symbol(noisy.matched(), noisy.snr(),
                                llrs + n * alphabet.bits_per_symbol());
        }
    });
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(decide_softly);
HWY_EXPORT(observe_channel);
HWY_EXPORT(demap);

void decide_softly(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                   Complex* means, float* variances)
{
    HWY_DYNAMIC_DISPATCH(decide_softly)(received, known, alphabet, means, variances);
}

void observe_channel(const NoisySymbols& received, const Complex* known, const Alphabet& alphabet,
                     std::size_t block, const ChannelEvidence& evidence)
{
    HWY_DYNAMIC_DISPATCH(observe_channel)(received, known, alphabet, block, evidence);
}

void demap(const NoisySymbols& received, const Alphabet& alphabet, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(demap)(received, alphabet, llrs);
}

} // namespace gr::sbcc::modem
#endif
