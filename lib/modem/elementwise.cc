// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/elementwise.h"

#include "decoding/targets.h"

#include <cmath>
#include <cstdint>
#include <numeric>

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

/// A vector of the sums of `size` values each.
Vector group_sums(const float* values, std::size_t size)
{
    if (size == 1) {
        return hn::LoadU(floats, values);
    }
    if (size == 2) {
        return add_neighbours(hn::LoadU(floats, values), hn::LoadU(floats, values + lanes));
    }
    return add_neighbours(group_sums(values, size / 2),
                          group_sums(values + size / 2 * lanes, size / 2));
}

void group_means(const float* values, std::size_t size, std::size_t count, float* output)
{
    const float scale = 1.0F / size;
    std::size_t n = 0;
    for (; n + lanes <= count; n += lanes) {
        hn::StoreU(hn::Mul(group_sums(values + n * size, size), hn::Set(floats, scale)), floats,
                   output + n);
    }
    for (; n < count; ++n) {
        output[n] = std::accumulate(values + n * size, values + (n + 1) * size, 0.0F) * scale;
    }
}

void ramp(Complex start, Complex step, std::size_t count, Complex* output)
{
    const auto repeated = [](Complex item) HWY_ATTR {
        return hn::OddEven(hn::Set(floats, item.imag()), hn::Set(floats, item.real()));
    };
    const Vector starts = repeated(start);
    const Vector steps = repeated(step);
    Vector places = hn::Mul(hn::DupEven(hn::Iota(floats, 0)), hn::Set(floats, 0.5F));
    for (std::size_t n = 0; n < count; n += lanes / 2) {
        hn::StoreU(hn::MulAdd(places, steps, starts), floats, reinterpret_cast<float*>(output + n));
        places = hn::Add(places, hn::Set(floats, lanes / 2.0F));
    }
}

void split_pairs(const Complex* items, std::size_t count, Complex* output)
{
    // An item is moved as one number of the same size.
    const hn::Repartition<std::uint64_t, Floats> wide;
    const auto* const from = reinterpret_cast<const std::uint64_t*>(items);
    auto* const to = reinterpret_cast<std::uint64_t*>(output);
    std::size_t n = 0;
    for (; n + lanes / 2 <= count; n += lanes / 2) {
        hn::Vec<decltype(wide)> even;
        hn::Vec<decltype(wide)> odd;
        hn::LoadInterleaved2(wide, from + 2 * n, even, odd);
        hn::StoreU(even, wide, to + n);
        hn::StoreU(odd, wide, to + count + n);
    }
    for (; n < count; ++n) {
        output[n] = items[2 * n];
        output[count + n] = items[2 * n + 1];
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
HWY_EXPORT(group_means);
HWY_EXPORT(ramp);
HWY_EXPORT(split_pairs);
HWY_EXPORT(phasors);

void squared_magnitudes(const Complex* items, std::size_t count, float* output)
{
    HWY_DYNAMIC_DISPATCH(squared_magnitudes)(items, count, output);
}

void group_means(const float* values, std::size_t size, std::size_t count, float* output)
{
    HWY_DYNAMIC_DISPATCH(group_means)(values, size, count, output);
}

void repeat(const float* values, std::size_t size, std::size_t count, float* output)
{
    for (std::size_t copy = 0; copy < size; ++copy) {
        for (std::size_t n = 0; n < count; ++n) {
            output[n * size + copy] = values[n];
        }
    }
}

void ramp(Complex start, Complex step, std::size_t count, Complex* output)
{
    HWY_DYNAMIC_DISPATCH(ramp)(start, step, count, output);
}

void split_pairs(const Complex* items, std::size_t count, Complex* output)
{
    HWY_DYNAMIC_DISPATCH(split_pairs)(items, count, output);
}

void phasors(const double* cycles, std::size_t count, Complex* output)
{
    HWY_DYNAMIC_DISPATCH(phasors)(cycles, count, output);
}

} // namespace gr::sbcc::modem
#endif
