// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/filters.h"

#include "decoding/targets.h"

#include <cstdint>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/filters.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "modem/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::modem::HWY_NAMESPACE {
namespace {

// These loops leave real and imaginary parts interleaved, and so take half as many items as lanes.
constexpr std::size_t vector_items = lanes / 2;
// Enough independent sums to keep the processor's multipliers busy.
constexpr std::size_t side_by_side = 4;

HWY_INLINE Vector load(const Complex* items)
{
    return hn::LoadU(floats, reinterpret_cast<const float*>(items));
}

HWY_INLINE Vector times_j(Vector items)
{
    const Vector swapped = hn::Shuffle2301(items);
    return hn::OddEven(swapped, hn::Neg(swapped));
}

template <std::size_t vectors>
HWY_INLINE void fir_vectors(const Complex* items, const Complex* taps, std::size_t length,
                            Complex* output)
{
    // GCC cannot compile a std::array of NEON vectors.
    Vector by_real[vectors];
    Vector by_imag[vectors];
    for (std::size_t v = 0; v < vectors; ++v) {
        by_real[v] = by_imag[v] = hn::Zero(floats);
    }
    for (std::size_t k = 0; k < length; ++k) {
        const Vector real = hn::Set(floats, taps[k].real());
        const Vector imag = hn::Set(floats, taps[k].imag());
        for (std::size_t v = 0; v < vectors; ++v) {
            const Vector values = load(items + k + v * vector_items);
            by_real[v] = hn::MulAdd(values, real, by_real[v]);
            by_imag[v] = hn::MulAdd(values, imag, by_imag[v]);
        }
    }
    for (std::size_t v = 0; v < vectors; ++v) {
        hn::StoreU(hn::Add(by_real[v], times_j(by_imag[v])), floats,
                   reinterpret_cast<float*>(output + v * vector_items));
    }
}

/// Adds to `output`. `length` is a whole number of vectors.
template <std::size_t lags>
HWY_INLINE void correlate_vectors(const Complex* items, const Complex* reference,
                                  std::size_t length, Complex* output)
{
    Vector real[lags];
    Vector imag[lags];
    for (std::size_t lag = 0; lag < lags; ++lag) {
        real[lag] = imag[lag] = hn::Zero(floats);
    }
    for (std::size_t n = 0; n < length; n += vector_items) {
        const Vector straight = load(reference + n);
        const Vector turned = times_j(straight);
        for (std::size_t lag = 0; lag < lags; ++lag) {
            const Vector values = load(items + n + lag);
            real[lag] = hn::MulAdd(values, straight, real[lag]);
            imag[lag] = hn::MulAdd(values, turned, imag[lag]);
        }
    }
    for (std::size_t lag = 0; lag < lags; ++lag) {
        output[lag] += Complex(total(real[lag]), total(imag[lag]));
    }
}

/// Each lane is the total of one of the `count` vectors, if there are as many as lanes.
template <std::size_t count>
HWY_INLINE Vector totals(const Vector* sums)
{
    if constexpr (count == 1) {
        return sums[0];
    } else {
        return add_neighbours(totals<count / 2>(sums), totals<count / 2>(sums + count / 2));
    }
}

} // namespace

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    const std::size_t phase_bits = hwy::Num0BitsBelowLS1Bit_Nonzero64(bank.phases);
    const double first_tick = start * bank.phases + 0.5;
    const double ticks_per_output = step * bank.phases;
    for (std::size_t n = 0; n < count; n += vector_items) {
        std::array<const float*, vector_items> rows{};
        std::array<std::size_t, vector_items> places{};
        Vector sums[lanes];
        for (std::size_t item = 0; item < vector_items; ++item) {
            const auto index = static_cast<std::int64_t>(std::min(n + item, count - 1));
            const auto tick = static_cast<std::int64_t>(first_tick + index * ticks_per_output);
            places[item] = tick >> phase_bits;
            rows[item] = bank.rows + (tick & (bank.phases - 1)) * bank.taps;
            sums[2 * item] = sums[2 * item + 1] = hn::Zero(floats);
        }
        for (std::size_t k = 0; k < bank.taps; k += lanes) {
            for (std::size_t item = 0; item < vector_items; ++item) {
                const Vector taps = hn::LoadU(floats, rows[item] + k);
                const std::size_t at = places[item] + k;
                sums[2 * item] = hn::MulAdd(taps, hn::LoadU(floats, real + at), sums[2 * item]);
                sums[2 * item + 1] =
                    hn::MulAdd(taps, hn::LoadU(floats, imag + at), sums[2 * item + 1]);
            }
        }
        store_some(totals<lanes>(sums), reinterpret_cast<float*>(output + n), 2 * (count - n));
    }
}

void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count)
{
    constexpr std::size_t step = side_by_side * vector_items;
    std::size_t n = 0;
    for (; n + step <= count; n += step) {
        fir_vectors<side_by_side>(items + n, taps, length, output + n);
    }
    for (; n + vector_items <= count; n += vector_items) {
        fir_vectors<1>(items + n, taps, length, output + n);
    }
    for (; n < count; ++n) {
        output[n] = std::inner_product(taps, taps + length, items + n, Complex());
    }
}

void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags)
{
    std::fill_n(output, lags, Complex());
    const std::size_t whole = length - length % vector_items;
    for (std::size_t begin = 0; begin < whole; begin += stretch) {
        const std::size_t size = std::min(stretch, whole - begin);
        std::size_t lag = 0;
        for (; lag + side_by_side <= lags; lag += side_by_side) {
            correlate_vectors<side_by_side>(items + begin + lag, reference + begin, size,
                                            output + lag);
        }
        for (; lag < lags; ++lag) {
            correlate_vectors<1>(items + begin + lag, reference + begin, size, output + lag);
        }
    }
    for (std::size_t n = whole; n < length; ++n) {
        for (std::size_t lag = 0; lag < lags; ++lag) {
            output[lag] += items[lag + n] * std::conj(reference[n]);
        }
    }
}

} // namespace gr::sbcc::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::sbcc::modem {

HWY_EXPORT(resample);
HWY_EXPORT(fir);
HWY_EXPORT(correlate);

void resample(const float* real, const float* imag, FilterBank bank, double start, double step,
              Complex* output, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample)(real, imag, bank, start, step, output, count);
}

void fir(const Complex* items, const Complex* taps, std::size_t length, Complex* output,
         std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(fir)(items, taps, length, output, count);
}

void correlate(const Complex* items, const Complex* reference, std::size_t length, Complex* output,
               std::size_t lags)
{
    HWY_DYNAMIC_DISPATCH(correlate)(items, reference, length, output, lags);
}

} // namespace gr::sbcc::modem
#endif
