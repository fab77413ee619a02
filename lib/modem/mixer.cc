// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/mixer.h"

#include "decoding/targets.h"

#include <cmath>
#include <functional>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/mixer.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// Above this a squared correlation would overflow float32.
constexpr float largest_sample = 1e15F;

/// Loads up to a vector of samples, with zero for those that are missing or past the end.
HWY_INLINE hn::Mask<Floats> load_present(const Complex* samples, std::size_t left, Vector& real,
                                         Vector& imag)
{
    if (HWY_LIKELY(left >= lanes)) {
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(samples), real, imag);
    } else {
        std::array<Complex, tap_multiple> padded{};
        std::copy_n(samples, left, padded.begin());
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(padded.data()), real, imag);
    }
    const Vector size = hn::Add(hn::Abs(real), hn::Abs(imag));
    // NaN fails both comparisons.
    const auto present =
        hn::And(hn::Gt(size, hn::Zero(floats)), hn::Lt(size, hn::Set(floats, largest_sample)));
    real = hn::IfThenElseZero(present, real);
    imag = hn::IfThenElseZero(present, imag);
    return present;
}

HWY_INLINE void rotate(Vector& real, Vector& imag, Vector cosine, Vector sine)
{
    const Vector rotated = hn::NegMulAdd(imag, sine, hn::Mul(real, cosine));
    imag = hn::MulAdd(real, sine, hn::Mul(imag, cosine));
    real = rotated;
}

Complex phasor(double cycles)
{
    return Complex(std::polar(1.0, 2 * M_PI * cycles));
}

} // namespace

/// The number of samples, and the sums of: real, imag, their squares, and their product.
std::array<double, 6> sum_powers(const Complex* samples, std::size_t count)
{
    std::array<double, 6> sums{};
    for (std::size_t begin = 0; begin < count; begin += stretch) {
        std::size_t present = 0;
        Vector sum_real = hn::Zero(floats);
        Vector sum_imag = sum_real;
        Vector real_squared = sum_real;
        Vector imag_squared = sum_real;
        Vector product = sum_real;
        for (std::size_t n = begin; n < std::min(count, begin + stretch); n += lanes) {
            Vector real;
            Vector imag;
            present += hn::CountTrue(floats, load_present(samples + n, count - n, real, imag));
            sum_real = hn::Add(sum_real, real);
            sum_imag = hn::Add(sum_imag, imag);
            real_squared = hn::MulAdd(real, real, real_squared);
            imag_squared = hn::MulAdd(imag, imag, imag_squared);
            product = hn::MulAdd(real, imag, product);
        }
        const std::array<float, 6> more{
            static_cast<float>(present), total(sum_real),     total(sum_imag),
            total(real_squared),         total(imag_squared), total(product)};
        std::transform(sums.begin(), sums.end(), more.begin(), sums.begin(), std::plus());
    }
    return sums;
}

/// Mixes `count` samples from the one at `origin` on.
void mix(const Complex* all, std::size_t origin, std::size_t count, Mixing mixing, float* out_real,
         float* out_imag)
{
    const Complex* const samples = all + origin;
    const bool has_image = mixing.image != Complex();
    const std::complex<double> turn = std::polar(1.0, -2 * M_PI * mixing.frequency);
    std::complex<double> turned = 1;
    std::array<Complex, tap_multiple> across_lanes{};
    for (std::size_t lane = 0; lane < lanes; ++lane, turned *= turn) {
        across_lanes[lane] = Complex(turned);
    }
    const Complex advance(turned);

    for (std::size_t begin = 0; begin < count; begin += stretch) {
        const Complex first = phasor(-mixing.frequency * (origin + begin));
        Vector cosine;
        Vector sine;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(across_lanes.data()), cosine,
                             sine);
        rotate(cosine, sine, hn::Set(floats, first.real()), hn::Set(floats, first.imag()));
        for (std::size_t n = begin; n < std::min(count, begin + stretch); n += lanes) {
            Vector real;
            Vector imag;
            const auto present = load_present(samples + n, count - n, real, imag);
            real = hn::IfThenElseZero(present, hn::Sub(real, hn::Set(floats, mixing.dc.real())));
            imag = hn::IfThenElseZero(present, hn::Sub(imag, hn::Set(floats, mixing.dc.imag())));
            if (has_image) {
                Vector image_real = real;
                Vector image_imag = hn::Neg(imag);
                rotate(image_real, image_imag, hn::Set(floats, mixing.image.real()),
                       hn::Set(floats, mixing.image.imag()));
                real = hn::Sub(real, image_real);
                imag = hn::Sub(imag, image_imag);
            }
            rotate(real, imag, cosine, sine);
            store_some(real, out_real + n, count - n);
            store_some(imag, out_imag + n, count - n);
            rotate(cosine, sine, hn::Set(floats, advance.real()), hn::Set(floats, advance.imag()));
        }
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(sum_powers);
HWY_EXPORT(mix);

namespace {

using Wide = std::complex<double>;

/// The middle one, or the upper of the two middle ones, of what `part` gives for each value.
template <typename Part>
double median(const std::vector<Wide>& values, Part part)
{
    std::vector<double> parts(values.size());
    std::transform(values.begin(), values.end(), parts.begin(), part);
    std::sort(parts.begin(), parts.end());
    return parts[parts.size() / 2];
}

Wide median(const std::vector<Wide>& values)
{
    return {median(values, [](Wide value) { return value.real(); }),
            median(values, [](Wide value) { return value.imag(); })};
}

} // namespace

Moments measure_moments(const Complex* samples, std::size_t count, std::size_t parts)
{
    Moments moments;
    std::vector<double> sizes;
    std::vector<Wide> means;
    std::vector<Wide> circularities;
    for (std::size_t part = 0; part < parts; ++part) {
        const std::size_t begin = count * part / parts;
        const auto [size, real, imag, real_squared, imag_squared, product] =
            HWY_DYNAMIC_DISPATCH(sum_powers)(samples + begin, count * (part + 1) / parts - begin);
        if (size > 0) {
            const Wide mean = Wide(real, imag) / size;
            const double variance =
                std::max((real_squared + imag_squared) / size - std::norm(mean), 0.0);
            const Wide square = Wide(real_squared - imag_squared, 2 * product) / size - mean * mean;
            sizes.push_back(size);
            means.push_back(mean);
            circularities.push_back(square / (variance + 1e-36));
            moments.power += variance * size / count;
        }
    }
    moments.parts = sizes.size();
    if (moments.parts > 0) {
        moments.dc = median(means);
        for (std::size_t part = 0; part < moments.parts; ++part) {
            moments.wander += std::norm(means[part] - moments.dc) * sizes[part] / count;
        }
        moments.power += moments.wander;
        moments.circularity = median(circularities);
        moments.scatter =
            median(circularities, [&](Wide each) { return std::abs(each - moments.circularity); });
    }
    return moments;
}

Downconverter::Downconverter(FilterBank real, FilterBank imag, double step)
    : step_(step), taps_(real.taps), by_real_(real, step)
{
    // Neighbouring pieces overlap by the filter's length, which is mixed twice.
    const std::size_t piece = std::max<std::size_t>(2048, 16 * taps_);
    real_.resize(piece + by_real_.readable() + 1);
    imag_.resize(real_.size());
    crossed_.resize(std::max(std::lround(piece / step), 1L));
    if (imag.rows != nullptr) {
        by_imag_.emplace(imag, step);
    }
}

void Downconverter::run(const Complex* samples, Mixing mixing, double start, Complex* output,
                        std::size_t count)
{
    for (std::size_t done = 0; done < count; done += crossed_.size()) {
        const std::size_t size = std::min(crossed_.size(), count - done);
        const double first = start + done * step_;
        const auto origin = static_cast<std::size_t>(first);
        const auto last = static_cast<std::size_t>(start + (done + size - 1) * step_);
        HWY_DYNAMIC_DISPATCH(mix)
        (samples, origin, last - origin + taps_ + 1, mixing, real_.data(), imag_.data());
        by_real_.run(real_.data(), imag_.data(), first - origin, output + done, size);
        if (by_imag_) {
            by_imag_->run(real_.data(), imag_.data(), first - origin, crossed_.data(), size);
            for (std::size_t n = 0; n < size; ++n) {
                output[done + n] += Complex(-crossed_[n].imag(), crossed_[n].real());
            }
        }
    }
}

} // namespace gr::sbcc::modem
#endif
