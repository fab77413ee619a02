// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/mixer.h"

#include "decoding/targets.h"

#include <cmath>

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

Moments measure_moments(const Complex* samples, std::size_t count)
{
    Moments moments;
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
        moments.count += static_cast<double>(present);
        moments.real += total(sum_real);
        moments.imag += total(sum_imag);
        moments.real_squared += total(real_squared);
        moments.imag_squared += total(imag_squared);
        moments.real_times_imag += total(product);
    }
    return moments;
}

void downconvert(const Complex* samples, std::size_t count, Mixing mixing, float* out_real,
                 float* out_imag)
{
    const Complex advance = phasor(-mixing.frequency * lanes);
    std::array<Complex, tap_multiple> across_lanes{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        across_lanes[lane] = phasor(-mixing.frequency * lane);
    }

    for (std::size_t begin = 0; begin < count; begin += stretch) {
        const Complex first = phasor(-mixing.frequency * begin);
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
            Vector image_real = real;
            Vector image_imag = hn::Neg(imag);
            rotate(image_real, image_imag, hn::Set(floats, mixing.image.real()),
                   hn::Set(floats, mixing.image.imag()));
            real = hn::Sub(real, image_real);
            imag = hn::Sub(imag, image_imag);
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

HWY_EXPORT(measure_moments);
HWY_EXPORT(downconvert);

Moments measure_moments(const Complex* samples, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(measure_moments)(samples, count);
}

void downconvert(const Complex* samples, std::size_t count, Mixing mixing, float* real, float* imag)
{
    HWY_DYNAMIC_DISPATCH(downconvert)(samples, count, mixing, real, imag);
}

} // namespace gr::sbcc::modem
#endif
