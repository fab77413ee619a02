// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/elementwise.h"

#include "decoding/targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/elementwise.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {

void squared_magnitudes(const Complex* items, std::size_t count, float* output)
{
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        Vector real;
        Vector imag;
        hn::LoadInterleaved2(floats, reinterpret_cast<const float*>(items + n), real, imag);
        hn::StoreU(power(real, imag), floats, output + n);
    }
    for (; n < count; ++n) {
        output[n] = items[n].real() * items[n].real() + items[n].imag() * items[n].imag();
    }
}

void add_pairs(const float* values, std::size_t count, float* output)
{
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        Vector even;
        Vector odd;
        hn::LoadInterleaved2(floats, values + 2 * n, even, odd);
        hn::StoreU(hn::Add(even, odd), floats, output + n);
    }
    for (; n < count; ++n) {
        output[n] = values[2 * n] + values[2 * n + 1];
    }
}

void phasors(const double* cycles, std::size_t count, Complex* output)
{
    constexpr std::size_t part = 16 * tap_multiple;
    std::array<float, part> angles{};
    std::array<Complex, part> results{};
    for (std::size_t begin = 0; begin < count; begin += part) {
        const std::size_t size = std::min(part, count - begin);
        for (std::size_t n = 0; n < size; ++n) {
            const double turns = cycles[begin + n];
            angles[n] = static_cast<float>(2 * M_PI * (turns - std::nearbyint(turns)));
        }
        for (std::size_t n = 0; n < size; n += lanes) {
            const Vector angle = hn::LoadU(floats, &angles[n]);
            hn::StoreInterleaved2(hn::Cos(floats, angle), hn::Sin(floats, angle), floats,
                                  reinterpret_cast<float*>(&results[n]));
        }
        std::copy_n(results.begin(), size, output + begin);
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(squared_magnitudes);
HWY_EXPORT(add_pairs);
HWY_EXPORT(phasors);

void squared_magnitudes(const Complex* items, std::size_t count, float* output)
{
    HWY_DYNAMIC_DISPATCH(squared_magnitudes)(items, count, output);
}

void add_pairs(const float* values, std::size_t count, float* output)
{
    HWY_DYNAMIC_DISPATCH(add_pairs)(values, count, output);
}

void phasors(const double* cycles, std::size_t count, Complex* output)
{
    HWY_DYNAMIC_DISPATCH(phasors)(cycles, count, output);
}

} // namespace gr::sbcc::modem
#endif
