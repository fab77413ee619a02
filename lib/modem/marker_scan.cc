// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/marker_scan.h"

#include "decoding/targets.h"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/marker_scan.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

/// sum += value * factor
HWY_INLINE void accumulate(Vector real, Vector imag, Complex factor, Vector& sum_real,
                           Vector& sum_imag)
{
    const Vector cosine = hn::Set(floats, factor.real());
    const Vector sine = hn::Set(floats, factor.imag());
    sum_real = hn::NegMulAdd(imag, sine, hn::MulAdd(real, cosine, sum_real));
    sum_imag = hn::MulAdd(real, sine, hn::MulAdd(imag, cosine, sum_imag));
}

/// Replaces each of `count` values with the sum of `length` from there on, which is a power of two.
/// Unlike a running sum, this leaves no rounding error where silence follows a loud signal.
void sum_windows(float* values, std::size_t count, std::size_t length)
{
    for (std::size_t half = 1; half < length; half *= 2) {
        for (std::size_t n = 0; n < count + length - 2 * half; n += lanes) {
            const Vector later = hn::LoadU(floats, values + n + half);
            hn::StoreU(hn::Add(hn::LoadU(floats, values + n), later), floats, values + n);
        }
    }
}

/// The power of the sum of the copies, for two rows of taps that share each load.
void combine_copies(const float* real, const float* imag, const Complex* first,
                    const Complex* second, std::size_t spacing, std::size_t count,
                    float* first_powers, float* second_powers)
{
    for (std::size_t n = 0; n < count; n += lanes) {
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
        hn::StoreU(power(first_real, first_imag), floats, first_powers + n);
        hn::StoreU(power(second_real, second_imag), floats, second_powers + n);
    }
}

} // namespace

void scan(const Complex* samples, const MarkerTaps& taps, float* shares, std::size_t count)
{
    // A stretch at a time, which stays in the cache. The loops run a little past its end.
    const std::size_t room = stretch + taps.reach() + 2 * tap_multiple;
    std::vector<float> memory(6 * room);
    float* const real = memory.data();
    float* const imag = real + room;
    float* const energies = imag + room;
    float* const first = energies + room;
    float* const second = first + room;
    float* const best = second + room;
    for (std::size_t begin = 0; begin < count; begin += stretch) {
        const std::size_t size = std::min(stretch, count - begin);
        std::fill(memory.begin(), memory.end(), 0.0F);
        for (std::size_t n = 0; n < size + taps.reach(); ++n) {
            real[n] = samples[begin + n].real();
            imag[n] = samples[begin + n].imag();
            energies[n] = real[n] * real[n] + imag[n] * imag[n];
        }
        sum_windows(energies, size, taps.reach() + 1);
        for (std::size_t row = 0; row < taps.frequencies; row += 2) {
            combine_copies(real, imag, taps.rows + row * marker_copies,
                           taps.rows + std::min(row + 1, taps.frequencies - 1) * marker_copies,
                           taps.spacing, size + taps.spacing, first, second);
            sum_windows(first, size, taps.spacing);
            sum_windows(second, size, taps.spacing);
            for (std::size_t n = 0; n < size; n += lanes) {
                const Vector better =
                    hn::Max(hn::LoadU(floats, first + n), hn::LoadU(floats, second + n));
                hn::StoreU(hn::Max(better, hn::LoadU(floats, best + n)), floats, best + n);
            }
        }
        for (std::size_t n = 0; n < size; ++n) {
            shares[begin + n] = best[n] / (marker_copies * energies[n] + 1e-30F);
        }
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(scan);

void scan(const Complex* samples, const MarkerTaps& taps, float* shares, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(scan)(samples, taps, shares, count);
}

} // namespace gr::sbcc::modem
#endif
