// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/kernels.h"

#include "decoding/targets.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <new>

#include <hwy/aligned_allocator.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, tap_multiple>;
using Vector = hn::Vec<Floats>;
constexpr Floats floats;

/// Sums and oscillators start afresh this often, before float32 rounding can build up.
constexpr std::size_t stretch = 2048;

constexpr std::size_t dc_parts = 15;

/// Above this a squared correlation would overflow float32.
constexpr float largest_sample = 1e15F;

/// Loads up to a vector of samples, with zero for those that are missing or past the end.
HWY_INLINE hn::Mask<Floats> load_present(const Complex* samples, std::size_t left, Vector& real,
                                         Vector& imag)
{
    if (HWY_LIKELY(left >= hn::Lanes(floats))) {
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

HWY_INLINE void store_some(Vector values, float* destination, std::size_t left)
{
    if (HWY_LIKELY(left >= hn::Lanes(floats))) {
        hn::StoreU(values, floats, destination);
    } else {
        std::array<float, tap_multiple> padded{};
        hn::StoreU(values, floats, padded.data());
        std::copy_n(padded.begin(), left, destination);
    }
}

HWY_INLINE float total(Vector values)
{
    return hn::GetLane(hn::SumOfLanes(floats, values));
}

HWY_INLINE Vector power(Vector real, Vector imag)
{
    return hn::MulAdd(real, real, hn::Mul(imag, imag));
}

/// sum += value * factor
HWY_INLINE void accumulate(Vector real, Vector imag, Complex factor, Vector& sum_real,
                           Vector& sum_imag)
{
    const Vector cosine = hn::Set(floats, factor.real());
    const Vector sine = hn::Set(floats, factor.imag());
    sum_real = hn::NegMulAdd(imag, sine, hn::MulAdd(real, cosine, sum_real));
    sum_imag = hn::MulAdd(real, sine, hn::MulAdd(imag, cosine, sum_imag));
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

/// Adds the samples that are present to `sum`, and counts them.
std::size_t add_present(const Complex* samples, std::size_t count, std::complex<double>& sum)
{
    std::size_t present = 0;
    for (std::size_t begin = 0; begin < count; begin += stretch) {
        Vector sum_real = hn::Zero(floats);
        Vector sum_imag = hn::Zero(floats);
        for (std::size_t n = begin; n < std::min(count, begin + stretch); n += hn::Lanes(floats)) {
            Vector real;
            Vector imag;
            present += hn::CountTrue(floats, load_present(samples + n, count - n, real, imag));
            sum_real = hn::Add(sum_real, real);
            sum_imag = hn::Add(sum_imag, imag);
        }
        sum += std::complex<double>(total(sum_real), total(sum_imag));
    }
    return present;
}

Complex find_dc(const Complex* samples, std::size_t count)
{
    std::array<float, dc_parts> real{};
    std::array<float, dc_parts> imag{};
    std::size_t parts = 0;
    for (std::size_t part = 0; part < dc_parts; ++part) {
        const std::size_t begin = count * part / dc_parts;
        const std::size_t end = count * (part + 1) / dc_parts;
        std::complex<double> sum;
        if (const std::size_t present = add_present(samples + begin, end - begin, sum)) {
            real[parts] = sum.real() / present;
            imag[parts] = sum.imag() / present;
            ++parts;
        }
    }
    std::nth_element(real.begin(), real.begin() + parts / 2, real.begin() + parts);
    std::nth_element(imag.begin(), imag.begin() + parts / 2, imag.begin() + parts);
    return {real[parts / 2], imag[parts / 2]};
}

/// The first stage of scan: correlates every position with the short sequence. Two vectors at a
/// time give the CPU four independent sums.
void correlate_inner(const float* real, const float* imag, const Complex* taps, std::size_t length,
                     float* out_real, float* out_imag, std::size_t count)
{
    const std::size_t lanes = hn::Lanes(floats);
    for (std::size_t n = 0; n < count; n += 2 * lanes) {
        Vector first_real = hn::Zero(floats);
        Vector first_imag = hn::Zero(floats);
        Vector second_real = hn::Zero(floats);
        Vector second_imag = hn::Zero(floats);
        for (std::size_t k = 0; k < length; ++k) {
            const std::size_t at = n + 2 * k;
            accumulate(hn::LoadU(floats, real + at), hn::LoadU(floats, imag + at), taps[k],
                       first_real, first_imag);
            accumulate(hn::LoadU(floats, real + at + lanes), hn::LoadU(floats, imag + at + lanes),
                       taps[k], second_real, second_imag);
        }
        hn::StoreU(first_real, floats, out_real + n);
        hn::StoreU(first_imag, floats, out_imag + n);
        hn::StoreU(second_real, floats, out_real + n + lanes);
        hn::StoreU(second_imag, floats, out_imag + n + lanes);
    }
}

/// The second stage: adds up the copies, `spacing` apart, and keeps the greatest power. Two rows of
/// taps share each load.
void correlate_outer(const float* real, const float* imag, const Complex* taps, std::size_t fine,
                     std::size_t spacing, float* best, std::size_t count)
{
    for (std::size_t n = 0; n < count; n += hn::Lanes(floats)) {
        Vector greatest = hn::LoadU(floats, best + n);
        for (std::size_t row = 0; row < fine; row += 2) {
            const Complex* first = taps + row * marker_copies;
            const Complex* second = taps + std::min(row + 1, fine - 1) * marker_copies;
            Vector first_real = hn::Zero(floats);
            Vector first_imag = hn::Zero(floats);
            Vector second_real = hn::Zero(floats);
            Vector second_imag = hn::Zero(floats);
            for (std::size_t k = 0; k < marker_copies; ++k) {
                const Vector copy_real = hn::LoadU(floats, real + n + k * spacing);
                const Vector copy_imag = hn::LoadU(floats, imag + n + k * spacing);
                accumulate(copy_real, copy_imag, first[k], first_real, first_imag);
                accumulate(copy_real, copy_imag, second[k], second_real, second_imag);
            }
            greatest = hn::Max(
                greatest, hn::Max(power(first_real, first_imag), power(second_real, second_imag)));
        }
        hn::StoreU(greatest, floats, best + n);
    }
}

hwy::AlignedFreeUniquePtr<float[]> zeros(std::size_t count)
{
    auto values = hwy::AllocateAligned<float>(count);
    if (!values) {
        throw std::bad_alloc();
    }
    std::fill_n(values.get(), count, 0.0F);
    return values;
}

} // namespace

double downconvert(const Complex* samples, std::size_t count, double frequency, float* out_real,
                   float* out_imag)
{
    const std::size_t lanes = hn::Lanes(floats);
    const Complex dc = find_dc(samples, count);
    const Complex advance = phasor(-frequency * lanes);
    std::array<Complex, tap_multiple> across_lanes{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        across_lanes[lane] = phasor(-frequency * lane);
    }

    double energy = 0;
    for (std::size_t begin = 0; begin < count; begin += stretch) {
        const Complex first = phasor(-frequency * begin);
        Vector cosine;
        Vector sine;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(across_lanes.data()), cosine,
                             sine);
        rotate(cosine, sine, hn::Set(floats, first.real()), hn::Set(floats, first.imag()));
        Vector squares = hn::Zero(floats);
        for (std::size_t n = begin; n < std::min(count, begin + stretch); n += lanes) {
            Vector real;
            Vector imag;
            const auto present = load_present(samples + n, count - n, real, imag);
            real = hn::IfThenElseZero(present, hn::Sub(real, hn::Set(floats, dc.real())));
            imag = hn::IfThenElseZero(present, hn::Sub(imag, hn::Set(floats, dc.imag())));
            squares = hn::Add(squares, power(real, imag));
            rotate(real, imag, cosine, sine);
            store_some(real, out_real + n, count - n);
            store_some(imag, out_imag + n, count - n);
            rotate(cosine, sine, hn::Set(floats, advance.real()), hn::Set(floats, advance.imag()));
        }
        energy += total(squares);
    }
    return energy / static_cast<double>(std::max<std::size_t>(count, 1));
}

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    const std::size_t phase_bits = hwy::Num0BitsBelowLS1Bit_Nonzero64(bank.phases);
    const double first_tick = start * bank.phases + 0.5;
    const double ticks_per_output = step * bank.phases;
    for (std::int64_t n = 0; n < static_cast<std::int64_t>(count); ++n) {
        const auto tick = static_cast<std::int64_t>(first_tick + n * ticks_per_output);
        const std::size_t at = tick >> phase_bits;
        const float* row = bank.rows + (tick & (bank.phases - 1)) * bank.taps;
        Vector sum_real = hn::Zero(floats);
        Vector sum_imag = hn::Zero(floats);
        for (std::size_t k = 0; k < bank.taps; k += hn::Lanes(floats)) {
            const Vector taps = hn::LoadU(floats, row + k);
            sum_real = hn::MulAdd(taps, hn::LoadU(floats, real + at + k), sum_real);
            sum_imag = hn::MulAdd(taps, hn::LoadU(floats, imag + at + k), sum_imag);
        }
        output[n] = {total(sum_real), total(sum_imag)};
    }
}

void scan(const Complex* halves, const MarkerTemplates& templates, float* best, std::size_t count)
{
    // Each stage works on whole vectors, so it reads and writes a little past the end.
    const std::size_t length = count + templates.reach();
    const std::size_t padded = length + 3 * tap_multiple;
    const auto real = zeros(padded);
    const auto imag = zeros(padded);
    for (std::size_t n = 0; n < length; ++n) {
        real[n] = halves[n].real();
        imag[n] = halves[n].imag();
    }

    const std::size_t spacing = 2 * templates.inner_length;
    const auto copy_real = zeros(padded);
    const auto copy_imag = zeros(padded);
    const auto greatest = zeros(padded);
    for (std::size_t row = 0; row < templates.coarse; ++row) {
        correlate_inner(real.get(), imag.get(), templates.inner + row * templates.inner_length,
                        templates.inner_length, copy_real.get(), copy_imag.get(),
                        count + (marker_copies - 1) * spacing);
        correlate_outer(copy_real.get(), copy_imag.get(),
                        templates.outer + row * templates.fine * marker_copies, templates.fine,
                        spacing, greatest.get(), count);
    }
    std::copy_n(greatest.get(), count, best);
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(downconvert);
HWY_EXPORT(resample);
HWY_EXPORT(scan);

double downconvert(const Complex* samples, std::size_t count, double frequency, float* real,
                   float* imag)
{
    return HWY_DYNAMIC_DISPATCH(downconvert)(samples, count, frequency, real, imag);
}

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample)(real, imag, bank, start, step, output, count);
}

void scan(const Complex* halves, const MarkerTemplates& templates, float* best, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(scan)(halves, templates, best, count);
}

} // namespace gr::sbcc::modem
#endif
